//! An estimate of how far a solution is from the truth.

use super::neighbour::{self, Points};
use super::table::{Table, largest, rounded, spread};
use crate::driver::Options;
use crate::driver::record::Record;
use crate::error::{Error, invalid, unsupported};
use crate::evaluation::{Bound, Hybrid, Work};
use crate::ivp::solution::typed;
use crate::ivp::{Ivp, Solution};
use crate::method::{AnyMethod, Method, Scheme, Setup};
use crate::model::{Model, State, Variable};
use crate::number::Dyn;
use crate::step::control::Control;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::fmt;

/// Zadunaisky's device is trusted if polynomials of two degrees agree to this fraction.
const AGREEMENT: f64 = 0.2;
/// Beyond this fraction of a state, its error makes the neighbouring problem no neighbour.
const NEARBY: f64 = 0.1;
/// The reference solve's tolerances over those of the solve, and its tightest `rtol`.
const REFINEMENT: f64 = 1e-4;
const TIGHTEST: f64 = 1e-14;
/// Its loosest `rtol`, since a method of high order may do far better than it was asked to.
const LOOSEST: f64 = 1e-12;
/// The most states that the table shows.
const SHOWN: usize = 10;

/// How a [`GlobalError`] was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Device {
    /// By Zadunaisky's device: the same method and steps solved a nearby problem whose solution is
    /// known, a polynomial through the computed points.
    Zadunaisky,
    /// By comparison with a solve at rtol 1e-12 or tighter, whose own error limits what can be seen.
    Refinement,
}

/// A solution with an estimate of its error. See [`Ivp::global_error`].
#[derive(Clone, PartialEq)]
pub struct GlobalError<S> {
    solution: Solution<S>,
    /// A flat state for each point.
    errors: Vec<f64>,
    device: Device,
}

impl<M: Model, Me: Method> Ivp<'_, M, Me> {
    /// Solves, and estimates the error at the end of every step. Tolerances only bound what each
    /// step adds; this is what they add up to.
    ///
    /// Zadunaisky's device needs a smooth solution, steps that can be repeated, and enough of them
    /// for a polynomial to follow it. So with events, switches, algebraic or non-negative states, a
    /// method that adapts its order or builds on adaptive steps, polynomials of two degrees that
    /// disagree, or an error above a tenth of a state, the estimate comes from
    /// [refinement](Device::Refinement) instead. Event closures then run for both solves.
    ///
    /// ```
    /// use ode_runtime::prelude::*;
    ///
    /// let spring = ode_system! { dx/dt = v; dv/dt = -x; };
    /// let check = Ivp::new(&spring, [1.0, 0.0], 0.0..100.0).method(Rk4).step(0.1).global_error()?;
    /// let actual = check.solution().last().x - 100.0_f64.cos();
    /// assert!((check.at_end().x / actual - 1.0).abs() < 0.1, "{check}");
    /// # Ok::<(), ode_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a solve fails or an output option is set. With refinement, also if `rtol` is below 1e-12, or
    /// the two solves do not meet the same events.
    pub fn global_error(mut self) -> Result<GlobalError<M::State>, Error> {
        self.refuse_output_times()?;
        let solution = self.steps(self.dense.unwrap_or(true))?;
        let (errors, device) = match self.zadunaisky(&solution)? {
            Some(errors) => (errors, Device::Zadunaisky),
            None => (self.refinement(&solution)?, Device::Refinement),
        };
        Ok(GlobalError { solution, errors, device })
    }

    fn refuse_output_times(&mut self) -> Result<(), Error> {
        let dense = self.dense.take();
        self.refuse_points("global_error")?;
        self.dense = dense;
        Ok(())
    }

    fn zadunaisky(&self, solution: &Solution<M::State>) -> Result<Option<Vec<f64>>, Error> {
        let (info, mut work) = (Scheme::info(&self.method), Work::new(self.model)?);
        let mut bound = Bound::new(self.model, &mut work);
        let setup = self.options.check(&info, &mut bound)?;
        let repeatable =
            setup.fixed || (info.order == info.fixed_order && !info.multistep && !info.damps);
        let switched = bound.switches().iter().any(|switch| switch.in_equations);
        let constrained = bound.has_dependent_states()
            || setup.hidden > 0
            || M::DELAYED
            || !bound.floors().is_empty();
        // The neighbouring problem has no series.
        if !repeatable || info.expands || switched || constrained || !solution.events().is_empty() {
            return Ok(None);
        }
        let (rows, n) = (solution.rows().collect::<Vec<_>>(), setup.dim);
        let (mut rtol, mut atol) = (vec![0.0; n], vec![0.0; n]);
        self.options.spread(0, rows[0], &mut rtol, &mut atol);
        let control = Control { fixed: true, ..self.options.control(&rtol, &atol) };
        let mut stepper = AnyMethod::stepper::<Dyn>(
            &AnyMethod::new(self.method.clone()),
            &Setup { fixed: true, ..setup },
        )?;
        let points = Points { times: solution.times(), rows: &rows };
        let [rough, fine] = [3, 5].map(|more| {
            let count = (info.fixed_order + more).next_multiple_of(2);
            neighbour::estimate(&mut bound, (&mut stepper, info.multistep), &control, points, count)
        });
        let Some((rough, fine)) = rough.zip(fine) else { return Ok(None) };
        let agree = |i: usize| {
            let pairs = || rough.iter().zip(&fine).skip(i).step_by(n);
            let size = pairs().fold(0.0, |size: f64, (_, fine)| size.max(fine.abs()));
            let small = rows.iter().any(|row| size <= NEARBY * row[i].abs());
            small && pairs().all(|(rough, fine)| (rough - fine).abs() <= AGREEMENT * size)
        };
        Ok((0..n).all(agree).then_some(fine))
    }

    fn refinement(&mut self, solution: &Solution<M::State>) -> Result<Vec<f64>, Error> {
        let first = solution.first().to_values();
        let (mut rtol, mut atol) = (first.clone(), first.clone());
        self.options.spread(0, &first, &mut rtol, &mut atol);
        for (rtol, atol) in rtol.iter_mut().zip(&mut atol) {
            let tighter = match self.options.step {
                Some(_) => LOOSEST,
                None if *rtol >= 100.0 * TIGHTEST => (*rtol * REFINEMENT).clamp(TIGHTEST, LOOSEST),
                None => {
                    let expected = "at least 1e-12 here, so that `global_error` can compare with a tighter solve";
                    return Err(invalid("rtol", *rtol, expected));
                }
            };
            (*rtol, *atol) = (tighter, *atol * (tighter / *rtol).min(1.0));
        }
        let options = Options {
            rtol: Some(rtol.into()),
            atol: Some(atol.into()),
            max_step: self.options.max_step,
            max_steps: self
                .options
                .max_steps
                .filter(|&steps| steps > Options::default().step_limit()),
            non_negative: self.options.non_negative.clone(),
            ..Options::default()
        };
        // The callbacks follow the user's solve only.
        self.closures.observers.clear();
        compare(
            solution,
            &self.trial(&super::reference_method(), &options, Record::new(None, true))?,
        )
    }
}

