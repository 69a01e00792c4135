//! Joins a model to the code for released switches and for sliding, which is compiled once.

use super::branches::{Evaluation, Functions, Obstacle};
use super::sliding_jacobian::{Combined, LowRank};
use super::{Bound, Point, Problem, Tangent, Work};
use crate::error::{Error, ErrorKind};
use crate::model::past::Recall;
use crate::model::{Equations, Frame};
use crate::number::{Arith, Complexes, Duals, Plain, Pointwise, Reals, all_finite};
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::Complex;

/// A model with its constants in one arithmetic.
pub(super) struct Instance<'i, E, A: Arith> {
    pub a: A,
    pub model: &'i E,
    pub constants: &'i [A::Num],
    pub scratch: &'i mut [A::Num],
    pub past: Recall<'i>,
}

impl<E: Equations, A: Arith> Functions<A::Num> for Instance<'_, E, A> {
    fn rhs(&mut self, modes: &[f64], t: A::Num, y: &[A::Num], dy: &mut [A::Num]) {
        let frame = Frame::new(self.constants, modes, self.scratch).with_past(self.past);
        E::rhs(self.a, self.model, frame, t, y, dy);
    }

    fn arguments(&mut self, modes: &[f64], t: A::Num, y: &[A::Num], arguments: &mut [A::Num]) {
        let frame = Frame::new(self.constants, modes, self.scratch).with_past(self.past);
        E::arguments(self.a, self.model, frame, t, y, arguments);
    }

    fn rates(
        &mut self,
        modes: &[f64],
        t: A::Num,
        y: &[A::Num],
        dy: &[A::Num],
        rates: &mut [A::Num],
    ) {
        let frame = Frame::new(self.constants, modes, self.scratch).with_past(self.past);
        E::rates(self.a, self.model, frame, t, y, dy, rates);
    }
}

/// A model of which only the rates of the arguments are wanted, so that nothing else is compiled.
struct RatesOnly<'i, E, A: Arith>(Instance<'i, E, A>);

impl<E: Equations, A: Arith> Functions<A::Num> for RatesOnly<'_, E, A> {
    fn rhs(&mut self, _: &[f64], _: A::Num, _: &[A::Num], dy: &mut [A::Num]) {
        dy.fill(self.0.a.splat(f64::NAN));
    }

    fn arguments(&mut self, _: &[f64], _: A::Num, _: &[A::Num], arguments: &mut [A::Num]) {
        arguments.fill(self.0.a.splat(f64::NAN));
    }

    fn rates(
        &mut self,
        modes: &[f64],
        t: A::Num,
        y: &[A::Num],
        dy: &[A::Num],
        rates: &mut [A::Num],
    ) {
        self.0.rates(modes, t, y, dy, rates);
    }
}

impl<E: Equations> Work<E> {
    /// An evaluation with the present modes and branches.
    pub(super) fn evaluation<'e, A: Pointwise>(
        &'e self,
        a: A,
        functions: &'e mut dyn Functions<A::Num>,
        t: A::Num,
        y: &'e [A::Num],
    ) -> Evaluation<'e, A> {
        Evaluation { a, functions, branches: &self.branches, modes: &self.context.modes, t, y }
    }
}

