//! Our side of the ensembles.

use super::{Contestant, Ensemble};
use ode_models::{Lorenz, Robertson};
use ode_runtime::__private::Instructions;
use ode_runtime::prelude::*;

pub fn lorenz(ensemble: &Ensemble<f64>) -> Vec<Contestant<f64>> {
    let model = |rho| Lorenz { rho, ..Default::default() };
    contestants(ensemble, Vern9, model, |y| [y.x, y.y, y.z])
}

pub fn robertson(ensemble: &Ensemble<[f64; 3]>) -> Vec<Contestant<[f64; 3]>> {
    let model = |[k1, k2, k3]: [f64; 3]| Robertson { k1, k2, k3 };
    contestants(ensemble, Rodas5P, model, |y| [y.a, y.b, y.c])
}

/// `method` on one thread with each instruction set, and with the fastest on two threads; then the
/// default method.
fn contestants<P: Copy + Sync + 'static, M: Model<State: From<[f64; 3]>> + 'static>(
    ensemble: &Ensemble<P>,
    method: impl Method + Copy,
    model: fn(P) -> M,
    values: fn(M::State) -> [f64; 3],
) -> Vec<Contestant<P>> {
    let sets = Instructions::available();
    let runs = sets.iter().map(|&set| (set, 1)).chain([(sets[0], 2)]);
    let mut all: Vec<_> =
        runs.map(|run| contestant(ensemble, method, run, model, values)).collect();
    all.push(contestant(ensemble, Auto, (sets[0], 1), model, values));
    all
}

fn contestant<P: Copy + Sync + 'static, M: Model<State: From<[f64; 3]>> + 'static>(
    &Ensemble { initial, end, .. }: &Ensemble<P>,
    method: impl Method + Copy,
    (set, threads): (Instructions, usize),
    model: fn(P) -> M,
    values: fn(M::State) -> [f64; 3],
) -> Contestant<P> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads start");
    let note = if threads == 1 { String::new() } else { format!(", {threads} threads") };
    Contestant {
        label: format!("ours {}, {}{note}", method.name(), set.name()),
        solve: Box::new(move |members, rtol: f64, atol: f64| {
            pool.install(|| {
                let member = |index: usize| (model(members[index]), initial);
                let ensemble = ode_runtime::Ensemble::new(0..members.len(), 0.0..end, member);
                let ensemble = ensemble.method(method).rtol(rtol).atol(atol).instructions(set);
                let ends = ensemble.end_states().expect("the options are valid");
                ends.into_iter().map(|end| end.map_or([f64::NAN; 3], values)).collect()
            })
        }),
    }
}
