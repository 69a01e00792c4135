//! A model joined to its storage, as a [`Problem`].

use super::difference::Differences;
use super::{Allowance, Counts, Point, Problem, RIGID, Traits, Work};
use crate::error::Error;
use crate::model::{Equations, Flat, ModelError};
use crate::number::{Arith, Complexes, Native, Plain, Reals, Scalar, Size, all_finite};
use crate::step::acceptance::{Chord, Line, discard_slopes_that_do_not_hold, jacobian_holds};
use crate::step::corridor::Corridor;
use crate::step::problem::{Compiled, HighOrder};
use crate::step::series::{Answer, Reach, Request};
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::Complex;

/// A model and its storage.
///
/// With `INLINED` it is compiled into a stepper, and leaves out the rare cases: see
/// [`Work::is_ordinary`]. Without, it handles everything and is used as `dyn Problem`.
pub struct Bound<'a, E: Equations, A = Plain, const INLINED: bool = false> {
    pub(super) a: A,
    pub(super) model: &'a E,
    pub(super) work: &'a mut Work<E>,
}

impl<'a, E: Equations> Bound<'a, E> {
    /// The general form.
    pub fn new(model: &'a E, work: &'a mut Work<E>) -> Self {
        Self { a: Plain, model, work }
    }

    /// The inlined form.
    #[inline(always)]
    pub fn inlined(&mut self, a: Native) -> Bound<'_, E, Native, true> {
        Bound { a, model: self.model, work: self.work }
    }

    /// Whether some state is kept non-negative. Only the general form raises it where a stage has taken it
    /// out of the equations' domain.
    #[inline(always)]
    pub fn has_floors(&self) -> bool {
        !self.work.floors.is_empty()
    }

    /// Whether the inlined form is enough.
    #[inline(always)]
    pub fn is_ordinary(&self) -> bool {
        self.work.is_ordinary()
    }

    /// Evaluates again where a held branch or a negative state has left the equations' domain.
    #[cold]
    fn evaluate_in_domain(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        if !self.work.branches.surfaces.is_empty() {
            return;
        }
        let mut y = y.to_vec();
        let held = self.enter_domain(t, &mut y);
        E::rhs(Plain, self.model, self.work.context.frame(), t, &y, dy);
        self.work.context.modes = held;
    }

    /// Raises `y` to its floors and takes the branches that hold there. Returns the modes it replaced.
    pub(super) fn enter_domain(&mut self, t: f64, y: &mut [f64]) -> Vec<f64> {
        let context = &mut self.work.context;
        for &(i, _) in &self.work.floors {
            y[i] = at_least_zero(y[i]);
        }
        let held = context.modes.clone();
        context.take_branches(self.model, t, y);
        // Conditions on time alone are never overrun, and at the end of a step may already differ. They
        // stay held unless their branch is undefined on the limit, as `s/r` is in `if r > 0 { s/r }`.
        let taken = context.modes.clone();
        for (i, switch) in E::switches(self.model).iter().enumerate() {
            if switch.time_only {
                context.modes[i] = held[i];
            }
        }
        if context.modes != taken {
            let mut dy = vec![0.0; y.len()];
            E::rhs(Plain, self.model, context.frame(), t, y, &mut dy);
            if !all_finite(&dy) {
                context.modes = taken;
            }
        }
        held
    }

    /// Completes the Jacobian from the user's function and from differences.
    #[inline(never)]
    fn complete(&mut self, at: Point<'_>, mut ft: Option<&mut [f64]>) -> Result<(), Error> {
        let model = self.model;
        self.work.general(model)?;
        let Work { context, entries, general: Some(general), counts, mass, .. } = &mut *self.work
        else {
            return Ok(());
        };
        let entries = entries.as_mut();
        if !E::SYMBOLIC {
            let mut stray = None;
            entries.fill(0.0);
            let mut set = |row, column, value| match general.pattern.search(row, column) {
                Some(index) => entries[index] = value,
                None => stray = Some(ModelError::OutsidePattern { row, column }),
            };
            if !E::given_jacobian(model, at.t, at.y, &mut set) {
                entries.fill(f64::NAN);
            }
            stray.map_or(Ok(()), Err)?;
            ft.iter_mut().for_each(|ft| ft.fill(f64::NAN));
        }
        if !all_finite(entries) || ft.as_deref().is_some_and(|ft| !all_finite(ft)) {
            let differences =
                general.differences.get_or_insert_with(|| Differences::new(&general.pattern));
            let mut rhs =
                |t: f64, y: &[f64], dy: &mut [f64]| E::rhs(Plain, model, context.frame(), t, y, dy);
            counts.evaluations += differences.fill(&mut rhs, at, mass, entries, ft);
        }
        Ok(())
    }

    /// Clears the rows of the states that rest on their floor.
    #[cold]
    fn clear_resting_rows(&mut self, at: Point<'_>, ft: Option<&mut [f64]>) -> Result<(), Error> {
        let mut dy = vec![0.0; at.y.len()];
        E::rhs(Plain, self.model, self.work.context.frame(), at.t, at.y, &mut dy);
        let mut resting = vec![false; dy.len()];
        for &(i, at_zero) in &self.work.floors {
            resting[i] = at_zero && self.work.direction * dy[i] < 0.0;
        }
        self.work.general(self.model)?;
        let positions = self.work.general.iter().flat_map(|general| general.pattern.positions());
        let entries = positions.map(|(row, _)| row).zip(self.work.entries.as_mut());
        for (row, value) in entries.chain(ft.into_iter().flatten().enumerate()) {
            if resting[row] {
                *value = 0.0;
            }
        }
        Ok(())
    }
}

