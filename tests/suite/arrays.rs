//! Indexed equations, observed through a model's own methods.

use crate::language::{acted, assert_close};
use ode_runtime::__private::{Equations, Flat, evaluate};
use ode_runtime::prelude::*;
use ode_runtime::{Extent, ModelError};

/// Compares the Jacobian with central differences, at a state with no symmetry.
#[track_caller]
fn assert_jacobian<M: Model>(model: &M, mut state: M::State) {
    let values: Vec<f64> = (0..Flat::count(&state)).map(|k| 1.5 + (1.7 * k as f64).sin()).collect();
    Flat::read(&mut state, &values);
    let jacobian = evaluate::jacobian(model, 0.3, &state);
    for column in 0..values.len() {
        let [above, below] = [1e-6, -1e-6].map(|step| {
            let mut moved = values.clone();
            moved[column] += step;
            Flat::read(&mut state, &moved);
            evaluate::rhs(model, 0.3, &state).to_vector()
        });
        let error = ((above - below) / 2e-6 - jacobian.column(column)).norm();
        assert!(error < 1e-6 * (1.0 + jacobian.column(column).norm()), "column {column}: {error}");
    }
}

fn bandwidth(model: &impl Model) -> usize {
    model.sparsity().unwrap().iter().map(|&(row, column)| row.abs_diff(column)).max().unwrap()
}

ode_system! {
    struct Rod;
    param n: usize = 5, D = 2;
    state u[n] = i^2 for i in 0..n;
    du[0]/dt = 1 - u[0];
    du[i]/dt = D*(u[i-1] - 2*u[i] + u[i+1]) for i in 1..n-1;
    du[n-1]/dt = u[n-2] - u[n-1];
    pub let mean = sum(u[i] for i in 0..n)/n;
    pub let slope[i] = u[i+1] - u[i] for i in 0..n-1;
}

#[test]
fn stencil_with_boundary_cells_is_tridiagonal() {
    let rod = Rod::default();
    let y = rod.initial_state();
    assert_eq!(y.u, [0.0, 1.0, 4.0, 9.0, 16.0]);
    assert_eq!(rod.rhs(0.0, &y).u, [1.0, 4.0, 4.0, 4.0, -7.0]);
    assert_eq!((rod.mean(0.0, &y), rod.slope(0.0, &y)), (6.0, vec![1.0, 3.0, 5.0, 7.0]));
    assert_eq!(bandwidth(&Rod { n: 10_000, ..rod }), 1);
    assert_jacobian(&rod, y);
}

#[test]
fn sizes_that_cannot_work_are_errors() {
    let rod = |n| Rod { n, ..Rod::default() };
    let (array, index) = ("u", (0, None));
    assert_eq!(rod(1).validate(), Err(ModelError::DuplicateEquation { array, index }));
    let extent = Extent::Vector(0);
    assert_eq!(rod(0).validate(), Err(ModelError::IndexOutOfRange { array, index, extent }));
    for n in [1 << 40, usize::MAX] {
        assert!(matches!(rod(n).validate(), Err(ModelError::TooLarge { array: "u", .. })));
        assert!(rod(n).initial_state().u.is_empty());
    }
    assert!(rod(5).rhs(0.0, vec![0.0; 4]).u[0].is_nan());
    assert!(rod(1).mean(0.0, vec![0.0]).is_nan());
}

#[test]
fn gaps_overruns_and_wrong_lengths_name_the_array_and_the_cell() {
    let model = |n: i32, end: i32, reach: i32, period: i32, k: &[f64]| {
        let model = ode_system! {
            param k[n];
            state u[n];
            du[i]/dt = k[i]*u[i + reach] + u[i % period] for i in 0..end;
        };
        model.validate()
    };
    let (array, extent, k) = ("u", Extent::Vector(3), &[1.0; 3]);
    assert_eq!(model(3, 3, 0, 2, k), Ok(()));
    assert_eq!(model(3, 2, 0, 2, k), Err(ModelError::MissingEquation { array, index: (2, None) }));
    let overrun = ModelError::IndexOutOfRange { array, index: (-1, None), extent };
    assert_eq!(model(3, 3, -1, 2, k), Err(overrun));
    assert_eq!(model(3, 3, 0, 0, k), Err(ModelError::InvalidSize { array }));
    assert_eq!(model(-3, 3, 0, 2, k), Err(ModelError::InvalidSize { array: "k" }));
    let short = ModelError::WrongLength { array: "k".into(), expected: 3, found: 2 };
    assert_eq!(model(3, 3, 0, 2, &k[1..]), Err(short));
    assert_eq!(model(0, 0, 0, 2, &[]), Err(ModelError::Empty));
}

