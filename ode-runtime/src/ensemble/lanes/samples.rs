//! The states at chosen times, from the steps in lanes.

use super::LaneDriver;
use super::kernel::LaneStep;
use crate::ivp::SizeOf;
use crate::method::Method;
use crate::model::Model;
use crate::number::lanes::{Lanes, ones};
use crate::number::{Arith, Size};

/// Writes the value at `theta` of the polynomial with these rows.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn interpolate<A: Arith>(a: A, rows: &[A::Num], theta: A::Num, y: &mut [A::Num]) {
    let n = y.len();
    y.copy_from_slice(&rows[rows.len() - n..]);
    for row in rows.chunks_exact(n).rev().skip(1) {
        for i in 0..n {
            y[i] = a.mul_add(y[i], theta, row[i]);
        }
    }
}

impl<A: Lanes, M: Model, Me: Method> LaneDriver<'_, '_, '_, A, M, Me> {
    /// Records the samples that lie inside the steps of the lanes in `inside`, and those on the ends of the steps in
    /// `whole`. The interpolant has been written if any lies inside.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn sample(&mut self, a: A, step: &LaneStep<A, M>, inside: A::Mask, whole: A::Mask) {
        let (times, direction) = (step.times, a.splat(self.plan.direction));
        let end = direction * times.t_new;
        let mut state = step.y.clone();
        while a.any(inside & a.lt(self.due, end)) {
            let theta = (direction * self.due - times.t) / times.h;
            interpolate(a, &self.rows, theta, state.as_mut());
            for &i in &self.plan.floors {
                state.as_mut()[i] = a.max(state.as_ref()[i], a.splat(0.0));
            }
            self.keep(a.bits(inside & a.lt(self.due, end)), state.as_ref());
        }
        let on_end = a.bits(whole & a.eq(self.due, end));
        if on_end != 0 {
            self.keep(on_end, step.y_new.as_ref());
        }
    }

    /// Records the next sample of some lanes.
    #[inline(never)]
    fn keep(&mut self, lanes: u64, state: &[A::Num]) {
        let n = SizeOf::<M>::known(state.len());
        let mut y = SizeOf::<M>::filled(n, 0.0);
        for lane in ones(lanes) {
            y.as_mut().iter_mut().zip(&state[..n]).for_each(|(y, all)| *y = A::get(all, lane));
            let next =
                self.members[lane].as_mut().and_then(|member| member.keep_sample(y.as_ref()));
            A::set(&mut self.due, lane, next.map_or(f64::INFINITY, |t| t * self.plan.direction));
        }
    }
}