impl<E: Equations, A: Scalar, const INLINED: bool> Bound<'_, E, A, INLINED> {
    #[inline(always)]
    pub(super) fn general(&mut self) -> Bound<'_, E> {
        Bound::new(self.model, self.work)
    }

    #[inline(always)]
    fn generated(&self) -> bool {
        E::Factors::known(self.work.context.shape.factors) > 0
            && (INLINED || !self.work.is_degenerate())
    }

    /// Whether some state may be algebraic on this path.
    const MAY_BE_ALGEBRAIC: bool = E::ALGEBRAIC || E::MAY_DEGENERATE && !INLINED;

    /// The Jacobian with every switch held in its present mode.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn linearise_held(
        &mut self,
        at: Point<'_>,
        mut ft: Option<&mut [f64]>,
    ) -> Result<(), Error> {
        let on_heap = E::Entries::FIXED.is_none()
            || E::Factors::FIXED.is_none_or(|factors| factors == 0)
            || <E::Values as Flat>::Size::FIXED.is_none();
        if on_heap && !self.work.has_room {
            self.work.make_room(self.model)?;
        }
        let Work { context, entries, ft: unwanted, counts, .. } = &mut *self.work;
        counts.jacobians += 1;
        let written = ft.as_deref_mut().unwrap_or(unwanted.as_mut());
        E::jacobian(self.a, self.model, context.frame(), at.t, at.y, entries.as_mut(), written);
        let (times, entries) = ([at.t, at.h], entries.as_mut());
        discard_slopes_that_do_not_hold(
            self.a,
            self.model,
            context.frame(),
            times,
            at.y,
            at.atol,
            entries,
        );
        if !(E::SYMBOLIC && jacobian_holds::<A, E>(self.a, entries, ft.as_deref().unwrap_or(&[]))) {
            self.general().complete(at, ft)?;
        }
        Ok(())
    }

    /// Follows the denominators over a step, and gives the first test of them. See
    /// [`Hybrid::suspects_pole`](super::Hybrid::suspects_pole).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_rough(
        &mut self,
        step: &Chord<'_, f64>,
        follows: bool,
        furthest: Line,
    ) -> bool {
        let (a, model) = (self.a, self.model);
        let Work { context, denominators: track, tracked_from, .. } = &mut *self.work;
        let n = <E::Values as Flat>::Size::known(context.shape.states);
        if !follows {
            E::denominators(a, model, context.frame(), step.t, &step.y[..n], track.restart(a));
        } else if step.t != *tracked_from {
            track.advance();
        }
        *tracked_from = step.t;
        E::denominators(
            a,
            model,
            context.frame(),
            step.t_new,
            &step.y_new[..n],
            track.attempt(step.h),
        );
        match furthest {
            Line::Chord => track.plunges(a, model),
            Line::Tangent => track.is_rough(a, model),
        }
    }

    /// Whether the Jacobian has a term of low rank from sliding.
    #[inline(always)]
    fn slides(&self) -> bool {
        (const { E::HOLDS_BRANCHES && !INLINED }) && self.work.low_rank.is_some()
    }

    /// Notes the outcome of a pivot check, and tells whether the matter is settled. On the inlined
    /// path a failure is final, and the step is tried again on the general one.
    #[inline(always)]
    fn settled(&mut self, bit: usize, sound: bool) -> bool {
        if !INLINED || !sound {
            self.work.poor_pivots = self.work.poor_pivots & !(1 << bit) | u8::from(!sound) << bit;
        }
        sound || INLINED
    }

    #[inline(always)]
    pub(super) fn uses_generated(&self, bit: usize) -> bool {
        self.generated() && (INLINED || self.work.poor_pivots & (1 << bit) == 0)
    }
}

