//! The ensembles, and how their members differ.

use crate::contestant::{Contestant, Members, Run, Tolerance};
use crate::{ours, peers};
use ode_bench_common::ACCURACIES;
use ode_models::*;
use ode_peers::Problem;
use ode_peers::problems::{self as theirs, members as varied};
use ode_runtime::prelude::*;

/// The number of members of a model from applications.
const FEW: usize = 2_000;
/// The number of members of Lorenz's and Robertson's models.
const MANY: usize = 10_000;

/// The label of a peer that computes references, and its relative tolerance.
pub type Source = (&'static str, f64);

const NON_STIFF: [Source; 2] = [("ivp DOP853", 1e-15), ("differential-equations Verner 9", 1e-14)];
const STIFF: [Source; 2] = [("ivp Radau", 1e-13), ("CVODE BDF", 1e-13)];

pub struct Case {
    pub name: &'static str,
    /// Whether the model is one of the five from applications, over which gains are averaged.
    pub is_application: bool,
    pub members: usize,
    /// `atol/rtol`, and the size below which errors count as absolute.
    pub floor: f64,
    pub accuracies: &'static [f64],
    pub sources: [Source; 2],
    pub contestants: Vec<Contestant>,
}

impl Case {
    /// Lets the contestant at this place in the list solve the members with these indices.
    pub fn solve(&mut self, contestant: usize, indices: &[usize], rtol: f64) -> Run {
        (self.contestants[contestant].solve)(indices, Tolerance { rtol, atol: self.floor * rtol })
    }

    /// The peers and our default method, with the settings of the models from applications.
    fn new<M: Model + Clone + Sync + 'static, S: Problem>(
        name: &'static str,
        members: Members<M, M::State>,
        system: fn(&M) -> S,
    ) -> Self {
        let mut contestants = peers::in_a_loop(members, system);
        contestants.extend(ours::by_default(members));
        Self {
            name,
            is_application: true,
            members: FEW,
            floor: 1.0,
            accuracies: &ACCURACIES,
            sources: NON_STIFF,
            contestants,
        }
    }
}

/// The ensembles that `names` lists, or all if it is empty.
pub fn select(names: &[String]) -> Result<Vec<Case>, String> {
    let mut cases = vec![doses(), resets(), hodgkin(), pendulum(), hill(), lorenz(), robertson()];
    let known: Vec<&str> = cases.iter().map(|case| case.name).collect();
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        return Err(format!("unknown argument `{name}`; choose from --ours, {}", known.join(", ")));
    }
    cases.retain(|case| names.is_empty() || names.iter().any(|name| name == case.name));
    Ok(cases)
}

/// A member's values of up to four parameters, each given by its least and greatest value.
///
/// Multiples of independent irrational numbers fill the box evenly on a logarithmic scale, and
/// place members with neighbouring indices far apart.
fn spread<const N: usize>(index: usize, ranges: [[f64; 2]; N]) -> [f64; N] {
    const PRIMES: [f64; 4] = [2.0, 3.0, 5.0, 7.0];
    std::array::from_fn(|i| {
        let [least, greatest] = ranges[i];
        least * (greatest / least).powf((index as f64 * PRIMES[i].sqrt()).fract())
    })
}

/// Members that start from their model's declared initial state.
macro_rules! members {
    (until $end:expr, |$index:ident| $model:expr) => {
        Members {
            member: |$index| {
                let model = $model;
                let initial = model.initial_state();
                (model, initial)
            },
            end: $end,
        }
    };
}

fn doses() -> Case {
    let members = members!(until 175.0, |index| {
        let ranges = [[0.6, 2.4], [7.0, 14.0], [50.0, 150.0], [8.0, 16.0]];
        let [ka, vmax, dose, interval] = spread(index, ranges);
        RepeatedDoses { ka, vmax, dose, interval, ..Default::default() }
    });
    Case::new("doses", members, |&RepeatedDoses { ka, vmax, dose, interval, .. }| {
        varied::RepeatedDoses { ka, vmax, dose, interval }
    })
}

fn resets() -> Case {
    let members = members!(until 300.0, |index| {
        let [current] = spread(index, [[5.0, 20.0]]);
        Izhikevich { current, ..Default::default() }
    });
    Case::new("resets", members, |model| varied::Izhikevich { current: model.current })
}

fn hodgkin() -> Case {
    let members = members!(until 50.0, |index| {
        let [current] = spread(index, [[7.0, 20.0]]);
        HodgkinHuxley { current, ..Default::default() }
    });
    Case::new("hodgkin", members, |model| varied::HodgkinHuxley { current: model.current })
}

fn pendulum() -> Case {
    let members = members!(until 50.0, |index| {
        let [torque] = spread(index, [[0.1, 0.4]]);
        DrivenPendulum { torque, ..Default::default() }
    });
    Case::new("pendulum", members, |model| varied::DrivenPendulum { torque: model.torque })
}

fn hill() -> Case {
    let members = members!(until 200.0, |index| {
        let [alpha, n] = spread(index, [[100.0, 400.0], [1.8, 2.6]]);
        Repressilator { alpha, n, ..Default::default() }
    });
    Case::new("hill", members, |&Repressilator { alpha, n, .. }| varied::Repressilator { alpha, n })
}

/// The Rayleigh number of a member of [`lorenz`].
pub fn rho(index: usize) -> f64 {
    20.0 + 16.0 * (index as f64 / (MANY - 1) as f64)
}

pub fn lorenz() -> Case {
    let members = members!(until 10.0, |index| Lorenz { rho: rho(index), ..Default::default() });
    let mut case = Case::new("lorenz", members, |model| theirs::Lorenz { rho: model.rho });
    case.contestants.extend(ours::by_name(members, Vern9));
    Case { is_application: false, members: MANY, accuracies: &ACCURACIES[1..], ..case }
}

fn robertson() -> Case {
    let members = members!(until 1e5, |index| {
        let [k1, k2, k3] = spread(index, [0.04, 3e7, 1e4].map(|usual| [usual / 2.0, usual * 2.0]));
        Robertson { k1, k2, k3 }
    });
    let system = |&Robertson { k1, k2, k3 }: &Robertson| theirs::Robertson { rates: [k1, k2, k3] };
    let mut case = Case::new("robertson", members, system);
    case.contestants.extend(ours::by_name(members, Rodas5P));
    Case { is_application: false, members: MANY, floor: 1e-6, sources: STIFF, ..case }
}
