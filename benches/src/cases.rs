//! The problems, and which of our methods run on each.

use crate::Contestant;
use crate::calls::{Call, EndState, Grid, NonNegativeEnd, Stored};
use crate::contestant::ours;
use ode_models::*;
use ode_runtime::prelude::*;

/// The non-stiff problems that the literature compares solvers on.
const STANDARD: [&str; 4] = ["lotka", "lorenz", "arenstorf", "pleiades"];

/// The groups over which ratios are averaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Stiff, with at most 20 states.
    SmallStiff,
    /// Stiff, with a banded Jacobian.
    LargeStiff,
    /// Not stiff.
    NonStiff,
    /// Not stiff, and keeping steps, a grid or events.
    Calls,
    /// Stiff, with many exponentials and switches.
    Cell,
    /// Stiff, with the states kept at or above zero on our side only.
    NonNegative,
    /// With a singular mass matrix.
    Coupled,
    /// With constraints of index 3.
    Constrained,
    /// With a lag.
    Delayed,
}

impl Class {
    /// The argument that selects the class.
    pub fn name(self) -> &'static str {
        match self {
            Self::SmallStiff => "stiff",
            Self::LargeStiff => "large",
            Self::NonStiff => "non-stiff",
            Self::Calls => "calls",
            Self::Cell => "cell",
            Self::NonNegative => "non-negative",
            Self::Coupled => "coupled",
            Self::Constrained => "constrained",
            Self::Delayed => "delayed",
        }
    }
}

/// A problem that starts at time 0.
pub struct Case {
    /// The name in arguments, tables and file names.
    pub name: &'static str,
    /// Its group.
    pub class: Class,
    /// The initial state.
    pub initial: Vec<f64>,
    /// The final time.
    pub end: f64,
    /// `atol/rtol`, and the size below which errors count as absolute.
    pub floor: f64,
    /// The values that the call should deliver, which never come from our solvers.
    pub reference: Vec<f64>,
    /// Our methods.
    pub ours: fn() -> Vec<Contestant>,
}

impl Case {
    /// The largest `|y - reference|/(|reference| + floor)`. It is infinite if the number of values
    /// is wrong, as it is when an event was missed.
    pub fn error(&self, values: &[f64]) -> f64 {
        if values.len() != self.reference.len() {
            return f64::INFINITY;
        }
        error_in_tolerances(values, &self.reference, 1.0, self.floor)
    }

    /// Whether this is one of the four standard non-stiff problems.
    pub fn is_standard(&self) -> bool {
        STANDARD.contains(&self.name)
    }
}

/// Whether `BENCH_ONLY`, if it was set at compile time, contains `name`.
const fn compiled(name: &str) -> bool {
    let Some(list) = option_env!("BENCH_ONLY") else { return true };
    let (list, name) = (list.as_bytes(), name.as_bytes());
    let mut start = 0;
    while start + name.len() <= list.len() {
        let mut matched = 0;
        while matched < name.len() && list[start + matched] == name[matched] {
            matched += 1;
        }
        if matched == name.len() {
            return true;
        }
        start += 1;
    }
    false
}

macro_rules! methods {
    // A method in this list runs on the calls and on the non-stiff problems.
    (Calls, $call:ident, $model:expr, $end:expr $(, $more:ident)*) => {
        ours!($call, $model, $end, [Auto, Taylor, Tsit5, Vern7, Vern9 $(, $more)*])
    };
    (NonStiff, $call:ident, $model:expr, $end:expr) => {
        methods!(Calls, $call, $model, $end, Dopri5, Dop853, Adams)
    };
    (Constrained, $call:ident, $model:expr, $end:expr) => {
        ours!($call, $model, $end, [Auto, Taylor, Vern7, Dop853, Radau])
    };
    (Delayed, $call:ident, $model:expr, $end:expr) => {
        ours!($call, $model, $end, [Auto, Tsit5, Vern7, Dop853])
    };
    ($stiff:ident, $call:ident, $model:expr, $end:expr) => {
        ours!($call, $model, $end, [Auto, Rodas5P, Radau, Bdf])
    };
}

macro_rules! cases {
    ($(
        $name:literal: $class:ident, $call:ident, $model:expr, $end:expr, $floor:expr,
        $reference:expr;
    )*) => {
        [$(if const { compiled($name) } {
            Some(Case {
                name: $name,
                class: Class::$class,
                initial: $model.initial_state().to_values(),
                end: $end,
                floor: $floor,
                reference: $reference.to_vec(),
                ours: || methods!($class, $call, $model, $end),
            })
        } else {
            None
        }),*]
    };
}

/// The numbers in a file of `references/`, which `run references` writes.
///
/// # Panics
/// If the file is missing, or has a line that is neither a number nor a comment.
pub fn reference(name: &str) -> Vec<f64> {
    let path = format!("{}/references/{name}.txt", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"));
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.parse().expect("a reference file holds a number on each line")).collect()
}

