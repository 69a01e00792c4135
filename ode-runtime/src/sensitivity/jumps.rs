//! The terms that switches and events add to sensitivities.
//!
//! A root of `g(t, y, p)` moves by `τ' = -(g_y s + g_p)/(g_t + g_y y')`. Adding `y' τ'` to `s` gives
//! the derivative of the state at that moving time, which assignments and algebraic equations carry
//! along by the chain rule. Taking away the new `y' τ'` returns to a fixed time. See S. Galán,
//! W. F. Feehery and P. I. Barton, Appl. Numer. Math. 31 (1999) 17-47.

use super::extended::{Extended, Seed};
use super::hidden::Search;
use super::motion::Motion;
use crate::driver::{Departure, Engine, Trigger};
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Function, Hybrid, Problem};
use crate::model::{SwitchKind, Variable, When};
use crate::step::stepper::{Step, Stepper, Verdict};
use alloc::format;
use alloc::vec::Vec;

/// Roots whose derivatives differ by less than this fraction move together.
const TOGETHER: f64 = 1e-6;

/// A delayed time within this fraction of an earlier instant has come to it.
const SAME_INSTANT: f64 = 1e-9;

/// The derivative of an event's time in each direction, or why there is none.
type Shifts = Result<Vec<f64>, ErrorKind>;

/// Whether two roots stay together as the seeds change.
fn move_together(first: &Shifts, second: &Shifts) -> bool {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= TOGETHER * (a.abs() + b.abs());
    match (first, second) {
        (Ok(first), Ok(second)) => first.iter().zip(second).all(is_close),
        _ => first.is_err() && second.is_err(),
    }
}

/// What is kept between [`Engine::leave`] and [`Engine::enter`].
#[derive(Default)]
struct Transition {
    /// `y'` on arrival.
    rates: Vec<f64>,
    /// Why its time has no derivative, which matters only if the solution jumps or bends there.
    doubt: Option<ErrorKind>,
    acted: bool,
    /// A sliding motion has ended. It leaves its surface along it, so its slope does not jump.
    is_tangent: bool,
}

