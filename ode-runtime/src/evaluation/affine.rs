//! The arguments of switches as polynomials along a step, where they are affine in the time and the states.

use super::Bound;
use crate::model::{Equations, Flat};
use crate::number::{Arith, PartialSums, Plain, Size};
use crate::step::acceptance::Chord;
use crate::step::cruise::Corridor;

type States<E> = <<E as Equations>::Values as Flat>::Size;

impl<E: Equations> Bound<'_, E> {
    /// Visits each power with its coefficients. `states` holds the rows of the step's interpolant. The numbers for
    /// a switch on time alone mean nothing.
    #[inline(always)]
    pub(super) fn each_affine_row(
        &mut self,
        step: &Chord<'_, f64>,
        states: &[f64],
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        let (model, context) = (self.model, &mut self.work.context);
        let n = States::<E>::known(context.shape.states);
        let [mut offsets, mut row] =
            [(); 2].map(|()| E::Switches::filled(context.shape.switches, 0.0));
        // The arguments at the state zero are all that is not linear in them.
        let zero = States::<E>::filled(n, 0.0);
        E::arguments(Plain, model, context.frame(), step.t, zero.as_ref(), offsets.as_mut());
        let mut rest = states;
        let mut power = 0;
        while let Some((terms, later)) = rest.split_at_checked(step.y.len()) {
            let t = if power == 1 { step.t_new } else { step.t };
            E::arguments(Plain, model, context.frame(), t, &terms[..n], row.as_mut());
            if power > 0 {
                row.as_mut()
                    .iter_mut()
                    .zip(offsets.as_ref())
                    .for_each(|(term, offset)| *term -= offset);
            }
            visit(power, row.as_ref());
            (rest, power) = (later, power + 1);
        }
    }

    /// See [`Hybrid::stays_within`](super::Hybrid::stays_within).
    #[inline(never)]
    pub(super) fn stays_in_corridors(
        &mut self,
        step: &Chord<'_, f64>,
        states: &[f64],
        corridors: &mut [Corridor],
    ) -> bool {
        let switches = self.work.context.shape.switches;
        let mut sums = E::Switches::filled(switches, PartialSums::new(0.0));
        self.each_affine_row(step, states, |power, row| {
            for (sums, &term) in sums.as_mut().iter_mut().zip(row) {
                if power == 0 { *sums = PartialSums::new(term) } else { sums.add(term) }
            }
        });
        let mut ends = E::Switches::filled(switches, 0.0);
        let y_new = &step.y_new[..States::<E>::known(self.work.dim())];
        E::arguments(
            Plain,
            self.model,
            self.work.context.frame(),
            step.t_new,
            y_new,
            ends.as_mut(),
        );
        let mut stays = true;
        for ((corridor, sums), &end) in corridors.iter_mut().zip(sums.as_ref()).zip(ends.as_ref()) {
            let is_inside = |g: f64| corridor.low < g && g < corridor.high;
            let is_open = corridor.low == f64::NEG_INFINITY && corridor.high == f64::INFINITY;
            stays &= is_open || is_inside(sums.least) && is_inside(sums.greatest) && is_inside(end);
            corridor.least = Plain.min(end, corridor.least);
            corridor.greatest = Plain.max(end, corridor.greatest);
        }
        stays
    }
}
