//! Gradients in reverse mode, by the adjoint equations (Y. Cao, S. Li, L. Petzold and R. Serban, SIAM J. Sci. Comput. 24
//! (2003) 1076-1089).
//!
//! The forward pass is an ordinary solve that keeps its interpolants and a [`journal`] of its instants. The backward pass
//! integrates the adjoint under its own error control, since a solution at rest takes steps that its derivatives cannot.
//! What it does not follow, it [declines](Declined), and forward mode gives the answer or the reason why there is none.

mod backward;
mod checkpoints;
mod equations;
mod instant;
mod journal;
mod path;
mod quadrature;
mod sweep;

use super::Seed;
use super::integration::{as_declared, refuse_changes_of_rank, usable_size};
use crate::driver::record::Record;
use crate::driver::{Driver, Hooks, Options, Pair, Pause, Target};
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Bound, Differentiable, Function, Hybrid, Regime, Reversible};
use crate::ivp::Solver;
use crate::method::Method;
use crate::model::Model;
use crate::step::acceptance::Limits;
use alloc::vec;
use alloc::vec::Vec;
use checkpoints::{Checkpoints, Legs};
use equations::Adjoint;
use journal::{Journal, Leg, Memory};
use sweep::{Survey, Sweep};

/// A leg ends once its interpolants hold this many numbers, or this many for each state if that is more.
const LEG_NUMBERS: usize = 1 << 22;
const LEG_ROWS: usize = 256;
/// Forward mode costs about one solve for each seed. Reverse mode costs as much as this many seeds, and one more for
/// every few times at which it has to start afresh.
const SEEDS_OF_EQUAL_COST: usize = 3;
const TIMES_PER_SEED: usize = 4;

/// Reverse mode has no answer.
#[derive(Clone, Copy, Debug)]
pub struct Declined;

/// One term of an objective.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// `None` for wherever the solve ends.
    pub t: Option<f64>,
    /// A position among the states and then the `pub let`s.
    pub reading: usize,
    /// A value and a weight, if the term is a squared residual and not the reading itself.
    pub measured: Option<(f64, f64)>,
}

impl Term {
    /// The term and its slope, given the reading.
    #[inline]
    fn of(&self, reading: f64) -> (f64, f64) {
        self.measured.map_or((reading, 1.0), |(value, weight)| {
            let residual = reading - value;
            (weight * residual * residual, 2.0 * weight * residual)
        })
    }
}

/// A sum of terms, and what to differentiate it by.
pub struct Objective<'a> {
    /// In the order of their times.
    pub terms: &'a [Term],
    pub seeds: &'a [Seed],
    /// Which initial values follow the parameters; by default those that are as the model declares them.
    pub declared: Option<&'a [bool]>,
}

/// Whether reverse mode takes the model and the options, and is likely to be the faster for terms at this many times. At
/// a fixed step only forward mode differentiates the very numbers that the method gives.
#[inline]
pub fn pays<M: Model>(options: &Options, seeds: usize, times: usize) -> bool {
    M::REVERSIBLE && options.step.is_none() && seeds > SEEDS_OF_EQUAL_COST + times / TIMES_PER_SEED
}

/// The objective and its derivative by each seed, for a solver at its start; `None` if reverse mode declines.
pub fn gradient<M: Model, Me: Method>(
    model: &M,
    solver: &mut Solver<M, Me>,
    (options, hooks): (&Options, &mut dyn Hooks),
    objective: &Objective<'_>,
) -> Result<Option<(f64, Vec<f64>)>, Error> {
    if hooks.reactions().iter().any(|reaction| reaction.assigns) {
        return Ok(None);
    }
    let (y0, bound) = (solver.session.y.as_ref(), &mut Bound::new(model, &mut solver.work));
    refuse_changes_of_rank(bound, objective.seeds)?;
    let initial = || bound.linearisation(Function::Initial, 0.0, y0, y0.len()).values;
    let declared = objective.declared.map_or_else(|| as_declared(y0, &initial()), <[bool]>::to_vec);
    let parameter = |seed: &Seed| if let Seed::Parameter(i) = *seed { Some(i) } else { None };
    let tolerances = [&solver.session.rtol, &solver.session.atol].map(|it| it.as_ref().to_vec());
    let mut pass = ForwardPass {
        chosen: objective.seeds.iter().filter_map(parameter).collect(),
        tolerances: [&tolerances[0], &tolerances[1]],
        magnitudes: vec![0.0; y0.len()],
        memory: Memory::default(),
        model,
        solver,
        options,
        hooks,
    };
    let (checkpoints, last) = match Checkpoints::solve(&mut pass) {
        Ok(solved) => solved,
        Err(error) if depends_on_the_seeds(error.kind()) => return Ok(None),
        Err(error) => return Err(error),
    };
    let mut adjoint = Adjoint::new(model, pass.solver.steppers.setup(), &pass.solver.work)?;
    let mut sweep = Sweep::new(&mut adjoint, pass.survey(), objective);
    Ok(pass.go_back(checkpoints, last, &mut sweep).and_then(|()| sweep.finish(&declared)).ok())
}

