//! The arguments of switches as polynomials along a step, where they are affine in the time and the states.

use super::Bound;
use crate::model::{Equations, Flat, Frame};
use crate::number::{Arith, PartialSums, Plain, Size};
use crate::step::acceptance::Chord;
use crate::step::corridor::Corridor;

type States<E> = <<E as Equations>::Values as Flat>::Size;

/// A model whose arguments are affine, and the step along which they are wanted.
pub struct Affine<'a, A: Arith, E> {
    pub a: A,
    pub model: &'a E,
    pub frame: Frame<'a, A::Num>,
    pub step: &'a Chord<'a, A::Num>,
    /// The rows of the step's interpolant. Each may go on past the model's states.
    pub rows: &'a [A::Num],
    pub states: usize,
    pub switches: usize,
}

impl<A: Arith, E: Equations> Affine<'_, A, E> {
    /// Visits each power with its coefficients. The numbers for a switch on time alone mean nothing.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn each_row(&mut self, mut visit: impl FnMut(usize, &[A::Num])) {
        let Self { a, model, step, .. } = *self;
        let (n, zero) = (States::<E>::known(self.states), a.splat(0.0));
        let mut offsets = E::Switches::filled(self.switches, zero);
        let mut row = offsets.clone();
        // The arguments at the state zero are all that is not linear in them.
        let origin = States::<E>::filled(n, zero);
        E::arguments(a, model, self.frame.reborrow(), step.t, origin.as_ref(), offsets.as_mut());
        let mut rest = self.rows;
        let mut power = 0;
        while let Some((terms, later)) = rest.split_at_checked(step.y.len()) {
            let t = if power == 1 { step.t_new } else { step.t };
            E::arguments(a, model, self.frame.reborrow(), t, &terms[..n], row.as_mut());
            if power > 0 {
                for (term, &offset) in row.as_mut().iter_mut().zip(offsets.as_ref()) {
                    *term = *term - offset;
                }
            }
            visit(power, row.as_ref());
            (rest, power) = (later, power + 1);
        }
    }

    /// The partial sums of each polynomial.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn partial_sums(&mut self) -> <E::Switches as Size>::Buffer<PartialSums<A::Num>> {
        let a = self.a;
        let mut sums = E::Switches::filled(self.switches, PartialSums::new(a.splat(0.0)));
        self.each_row(
            #[inline(always)]
            |power, row| {
                for (sums, &term) in sums.as_mut().iter_mut().zip(row) {
                    if power == 0 { *sums = PartialSums::new(term) } else { sums.add(a, term) }
                }
            },
        );
        sums
    }
}

impl<E: Equations> Bound<'_, E> {
    #[inline(always)]
    fn affine<'s>(&'s mut self, step: &'s Chord<'s, f64>, rows: &'s [f64]) -> Affine<'s, Plain, E> {
        let (states, switches) = (self.work.dim(), self.work.context.shape.switches);
        let frame = self.work.context.frame();
        Affine { a: Plain, model: self.model, frame, step, rows, states, switches }
    }

    /// See [`Hybrid::affine_arguments`](super::Hybrid::affine_arguments).
    #[inline(always)]
    pub(super) fn append_affine_rows(
        &mut self,
        step: &Chord<'_, f64>,
        rows: &[f64],
        out: &mut alloc::vec::Vec<f64>,
    ) {
        self.affine(step, rows).each_row(|_, row| out.extend_from_slice(row));
    }

    /// See [`Hybrid::stays_within`](super::Hybrid::stays_within).
    #[inline(never)]
    pub(super) fn stays_in_corridors(
        &mut self,
        step: &Chord<'_, f64>,
        rows: &[f64],
        corridors: &mut [Corridor],
    ) -> bool {
        let sums = self.affine(step, rows).partial_sums();
        let mut ends = E::Switches::filled(self.work.context.shape.switches, 0.0);
        let y_new = &step.y_new[..States::<E>::known(self.work.dim())];
        let frame = self.work.context.frame();
        E::arguments(Plain, self.model, frame, step.t_new, y_new, ends.as_mut());
        let mut stays = true;
        for ((corridor, sums), &end) in corridors.iter_mut().zip(sums.as_ref()).zip(ends.as_ref()) {
            stays &= corridor.is_open(Plain) || corridor.holds_all(Plain, sums, end);
            corridor.observe(Plain, end);
        }
        stays
    }
}
