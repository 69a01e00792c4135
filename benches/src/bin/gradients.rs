//! What a gradient costs in plain solves, and beside diffsol's adjoint at equal accuracy.

use ode_bench::least_times;
use ode_bench::report::{figure, row, table};
use ode_models::Pollu;
use ode_peers::Task;
use ode_peers::gradients::{self, Adjoint, CELLS};
use ode_runtime::prelude::*;
use std::hint::black_box;

ode_system! {
    /// A rod that cools through its left end, with a conductance of its own between each two cells.
    struct Rod;
    param n: usize = 1000;
    param k[n] = 1 + 0.5*sin(20*i/n) for i in 0..n;
    state u[n] = sin(pi/2*(i + 1)/n) for i in 0..n;
    du[0]/dt = n^2*(k[1]*(u[1] - u[0]) - k[0]*u[0]);
    du[i]/dt = n^2*(k[i+1]*(u[i+1] - u[i]) - k[i]*(u[i] - u[i-1])) for i in 1..n-1;
    du[n-1]/dt = -n^2*k[n-1]*(u[n-1] - u[n-2]);
    pub let mean = sum(u[i] for i in 0..n)/n;
}

const ACCURACIES: [f64; 2] = [1e-3, 1e-6];
const SAMPLE: usize = 25;
/// `atol` over `rtol`, as it is by default.
const FLOOR: f64 = 1e-3;

struct Case<'a, M: Model> {
    name: &'static str,
    model: &'a M,
    y0: M::State,
    end: f64,
    /// What is differentiated, by name and as weights on the states.
    of: (&'static str, Vec<f64>),
    by: Vec<String>,
    values: Vec<f64>,
    peers: Vec<Adjoint>,
    repeats: usize,
}

impl<M: Model> Case<'_, M> {
    fn ivp(&self, rtol: f64) -> Ivp<'_, M> {
        Ivp::new(black_box(self.model), self.y0.clone(), 0.0..self.end)
            .rtol(rtol)
            .atol(FLOOR * rtol)
    }

    fn ours(&self, rtol: f64) -> Option<Vec<f64>> {
        let gradient = self.ivp(rtol).gradient(self.of.0, &self.by).ok()?;
        assert!(gradient.used_adjoint());
        Some(gradient.as_slice().to_vec())
    }

    fn theirs(&self, peer: &Adjoint, rtol: f64) -> Option<Vec<f64>> {
        (peer.solve)(
            &Task { initial: &self.y0.to_values(), end: self.end, rtol, atol: FLOOR * rtol },
            &self.of.1,
        )
    }

    /// The parameters that are checked: all of a few, and an even sample of many.
    fn sample(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).step_by(self.values.len() / SAMPLE)
    }

    /// The largest error of a parameter times its slope, over the largest such product.
    fn error(&self, found: &[f64], reference: &[f64]) -> f64 {
        let largest = |size: fn(f64, f64) -> f64| {
            let sizes = self
                .sample()
                .zip(reference)
                .map(|(j, &slope)| (self.values[j] * size(found[j], slope)).abs());
            sizes.max_by(f64::total_cmp).unwrap_or(f64::NAN)
        };
        largest(|found, slope| found - slope) / largest(|_, slope| slope)
    }

    /// Forward sensitivities, since diffsol's adjoint does not come close enough to serve.
    fn reference(&self) -> Vec<f64> {
        let names = self.model.parameter_names();
        let forward =
            self.ivp(1e-11).end_sensitivities(self.sample().map(|j| &names[j])).expect("it solves");
        let weighted = |state: &M::State| {
            state.to_values().iter().zip(&self.of.1).map(|(y, weight)| y * weight).sum()
        };
        forward.iter().map(|(_, state)| weighted(state)).collect()
    }

    fn in_solves(&self, reference: &[f64]) {
        for rtol in [1e-4, 1e-6, 1e-8] {
            let calls: [&dyn Fn(); 3] = [
                &|| drop(black_box(self.ours(rtol))),
                &|| drop(black_box(self.ivp(rtol).solve())),
                &|| drop(black_box(self.ivp(rtol).end_state())),
            ];
            let [gradient, solve, end] = least_times(calls, self.repeats);
            let error = self.error(&self.ours(rtol).expect("it solves"), reference);
            let mut cells = vec![self.name.into(), format!("{rtol:e}"), format!("{error:.0e}")];
            cells.extend([1e6 * gradient, gradient / solve, gradient / end].map(figure));
            row(&cells);
        }
    }

    /// The seconds at the loosest tolerance that reaches an accuracy, as the next tighter one does too.
    fn seconds(
        &self,
        solve: &dyn Fn(f64) -> Option<Vec<f64>>,
        reference: &[f64],
        accuracy: f64,
    ) -> Option<f64> {
        let rtol = |k: i32| 10_f64.powf(-0.25 * f64::from(k));
        let reaches =
            |k| solve(rtol(k)).is_some_and(|found| self.error(&found, reference) <= accuracy);
        let k = (8..44).find(|&k| reaches(k) && reaches(k + 1))?;
        Some(least_times([&|| drop(black_box(solve(rtol(k))))], self.repeats)[0])
    }

    fn beside_diffsol(&self, reference: &[f64]) {
        for accuracy in ACCURACIES {
            let ours =
                self.seconds(&|rtol| self.ours(rtol), reference, accuracy).expect("it is reached");
            let time = |peer| self.seconds(&|rtol| self.theirs(peer, rtol), reference, accuracy);
            let times = self.peers.iter().filter_map(|peer| Some((time(peer)?, peer.method)));
            let best = times.min_by(|x, y| x.0.total_cmp(&y.0));
            let mut cells = vec![
                self.name.into(),
                format!("{accuracy:e}"),
                best.map_or("none", |it| it.1).into(),
            ];
            cells.extend(
                [Some(1e6 * ours), best.map(|it| 1e6 * it.0), best.map(|it| it.0 / ours)]
                    .map(figure),
            );
            row(&cells);
        }
    }
}