/// The [`Engine`] of a solve with sensitivities.
pub struct Variational<'e, 'a> {
    problem: &'e mut Extended<'a>,
    stepper: &'e mut dyn Stepper,
    seeds: &'e [Seed],
    /// `rtol` and `atol` of the states.
    tolerances: [&'e [f64]; 2],
    /// The last step.
    h: f64,
    direction: f64,
    has_floors: bool,
    transition: Transition,
    /// The derivatives of the times at which blocks with `after` are due, and of those at which the state has jumped.
    queued: Vec<(f64, Shifts)>,
    jumps: Vec<(f64, Vec<f64>)>,
    /// Looks through each step for jumps that are no switches.
    pub search: Option<Search>,
}

impl<'e, 'a> Variational<'e, 'a> {
    #[inline]
    pub fn new(
        problem: &'e mut Extended<'a>,
        stepper: &'e mut dyn Stepper,
        seeds: &'e [Seed],
        tolerances: [&'e [f64]; 2],
        direction: f64,
    ) -> Self {
        let has_floors = !seeds.is_empty() && !problem.model.floors().is_empty();
        Self {
            problem,
            stepper,
            seeds,
            tolerances,
            h: 0.0,
            direction,
            has_floors,
            transition: Transition::default(),
            queued: Vec::new(),
            jumps: Vec::new(),
            search: None,
        }
    }

    /// The solution alone, around the last step.
    #[inline]
    fn motion(&mut self) -> Motion<'_, 'a> {
        Motion { problem: self.problem, tolerances: self.tolerances, h: self.h }
    }

    /// See [`Motion::check_floors`].
    #[inline]
    pub fn check_floors(&mut self, t: f64, y: &[f64]) -> Result<(), Error> {
        if self.has_floors { self.motion().check_floors(t, y) } else { Ok(()) }
    }

    /// The derivatives of the time that each trigger fixes, or why there are none. A trigger that changes
    /// nothing gives `None`.
    #[inline]
    fn shifts(
        &mut self,
        departure: &Departure<'_>,
        y: &[f64],
        rates: &[f64],
    ) -> Vec<Option<Shifts>> {
        let (model, n, t) = (&*self.problem.model, self.problem.n, departure.t);
        let (switches, assigns) =
            (model.switches(), model.whens().iter().any(|when| when.assigns || when.is_delayed));
        let count = switches.len();
        let arguments = self.problem.derived(Function::Arguments, t, y, count);
        let shifts = |trigger: &Trigger| {
            let (Trigger::Root(root) | Trigger::EndOfSliding(root)) = *trigger;
            let switch = switches.get(root).filter(|switch| switch.in_equations || assigns)?;
            let grazing = || Err(ErrorKind::Grazing { condition: switch.text.into() });
            if matches!(trigger, Trigger::EndOfSliding(_)) {
                return Some(grazing());
            }
            let mut shifts: Vec<_> =
                arguments[count + root..].iter().step_by(count).copied().collect();
            if matches!(switch.kind, SwitchKind::Segments(_)) {
                // The limit is an earlier instant, which moves too.
                let is_limit = |time: f64| {
                    (time - arguments[root]).abs() <= SAME_INSTANT * t.abs().max(time.abs())
                };
                if let Some((_, of_limit)) = self.jumps.iter().rfind(|jump| is_limit(jump.0)) {
                    shifts
                        .iter_mut()
                        .zip(of_limit)
                        .for_each(|(shift, of_limit)| *shift -= of_limit);
                }
            }
            if shifts.iter().any(|&moved| moved != 0.0) {
                let Some(rate) = self.motion().argument_rate(root, t, &y[..n], rates) else {
                    return Some(grazing());
                };
                shifts.iter_mut().for_each(|shift| *shift /= -rate);
            }
            Some(Ok(shifts))
        };
        departure.triggers.iter().map(shifts).collect()
    }

    /// `y'` on arrival. A branch may be undefined a rounding error beyond its root.
    #[inline]
    fn arrival_rates(&mut self, departure: &Departure<'_>, y: &[f64]) -> Result<Vec<f64>, Error> {
        let n = self.problem.n;
        self.motion().rates(departure.t, &departure.inside.unwrap_or(y)[..n])
    }

    /// Adds `sign y' τ'` to each direction.
    #[inline]
    fn shift(&self, y: &mut [f64], rates: &[f64], sign: f64) {
        let directions = y.chunks_exact_mut(rates.len()).skip(1).zip(&self.problem.shifts);
        for (s, &shift) in directions.filter(|(_, shift)| **shift != 0.0) {
            s.iter_mut().zip(rates).for_each(|(s, rate)| *s += sign * rate * shift);
        }
    }
}

impl Engine for Variational<'_, '_> {
    #[inline]
    fn attempt(&mut self, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        self.h = step.h;
        if self.has_floors
            && let Err(error) = self.check_floors(step.t, step.y)
        {
            return Verdict::Abort(error);
        }
        let verdict = self.stepper.attempt(self.problem, step, y_new);
        let (Verdict::Accept(_), Some(search)) = (&verdict, &mut self.search) else {
            return verdict;
        };
        let mut motion = Motion { problem: self.problem, tolerances: self.tolerances, h: self.h };
        motion.check_step(search, step, y_new).map_or_else(Verdict::Abort, |()| verdict)
    }

    #[inline]
    fn interpolant(&mut self, step: &Step<'_>, y_new: &[f64], out: &mut Vec<f64>) {
        self.stepper.interpolant(self.problem, step, y_new, out);
    }

    #[inline]
    fn argument_series(&self, h: f64, out: &mut Vec<f64>) {
        self.stepper.argument_series(h, out);
    }

    #[inline]
    fn choice(&self) -> Option<&'static str> {
        self.stepper.choice()
    }

    #[inline]
    fn problem(&mut self) -> &mut dyn Problem {
        self.problem
    }

    #[inline]
    fn hybrid(&mut self) -> &mut dyn Hybrid {
        self.problem.model
    }

    #[inline]
    fn has_jump_terms(&self) -> bool {
        true
    }

    #[inline]
    fn variables(&mut self) -> Vec<Variable> {
        let model = &*self.problem.model;
        let states = model.variables();
        let mut all = states.clone();
        for seed in Seed::names(self.seeds, model) {
            let derived =
                |y: &Variable| Variable::named(format!("∂/∂{seed} {}", y.name()), y.extent());
            all.extend(states.iter().map(derived));
        }
        all
    }

