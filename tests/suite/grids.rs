//! Grids in two and three dimensions: their language, their linear solvers, and their threads.

use crate::sensitivity::{assert_near, stiff_methods};
use ode_models::{Cube, Inclusions, Vortex};
use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, LinearSolver, ModelError};

fn largest_difference(x: &[f64], y: &[f64]) -> f64 {
    assert_eq!(x.len(), y.len());
    x.iter().zip(y).map(|(x, y)| (x - y).abs()).max_by(f64::total_cmp).unwrap()
}

fn general<M: Model>(model: &M, y0: M::State, end: f64) -> Ivp<'_, M, AnyMethod> {
    Ivp::new(model, y0, 0.0..end).method(AnyMethod::new(Auto)).output_at([end])
}

/// Asserts that the Krylov solver does the work and gives what the LU does. Gives its cycles for each step.
#[track_caller]
fn krylov_agrees<M: Model>(model: &M, y0: M::State, end: f64) -> f64 {
    let solve = |solver| {
        general(model, y0.clone(), end)
            .method(AnyMethod::new(Bdf))
            .linear_solver(solver)
            .solve()
            .unwrap()
    };
    let (krylov, lu) = (solve(LinearSolver::Krylov), solve(LinearSolver::Lu));
    assert!(krylov.stats().linear_iterations > 0 && lu.stats().linear_iterations == 0);
    let difference = largest_difference(&krylov.last().to_values(), &lu.last().to_values());
    assert!(difference < 2e-5, "{difference}");
    krylov.stats().linear_iterations as f64 / krylov.stats().steps as f64
}

#[test]
fn heat_in_a_cube_meets_its_closed_form_by_every_implicit_method() {
    let cube = Cube { n: 7 };
    let exact = cube.exact(0.05, cube.initial_state()).concat().concat();
    let fixed =
        Ivp::new(&cube, cube.initial_state(), 0.0..0.05).method(AnyMethod::new(Radau)).step(0.005);
    let adaptive = stiff_methods()
        .into_iter()
        .skip(1)
        .map(|method| general(&cube, cube.initial_state(), 0.05).method(method));
    for ivp in adaptive.chain([fixed]) {
        let solution = ivp.linear_solver(LinearSolver::Krylov).solve().unwrap();
        assert!(solution.stats().linear_iterations > 0);
        assert!(
            largest_difference(&solution.last().to_values(), &exact) < 2e-6,
            "{}",
            solution.stats()
        );
    }
}

#[test]
fn a_wide_grid_gets_the_krylov_solver_or_at_a_loose_tolerance_none() {
    let cube = Cube { n: 14 };
    let exact = cube.exact(1.0, cube.initial_state()).concat().concat();
    let solution = Ivp::new(&cube, cube.initial_state(), 0.0..1.0).atol(1e-5).solve().unwrap();
    assert!(solution.stats().linear_iterations > 0);
    assert!(largest_difference(&solution.last().to_values(), &exact) < 1e-5);

    let cube = Cube { n: 18 };
    let solution =
        Ivp::new(&cube, cube.initial_state(), 0.0..0.1).rtol(1e-3).atol(1e-6).solve().unwrap();
    assert!(
        solution.stats().methods.iter().any(|method| method.name == "Chebyshev")
            && solution.stats().factorisations == 0
    );
    for t in [0.0123, 0.06, 0.1] {
        let exact = cube.exact(t, cube.initial_state()).concat().concat();
        assert!(largest_difference(&solution.at(t).unwrap().to_values(), &exact) < 2e-3);
    }
}

#[test]
fn flow_and_jumps_in_conductivity_take_few_cycles() {
    let (vortex, inclusions) =
        (Vortex { n: 16, ..Vortex::default() }, Inclusions { n: 24, ..Inclusions::default() });
    assert!(krylov_agrees(&vortex, vortex.initial_state(), 30.0) < 6.0);
    assert!(krylov_agrees(&inclusions, inclusions.initial_state(), 0.1) < 6.0);
    // The square is symmetric about its middle, where the temperature is a half.
    let steady = Steady::new(&inclusions, inclusions.initial_state())
        .linear_solver(LinearSolver::Krylov)
        .solve()
        .unwrap();
    (0..24).for_each(|i| assert_near(steady.u[i][5] + steady.u[23 - i][5], 1.0, 1e-8));
}

ode_system! {
    /// A species that diffuses and is bound by one that does not, in cells of unequal capacity, with a total that reads
    /// all cells and a fixed edge.
    struct Buffered;
    param n: usize = 14, rate = 1e5, supply = 1;
    state total = 0;
    state a[n][n] = 0, b[n][n] = 0;
    let binding[i][j] = rate*(3*a[i][j] - b[i][j]) for i in 1..n for j in 0..n;
    0 = a[0][j] - supply*tanh(10*t)/(1 + total) for j in 0..n;
    db[0][j]/dt = 0 for j in 0..n;
    (1 + 99*(j > n/2))*da[i][j]/dt = n^2*(a[i-1][j] + a[min(i + 1, n - 1)][j] + a[i][(j-1) % n] + a[i][(j+1) % n] - 4*a[i][j])
        - binding[i][j] for i in 1..n for j in 0..n;
    db[i][j]/dt = binding[i][j] for i in 1..n for j in 0..n;
    dtotal/dt = sum(b[i][j] for i in 0..n for j in 0..n)/n^2;
}