fn main() {
    let (pollu, rod) = (Pollu::default(), Rod::default());
    let only = |count: usize, one: usize| (0..count).map(|i| f64::from(i == one)).collect();
    let mut rates = vec![0.0; 25];
    ode_runtime::__private::Equations::read_parameters(&pollu, &mut rates);
    let ozone = Case {
        name: "POLLU, ozone",
        model: &pollu,
        y0: pollu.initial_state(),
        end: 60.0,
        of: ("y4", only(20, 3)),
        by: pollu.parameter_names(),
        values: rates,
        peers: gradients::pollu(),
        repeats: 200,
    };
    let of_rod = |name, of| Case {
        name,
        model: &rod,
        y0: rod.initial_state(),
        end: 0.2,
        of,
        by: vec!["k".into()],
        values: rod.k.clone(),
        peers: gradients::rod(&rod.k),
        repeats: 15,
    };
    let rods = [
        of_rod("rod, mean", ("mean", vec![1.0 / CELLS as f64; CELLS])),
        of_rod("rod, middle cell", ("u[500]", only(CELLS, 500))),
    ];
    let references = (ozone.reference(), rods.each_ref().map(Case::reference));

    let caption =
        "The default method, with atol = 1e-3 × rtol. The solves have the same tolerances.";
    table("Gradients", caption, &["Of", "rtol", "Error", "µs", "Over `solve`", "Over `end_state`"]);
    ozone.in_solves(&references.0);
    rods.iter().zip(&references.1).for_each(|(case, reference)| case.in_solves(reference));

    let columns = ["Of", "Error", "diffsol's best", "Ours, µs", "diffsol, µs", "Ratio"];
    table("Gradients beside diffsol", "The time to reach an error in the gradient.", &columns);
    ozone.beside_diffsol(&references.0);
    rods.iter().zip(&references.1).for_each(|(case, reference)| case.beside_diffsol(reference));
}
