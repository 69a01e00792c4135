//! Grids in two and three dimensions: growth, memory, and the time beside the LU, the first release and the peers.
//!
//! The argument is what `benches/released-grid` prints first: the release's seconds on the Brusselator.

use ode_bench::report::{figure, row, table};
use ode_models::{Cube, Inclusions, PlaneBrusselator, Plate, Vortex};
use ode_peers::{Task, grids};
use ode_runtime::LinearSolver;
use ode_runtime::prelude::*;
use peak_alloc::PeakAlloc;
use std::time::Instant;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// A call is repeated until it has had this many seconds, or three runs.
const PATIENCE: f64 = 8.0;

/// The result, the least seconds and the most bytes.
fn cost<T>(mut work: impl FnMut() -> T) -> (T, f64, f64) {
    let (before, began, mut least) = (HEAP.current_usage(), Instant::now(), f64::INFINITY);
    HEAP.reset_peak_usage();
    let mut runs = 0;
    loop {
        let start = Instant::now();
        let result = work();
        (least, runs) = (least.min(start.elapsed().as_secs_f64()), runs + 1);
        if runs == 3 || began.elapsed().as_secs_f64() > PATIENCE {
            return (result, least, (HEAP.peak_usage() - before) as f64);
        }
    }
}

fn difference(x: &[f64], y: &[f64]) -> String {
    format!("{:.0e}", x.iter().zip(y).map(|(x, y)| (x - y).abs()).fold(0.0, f64::max))
}

fn brusselator(released: Option<f64>) {
    let caption = "The end state at the default tolerances. The value is 3.6347 for n = 32, and 4.0556 for n = 100.";
    table(
        "Brusselator on a square",
        caption,
        &["Solver", "n", "u[0][0]", "Seconds", "Over ours at n = 100"],
    );
    let [small, large] = [32, 100].map(|n| {
        let model = PlaneBrusselator { n };
        cost(|| {
            Ivp::new(&model, model.initial_state(), 0.0..11.5).end_state().expect("it solves").u[0]
                [0]
        })
    });
    let line = |name: &str, n: usize, value: Option<f64>, seconds: Option<f64>| {
        let value = value.map_or("–".into(), |value| format!("{value:.4}"));
        row(&[
            name.into(),
            n.to_string(),
            value,
            figure(seconds),
            figure(seconds.map(|it| it / large.1)),
        ]);
    };
    line("ours", 32, Some(small.0), Some(small.1));
    line("ours", 100, Some(large.0), Some(large.1));
    line("the first release", 100, None, released);
    let initial = PlaneBrusselator { n: 100 }.initial_state().to_values();
    let (system, task) = (
        grids::PlaneBrusselator::default(),
        Task { initial: &initial, end: 11.5, rtol: 1e-6, atol: 1e-9 },
    );
    for mut solver in grids::solvers() {
        let mut y = initial.clone();
        let (has_solved, seconds, _) = cost(|| (solver.solve)(&system, &task, &mut y));
        line(
            &format!("{} {}", solver.peer, solver.method),
            100,
            has_solved.then_some(y[0]),
            has_solved.then_some(seconds),
        );
    }
}

fn cube() {
    table(
        "Heat in a cube",
        "On 0..0.1, with atol = 1e-3 × rtol.",
        &["Method", "rtol", "Cells", "Error", "Seconds", "Peak bytes per state"],
    );
    let runs = [
        (true, 1e-6, 32),
        (true, 1e-6, 64),
        (true, 1e-6, 100),
        (true, 1e-5, 64),
        (false, 1e-4, 64),
    ];
    for (is_auto, rtol, n) in runs {
        let model = Cube { n };
        let ivp = || Ivp::new(&model, model.initial_state(), 0.0..0.1).rtol(rtol).atol(1e-3 * rtol);
        let (end, seconds, bytes) =
            cost(|| if is_auto { ivp().end_state() } else { ivp().method(Bdf).end_state() });
        let end = end.expect("it solves");
        let error = difference(&end.to_values(), &model.exact(0.1, &end).concat().concat());
        let (name, cells) = (if is_auto { "Auto" } else { "Bdf" }, (n * n * n) as f64);
        row(&[
            name.into(),
            format!("{rtol:e}"),
            format!("{n}³"),
            error,
            figure(seconds),
            figure(bytes / cells),
        ]);
    }
}

