//! The proof that a step in a lane holds no root.

use super::kernel::LaneStep;
use super::model::LaneModel;
use super::samples::interpolate;
use crate::evaluation::Affine;
use crate::model::Model;
use crate::number::lanes::Lanes;
use crate::number::{Arith, PartialSums, Size};
use crate::step::corridor::{Corridor, SAMPLED_AT, agrees, is_resolved};

type Arguments<A, M> =
    <<M as crate::model::Equations>::Switches as Size>::Buffer<<A as Arith>::Num>;

/// The corridor of each switch in each lane.
pub struct Corridors<A: Arith, M: Model> {
    each: <M::Switches as Size>::Buffer<Corridor<A::Num>>,
    /// See [`Leave::longest_sampled`](crate::driver::Leave::longest_sampled).
    longest_sampled: A::Num,
}

impl<A: Lanes, M: Model> Corridors<A, M> {
    #[inline(always)]
    pub fn new(a: A, switches: usize) -> Self {
        let zero = a.splat(0.0);
        let blank = Corridor { low: zero, high: zero, least: zero, greatest: zero };
        Self { each: M::Switches::filled(switches, blank), longest_sampled: zero }
    }

    #[inline(always)]
    pub fn load(&mut self, lane: usize, corridors: &[Corridor], longest_sampled: f64) {
        for (to, from) in self.each.as_mut().iter_mut().zip(corridors) {
            A::set(&mut to.low, lane, from.low);
            A::set(&mut to.high, lane, from.high);
            A::set(&mut to.least, lane, from.least);
            A::set(&mut to.greatest, lane, from.greatest);
        }
        A::set(&mut self.longest_sampled, lane, longest_sampled);
    }

    /// Writes the extremes that the arguments of a lane have had.
    #[inline(always)]
    pub fn unload(&self, lane: usize, corridors: &mut [Corridor]) {
        for (to, from) in corridors.iter_mut().zip(self.each.as_ref()) {
            to.least = A::get(&from.least, lane);
            to.greatest = A::get(&from.greatest, lane);
        }
    }

    /// Where all arguments stay in their corridors along a step whose interpolant has these `rows`. `series` holds
    /// the arguments' own, if the method has those.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn hold(
        &mut self,
        f: &LaneModel<'_, A, M>,
        step: &LaneStep<A, M>,
        rows: &[A::Num],
        series: &[A::Num],
        accepted: A::Mask,
    ) -> A::Mask {
        let (a, chord) = (f.a, step.chord());
        let ends = self.arguments(f, chord.t_new, chord.y_new);
        let (switches, ends) = (ends.as_ref().len(), ends.as_ref());
        let mut all_hold = accepted;
        if const { M::AFFINE_SWITCHES } {
            let (model, frame, states) = (f.model, f.frame(), chord.y.len());
            let sums =
                Affine { a, model, frame, step: &chord, rows, states, switches }.partial_sums();
            for (i, corridor) in self.each.as_ref().iter().enumerate() {
                let holds = corridor.holds_all(a, &sums.as_ref()[i], ends[i]);
                all_hold = all_hold & (holds | corridor.is_open(a));
            }
        } else if series.is_empty() {
            all_hold = all_hold & self.hold_samples(f, step, rows);
        } else {
            for (i, corridor) in self.each.as_ref().iter().enumerate() {
                let mut sums = PartialSums::new(series[i]);
                for row in series.chunks_exact(switches).skip(1) {
                    sums.add(a, row[i]);
                }
                let holds = corridor.holds_all(a, &sums, ends[i]) & agrees(a, &sums, ends[i]);
                all_hold = all_hold & (holds | corridor.is_open(a));
            }
        }
        for (corridor, &end) in self.each.as_mut().iter_mut().zip(ends) {
            corridor.observe(a, a.select(accepted, end, a.splat(f64::NAN)));
        }
        all_hold
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn arguments(&self, f: &LaneModel<'_, A, M>, t: A::Num, y: &[A::Num]) -> Arguments<A, M> {
        let mut arguments = M::Switches::filled(self.each.as_ref().len(), t);
        M::arguments(f.a, f.model, f.frame(), t, y, arguments.as_mut());
        arguments
    }

    /// The same test for arguments without polynomials, by the first samples that the driver would take.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hold_samples(
        &self,
        f: &LaneModel<'_, A, M>,
        step: &LaneStep<A, M>,
        rows: &[A::Num],
    ) -> A::Mask {
        let (a, times, mut y) = (f.a, step.times, step.y.clone());
        let blank = [times.t; SAMPLED_AT.len()];
        let mut samples = M::Switches::filled(self.each.as_ref().len(), blank);
        for (k, theta) in SAMPLED_AT.into_iter().enumerate() {
            interpolate(a, rows, a.splat(theta), y.as_mut());
            let at = if theta == 1.0 { &step.y_new } else { &y };
            let arguments = self.arguments(f, times.at(a, theta), at.as_ref());
            for (samples, &g) in samples.as_mut().iter_mut().zip(arguments.as_ref()) {
                samples[k] = g;
            }
        }
        let mut all_hold = a.le(a.abs(times.h), self.longest_sampled);
        for (corridor, &samples) in self.each.as_ref().iter().zip(samples.as_ref()) {
            let (mut holds, mut margin) = (all_hold, a.splat(f64::INFINITY));
            for g in samples {
                holds = holds & corridor.holds(a, g);
                margin = a.min(margin, a.min(g - corridor.low, corridor.high - g));
            }
            all_hold = all_hold & (holds & is_resolved(a, samples, margin) | corridor.is_open(a));
        }
        all_hold
    }
}
