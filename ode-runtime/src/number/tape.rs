//! Numbers that note how they were computed: running generated code in them differentiates it in reverse.
//!
//! This is slow, and serves the functions that a gradient evaluates once, or once for each event.

use super::{Arith, Course};
use alloc::vec;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::ops::{Add, Div, Mul, Neg, Sub};

/// The number of an earlier entry, and the slope by it.
type Link = (usize, f64);

/// The operations so far. The inputs come first.
#[derive(Debug)]
pub struct Tape(RefCell<Vec<[Link; 2]>>);

/// A value, with its entry if it depends on an input.
#[derive(Clone, Copy, Debug)]
pub struct Traced<'t> {
    value: f64,
    entry: Option<(&'t Tape, usize)>,
}

/// The values of a function at one point, and all that it takes to find their derivatives there.
pub struct Linearisation {
    pub values: Vec<f64>,
    inputs: usize,
    entries: Vec<[Link; 2]>,
    outputs: Vec<Option<usize>>,
}

impl Tape {
    /// Evaluates `function`, which is given a traced number for each of `inputs`.
    #[inline]
    pub fn linearise(
        inputs: &[f64],
        function: &dyn for<'t> Fn(&'t Self, &[Traced<'t>]) -> Vec<Traced<'t>>,
    ) -> Linearisation {
        let tape = Self(RefCell::new(vec![[(0, 0.0); 2]; inputs.len()]));
        let traced =
            inputs.iter().zip(0..).map(|(&value, k)| Traced { value, entry: Some((&tape, k)) });
        let results = function(&tape, &Vec::from_iter(traced));
        Linearisation {
            values: results.iter().map(|result| result.value).collect(),
            outputs: results.iter().map(|result| result.entry.map(|entry| entry.1)).collect(),
            inputs: inputs.len(),
            entries: tape.0.take(),
        }
    }
}

impl Linearisation {
    /// The derivatives by the inputs of the sum of some values, each given by its number and its weight.
    #[inline]
    pub fn pull_back(&self, weights: impl IntoIterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut sums = vec![0.0; self.entries.len()];
        for (output, weight) in weights {
            self.outputs[output].into_iter().for_each(|entry| sums[entry] += weight);
        }
        for (entry, links) in self.entries.iter().enumerate().skip(self.inputs).rev() {
            // Zero times an infinite slope counts as zero, as it does in dual numbers.
            let weight = sums[entry];
            for &(earlier, slope) in links.iter().filter(|link| link.1 != 0.0 && weight != 0.0) {
                sums[earlier] += weight * slope;
            }
        }
        sums.truncate(self.inputs);
        sums
    }
}

impl Traced<'_> {
    /// The result of an operation, given its operands and its slope by each.
    #[inline(never)]
    fn of(value: f64, operands: [(Self, f64); 2]) -> Self {
        let links = operands.map(|(x, slope)| x.entry.map_or((0, 0.0), |entry| (entry.1, slope)));
        let entry = operands[0].0.entry.or(operands[1].0.entry).map(|(tape, _)| {
            let mut entries = tape.0.borrow_mut();
            entries.push(links);
            (tape, entries.len() - 1)
        });
        Self { value, entry }
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident |$x:ident, $y:ident| $value:expr, $slopes:expr;)*) => {$(
        impl $operator for Traced<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                let ($x, $y) = (self.value, other.value);
                let [first, second] = $slopes;
                Self::of($value, [(self, first), (other, second)])
            }
        }
    )*};
}

operators! {
    Add add |x, y| x + y, [1.0, 1.0];
    Sub sub |x, y| x - y, [1.0, -1.0];
    Mul mul |x, y| x * y, [y, x];
    Div div |x, y| x / y, [y.recip(), -(x / y) / y];
}

impl Neg for Traced<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        Self::of(-self.value, [(self, -1.0), (self, 0.0)])
    }
}

impl<'t> Arith for &'t Tape {
    type Num = Traced<'t>;
    type Mask = bool;

    #[inline]
    fn splat(self, value: f64) -> Self::Num {
        Traced { value, entry: None }
    }

    fn mul_add(self, x: Self::Num, y: Self::Num, z: Self::Num) -> Self::Num {
        x * y + z
    }

    #[inline]
    fn lt(self, x: Self::Num, y: Self::Num) -> bool {
        x.value < y.value
    }

    #[inline]
    fn le(self, x: Self::Num, y: Self::Num) -> bool {
        x.value <= y.value
    }

    #[inline]
    fn select(self, mask: bool, yes: Self::Num, no: Self::Num) -> Self::Num {
        if mask { yes } else { no }
    }

    #[inline]
    fn any(self, mask: bool) -> bool {
        mask
    }

    fn map(
        self,
        x: Self::Num,
        _: Course,
        value: impl Fn(f64) -> f64,
        slope: impl Fn(f64) -> f64,
    ) -> Self::Num {
        self.zip([x], |[x]| value(x), |[x], _| slope(x))
    }

    fn zip<const N: usize>(
        self,
        arguments: [Self::Num; N],
        value: impl Fn([f64; N]) -> f64,
        partial: impl Fn([f64; N], usize) -> f64,
    ) -> Self::Num {
        let at = arguments.map(|x| x.value);
        let traced = arguments.into_iter().enumerate().filter(|(_, x)| x.entry.is_some());
        traced.fold(self.splat(value(at)), |sum, (which, x)| {
            Traced::of(sum.value, [(sum, 1.0), (x, partial(at, which))])
        })
    }

    /// A hand-written system is never differentiated in reverse, so the result is NaN.
    fn opaque(
        self,
        _: Self::Num,
        _: &[Self::Num],
        dy: &mut [Self::Num],
        _: impl Fn(f64, &[f64], &mut [f64]),
    ) {
        dy.fill(self.splat(f64::NAN));
    }
}