#[test]
fn conditions_on_indices_guard_their_reads() {
    let n = 4;
    let tanks = ode_system! {
        fn before(i) = if i > 0 { c[i-1] } else { 10 };
        dc[i]/dt = before(i) - c[i] + (i < n - 1 && c[i+1] > 2)*c[i+1] for i in 0..n;
    };
    assert_eq!(tanks.rhs(0.0, vec![1.0, 2.0, 3.0, 4.0]).c, [9.0, 2.0, 3.0, -1.0]);
    assert_eq!(bandwidth(&tanks), 1);
    assert_jacobian(&tanks, vec![0.0; 4].into());
}

#[test]
fn periodic_indices_wrap_and_their_entries_add() {
    for n in [1usize, 2, 5] {
        let ring = ode_system! {
            state u[n] = i for i in 0..n;
            du[i]/dt = u[(i-1) % n]^2 - 3*u[(i+1) % n] for i in 0..n;
        };
        let (y, last) = (ring.initial_state(), (n - 1) as f64);
        assert_eq!(ring.rhs(0.0, &y).u[0], last * last - 3.0 * (1 % n) as f64);
        assert_jacobian(&ring, y);
    }
}

#[test]
fn indexed_lets_in_pieces_keep_the_band() {
    ode_system! {
        struct Pipe;
        param n: usize = 6, width[n] = 1 + i for i in 0..n;
        state c[n] = 2, outflow = 0;
        let conductance[i] = 1/(width[i-1] + width[i]) for i in 1..n;
        let flux[0] = sin(t) - c[0];
        let flux[i] = conductance[i]*(c[i-1]^2 - c[i]^2) for i in 1..n;
        let flux[n] = c[n-1];
        let gain[i] = flux[i] - flux[i+1] for i in 0..n;
        width[i]*dc[i]/dt = gain[i] for i in 0..n;
        doutflow/dt = flux[n] - flux[0];
    }
    let pipe = Pipe::default();
    let y = PipeState { c: vec![1.0, 2.0, 4.0, 3.0, 1.0, 5.0], outflow: 0.0 };
    let dy = pipe.rhs(0.7, &y);
    assert_close(dy.c[1], (-3.0 / 3.0 + 12.0 / 5.0) / 2.0);
    assert_close(dy.c.iter().zip(&pipe.width).map(|(dc, w)| dc * w).sum(), -dy.outflow);
    assert_close(pipe.time_derivative(0.7, &y).c[0], 0.7f64.cos());
    assert_eq!(pipe.sparsity().unwrap().len(), 3 * 6 - 2 + 2);
    assert_jacobian(&pipe, y);
}

#[test]
fn edge_cells_can_follow_their_neighbours() {
    let model = |n: usize| {
        ode_system! {
            du[0]/dt = du[1]/dt;
            du[i]/dt = u[i-1]*u[i+1] for i in 1..n-1;
            du[n-1]/dt = du[n-2]/dt;
        }
    };
    assert_eq!(model(4).rhs(0.0, vec![1.0, 2.0, 3.0, 4.0]).u, [3.0, 3.0, 8.0, 8.0]);
    assert_eq!(model(3).rhs(0.0, vec![2.0, 1.0, 3.0]).u, [6.0; 3]);
    assert_eq!(bandwidth(&model(50)), 2);
    assert_eq!(model(2).validate(), Err(ModelError::InvalidSize { array: "u" }));
    assert_jacobian(&model(5), vec![0.0; 5].into());
}

#[test]
fn bodies_attract_each_other_through_sums() {
    ode_system! {
        struct Bodies;
        param m[3] = [1, 2, 3];
        state x[3] = [0, 3, 0], y[3] = [0, 4, -2], dx_dt[3] = 0, dy_dt[3] = 0;
        fn cube(i, j) = ((x[i] - x[j])^2 + (y[i] - y[j])^2)^1.5;
        d2x[i]/dt2 = sum(m[j]*(x[j] - x[i])/cube(i, j) for j in 0..3 if j != i) for i in 0..3;
        d2y[i]/dt2 = sum(m[j]*(y[j] - y[i])/cube(i, j) for j in 0..3 if j != i) for i in 0..3;
    }
    let bodies = Bodies::default();
    let dy = bodies.rhs(0.0, bodies.initial_state());
    assert_close(dy.dx_dt[0], 6.0 / 125.0);
    assert_close(dy.dy_dt[0], 8.0 / 125.0 - 0.75);
    assert_jacobian(&bodies, bodies.initial_state());
}