    #[inline]
    fn separate(&mut self, departure: &Departure<'_>, y: &[f64]) -> Vec<usize> {
        let rates =
            if self.seeds.is_empty() { None } else { self.arrival_rates(departure, y).ok() };
        let Some(rates) = rates else { return Vec::new() };
        let mut sets: Vec<Shifts> = Vec::new();
        let number = |shifts: Option<Shifts>| {
            let Some(shifts) = shifts else { return 0 };
            sets.iter().position(|set| move_together(set, &shifts)).unwrap_or_else(|| {
                sets.push(shifts);
                sets.len() - 1
            })
        };
        self.shifts(departure, y, &rates).into_iter().map(number).collect()
    }

    #[inline]
    fn leave(&mut self, departure: &Departure<'_>, y: &mut [f64]) -> Result<(), Error> {
        if self.seeds.is_empty() {
            return Ok(());
        }
        let (rates, mut doubt) = (self.arrival_rates(departure, y)?, None);
        let own = self.shifts(departure, y, &rates).into_iter().flatten().next();
        let due =
            self.queued.extract_if(.., |queued| queued.0 == departure.t).map(|queued| queued.1);
        let mut all: Vec<Shifts> = own.into_iter().chain(due).collect();
        if all.windows(2).any(|pair| !move_together(&pair[0], &pair[1])) {
            let conditions = ["when … after …", "another condition"].map(Into::into);
            return Err(self
                .motion()
                .failure(departure.t, &ErrorKind::Simultaneous { conditions }));
        }
        match all.pop() {
            Some(Ok(shifts)) => self.problem.shifts = shifts,
            Some(Err(reason)) => doubt = Some(reason),
            None => {}
        }
        self.shift(y, &rates, 1.0);
        let is_tangent = departure.triggers.iter().all(|it| matches!(it, Trigger::EndOfSliding(_)));
        self.transition = Transition { rates, doubt, acted: false, is_tangent };
        Ok(())
    }

    #[inline]
    fn act(&mut self, when: &When, t: f64, y: &mut [f64]) {
        self.transition.acted = true;
        let after = self.problem.derived(Function::Act(when), t, y, self.problem.n);
        y.copy_from_slice(&after);
    }

    #[inline]
    fn delay(&mut self, when: &When, t: f64, y: &[f64]) -> f64 {
        let delay = self.problem.derived(Function::Delay(when), t, y, 1);
        let direction = self.direction;
        let shifts =
            self.problem.shifts.iter().zip(&delay[1..]).map(|(own, more)| own + direction * more);
        let shifts = self.transition.doubt.clone().map_or_else(|| Ok(shifts.collect()), Err);
        self.queued.extend(
            (when.assigns && !self.seeds.is_empty()).then_some((t + direction * delay[0], shifts)),
        );
        delay[0]
    }

    #[inline]
    fn constraint_values(&mut self, t: f64, y: &[f64], values: &mut [f64]) {
        self.problem.derive(Function::Constraints, t, y, values);
    }

    #[inline]
    fn complete(&mut self, t: f64, y: &mut [f64]) {
        let completed = self.problem.derived(Function::Complete, t, y, self.problem.n);
        y.copy_from_slice(&completed);
    }

    #[inline]
    fn hold_discrete(&mut self, y: &[f64]) {
        self.problem.hold_discrete(y);
    }

    #[inline]
    fn project(&mut self, t: f64, y: &mut [f64]) {
        let projected = self.problem.derived(Function::Project, t, y, self.problem.n);
        y.copy_from_slice(&projected);
    }

    #[inline]
    fn enter(&mut self, t: f64, y: &mut [f64]) -> Result<(), Error> {
        if self.seeds.is_empty() {
            return Ok(());
        }
        let n = self.problem.n;
        let rates = self.motion().rates(t, &y[..n])?;
        self.shift(y, &rates, -1.0);
        if self.problem.model.shape().lags > 0 {
            self.jumps.push((t, self.problem.shifts.clone()));
        }
        self.problem.shifts.fill(0.0);
        let Transition { rates: before, doubt: Some(doubt), acted, is_tangent } =
            core::mem::take(&mut self.transition)
        else {
            return Ok(());
        };
        let motion = self.motion();
        if !acted && (is_tangent || motion.is_smooth(y, &before, &rates)) {
            Ok(())
        } else {
            Err(motion.failure(t, &doubt))
        }
    }
}
