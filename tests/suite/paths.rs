//! Running one problem along every path that a user can get.
//!
//! A method named by its type is compiled together with the model, and an [`AnyMethod`] takes the
//! general path. Ensembles and sensitivities each have both forms too.

use ode_runtime::prelude::*;
use ode_runtime::{Error, SolveError};
use std::ops::Range;

/// More members than the widest lanes hold.
const MEMBERS: usize = 9;

/// How the steps are chosen.
#[derive(Clone, Copy, Debug)]
pub enum Steps {
    Default,
    /// `rtol` and `atol`.
    Tolerances(f64, f64),
    Fixed(f64),
}

/// An initial value problem, and the times at which its solution is wanted.
#[derive(Clone)]
pub struct Task<M: Model> {
    pub model: M,
    pub y0: M::State,
    pub span: Range<f64>,
    pub steps: Steps,
    pub times: Vec<f64>,
    pub max_steps: usize,
    pub non_negative: Vec<&'static str>,
}

impl<M: Model> Task<M> {
    /// With default options, and only the end wanted.
    pub fn new(model: M, y0: impl Into<M::State>, span: Range<f64>) -> Self {
        let times = vec![span.end];
        let (steps, non_negative) = (Steps::Default, Vec::new());
        Self { model, y0: y0.into(), span, steps, times, max_steps: 200_000, non_negative }
    }

    pub fn steps(self, steps: Steps) -> Self {
        Self { steps, ..self }
    }

    pub fn non_negative(self, name: &'static str) -> Self {
        Self { non_negative: vec![name], ..self }
    }

    pub fn at(self, times: &[f64]) -> Self {
        Self { times: times.to_vec(), ..self }
    }
}

/// Applies a task's options to an `Ivp` or an `Ensemble`.
macro_rules! configure {
    ($builder:expr, $task:expr) => {{
        let builder = $builder.max_steps($task.max_steps).non_negative(&$task.non_negative);
        match $task.steps {
            Steps::Default => builder,
            Steps::Tolerances(rtol, atol) => builder.rtol(rtol).atol(atol),
            Steps::Fixed(h) => builder.step(h),
        }
    }};
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    Single,
    Ensemble,
    /// By the initial value of the first state.
    Sensitivities,
}

/// The state at each wanted time up to a stop, or the error.
pub type Outcome<M> = Result<Vec<<M as Model>::State>, Error>;

type Solve<M> = dyn Fn(&Task<M>) -> Outcome<M>;

/// One method on one path.
pub struct Route<M: Model> {
    pub path: Path,
    pub method: AnyMethod,
    inlined: bool,
    solve: Box<Solve<M>>,
}

impl<M: Model> std::fmt::Display for Route<M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let form = if self.inlined { "inlined" } else { "general" };
        write!(f, "{:?}, {form}, {}", self.path, self.method.name())
    }
}

impl<M: Model> Route<M> {
    pub fn solve(&self, task: &Task<M>) -> Outcome<M> {
        (self.solve)(task)
    }

    /// The last state, which must be reached.
    #[track_caller]
    pub fn end(&self, task: &Task<M>) -> M::State {
        match self.solve(task) {
            Ok(mut states) => states.pop().unwrap(),
            Err(error) => panic!("{self}: {error}"),
        }
    }

    /// The error in which the solve must end.
    #[track_caller]
    pub fn failure(&self, task: &Task<M>) -> Error {
        self.solve(task).err().unwrap_or_else(|| panic!("{self}: no error"))
    }

    /// Asserts that `found` is within `tolerance` of `expected`.
    #[track_caller]
    pub fn close(&self, found: f64, expected: f64, tolerance: f64) {
        assert!(
            (found - expected).abs() <= tolerance,
            "{self}: {found} for {expected} ± {tolerance}"
        );
    }
}

fn states<S: State>(result: Result<Solution<S>, SolveError<S>>) -> Result<Vec<S>, Error> {
    Ok(result?.states().collect())
}

fn ivp<'t, M: Model, Me: Method>(task: &'t Task<M>, method: &Me) -> Ivp<'t, M, Me> {
    let ivp = Ivp::new(&task.model, task.y0.clone(), task.span.clone()).method(method.clone());
    configure!(ivp, task).output_at(task.times.clone())
}

/// Asserts that a member of an ensemble has the events of a single solve, at times that the tolerances explain.
fn assert_same_events<M: Model>(
    task: &Task<M>,
    member: &Solution<M::State>,
    single: &Solution<M::State>,
) {
    let rtol = match task.steps {
        Steps::Default => 1e-6,
        Steps::Tolerances(rtol, _) => rtol,
        Steps::Fixed(_) => 1e-10,
    };
    let [found, expected] = [member, single]
        .map(|it| it.events().iter().map(|it| (it.source, it.t)).collect::<Vec<_>>());
    let tolerance = rtol * (task.span.end - task.span.start).abs();
    let agree =
        found.iter().zip(&expected).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() <= tolerance);
    assert!(found.len() == expected.len() && agree, "{found:?} in lanes, and {expected:?} alone");
}

/// A model that an ensemble can copy to its threads.
pub trait Shared: Model<State: Send + Sync> + Clone + Send + Sync + 'static {}

impl<M: Model<State: Send + Sync> + Clone + Send + Sync + 'static> Shared for M {}

fn along<M: Shared, Me: Method>(method: Me, any: AnyMethod, inlined: bool) -> [Route<M>; 3] {
    [Path::Single, Path::Ensemble, Path::Sensitivities].map(|path| {
        let method = method.clone();
        let solve = move |task: &Task<M>| match path {
            Path::Single => states(ivp(task, &method).solve()),
            Path::Ensemble => {
                let members = 0..if inlined { MEMBERS } else { 1 };
                let member = |_: usize| (task.model.clone(), task.y0.clone());
                let ensemble =
                    Ensemble::new(members, task.span.clone(), member).method(method.clone());
                let member =
                    configure!(ensemble, task).members(task.times.clone())?.pop().unwrap()?;
                if inlined {
                    assert_same_events(task, member.solution(), &ivp(task, &method).solve()?);
                }
                // The point at which an event has stopped the member is no sample.
                let samples = member.solution().iter().zip(&task.times);
                Ok(samples
                    .take_while(|((t, _), wanted)| t == *wanted)
                    .map(|((_, y), _)| y)
                    .collect())
            }
            Path::Sensitivities => {
                let result = ivp(task, &method).sensitivities([&task.model.state_names()[0]]);
                states(result.map(|result| result.solution().clone()))
            }
        };
        Route { path, method: any.clone(), inlined, solve: Box::new(solve) }
    })
}

/// The general paths of a method.
pub fn general<M: Shared>(method: impl Method) -> Vec<Route<M>> {
    let any = AnyMethod::new(method);
    along(any.clone(), any, false).into()
}

/// All paths of a method. Each use compiles the method anew for the model.
pub fn all<M: Shared>(method: impl Method) -> Vec<Route<M>> {
    let inlined = along(method.clone(), AnyMethod::new(method.clone()), true);
    inlined.into_iter().chain(general(method)).collect()
}

/// All paths of the default method, and the general ones of the stiff families.
pub fn stiff<M: Shared>() -> Vec<Route<M>> {
    [all(Auto), general(Rodas5P), general(Radau), general(Bdf)].into_iter().flatten().collect()
}

/// The same, and the general paths of the explicit families.
pub fn usual<M: Shared>() -> Vec<Route<M>> {
    [stiff(), general(Tsit5), general(Dop853), general(Adams)].into_iter().flatten().collect()
}