#[test]
fn a_system_that_multigrid_does_not_suit_is_still_solved_accurately() {
    let model = Buffered::default();
    krylov_agrees(&model, model.initial_state(), 5.0);
}

#[test]
fn gradients_and_sensitivities_go_through_the_krylov_solver() {
    let (model, names) =
        (Buffered { n: 6, rate: 30.0, supply: 1.0 }, ["supply", "rate", "total", "b[2][3]"]);
    let ivp = |solver| {
        Ivp::new(&model, model.initial_state(), 0.0..0.5)
            .method(AnyMethod::new(Bdf))
            .rtol(1e-8)
            .linear_solver(solver)
    };
    let expected = ivp(LinearSolver::Lu).end_sensitivities(names).unwrap();
    let (forward, reverse) = (
        ivp(LinearSolver::Krylov).end_sensitivities(["supply"]),
        ivp(LinearSolver::Krylov).gradient("total", names),
    );
    assert_near(
        forward.unwrap().wrt("supply").unwrap().total,
        expected.wrt("supply").unwrap().total,
        1e-6,
    );
    assert!(reverse.as_ref().unwrap().used_adjoint());
    reverse
        .unwrap()
        .iter()
        .for_each(|(name, slope)| assert_near(slope, expected.wrt(name).unwrap().total, 1e-6));
}

#[test]
fn an_iteration_that_fails_hands_over_to_the_lu_or_says_so() {
    // No equation holds the state that it stands beside, so there is nothing to pivot on.
    let n = 100;
    let shifted = from_fn_in_place(n * n, move |_, y, dy| {
        for i in 0..n * n {
            dy[i] = 4.0 * y[(i + 1) % (n * n)] - y[(i + n + 1) % (n * n)] - 3.0;
        }
    });
    let shifted = shifted.with_pattern(
        (0..n * n).flat_map(|i| [(i, (i + 1) % (n * n)), (i, (i + n + 1) % (n * n))]),
    );
    let steady = Steady::new(&shifted, vec![0.0; n * n]).solve().unwrap();
    assert!(largest_difference(&steady, &vec![1.0; n * n]) < 1e-9);

    ode_system! {
        struct Crossed;
        param n: usize = 60;
        state x[n] = 0, z[n] = 0;
        dx[i]/dt = 1 - x[i] + 4*z[i] for i in 0..n;
        dz[i]/dt = x[i] - z[i] for i in 0..n;
    }
    // At this step the first pivot is zero, although the matrix is regular.
    let model = Crossed::default();
    let ivp = |solver| {
        Ivp::new(&model, model.initial_state(), 0.0..-1.0)
            .method(AnyMethod::new(BackwardEuler))
            .step(1.0)
            .linear_solver(solver)
    };
    assert_near(ivp(LinearSolver::Lu).end_state().unwrap().z[0], -0.25, 1e-12);
    let error = ivp(LinearSolver::Krylov).end_state().unwrap_err();
    assert_eq!(*error.kind(), ErrorKind::LinearIteration, "{error}");

    let scalar = ode_models::Robertson::default();
    let error = general(&scalar, scalar.initial_state(), 1.0)
        .linear_solver(LinearSolver::Krylov)
        .solve()
        .unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Unsupported { .. }), "{error}");
}

#[test]
fn a_problem_too_large_for_memory_is_refused_with_its_size() {
    let error = Cube { n: 100_000 }.validate().unwrap_err().to_string();
    assert!(error.contains("100000 × 100000 × 100000 cells"), "{error}");
    // The states fit, and the Jacobian that couples each to all does not.
    let crowd = ode_system! { state x[2000000] = 1; dx[i]/dt = -sum(x[j]*x[i] for j in 0..2000000) for i in 0..2000000; };
    let error = crowd.sparsity().unwrap_err();
    assert!(matches!(error, ModelError::TooLarge { .. }), "{error}");
    let huge = from_fn_in_place(4_000_000_000, |_, _, _| ());
    let error =
        Ivp::new(&huge, vec![0.0], 0.0..1.0).method(AnyMethod::new(Tsit5)).end_state().unwrap_err();
    assert_eq!(*error.kind(), ErrorKind::OutOfMemory);
    assert!(error.to_string().starts_with("4000000000 states need about 1536.0 GB"), "{error}");
}

