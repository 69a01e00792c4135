//! The eleven problems, and which of our methods run on each.

use crate::Contestant;
use crate::contestant::ours;
use ode_models::*;
use ode_runtime::prelude::*;

/// The groups over which ratios are averaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Stiff, with at most 20 states.
    SmallStiff,
    /// Stiff, with a banded Jacobian.
    LargeStiff,
    /// Not stiff.
    NonStiff,
}

impl Class {
    /// The argument that selects the class.
    pub fn name(self) -> &'static str {
        match self {
            Self::SmallStiff => "stiff",
            Self::LargeStiff => "large",
            Self::NonStiff => "non-stiff",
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
    /// The end state, which never comes from our solvers.
    pub reference: Vec<f64>,
    /// Our methods.
    pub ours: fn() -> Vec<Contestant>,
}

impl Case {
    /// The largest `|y - reference|/(|reference| + floor)`.
    pub fn error(&self, end: &[f64]) -> f64 {
        error_in_tolerances(end, &self.reference, 1.0, self.floor)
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
    (NonStiff, $($problem:expr),+) => {
        ours!($($problem),+, [Auto, Tsit5, Dopri5, Dop853, Vern7, Vern9, Adams])
    };
    ($stiff:ident, $($problem:expr),+) => {
        ours!($($problem),+, [Auto, Rodas5P, Radau, Bdf])
    };
}

macro_rules! cases {
    ($($name:literal: $class:ident, $model:expr, $end:expr, $floor:expr, $reference:expr;)*) => {
        [$(if const { compiled($name) } {
            Some(Case {
                name: $name,
                class: Class::$class,
                initial: $model.initial_state().to_values(),
                end: $end,
                floor: $floor,
                reference: $reference.to_vec(),
                ours: || methods!($class, $model, $model.initial_state(), $end),
            })
        } else {
            None
        }),*]
    };
}

/// A reference that two peers agreed on; `run references` writes these files.
macro_rules! stored {
    ($name:literal) => {
        include_str!(concat!("../references/", $name, ".txt"))
            .lines()
            .filter(|line| !line.starts_with('#'))
            .map(|line| line.parse().expect("a reference file holds a number on each line"))
            .collect::<Vec<f64>>()
    };
}

/// All the problems.
pub fn cases() -> Vec<Case> {
    // The fast mode, exp(-1000), has underflowed by the end.
    let pair = [2.0, -1.0].map(|weight| weight * (-1.0_f64).exp());
    // Published for the scaled form, whose velocity is 1000 times ours.
    let scaled = problems::vdpol().reference;
    let (hires, orego, pollu) = (problems::hires(), problems::orego(), problems::pollu());
    let (arenstorf, pleiades) = (problems::arenstorf(), problems::pleiades());
    let cases = cases! {
        // name: class, model, end, floor, reference
        "pair": SmallStiff, StiffPair::default(), 1.0, 1.0, pair;
        "robertson": SmallStiff, Robertson::default(), 1e5, 1e-6, stored!("robertson");
        "vanderpol": SmallStiff, VanDerPol::default(), 2000.0, 1e-3, [scaled[0], scaled[1] / 1e3];
        "hires": SmallStiff, Hires::default(), 321.8122, 1e-4, hires.reference;
        "orego": SmallStiff, Oregonator::default(), 360.0, 1e-3, orego.reference;
        "pollu": SmallStiff, Pollu::default(), 60.0, 1e-6, pollu.reference;
        "brusselator": LargeStiff, Brusselator { amplitude: 1.0, ..Default::default() }, 10.0, 1.0,
            stored!("brusselator");
        "lotka": NonStiff, LotkaVolterra::default(), 10.0, 1.0, stored!("lotka");
        "lorenz": NonStiff, Lorenz::default(), 10.0, 1.0, stored!("lorenz");
        "arenstorf": NonStiff, Arenstorf::default(), problems::arenstorf().span.end, 1.0,
            arenstorf.reference;
        "pleiades": NonStiff, Pleiades::default(), 3.0, 1.0, pleiades.reference;
    };
    cases.into_iter().flatten().collect()
}

/// The problems that `words` name, singly or by class; all of them for `problems`.
///
/// Fails on a word that is none of these and not among the caller's `sections`.
pub fn select(words: &[String], sections: &[&str]) -> Result<Vec<Case>, String> {
    let names = |case: &Case| ["problems", case.class.name(), case.name];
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