impl<E: Equations> Bound<'_, E> {
    /// Runs `body` on an evaluation in plain numbers.
    pub(super) fn at<R>(
        &self,
        t: f64,
        y: &[f64],
        body: impl FnOnce(Evaluation<'_, Plain>) -> R,
    ) -> R {
        let context = &self.work.context;
        let scratch = &mut vec![0.0; context.shape.scratch];
        let mut instance = Instance {
            a: Plain,
            model: self.model,
            constants: context.constants.as_ref(),
            scratch,
            past: context.recall(None),
        };
        body(self.work.evaluation(Plain, &mut instance, t, y))
    }

    /// The weight of the branch above each surface. It is NaN for a surface that has ceased to attract.
    pub(super) fn weights(&self, t: f64, y: &[f64]) -> Result<Vec<f64>, Obstacle> {
        self.at(t, y, |mut at| {
            let sliding = at.sliding()?;
            at.check(&sliding, self.mass())?;
            if const { E::CONSTRAINED } {
                // A multiplier is as algebraic as it was written, though it has been given a derivative.
                let mut mass = vec![1.0; y.len()];
                E::constraints(self.model)
                    .dependents
                    .into_iter()
                    .for_each(|state| mass[state] = 0.0);
                at.check(&sliding, Some(&mass))?;
            }
            let attracts = sliding.diagonal.iter().map(|slope| slope * self.work.direction < 0.0);
            Ok(sliding
                .weights
                .iter()
                .zip(attracts)
                .map(|(&w, yes)| if yes { w } else { f64::NAN })
                .collect())
        })
    }

    /// The Jacobian with the given modes held.
    fn linearise_branch(&mut self, modes: &[f64], at: Point<'_>) -> Result<Vec<f64>, Error> {
        let held = core::mem::replace(&mut self.work.context.modes, modes.to_vec());
        let mut ft = vec![0.0; at.y.len()];
        let result = self.linearise_held(at, Some(&mut ft));
        self.work.context.modes = held;
        result.map(|()| [self.work.entries.as_ref(), &ft].concat())
    }

    /// The Jacobian while some switches are released or sliding.
    #[cold]
    pub(super) fn linearise_switched(
        &mut self,
        at: Point<'_>,
        ft: Option<&mut [f64]>,
    ) -> Result<(), Error> {
        self.work.low_rank = None;
        let (modes, sliding) = self.at(at.t, at.y, |mut at| {
            (at.modes(), (!at.branches.surfaces.is_empty()).then(|| at.sliding().ok()).flatten())
        });
        let sliding = sliding.filter(|sliding| all_finite(&sliding.weights));
        let below = self.linearise_branch(&modes, at)?;
        let mut combined = below.clone();
        for (j, weight) in sliding.iter().flat_map(|sliding| &sliding.weights).enumerate() {
            let mut modes = modes.clone();
            self.work.branches.surfaces[j].cross(&mut modes);
            let above = self.linearise_branch(&modes, at)?;
            (0..below.len()).for_each(|k| combined[k] += weight * (above[k] - below[k]));
        }
        let (entries, combined_ft) = combined.split_at_mut(below.len() - at.y.len());
        self.work.entries.as_mut().copy_from_slice(entries);
        if let Some(sliding) = sliding {
            let mut slope = vec![0.0; at.y.len()];
            self.evaluate(at.t, at.y, &mut slope);
            self.work.general(self.model)?;
            let pattern = &self.work.general.as_ref().ok_or(ErrorKind::OutOfMemory)?.pattern;
            let lift =
                |values: &[f64]| Vec::from_iter(values.iter().copied().map(Tangent::constant));
            let (constants, y) = (&lift(self.work.context.constants.as_ref()), lift(at.y));
            let a = Duals(Plain);
            let mut rates = RatesOnly(Instance {
                a,
                model: self.model,
                constants,
                scratch: &mut [],
                past: self.work.context.recall(None),
            });
            let point = self.work.evaluation(a, &mut rates, Tangent::constant(at.t), &y);
            let combined = Combined { pattern, entries, ft: combined_ft };
            self.work.low_rank = Some(LowRank::new(point, sliding, &slope, combined).into());
        }
        ft.into_iter().for_each(|ft| ft.copy_from_slice(combined_ft));
        Ok(())
    }

    /// Follows new real factors with the term of low rank; `false` if that makes the matrix singular.
    #[cold]
    pub(super) fn factor_low_rank(&mut self) -> bool {
        let Some(mut term) = self.work.low_rank.take() else { return true };
        term.real = term.correction(Reals(Plain), self.work.dim(), &mut |x| self.solve(x));
        self.work.low_rank.insert(term).real.is_some()
    }

    /// The same for the complex factors in a slot.
    #[cold]
    pub(super) fn factor_low_rank_complex(&mut self, slot: usize) -> bool {
        let Some(mut term) = self.work.low_rank.take() else { return true };
        let n = self.work.dim();
        let solve = &mut |x: &mut [Complex<f64>]| self.solve_complex(slot, x);
        term.complex[slot] = term.correction(Complexes(Plain), n, solve);
        self.work.low_rank.insert(term).complex[slot].is_some()
    }
}
