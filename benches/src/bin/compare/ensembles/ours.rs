//! Our side of the ensembles.

use super::{Contestant, Ensemble};
use ode_models::{Lorenz, Robertson};
use ode_runtime::prelude::*;

/// Solves member by member, as the peers do.
macro_rules! in_a_loop {
    ($ensemble:expr, $method:ident, $model:expr, [$($state:ident),+]) => {{
        let &Ensemble { initial, end, .. } = $ensemble;
        Contestant {
            label: concat!("ours ", stringify!($method), ", in a loop").into(),
            solve: Box::new(move |members, rtol: f64, atol: f64| {
                let ends = members.iter().copied().map($model).map(|model| {
                    let ivp = Ivp::new(&model, initial, 0.0..end).method($method);
                    ivp.rtol(rtol).atol(atol).end_state().map_or([f64::NAN; 3], |y| [$(y.$state),+])
                });
                ends.collect()
            }),
        }
    }};
}

pub fn lorenz(ensemble: &Ensemble<f64>) -> Vec<Contestant<f64>> {
    let model = |rho| Lorenz { rho, ..Default::default() };
    vec![in_a_loop!(ensemble, Vern9, model, [x, y, z])]
}

pub fn robertson(ensemble: &Ensemble<[f64; 3]>) -> Vec<Contestant<[f64; 3]>> {
    let model = |[k1, k2, k3]: [f64; 3]| Robertson { k1, k2, k3 };
    vec![in_a_loop!(ensemble, Rodas5P, model, [a, b, c])]
}