#[test]
fn three_indices_work_wherever_two_do() {
    ode_system! {
        struct Line;
        param k = 1;
        state c[3] = 1 + i for i in 0..3;
        dc[i]/dt = -k*c[i] for i in 0..3;
    }
    ode_system! {
        struct Block;
        param w[2][2][2] = [[[1, 2], [3, 4]], [[5, 6], [7, 8]]];
        state A[2][2][2] = 1, B[2][2][2] = 0;
        discrete hits[2][2][2] = 0;
        part line[i][j]: Line { k: w[i][j][0] } for i in 0..2 for j in 0..2;
        A[i][j][k] -> B[i][j][k]: w[i][j][k] for i in 0..2 for j in 0..2 for k in 0..2;
        when A[i][j][k] < 0.5 for i in 0..2 for j in 0..2 for k in 0..2 { hits[i][j][k] = t; }
    }
    let block = Block::default();
    let ivp = || {
        Ivp::new(&block, block.initial_state(), 0.0..1.0).method(AnyMethod::new(Auto)).rtol(1e-9)
    };
    let solution = ivp().solve().unwrap();
    assert_near(solution.last().hits[1][0][1], 2_f64.ln() / 6.0, 1e-8);
    assert_near(solution.last().line[0][1].c[2], 3.0 * (-3_f64).exp(), 1e-8);
    assert_eq!(
        solution.column("line[0][1].c[2]").unwrap().last(),
        Some(&solution.last().line[0][1].c[2])
    );
    assert_eq!(block.conserved_totals()[5].to_string(), "A[1][0][1] + B[1][0][1]");
    assert_near(
        ivp().end_sensitivities(["w[0][1]"]).unwrap().wrt("w[0][1][1]").unwrap().A[0][1][1],
        -(-4_f64).exp(),
        1e-8,
    );
    #[cfg(feature = "serde")]
    assert_eq!(
        serde_json::from_str::<Solution<BlockState>>(&serde_json::to_string(&solution).unwrap())
            .unwrap()
            .last(),
        solution.last()
    );

    let mut ragged = block.clone();
    ragged.w[1][0].pop();
    assert_eq!(
        ragged.validate().unwrap_err().to_string(),
        "`w[1][0]` has 1 values where the model needs 2"
    );
    let (rates, n) = (vec![vec![vec![1.0, 2.0]]], 1);
    let captured =
        ode_system! { state u[1][1][2] = 1; du[0][0][k]/dt = -rates[0][0][k] for k in 0..n; };
    assert_eq!(
        captured.validate().unwrap_err().to_string(),
        "`u[0][0][1]` has no equation; add one or widen a range"
    );
}

#[cfg(feature = "plot")]
#[test]
fn a_heat_map_shows_any_slice() {
    let cube = Cube { n: 5 };
    let state = cube.initial_state();
    let draw = |name: &str| Plot::of_state(&cube, &state).heat_map(name).to_svg();
    assert_eq!(draw("u").unwrap(), draw("u[2]").unwrap());
    assert!(draw("u[..][3][..]").unwrap().contains("k in u[i][3][k]"));
    assert_ne!(draw("u[..][..][1]").unwrap(), draw("u[..][..][0]").unwrap());
    for wrong in ["u[5]", "u[..][9][..]", "u[1][1]", "u[..][..][..]", "u[..][1][..][0]", "u[..]x"] {
        assert!(draw(wrong).is_err(), "{wrong}");
    }
}

/// Sizes below twice the rim's width have no interior, and the largest is shared among threads.
#[test]
fn the_interior_the_rim_and_the_threads_all_compute_the_stencil() {
    ode_system! {
        struct Stencil;
        param m: usize, n: usize;
        state u[m][n] = sin(i + 2*j) for i in 0..m for j in 0..n;
        state v[n] = cos(j) for j in 0..n;
        du[i][j]/dt = u[(i-2) % m][j]*u[i][(j+1) % n] + if i == m - 1 { v[j] } else { u[i+1][j] } for i in 0..m for j in 0..n;
        dv[j]/dt = if j > 1 { v[j-2] } else { 7 } for j in 0..n;
    }
    for (m, n) in [(1, 1), (3, 4), (4, 5), (5, 3), (9, 8), (301, 333)] {
        let model = Stencil { m, n };
        let StencilState { u, v } = model.initial_state();
        let end = Ivp::new(&model, model.initial_state(), 0.0..1.0)
            .method(AnyMethod::new(Euler))
            .step(1.0)
            .end_state()
            .unwrap();
        for (i, j) in (0..m).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let slope = u[(i + 2 * m - 2) % m][j] * u[i][(j + 1) % n]
                + if i == m - 1 { v[j] } else { u[i + 1][j] };
            assert_near(end.u[i][j], u[i][j] + slope, 1e-14);
            assert_near(end.v[j], v[j] + if j > 1 { v[j - 2] } else { 7.0 }, 1e-14);
        }
    }
}

#[test]
fn a_progress_line_changes_nothing() {
    let cube = Cube { n: 3 };
    let ivp = || general(&cube, cube.initial_state(), 0.1);
    assert_eq!(ivp().show_progress().solve().unwrap().last(), ivp().solve().unwrap().last());
}
