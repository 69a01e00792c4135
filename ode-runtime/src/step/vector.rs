//! The loops over states that the steppers share, for any arithmetic and size.

use super::problem::Problem;
use crate::number::{Arith, Scalar, Size};

/// What the stages of a step call: a [`Problem`], or the lanes of an ensemble.
pub trait Dynamics<A: Arith> {
    /// Writes `f(t, y)`, without counting it.
    fn slope(&mut self, t: A::Num, y: &[A::Num], dy: &mut [A::Num]);
    /// Solves with the real factors of `shift*M - J`, in place.
    fn substitute(&mut self, x: &mut [A::Num]);
    /// The diagonal of `M`, or `None` for the identity.
    fn diagonal(&self) -> Option<&[f64]>;
}

impl<A: Scalar, P: Problem + ?Sized> Dynamics<A> for P {
    #[inline(always)]
    fn slope(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        self.evaluate(t, y, dy);
    }

    #[inline(always)]
    fn substitute(&mut self, x: &mut [f64]) {
        self.solve(x);
    }

    #[inline(always)]
    fn diagonal(&self) -> Option<&[f64]> {
        self.mass()
    }
}

/// The times of a step, or of one step in each lane.
#[derive(Clone, Copy, Debug)]
pub struct Times<Num> {
    /// Where it starts.
    pub t: Num,
    /// Its signed length.
    pub h: Num,
    /// Where it ends.
    pub t_new: Num,
}

impl<Num: Copy> Times<Num> {
    /// The time at the fraction `c` of the step, which never rounds past its end.
    #[inline(always)]
    pub fn at<A: Arith<Num = Num>>(&self, a: A, c: f64) -> Num {
        if c == 1.0 { self.t_new } else { a.mul_add(a.splat(c), self.h, self.t) }
    }
}

impl From<&super::stepper::Step<'_>> for Times<f64> {
    #[inline(always)]
    fn from(step: &super::stepper::Step<'_>) -> Self {
        Self { t: step.t, h: step.h, t_new: step.t_new }
    }
}

/// `out[i] = value(i)`. Reading four values before writing any lets the compiler use vector
/// instructions without proof that `out` overlaps no input.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn fill<A: Arith, N: Size>(out: &mut [A::Num], value: impl Fn(usize) -> A::Num) {
    let n = N::known(out.len());
    let out = &mut out[..n];
    let mut i = 0;
    while N::FIXED.is_some() && i + 4 <= n {
        let block = [value(i), value(i + 1), value(i + 2), value(i + 3)];
        out[i..i + 4].copy_from_slice(&block);
        i += 4;
    }
    for (i, out) in out.iter_mut().enumerate().skip(i) {
        *out = value(i);
    }
}

/// `out = base + scale Σ weights[j] terms[j]`.
///
/// Constant weights unroll, and their zeros vanish. The last term is the newest, and enters in the
/// last operation, so that the rest is ready while it is still being computed.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn combine<A: Arith, N: Size>(
    a: A,
    out: &mut [A::Num],
    base: Option<&[A::Num]>,
    scale: A::Num,
    weights: &[f64],
    terms: &[N::Buffer<A::Num>],
) {
    let n = N::known(out.len());
    let sum = Sum::<A, N> { a, base, scale, weights, terms: &terms[..weights.len()] };
    shared::<A, N, _>(
        a,
        #[inline(always)]
        || {
            let mut i = 0;
            while N::FIXED.is_none() && i + 16 <= n {
                i += sum.write::<16>(out, i);
            }
            while i + 4 <= n {
                i += sum.write::<4>(out, i);
            }
            match N::FIXED {
                Some(_) if n % 4 == 3 => i += sum.write::<3>(out, i),
                Some(_) if n % 4 == 2 => i += sum.write::<2>(out, i),
                _ => {}
            }
            while i < n {
                i += sum.write::<1>(out, i);
            }
        },
    )
}

/// Runs a loop over states: in place for a fixed size, where it unrolls, and otherwise as one function
/// that all callers share, which saves build time.
#[inline(always)]
pub fn shared<A: Arith, N: Size, R>(a: A, body: impl FnOnce() -> R) -> R {
    if const { N::FIXED.is_some() } { body() } else { a.enter(body) }
}

struct Sum<'a, A: Arith, N: Size> {
    a: A,
    base: Option<&'a [A::Num]>,
    scale: A::Num,
    weights: &'a [f64],
    terms: &'a [N::Buffer<A::Num>],
}

impl<A: Arith, N: Size> Sum<'_, A, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write<const W: usize>(&self, out: &mut [A::Num], at: usize) -> usize {
        let a = self.a;
        let newest = self.weights.len().saturating_sub(1);
        let mut older = [a.splat(-0.0); W];
        for j in 0..newest {
            if self.weights[j] != 0.0 {
                add(a, &mut older, a.splat(self.weights[j]), &self.terms[j].as_ref()[at..at + W]);
            }
        }
        let mut total = [a.splat(-0.0); W];
        if let Some(base) = self.base {
            total.copy_from_slice(&base[at..at + W]);
        }
        if newest > 0 {
            add(a, &mut total, self.scale, &older);
        }
        if let Some(&weight) = self.weights.last().filter(|&&weight| weight != 0.0) {
            let term = &self.terms[newest].as_ref()[at..at + W];
            add(a, &mut total, self.scale * a.splat(weight), term);
        }
        out[at..at + W].copy_from_slice(&total);
        W
    }
}

#[inline(always)]
fn add<A: Arith, const W: usize>(a: A, sum: &mut [A::Num; W], weight: A::Num, term: &[A::Num]) {
    let mut i = 0;
    while i < W {
        sum[i] = a.mul_add(weight, term[i], sum[i]);
        i += 1;
    }
}

/// Appends `n` zeros to `out`, and lends them.
#[inline]
pub fn grow(out: &mut alloc::vec::Vec<f64>, n: usize) -> &mut [f64] {
    let start = out.len();
    out.resize(start + n, 0.0);
    &mut out[start..]
}

/// Repeats a statement with a constant running through a list, so that no loop is left to unroll.
macro_rules! unroll {
    ($index:ident in [$($value:literal)*] $body:block) => {
        $({
            const $index: usize = $value;
            $body
        })*
    };
}
pub(crate) use unroll;