/// All the problems.
pub fn cases() -> Vec<Case> {
    // The fast mode, exp(-1000), has underflowed by the end.
    let pair = [2.0, -1.0].map(|weight| weight * (-1.0_f64).exp());
    // Published for the scaled form, whose velocity is 1000 times ours.
    let scaled = problems::vdpol().reference;
    let (hires, orego, pollu) = (problems::hires(), problems::orego(), problems::pollu());
    let (arenstorf, pleiades) = (problems::arenstorf(), problems::pleiades());
    // Published in the Test Set for IVP Solvers.
    let amplifier = [
        -0.005562145012262709,
        3.006522471903042,
        2.849958788608128,
        2.926422536206241,
        2.704617865010554,
        2.761837778393145,
        4.770927631616772,
        1.236995868091548,
    ];
    // In two free coordinates and 25 digits. The Test Set agrees to nine.
    let car_axis = [
        0.04934557842752409,
        -0.07705836840359208,
        0.4969894602300081,
        0.007446866592068416,
        1.041742524885426,
        0.01755681575354174,
        0.3739110272653658,
        0.7703410437796011,
        -0.004736886590853327,
        -0.001104680331259566,
    ];
    // By the method of steps in power series, in 40 digits.
    let mackey_glass = [1.126488575252962];
    let cases = cases! {
        // name: class, call, model, end, floor, reference
        "pair": SmallStiff, EndState, StiffPair, 1.0, 1.0, pair;
        "robertson": SmallStiff, EndState, Robertson::default(), 1e5, 1e-6,
            reference("robertson");
        "vanderpol": SmallStiff, EndState, VanDerPol::default(), 2000.0, 1e-3,
            [scaled[0], scaled[1] / 1e3];
        "hires": SmallStiff, EndState, Hires::default(), 321.8122, 1e-4, hires.reference;
        "orego": SmallStiff, EndState, Oregonator::default(), 360.0, 1e-3, orego.reference;
        "pollu": SmallStiff, EndState, Pollu::default(), 60.0, 1e-6, pollu.reference;
        "brusselator": LargeStiff, EndState, Brusselator { amplitude: 1.0, ..Default::default() },
            10.0, 1.0, reference("brusselator");
        "lotka": NonStiff, EndState, LotkaVolterra::default(), 10.0, 1.0, reference("lotka");
        "lorenz": NonStiff, EndState, Lorenz::default(), 10.0, 1.0, reference("lorenz");
        "arenstorf": NonStiff, EndState, Arenstorf::default(), problems::arenstorf().span.end,
            1.0, arenstorf.reference;
        "pleiades": NonStiff, EndState, Pleiades::default(), 3.0, 1.0, pleiades.reference;
        "hill": NonStiff, EndState, Repressilator::default(), 200.0, 1.0, reference("hill");
        "saturable": NonStiff, EndState, SaturableDrug::default(), 24.0, 1.0,
            reference("saturable");
        "hodgkin": NonStiff, EndState, HodgkinHuxley::default(), 50.0, 1.0, reference("hodgkin");
        "pendulum": NonStiff, EndState, DrivenPendulum::default(), 50.0, 1.0, reference("pendulum");
        "stored": Calls, Stored, Lorenz::default(), 10.0, 1.0, reference("stored");
        "grid": Calls, Grid, LotkaVolterra::default(), 10.0, 1.0, reference("grid");
        "recorded": Calls, Stored, LorenzSection::default(), 10.0, 1.0, reference("recorded");
        "resets": Calls, Stored, Izhikevich::default(), 300.0, 1.0, reference("resets");
        "doses": Calls, Stored, RepeatedDoses::default(), 175.0, 1.0, reference("doses");
        "bounces": Calls, Stored, BallWithDrag::default(), 16.7, 1.0, reference("bounces");
        "cell": Cell, EndState, LuoRudyCable::default(), 400.0, 1e-3, reference("cell");
        "non-negative": NonNegative, NonNegativeEnd, Robertson::default(), 1e5, 1e-6,
            reference("robertson");
        "amplifier": Coupled, EndState, TransistorAmplifier::default(), 0.2, 1.0, amplifier;
        "car-axis": Constrained, EndState, CarAxis::default(), 3.0, 1.0, car_axis;
        "mackey-glass": Delayed, EndState, MackeyGlass::default(), 150.0, 1.0, mackey_glass;
    };
    cases.into_iter().flatten().collect()
}

/// The problems that `words` name, singly, by class or as `standard`; all of them for `problems`.
///
/// Fails on a word that is none of these and not among the caller's `sections`.
pub fn select(words: &[String], sections: &[&str]) -> Result<Vec<Case>, String> {
    let names = |case: &Case| {
        let mut names = vec!["problems", case.class.name(), case.name];
        names.extend(case.is_standard().then_some("standard"));
        names
    };
    let mut cases = cases();
    let mut known = sections.to_vec();
    for name in cases.iter().flat_map(names) {
        if !known.contains(&name) {
            known.push(name);
        }
    }
    if let Some(word) = words.iter().find(|word| !known.contains(&word.as_str())) {
        return Err(format!("unknown argument `{word}`; choose from {}", known.join(", ")));
    }
    cases.retain(|case| words.iter().any(|word| names(case).contains(&word.as_str())));
    Ok(cases)
}
