//! The right-hand side of a large model on several threads.
//!
//! Each thread runs the generated function on its share of the outermost loops, into a vector of its own. What it has written
//! is then copied. The operations are the same as on one thread, and so are the bits.

use super::{Equations, Frame};
use crate::number::Scalar;
use alloc::vec::Vec;
use core::ops::Range;

/// One of several equal parts of each loop that writes the right-hand side.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    number: usize,
    count: usize,
}

impl Share {
    pub(crate) const WHOLE: Self = Self { number: 0, count: 1 };

    /// Its passes of a loop with this many.
    #[inline(always)]
    pub fn of(self, length: usize) -> Range<usize> {
        if self.count == 1 {
            return 0..length;
        }
        let each = length.div_ceil(self.count);
        (self.number * each).min(length)..((self.number + 1) * each).min(length)
    }
}

/// What the threads after the first work in.
#[derive(Default)]
pub struct Threads(#[cfg_attr(not(feature = "parallel"), allow(dead_code))] Vec<Helper>);

#[cfg_attr(not(feature = "parallel"), allow(dead_code))]
struct Helper {
    result: Vec<f64>,
    scratch: Vec<f64>,
    /// The elements of `result` that its share writes. They are found in the first evaluation.
    written: Vec<Range<usize>>,
}

#[cfg(not(feature = "parallel"))]
impl Threads {
    /// Without the feature `parallel` there are no threads.
    #[inline(always)]
    pub fn rhs<A: Scalar, E: Equations + Sync>(
        &mut self,
        _: A,
        _: &E,
        _: Frame<'_, f64>,
        _: (f64, &[f64]),
        _: &mut [f64],
    ) -> bool {
        false
    }
}

#[cfg(feature = "parallel")]
impl Threads {
    /// A thread is worth waking for this many states.
    const STATES_EACH: usize = 1 << 15;
    /// More threads would only wait for memory.
    const MOST: usize = 8;
    /// A NaN that no operation makes.
    const UNWRITTEN: u64 = 0x7ff8_0000_0bad_cafe;

    /// Writes the right-hand side, unless that is not worth threads. Tells whether it has.
    #[inline]
    pub fn rhs<A: Scalar, E: Equations + Sync>(
        &mut self,
        a: A,
        model: &E,
        frame: Frame<'_, f64>,
        (t, y): (f64, &[f64]),
        dy: &mut [f64],
    ) -> bool {
        // Every thread computes all of the indexed `let`s.
        if y.len() < 2 * Self::STATES_EACH || 4 * frame.scratch.len() > y.len() {
            return false;
        }
        if self.0.is_empty() {
            let helper = |_| Helper {
                result: alloc::vec![f64::from_bits(Self::UNWRITTEN); y.len()],
                scratch: frame.scratch.to_vec(),
                written: Vec::new(),
            };
            self.0.extend(
                (1..rayon::current_num_threads().min(Self::MOST).min(y.len() / Self::STATES_EACH))
                    .map(helper),
            );
        }
        let (count, Frame { constants, modes, scratch, .. }) = (1 + self.0.len(), frame);
        let evaluate = &|number, scratch: &mut [f64], result: &mut [f64]| {
            let frame =
                Frame { share: Share { number, count }, ..Frame::new(constants, modes, scratch) };
            a.enter(
                #[inline(always)]
                || E::rhs(a, model, frame, t, y, result),
            );
        };
        self.share_out(evaluate, scratch, dy);
        true
    }

    fn share_out(&mut self, evaluate: &Evaluate<'_>, scratch: &mut [f64], dy: &mut [f64]) {
        rayon::in_place_scope(|scope| {
            for (helper, number) in self.0.iter_mut().zip(1..) {
                scope.spawn(move |_| evaluate(number, &mut helper.scratch, &mut helper.result));
            }
            evaluate(0, scratch, dy);
        });
        for Helper { result, written, .. } in &mut self.0 {
            if written.is_empty() {
                let (is_written, mut end) = (|x: &f64| x.to_bits() != Self::UNWRITTEN, 0);
                for run in result.chunk_by(|x, y| is_written(x) == is_written(y)) {
                    end += run.len();
                    written.extend(is_written(&run[0]).then_some(end - run.len()..end));
                }
            }
            written
                .iter()
                .for_each(|range| dy[range.clone()].copy_from_slice(&result[range.clone()]));
        }
    }
}

/// Runs the share with this number, with its scratch and its result.
#[cfg(feature = "parallel")]
type Evaluate<'a> = dyn Fn(usize, &mut [f64], &mut [f64]) + Sync + 'a;
