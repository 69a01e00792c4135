//! One integration with sensitivities, compiled once for all models.

use super::extended::{Extended, Seed};
use super::hidden::Search;
use super::jumps::Variational;
use crate::driver::options::LEAST_ATOL;
use crate::driver::record::Record;
use crate::driver::{Driver, Hooks, Options, Session, Target};
use crate::error::{Error, unsupported};
use crate::evaluation::{Differentiable, Function, VECTORS, check_room};
use crate::ivp::Span;
use crate::method::{AnyMethod, Info, Scheme, Setup};
use crate::model::past::Past;
use crate::number::{Dyn, irregular, math};
use crate::step::control::Norm;
use crate::step::stepper::Stepper;
use alloc::vec;
use alloc::vec::Vec;

/// The relative change of the parameters at which the rank of a mass matrix is tried.
const RANK_PROBE: f64 = 1e-6;

/// A model, its directions and the options, checked against each other.
pub struct Integration<'a> {
    pub problem: Extended<'a>,
    pub setup: Setup,
    /// A jump that gets no jump terms is an error.
    pub refuses_hidden_jumps: bool,
    seeds: &'a [Seed],
    options: &'a Options,
    info: Info,
}

/// Where an integration ended, and whether it failed there.
pub struct Endpoint {
    pub driver: Driver,
    /// The state and its derivatives, in blocks.
    pub y: Vec<f64>,
    pub outcome: Result<(), Error>,
}

/// Refuses a parameter at whose value a mass matrix is singular, and at no other nearby. The equations then are of
/// another kind than their neighbours, and their derivatives are not the solution's.
#[inline]
pub fn refuse_changes_of_rank(model: &mut dyn Differentiable, seeds: &[Seed]) -> Result<(), Error> {
    let Some(mass) = model.mass().filter(|_| model.is_degenerate()).map(<[f64]>::to_vec) else {
        return Ok(());
    };
    let parameters = model.parameters().to_vec();
    let mut moved = parameters.clone();
    for (k, seed) in seeds.iter().enumerate() {
        if let Seed::Parameter(i) = *seed {
            moved[i] += RANK_PROBE * irregular(k) * if moved[i] == 0.0 { 1.0 } else { moved[i] };
        }
    }
    model.set_parameters(&moved);
    let keeps_rank = model.mass() == Some(&mass);
    model.set_parameters(&parameters);
    let remedy = "the mass matrix is singular at just these values of the chosen parameters, so move them a little";
    if keeps_rank { Ok(()) } else { Err(unsupported("sensitivities", "a vanishing mass", remedy)) }
}

/// Which states of `y0` have the value that the model declares, and so follow its parameters.
#[inline]
pub fn as_declared(y0: &[f64], declared: &[f64]) -> Vec<bool> {
    y0.iter().zip(declared).map(|(y, value)| (y - value).abs() <= 1e-15 * y.abs()).collect()
}

/// The magnitude of a seed, by which its derivative's `atol` is divided; or 1 if it has none to go by.
#[inline]
pub fn usable_size(size: f64) -> f64 {
    if size > 1e-200 && size.is_finite() { size } else { 1.0 }
}