fn beside_the_lu<M: Model>(name: &str, model: &M, y0: &M::State, end: f64) {
    let [own, lu] = [LinearSolver::Auto, LinearSolver::Lu].map(|solver| {
        cost(|| {
            Ivp::new(model, y0.clone(), 0.0..end)
                .linear_solver(solver)
                .end_state()
                .expect("it solves")
                .to_values()
        })
    });
    row(&[
        name.into(),
        difference(&own.0, &lu.0),
        figure(own.1),
        figure(lu.1),
        figure(lu.1 / own.1),
    ]);
}

fn hard_grids() {
    table(
        "Flow and jumps",
        "The default linear solver beside the sparse LU.",
        &["Problem", "Difference", "Seconds", "By the LU", "Ratio"],
    );
    let vortex = Vortex { n: 128, ..Vortex::default() };
    beside_the_lu(
        "a vortex on 128², with a Péclet number of 1e4",
        &vortex,
        &vortex.initial_state(),
        1000.0,
    );
    let inclusions = Inclusions { n: 256, ..Inclusions::default() };
    beside_the_lu(
        "inclusions on 256², with a contrast of 1e4",
        &inclusions,
        &inclusions.initial_state(),
        0.1,
    );
}

/// The centre is the mean of the four points around it.
fn plate() {
    table(
        "Steady plate",
        "From zero. The centre tends to 5.48848997.",
        &["Interior points", "Centre", "Seconds", "Peak MB"],
    );
    // The sizes take turns, since the speed of a shared machine drifts.
    for n in [300, 1000, 300, 1000] {
        let model = Plate { nx: n, ny: n, ..Default::default() };
        let (steady, seconds, bytes) =
            cost(|| model.steady_state(model.initial_state()).expect("it solves"));
        let middle = n / 2 - 1..=n / 2;
        let centre =
            steady.u[middle.clone()].iter().flat_map(|row| &row[middle.clone()]).sum::<f64>() / 4.0;
        row(&[format!("{n} × {n}"), format!("{centre:.5}"), figure(seconds), figure(bytes / 1e6)]);
    }
}

ode_system! {
    /// Diffusion with a reaction that is costly to evaluate.
    struct Ignition;
    param n: usize = 600;
    state u[n][n] = 1 + sin(i + j)/2 for i in 0..n for j in 0..n;
    du[i][j]/dt = u[(i-1) % n][j] + u[(i+1) % n][j] + u[i][(j-1) % n] + u[i][(j+1) % n] - 4*u[i][j]
        + exp(-1/u[i][j])*cos(u[i][j])^2 - u[i][j]^1.3 for i in 0..n for j in 0..n;
}

fn threads([one, two]: &[rayon::ThreadPool; 2]) {
    table("Grids on two threads", "The time on one over that on two.", &["Problem", "Gain"]);
    let (ignition, cube) = (Ignition::default(), Cube { n: 64 });
    let explicit = || {
        Ivp::new(&ignition, ignition.initial_state(), 0.0..1.0)
            .end_state()
            .expect("it solves")
            .to_values()
    };
    let implicit = || {
        Ivp::new(&cube, cube.initial_state(), 0.0..0.1).end_state().expect("it solves").to_values()
    };
    let calls: [(&str, &(dyn Fn() -> Vec<f64> + Sync)); 2] =
        [("a costly reaction on 600², not stiff", &explicit), ("the cube of 64³", &implicit)];
    for (name, call) in calls {
        let [alone, shared] = [one, two].map(|pool| cost(|| pool.install(call)));
        assert!(alone.0 == shared.0, "threads have changed the result");
        row(&[name.into(), figure(alone.1 / shared.1)]);
    }
}

fn main() {
    let released = std::env::args().nth(1).and_then(|seconds| seconds.parse().ok());
    let pools = [1, 2].map(|count| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(count)
            .stack_size(1 << 26)
            .build()
            .expect("there are threads")
    });
    pools[0].install(|| {
        brusselator(released);
        cube();
        hard_grids();
        plate();
    });
    threads(&pools);
}
