//! Finding jumps of the right-hand side that are no switches, and so would get no jump terms.
//!
//! They come from Rust functions and from hand-written systems.
//! Error control shortens the step across one until the jump is most of the change of `f`,
//! and unlike a smooth change it does not shrink as the step is halved.

use super::extended::Extended;
use crate::evaluation::Function;
use crate::step::stepper::Step;
use alloc::vec;
use alloc::vec::Vec;

const HALVINGS: usize = 30;
/// A change that has fallen to this fraction of that over the whole step is smooth.
const SMOOTH: f64 = 0.3;
/// A jump is at least this fraction of the slope, and this fraction of the terms that make it up.
const OF_SLOPE: f64 = 1e-3;
const OF_TERMS: f64 = 1e-9;

/// The work space of the search.
pub struct Search {
    point: Vec<f64>,
    /// `f` at the two ends of the bracket, and at its middle.
    slopes: [Vec<f64>; 3],
}

impl Search {
    #[inline]
    pub fn new(n: usize) -> Self {
        Self { point: vec![0.0; n], slopes: [(); 3].map(|()| vec![0.0; n]) }
    }

    /// A state whose equation jumps between the ends of a step. The time is held, since a jump at a
    /// fixed time does not move.
    #[inline]
    pub fn find(&mut self, p: &mut Extended<'_>, step: &Step<'_>, y_new: &[f64]) -> Option<usize> {
        let (n, t, y, control) = (p.n, step.time(0.5), step.y, step.control);
        let Self { point, slopes: [first, last, middle] } = self;
        let size = |i: usize| y[i].abs() + control.atol[i] / control.rtol[i];
        let change = |a: &[f64], b: &[f64]| {
            (0..n).fold(0.0, |most: f64, i| most.max((a[i] - b[i]).abs() / size(i)))
        };
        let place =
            |s: f64, to: &mut [f64]| (0..n).for_each(|i| to[i] = y[i] + s * (y_new[i] - y[i]));
        p.model.rhs(t, &y[..n], first);
        p.model.rhs(t, &y_new[..n], last);
        let (whole, mut bracket) = (change(first, last), [0.0, 1.0]);
        for _ in 0..HALVINGS {
            if change(first, last) <= SMOOTH * whole {
                return None;
            }
            let half = 0.5 * (bracket[0] + bracket[1]);
            place(half, point);
            p.model.rhs(t, point, middle);
            let early = change(first, middle) > change(middle, last);
            bracket[usize::from(early)] = half;
            core::mem::swap(if early { &mut *last } else { &mut *first }, middle);
        }
        // Rounding has steps too. And where a held branch ends, its terms are NaN.
        let mut terms = vec![0.0; n];
        for (s, odd) in [(bracket[0], 1.0), (bracket[1], -1.0)] {
            place(s, point);
            let sizes: Vec<_> =
                (0..n).map(|i| size(i) * if i % 2 == 1 { odd } else { 0.7 }).collect();
            let slopes = p.along(Function::Rhs, (t, point), (0.0, &sizes), n);
            terms.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += slope.abs());
        }
        (0..n).find(|&i| {
            let (jump, slope) = ((first[i] - last[i]).abs(), first[i].abs() + last[i].abs());
            jump > SMOOTH * whole * size(i) && jump > OF_SLOPE * slope && jump > OF_TERMS * terms[i]
        })
    }
}