impl<'a> Integration<'a> {
    /// With a direction for each seed, and then zero ones up to `directions`.
    #[inline]
    pub fn new(
        model: &'a mut dyn Differentiable,
        (seeds, directions): (&'a [Seed], usize),
        info: Info,
        options: &'a Options,
    ) -> Result<Self, Error> {
        let mut setup = options.check(&info, model)?;
        refuse_changes_of_rank(model, seeds)?;
        setup.dim = setup.dim.saturating_mul(1 + directions);
        check_room(setup.dim, setup.dim.saturating_mul(VECTORS))?;
        let refuses_hidden_jumps = !seeds.is_empty() && model.may_hide_jumps();
        Ok(Self {
            problem: Extended::new(model, seeds, directions),
            setup,
            refuses_hidden_jumps,
            seeds,
            options,
            info,
        })
    }

    /// See [`as_declared`].
    #[inline]
    pub fn declared(&mut self, y0: &[f64]) -> Vec<bool> {
        let values =
            self.problem.derived(Function::Initial, 0.0, &vec![0.0; self.setup.dim], y0.len());
        as_declared(y0, &values)
    }

    /// The initial state in blocks. The states marked in `declared` come from the model.
    #[inline]
    pub fn initial(&mut self, y0: &[f64], declared: &[bool]) -> Vec<f64> {
        let (n, mut y) = (y0.len(), vec![0.0; self.setup.dim]);
        y[..n].copy_from_slice(y0);
        if declared.contains(&true) {
            let values = self.problem.derived(Function::Initial, 0.0, &y, n);
            (0..y.len()).filter(|i| declared[i % n]).for_each(|i| y[i] = values[i]);
        }
        for (s, seed) in y.chunks_exact_mut(n).skip(1).zip(self.seeds) {
            if let Seed::State(i) = *seed {
                s[i] = 1.0;
            }
        }
        y
    }

    /// Divides each direction's `atol` by its seed's size, which `sizes` gives or else its value.
    #[inline]
    fn scale_tolerances(&self, session: &mut Session<Dyn>, sizes: Option<&[f64]>) {
        let n = self.problem.n;
        for (k, &seed) in self.seeds.iter().enumerate() {
            let size = match (sizes, seed) {
                (Some(sizes), _) => sizes[k],
                (None, Seed::Parameter(i)) => self.problem.model.parameters()[i].abs(),
                (None, Seed::State(i)) => session.y[i].abs().max(session.atol[i] / session.rtol[i]),
            };
            let size = usable_size(size);
            let atol = &mut session.atol[(1 + k) * n..][..n];
            atol.iter_mut().for_each(|atol| *atol = (*atol / size).max(LEAST_ATOL));
        }
        // Zero directions must not thin out the mean of the errors.
        let used = (1 + self.seeds.len()) as f64 / self.problem.blocks() as f64;
        if used < 1.0 && self.options.norm.unwrap_or_default() == Norm::Rms {
            let factor = math::sqrt(used);
            session.rtol.iter_mut().chain(&mut session.atol).for_each(|tol| *tol *= factor);
        }
    }

    /// Integrates from `y`, which is in blocks. `sizes` are the typical sizes of the seeds.
    #[inline]
    pub fn integrate(
        &mut self,
        stepper: &mut dyn Stepper,
        (y, sizes): (Vec<f64>, Option<&[f64]>),
        span: Span,
        hooks: &mut dyn Hooks,
        record: Option<&mut Record>,
    ) -> Result<Endpoint, Error> {
        if hooks.reactions().iter().any(|reaction| reaction.assigns) {
            let remedy = "a closure cannot be differentiated, so write the event as a `when` block";
            return Err(unsupported("Trigger::change", "sensitivities", remedy));
        }
        let driver = Driver::new(self.info, self.options, span.start, span.end)?;
        let mut session = Session::<Dyn>::new(driver, self.options, &self.setup, y);
        // The model may have been solved before.
        self.problem.model.past().into_iter().for_each(|past| *past = Past::default());
        let n = self.problem.n;
        let tolerances = [&session.rtol[..n], &session.atol[..n]].concat();
        self.scale_tolerances(&mut session, sizes);
        let tolerances = [&tolerances[..n], &tolerances[n..]];
        let mut engine = Variational::new(
            &mut self.problem,
            stepper,
            self.seeds,
            tolerances,
            session.driver.direction,
        );
        engine.search = self.refuses_hidden_jumps.then(|| Search::new(n));
        let outcome = session
            .advance(&mut engine, hooks, record, self.options, Target::to(span.end))
            .and_then(|()| engine.check_floors(session.driver.t, &session.y));
        Ok(Endpoint { driver: session.driver, y: session.y, outcome })
    }

    /// The same, with a new stepper of `method`.
    #[inline]
    pub fn integrate_by(
        &mut self,
        method: &AnyMethod,
        start: (Vec<f64>, Option<&[f64]>),
        span: Span,
        hooks: &mut dyn Hooks,
        record: Option<&mut Record>,
    ) -> Result<Endpoint, Error> {
        let mut stepper = Scheme::stepper::<Dyn>(method, &self.setup)?;
        self.integrate(&mut *stepper, start, span, hooks, record)
    }
}