#[test]
fn sums_nest_and_may_be_triangular_or_empty() {
    let (n, w) = (4usize, [[1.0, 2.0, 0.0, 1.0]; 4]);
    let model = ode_system! {
        state u[n] = 1 + i for i in 0..n, s = 1;
        let mean = sum(u[i] for i in 0..n)/n;
        fn spread(centre) = sum((u[k] - centre)^2 for k in 0..n);
        du[i]/dt = mean*sum(u[j]*u[i+1] for j in i+1..n) + sum(w[i][j]*s*u[j] for j in 0..=i) for i in 0..n;
        ds/dt = spread(mean) + sum(u[i]*u[j] for i in 0..n, j in 0..i);
    };
    let dy = model.rhs(0.0, model.initial_state());
    assert_eq!((dy.u, dy.s), (vec![46.0, 57.5, 45.0, 9.0], 40.0));
    assert_jacobian(&model, model.initial_state());
}

ode_system! {
    struct Plate;
    param rows: usize = 4, columns: usize = 5;
    state T[rows][columns] = i*j^2 for i in 0..rows for j in 0..columns;
    dT[i][j]/dt = T[i-1][j] + T[i+1][j] + T[i][j-1] + T[i][j+1] - 4*T[i][j]
        for i in 1..rows-1 for j in 1..columns-1;
    0 = T[0][j] - 100 for j in 0..columns;
    0 = T[rows-2][j] - T[rows-1][j] for j in 0..columns;
    0 = T[i][j] for i in 1..rows-1 for j in 0..columns if j == 0 || j == columns - 1;
}

#[test]
fn grid_with_algebraic_edges_finds_the_cells_of_each_equation() {
    let plate = Plate::default();
    let dy = plate.rhs(0.0, plate.initial_state());
    assert_eq!([dy.T[2][2], dy.T[0][1], dy.T[3][2], dy.T[1][4]], [4.0, -100.0, -4.0, 16.0]);
    let differential: Vec<usize> = (0..20).filter(|&k| !Plate::is_algebraic(&plate, k)).collect();
    assert_eq!(differential, [6, 7, 8, 11, 12, 13]);
    assert_eq!(plate.state_names()[7], "T[1][2]");
    assert_jacobian(&plate, plate.initial_state());
}

#[test]
fn wholly_algebraic_stencil_determines_its_centre() {
    let n = 4;
    let model = ode_system! {
        state u[n] = i^2 for i in 0..n;
        0 = u[n-2] - u[n-1];
        0 = u[i-1] - 2*u[i] + u[i+1] for i in 1..n-1;
        u[0] = 7;
    };
    assert_eq!(model.rhs(0.0, model.initial_state()).u, [7.0, 2.0, 2.0, -5.0]);
}

#[test]
fn conditions_are_switches_in_each_cell() {
    let (n, on) = (3, vec![1.0, 2.0, 3.0]);
    let model = ode_system! {
        du[i]/dt = if i > 0 && t > on[i-1] { 1 } else { 0 } + 10*(u[i] > 0) for i in 0..n;
    };
    let on_time: Vec<_> =
        Equations::switches(&model).iter().map(|switch| switch.time_only).collect();
    assert_eq!(on_time, [true, true, true, false, false, false]);
    assert_eq!(model.rhs(1.5, vec![1.0, 0.0, 1.0]).u, [10.0, 1.0, 10.0]);
}

#[test]
fn assignment_over_a_range_reads_the_array_as_it_was() {
    let model = ode_system! {
        du[i]/dt = 1 for i in 0..4;
        when u[3] > 1 { u[i] = u[i-1] for i in 1..4; u[0] += u[3]; }
    };
    assert_eq!(acted(&model, 0, 0.0, vec![1.0, 2.0, 3.0, 4.0]), [4.0, 1.0, 2.0, 3.0]);
}