impl<E: Equations, A: Scalar, const INLINED: bool> Problem for Bound<'_, E, A, INLINED> {
    #[inline(always)]
    fn traits(&self) -> Traits {
        // A surface can move with time, even if neither branch does.
        let autonomous = E::AUTONOMOUS && (INLINED || !self.work.is_switched());
        Traits { autonomous, symbolic: E::SYMBOLIC, generated: self.generated() }
    }

    #[inline(always)]
    fn mass(&self) -> Option<&[f64]> {
        (Self::MAY_BE_ALGEBRAIC && !self.work.mass.is_empty()).then_some(&self.work.mass)
    }

    #[inline(always)]
    fn counts(&mut self) -> &mut Counts {
        &mut self.work.counts
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        if const { E::HOLDS_BRANCHES && !INLINED } && self.work.is_switched() {
            self.general().at(t, y, |mut at| at.rhs(dy));
        } else if !E::rhs_on_threads(
            self.a,
            self.model,
            self.work.context.frame(),
            &mut self.work.threads,
            (t, y),
            dy,
        ) {
            E::rhs(self.a, self.model, self.work.context.frame(), t, y, dy);
        }
        let floored = !INLINED && !self.work.floors.is_empty();
        if (E::HOLDS_BRANCHES || E::SWITCHES_ON_TIME || floored) && !all_finite(dy) {
            self.general().evaluate_in_domain(t, y, dy);
        }
        if floored {
            for &(i, _) in self.work.floors.iter().filter(|floor| floor.1) {
                dy[i] = self.work.direction * at_least_zero(self.work.direction * dy[i]);
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn linearise(&mut self, at: Point<'_>, mut ft: Option<&mut [f64]>) -> Result<(), Error> {
        if const { E::HOLDS_BRANCHES && !INLINED } && self.work.is_switched() {
            self.general().linearise_switched(at, ft.as_deref_mut())?;
        } else {
            self.linearise_held(at, ft.as_deref_mut())?;
        }
        if !INLINED && self.work.floors.iter().any(|floor| floor.1) {
            self.general().clear_resting_rows(at, ft)?;
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn factor(&mut self, shift: f64) -> bool {
        if Self::MAY_BE_ALGEBRAIC && shift != RIGID {
            self.work.last_shift = Some(shift);
        }
        self.work.counts.factorisations += 1;
        if self.generated() {
            let Work { entries, factors, poor_pivots, .. } = &mut *self.work;
            if !INLINED {
                // Complex factors are always renewed along with the real ones.
                *poor_pivots = 0;
            }
            let sound = E::factor(Reals(self.a), shift, entries.as_ref(), factors.as_mut());
            if self.settled(0, sound) {
                return sound && (!self.slides() || self.general().factor_low_rank());
            }
        }
        self.work.factor(self.model, 0, shift)
            && (!self.slides() || self.general().factor_low_rank())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn solve(&mut self, x: &mut [f64]) {
        if self.uses_generated(0) {
            E::substitute::<_, _, false>(Reals(self.a), self.work.factors.as_ref(), x);
        } else {
            self.work.solve(self.model, 0, x);
        }
        if self.slides()
            && let Some(term) = &self.work.low_rank
            && let Some(correction) = &term.real
        {
            term.correct(Reals(Plain), correction, x);
        }
    }

    #[inline(always)]
    fn allow_error(&mut self, allowance: Allowance<'_>) {
        // The correction for sliding was computed with exact solves, and needs them.
        if !self.generated() && !self.slides() {
            self.work.allow_error(allowance);
        }
    }

    #[inline(always)]
    fn discard_factors(&mut self) {
        self.work.poor_pivots = 0;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn factor_complex(&mut self, slot: usize, shift: Complex<f64>) -> bool {
        self.work.counts.factorisations += 1;
        if self.generated() {
            let Work { context, entries, complex, .. } = &mut *self.work;
            if complex[slot].as_ref().is_empty() {
                complex[slot] = E::Factors::filled(context.shape.factors, shift);
            }
            let sound =
                E::factor(Complexes(self.a), shift, entries.as_ref(), complex[slot].as_mut());
            if self.settled(1 + slot, sound) {
                return sound && (!self.slides() || self.general().factor_low_rank_complex(slot));
            }
        }
        self.work.factor(self.model, slot, shift)
            && (!self.slides() || self.general().factor_low_rank_complex(slot))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn solve_complex(&mut self, slot: usize, x: &mut [Complex<f64>]) {
        if self.uses_generated(1 + slot) {
            E::substitute::<_, _, false>(Complexes(self.a), self.work.complex[slot].as_ref(), x);
        } else {
            self.work.solve(self.model, slot, x);
        }
        if self.slides()
            && let Some(term) = &self.work.low_rank
            && let Some(correction) = &term.complex[slot]
        {
            term.correct(Complexes(Plain), correction, x);
        }
    }

    #[inline(always)]
    fn expand(&mut self, request: &mut Request<'_>) -> Answer {
        if const { INLINED } {
            self.work.expand(self.a, self.model, request)
        } else {
            self.general().expand_offered(request)
        }
    }

    #[inline(always)]
    fn reach(&self, request: &Request<'_>, length: f64, rtol: f64) -> Reach {
        if const { INLINED } {
            self.work.reach(request, length, rtol)
        } else {
            self.work.reach_offered(request, length, rtol)
        }
    }
}

impl<E: Equations> Bound<'_, E, Native, true> {
    /// [`Self::is_rough`] as one function for all steppers.
    #[inline(always)]
    fn meets_rough(&mut self, step: &Chord<'_, f64>, furthest: Line) -> bool {
        self.a.enter(
            #[inline(always)]
            || self.is_rough(step, true, furthest),
        )
    }
}

impl<E: Equations> Compiled for Bound<'_, E, Native, true> {
    const HIGH_ORDER: HighOrder = HighOrder::of::<E>();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_plain(&mut self, step: &Chord<'_, f64>, furthest: Line) -> bool {
        let is_clear = |&(i, resting): &(usize, bool)| !resting && step.y_new[i] > 0.0;
        let has_denominators = E::Denominators::known(self.work.context.shape.denominators) > 0;
        self.work.is_ordinary()
            && self.work.floors.iter().all(is_clear)
            && !(has_denominators && self.meets_rough(step, furthest))
    }

    #[inline(always)]
    fn floors(&self) -> &[(usize, bool)] {
        &self.work.floors
    }

    #[inline(always)]
    fn stays_within(
        &mut self,
        step: &Chord<'_, f64>,
        rows: &[f64],
        corridors: &mut [Corridor],
    ) -> bool {
        corridors.is_empty()
            || const { E::AFFINE_SWITCHES && E::SWITCHES_ON_STATES }
                && self.general().stays_in_corridors(step, rows, corridors)
    }

    #[inline(always)]
    fn in_general(&mut self, body: impl FnOnce(&mut dyn Problem)) {
        body(&mut self.general());
    }
}

/// Raises a negative number to zero, and keeps NaN.
fn at_least_zero(x: f64) -> f64 {
    if x < 0.0 { 0.0 } else { x }
}