/// The differences from a better solution. Between the times at which the two meet an event, each is
/// taken on the same side of it, or else a jump would count as an error.
fn compare<S: State>(solution: &Solution<S>, reference: &Solution<S>) -> Result<Vec<f64>, Error> {
    let (events, theirs) = (solution.events(), reference.events());
    if !events.iter().map(|event| event.source).eq(theirs.iter().map(|event| event.source)) {
        let remedy = "a tighter solve meets other events, so the answer cannot be trusted; use a \
                      smaller step or tolerance";
        return Err(unsupported("global_error", "these events", remedy));
    }
    let direction = (solution.span.1 - solution.span.0).signum();
    let (mut errors, mut truth) = (Vec::new(), solution.first().to_values());
    for (&t, row) in solution.times().iter().zip(solution.rows()) {
        let [passed, due] = [events, theirs]
            .map(|all| all.partition_point(|event| (t - event.t) * direction >= 0.0));
        if passed > due || (solution.stopped() && t == solution.last_time()) {
            truth = theirs[passed - 1].after.to_values();
        } else if passed < due {
            truth = theirs[passed].before.to_values();
        } else {
            reference.write_at(t, &mut truth)?;
        }
        errors.extend(row.iter().zip(&truth).map(|(y, truth)| y - truth));
    }
    Ok(errors)
}

impl<S: State> GlobalError<S> {
    /// The solution whose error this is.
    pub fn solution(&self) -> &Solution<S> {
        &self.solution
    }

    /// The same, by value.
    pub fn into_solution(self) -> Solution<S> {
        self.solution
    }

    /// The time and the estimated error, computed less true, at each point of the solution.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (f64, S)> + DoubleEndedIterator + '_ {
        let errors =
            self.errors.chunks_exact(self.dim()).map(|row| typed(&self.solution.template, row));
        self.solution.times().iter().copied().zip(errors)
    }

    /// The estimated error at the last point.
    pub fn at_end(&self) -> S {
        typed(&self.solution.template, &self.errors[self.errors.len() - self.dim()..])
    }

    /// The largest magnitude of each state's estimated error.
    pub fn largest(&self) -> S {
        let sizes: Vec<_> = (0..self.dim()).map(|i| self.worst(i).1).collect();
        typed(&self.solution.template, &sizes)
    }

    /// How the estimate was found.
    pub fn device(&self) -> Device {
        self.device
    }

    fn dim(&self) -> usize {
        self.errors.len() / self.solution.times().len()
    }

    /// The time and the magnitude of a state's largest error.
    fn worst(&self, state: usize) -> (f64, f64) {
        let point = largest(self.errors.iter().copied().skip(state).step_by(self.dim()));
        (self.solution.times()[point], self.errors[point * self.dim() + state].abs())
    }
}

impl<S: State> fmt::Debug for GlobalError<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GlobalError")
            .field("at_end", &self.at_end())
            .field("largest", &self.largest())
            .field("device", &self.device)
            .finish_non_exhaustive()
    }
}

impl<S: State> fmt::Display for GlobalError<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let at = format!("at {}", self.solution.independent_variable().name());
        let mut table = Table::new(["state", "last value", "its error", "largest error", &at]);
        let [last, errors, sizes] =
            [self.solution.last(), self.at_end(), self.largest()].map(|it| it.to_values());
        let mut shown: Vec<_> =
            spread(last.len(), SHOWN).chain([largest(sizes.into_iter())]).collect();
        shown.sort_unstable();
        shown.dedup();
        for &i in &shown {
            let (name, (t, size)) =
                (Variable::name_at(self.solution.state_variables(), i), self.worst(i));
            table.row([
                name,
                rounded(last[i], 10),
                format!("{:.2e}", errors[i]),
                format!("{size:.2e}"),
                rounded(t, 6),
            ]);
        }
        let device = match self.device {
            Device::Zadunaisky => "Zadunaisky's device",
            Device::Refinement => "a tighter solve",
        };
        write!(f, "global error, estimated by {device}")?;
        if shown.len() < last.len() {
            write!(f, ", of {} of the {} states, the worst among them", shown.len(), last.len())?;
        }
        table.fmt(f)
    }
}