/// Whether forward mode, which knows how each root moves, may get past this error.
fn depends_on_the_seeds(kind: &ErrorKind) -> bool {
    matches!(
        kind,
        ErrorKind::Simultaneous { .. } | ErrorKind::Grazing { .. } | ErrorKind::Unsupported { .. }
    )
}

/// The solve that is differentiated.
struct ForwardPass<'a, 'h, M: Model, Me: Method> {
    model: &'a M,
    solver: &'a mut Solver<M, Me>,
    options: &'a Options,
    hooks: &'a mut (dyn Hooks + 'h),
    /// The parameters that the gradient is by.
    chosen: Vec<usize>,
    /// `rtol` and `atol`.
    tolerances: [&'a [f64]; 2],
    /// The largest magnitude of each state so far.
    magnitudes: Vec<f64>,
    memory: Memory,
}

impl<'a, M: Model, Me: Method> ForwardPass<'a, '_, M, Me> {
    fn survey(&mut self) -> Survey<'a> {
        let (Driver { start, end, direction, .. }, [rtol, atol]) =
            (&self.solver.session.driver, self.tolerances);
        let mut model = Bound::new(self.model, &mut self.solver.work);
        let mut sizes: Vec<f64> =
            (0..atol.len()).map(|i| self.magnitudes[i] + atol[i] / rtol[i]).collect();
        sizes.resize(atol.len() + model.parameters().len(), 0.0);
        for &i in &self.chosen {
            sizes[atol.len() + i] = usable_size(model.parameters()[i].abs());
        }
        Survey {
            options: self.options,
            rtol,
            atol,
            limits: Limits::new(None, self.options.max_step, (end - start).abs(), M::AUTONOMOUS),
            direction: *direction,
            floors: model.floors().iter().map(|floor| floor.0).collect(),
            discrete: model.discrete_positions(),
            sizes,
        }
    }

    fn go_back(
        &mut self,
        mut checkpoints: Checkpoints<Self>,
        mut leg: Leg,
        sweep: &mut Sweep<'_>,
    ) -> Result<(), Declined> {
        loop {
            sweep.undo(&leg)?;
            let start = leg.stretches.first().map(|stretch| stretch.start);
            drop(leg);
            let Some(previous) = checkpoints.previous(self).map_err(|_| Declined)? else {
                return Ok(());
            };
            // A closure that does not repeat itself could lead the solve elsewhere the second time.
            if previous.stretches.last().map(|stretch| stretch.start) != start {
                return Err(Declined);
            }
            leg = previous;
        }
    }
}

impl<M: Model, Me: Method> Legs for ForwardPass<'_, '_, M, Me> {
    type Checkpoint = (Driver, Regime, Memory);
    type Leg = Leg;
    type Error = Error;

    fn checkpoint(&mut self) -> Self::Checkpoint {
        let Solver { work, session, .. } = &mut *self.solver;
        (
            session.driver.clone(),
            Bound::new(self.model, work).regime(session.y.as_ref()),
            self.memory.clone(),
        )
    }

    /// The method starts afresh at each checkpoint, so that a leg comes out the same each time.
    fn solve_from(
        &mut self,
        (driver, regime, memory): &Self::Checkpoint,
    ) -> Result<(Leg, bool), Error> {
        let Solver { work, method, steppers, session } = &mut *self.solver;
        (session.driver, self.memory) = (driver.clone(), memory.clone());
        session.y.as_mut().copy_from_slice(&regime.y);
        session.driver.resume(false);
        steppers.reuse(method)?;
        let mut pair = Pair { bound: Bound::new(self.model, work), method, steppers };
        pair.bound.restore(regime);

        let mut journal = Journal::new(
            &mut pair,
            &self.chosen,
            self.tolerances,
            driver.direction,
            &mut self.memory,
        );
        let mut record = Record::new(Some(Vec::new()), true);
        record.omits_events = true;
        let pause = Pause::WhenRecorded(LEG_NUMBERS.max(LEG_ROWS.saturating_mul(regime.y.len())));
        let target = Target { pause, ..Target::to(driver.end) };
        session.advance(&mut journal, self.hooks, Some(&mut record), self.options, target)?;
        let (Driver { t, end, stopped, .. }, y) = (&session.driver, session.y.as_ref());
        let leg = journal.close(*t, y, record.dense.unwrap_or_default())?;
        let starts = (0..leg.pieces.steps.len()).map(|piece| leg.pieces.piece(piece).coefficients);
        for state in starts.chain([y]) {
            self.magnitudes.iter_mut().zip(state).for_each(|(most, y)| *most = most.max(y.abs()));
        }
        Ok((leg, *stopped || t == end))
    }
}
