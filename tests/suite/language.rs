//! The scalar equation language, observed through a model's own methods.

use ode_runtime::__private::{Equations, SwitchKind};
use ode_runtime::prelude::*;
use std::f64::consts::PI;

const G: f64 = 9.81;

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-13 * expected.abs().max(1e-2), "{found} != {expected}");
}

/// The kind of each switch, whether it depends on time alone, and its words.
fn switches<M: Equations>(model: &M) -> Vec<(SwitchKind, bool, &'static str)> {
    M::switches(model)
        .into_iter()
        .map(|switch| (switch.kind, switch.time_only, switch.text))
        .collect()
}

ode_system! {
    /// Robertson's autocatalytic reaction.
    pub struct Robertson;
    param k1 = 0.04, k2 = 3e7, k3 = 1e4;
    state a = 1, b = 0, c = 0;

    da/dt = -k1*a + recombination;
    db/dt =  k1*a - recombination - k2*b^2;
    dc/dt =  k2*b^2;
    pub let recombination = k3*b*c;
}

#[test]
fn named_model_has_defaults_a_typed_state_and_names() {
    let model = Robertson { k1: 0.05, ..Default::default() };
    assert_eq!(model.initial_state(), RobertsonState { a: 1.0, b: 0.0, c: 0.0 });
    let y = RobertsonState::from([0.5, 1e-5, 0.25]);
    let [da, db, dc] = model.rhs(0.0, y).into();
    assert_close(da, 0.0);
    assert_close(db, -3e-3);
    assert_close(dc, 3e-3);
    assert_close(model.recombination(0.0, y), 0.025);
    assert_close(model.jacobian(0.0, y)[(1, 1)], -2500.0 - 600.0);
    assert_eq!(model.state_names(), ["a", "b", "c"]);
    assert_eq!(model.parameter_names(), ["k1", "k2", "k3"]);
    assert_eq!(model.sparsity().unwrap().len(), 7);
}

#[test]
fn expression_form_captures_numbers_as_parameters() {
    let (k, count, single) = (998.0, 2, 0.5f32);
    let mut stiff = ode_system! {
        dc1/dt =  k*c1 + 999*count*c2;
        dc2/dt = -1998*single*c1 - 1999*c2
    };
    assert_eq!(stiff.jacobian(0.0, [1.0, 0.0]).as_slice(), [998.0, -999.0, 1998.0, -1999.0]);
    assert_eq!(stiff.parameter_names(), ["k", "count", "single"]);
    stiff.k = 1.0;
    assert_eq!(stiff.rhs(0.0, [1.0, 0.0]).c1, 1.0);
}

#[test]
fn operators_bind_as_in_mathematics() {
    let model = ode_system! {
        da/dt = -x^2; db/dt = 2^3^2; dc/dt = x^-1; de/dt = 1/10; df/dt = 2*x**2/4*3;
        dg/dt = -7 % x; dh/dt = 2 - x - 1; dx/dt = x.powi(3).ln() + log(x, 3) + pi;
    };
    let dy = model.rhs(0.0, [3.0; 8]);
    assert_eq!([dy.a, dy.b, dy.e, dy.f, dy.g, dy.h], [-9.0, 512.0, 0.1, 13.5, -1.0, -2.0]);
    assert_close(dy.c, 1.0 / 3.0);
    assert_close(dy.x, 27f64.ln() + 1.0 + PI);
}

#[test]
fn pasted_spellings_mean_what_they_meant() {
    let model = ode_system! {
        da/dt = .5 + 1.e-3 + 2.e2 + .25e1;
        db/dt = a.*b./2 + a.^2 + 2.*b;
        dc/dt = [a + b]*{b - 1} + 10*(1 < t <= 2);
    };
    let dy = model.rhs(2.0, [3.0, 4.0, 0.0]);
    assert_close(dy.a, 203.001);
    assert_eq!([dy.b, dy.c], [23.0, 31.0]);
    assert_eq!([0.5, 2.5].map(|t| model.rhs(t, [3.0, 4.0, 0.0]).c), [21.0; 2]);
}

#[test]
fn quotients_of_names_that_start_with_d_are_not_derivatives() {
    let (depth, density, dose, dt) = (6.0, 3.0, 8.0, 2.0);
    let model = ode_system! { dx/dt = 12/depth/density + depth/density^2 + dose/dt };
    assert_close(model.rhs(0.0, [0.0]).x, 12.0 / 18.0 + 6.0 / 9.0 + 4.0);
}

#[test]
fn equations_are_solved_for_their_highest_derivative() {
    ode_system! {
        struct Book;
        param V = 1000, q = 2, m = 4, k = 3;
        state c = 35, x = 1, dx/dt = 5, w = 0, z = 0;
        V*dc/dt = q*(1 - c);
        m*d2x/dt2 + k*x = m*self::G - dx/dt;
        dw/dt + dc/dt = 2*dw/dt - d^2x/dt^2;
        q = (1 + x)*dz/dt;
    }
    let model = Book::default();
    let dy = model.rhs(0.0, model.initial_state());
    assert_eq!(model.state_names(), ["c", "x", "dx_dt", "w", "z"]);
    assert_close(dy.c, -0.068);
    assert_close(dy.dx_dt, G - 2.0);
    assert_close(dy.w, G - 2.068);
    assert_eq!([dy.x, dy.z], [5.0, 1.0]);
}

#[test]
fn third_order_equation_equals_its_reduced_form() {
    let third = ode_system! { d3x/dt3 = 14 + x^2 - 36*ln(dx/dt) - sin(2*t) };
    let reduced = ode_system! { dx/dt = v; dv/dt = a; da/dt = 14 + x^2 - 36*ln(v) - sin(2*t) };
    let y = [0.3, 1.7, -2.0];
    assert_eq!(third.state_names(), ["x", "dx_dt", "d2x_dt2"]);
    assert_eq!(third.rhs(0.4, y).to_values(), reduced.rhs(0.4, y).to_values());
    assert_eq!(third.jacobian(0.4, y), reduced.jacobian(0.4, y));
    assert_close(third.time_derivative(0.4, y).d2x_dt2, -2.0 * 0.8f64.cos());
}

#[test]
fn any_name_can_be_the_independent_variable() {
    let t = 3.0;
    let film = ode_system! { d2c/dx2 = t*c + x };
    assert_eq!(film.rhs(0.5, [2.0, 0.0]).dc_dx, 6.5);
    assert_eq!(film.independent_variable().name(), "x");
}

#[test]
fn defaults_and_initial_values_may_use_each_other() {
    ode_system! {
        struct Chain;
        param b = 2*a + shift, a = 1/10;
        state y = 1 - x, x = b;
        let shift = sqrt(9);
        dx/dt = -y; dy/dt = a*x;
    }
    assert_eq!(Chain::default(), Chain { a: 0.1, b: 3.2 });
    assert_eq!(Chain { a: 0.0, b: 0.25 }.initial_state(), ChainState { y: 0.75, x: 0.25 });
}

#[test]
fn jumps_become_switches_and_corners_only_in_time() {
    let k = 1.0;
    let model = ode_system! {
        dx/dt = (t % 24 < 1) + if x >= 2 && k > 0 { abs(x) } else { max(0, 1 - t) } + (x == 3);
        when t % 8 == 0 { }
    };
    use SwitchKind::*;
    assert_eq!(
        switches(&model),
        [
            (Trunc, true, "t % 24"),
            (Positive, true, "t % 24 < 1"),
            (NonNegative, false, "x >= 2"),
            (Positive, true, "max(0, 1 - t)"),
            (Whole, true, "t % 8 == 0"),
        ]
    );
    let points = [(0.25, 0.0), (48.5, 2.0), (30.0, 3.0), (30.0, 1.0)];
    assert_eq!(points.map(|(t, x)| model.rhs(t, [x]).x), [1.75, 3.0, 4.0, 0.0]);
}

#[test]
fn only_denominators_that_can_reach_zero_are_watched() {
    fn poles<M: Equations>(model: &M) -> Vec<&'static str> {
        let mut texts = Vec::new();
        M::each_denominator(model, |denominator| texts.push(denominator.text));
        texts
    }
    let k = 2.0;
    let model = ode_system! {
        dx/dt = 1/x^2 + 1/(x^2 + y^2) + x/k;
        dy/dt = tan(y) + 1/(exp(x)*(k + y));
    };
    assert_eq!(poles(&model), ["x", "x^2 + y^2", "cos(y)", "k + y"]);
}

/// The state after `when` block number `when`.
pub fn acted<M: Equations>(model: &M, when: usize, t: f64, mut y: Vec<f64>) -> Vec<f64> {
    use ode_runtime::__private::{Plain, evaluate::Context};
    let mut context = Context::new(model, M::shape(model).unwrap());
    M::act(Plain, model, context.frame(), &M::whens(model)[when], t, &mut y);
    y
}

#[test]
fn when_blocks_assign_in_order() {
    let model = ode_system! {
        d2x/dt2 = -self::G;
        dn/dt = 0;
        when x < 0 { let impact = dx/dt; dx/dt *= -0.5; x = dx_dt + impact; n += t }
        when n > 3 { stop; }
    };
    assert_eq!(acted(&model, 0, 2.0, vec![0.0, -4.0, 1.0]), [-2.0, 2.0, 3.0]);
    let whens =
        Equations::whens(&model).into_iter().map(|when| (when.text, when.assigns, when.stops));
    assert_eq!(whens.collect::<Vec<_>>(), [("x < 0", true, false), ("n > 3", false, true)]);
}

#[test]
fn algebraic_equations_take_the_rows_of_the_states_they_determine() {
    let model = ode_system! {
        state x, u, v;
        dx/dt = u;
        0 = u + v - x;
        u^2 = 4;
    };
    assert_eq!(model.rhs(0.0, [1.0, 3.0, 5.0]).to_values(), [3.0, -5.0, 7.0]);
    assert_eq!([0, 1, 2].map(|k| Equations::is_algebraic(&model, k)), [false, true, true]);
}

fn root(x: f64) -> f64 {
    assert!(x >= 0.0, "called in a branch not taken");
    x.sqrt()
}

#[test]
fn rust_functions_are_differenced_alone_and_called_only_in_their_branch() {
    let product = |a: f64, b: f64| a * b;
    let boxed: Box<dyn Fn(f64) -> f64> = Box::new(|t| 3.0 * t);
    let model = ode_system! {
        dx/dt = if x > 0 { x^2*self::root(x) } else { 1 } + product(x, y) + boxed(t);
        dy/dt = (y > 0)*self::root(y);
    };
    assert_eq!(model.rhs(1.0, [-2.0, -3.0]).to_values(), [10.0, 0.0]);
    assert_eq!(model.jacobian(1.0, [-2.0, -3.0])[(1, 1)], 0.0);
    assert!((model.jacobian(1.0, [4.0, 1.0])[(0, 0)] - 21.0).abs() < 1e-8);
    assert!((model.time_derivative(1.0, [4.0, 1.0]).x - 3.0).abs() < 1e-8);
}

#[test]
fn tables_are_held_in_time_and_in_a_state_only_if_they_jump() {
    ode_system! {
        struct Fed;
        param feed: Table, drain: Table, scale = 2;
        dh/dt = scale*feed(t) - drain(h);
    }
    let ramp = Table::linear([0.0, 2.0], [0.0, 6.0]).unwrap();
    let model = Fed::with_defaults(ramp.clone(), ramp.clone());
    assert_eq!(model.rhs(1.0, [0.5]).h, 4.5);
    assert_eq!(model.jacobian(1.0, [0.5])[(0, 0)], -3.0);
    assert_eq!([1.0, 5.0].map(|t| model.time_derivative(t, [0.5]).h), [6.0, 0.0]);
    let knots = SwitchKind::Knots(Some([0.0, 2.0].into()));
    assert_eq!(
        switches(&model),
        [(knots.clone(), true, "feed(t)"), (SwitchKind::Knots(None), false, "drain(h)")]
    );

    let stairs = Table::step([0.0, 2.0], [1.0, 5.0]).unwrap();
    let captured = ode_system! { dh/dt = stairs(h) };
    assert_eq!(switches(&captured), [(knots, false, "stairs(h)")]);
    assert_eq!([-1.0, 1.9, 2.0].map(|h| captured.rhs(0.0, [h]).h), [1.0, 1.0, stairs.at(9.0)]);
}

#[test]
fn cubic_table_has_the_pchip_slopes_and_never_overshoots() {
    // Secants 1 and 1/2 over widths 1 and 2 give slopes 7/6, 9/13 and 1/6.
    let table = Table::cubic([0.0, 1.0, 3.0], [0.0, 1.0, 2.0]).unwrap().extrapolated();
    assert_close(table.at(0.5), 0.5 + (7.0 / 6.0 - 9.0 / 13.0) / 8.0);
    assert_close(table.at(9.0), 3.0);
    let edge = Table::cubic([0.0, 1.0, 1.1, 5.0], [0.0, 0.0, 1.0, 1.01]).unwrap();
    let values: Vec<f64> = (-10..600).map(|k| edge.at(f64::from(k) / 100.0)).collect();
    assert!(values.is_sorted() && values[0] == 0.0 && values[609] == 1.01);
}

#[test]
fn bad_data_make_no_table() {
    use ode_runtime::TableError::*;
    assert_eq!(Table::step([], []), Err(Empty));
    assert_eq!(Table::linear([0.0, 1.0], [0.0]), Err(Lengths { knots: 2, values: 1 }));
    assert_eq!(Table::cubic([0.0, 1.0], [0.0, f64::NAN]), Err(NotFinite { index: 1 }));
    assert_eq!(Table::linear([0.0, 1.0, 1.0], [0.0; 3]), Err(NotIncreasing { index: 2 }));
}

#[test]
fn models_can_be_written_by_other_macros() {
    macro_rules! named {
        ($(#[$meta:meta])* $vis:vis $name:ident, $rate:expr, $kind:ty, $range:expr, $f:path, $start:literal) => {
            ode_system! {
                $(#[$meta])* $vis struct $name;
                param n: $kind = 2;
                state u[n] = $start;
                du[i]/dt = 2*$rate*$f(4)*u[i] for i in $range;
            }
        };
    }
    named!(#[derive(Debug, PartialOrd)] pub(crate) Made, 1 + 2, usize, 0..n, self::root, -1.5);
    assert_eq!(Made::default().rhs(0.0, Made::default().initial_state()).u, [-18.0; 2]);
    assert!(Made { n: 1 } < Made { n: 2 });

    macro_rules! decay {
        ($rate:ident) => {{
            let offset = 1.0;
            ode_system! { dx/dt = offset - $rate*x }
        }};
    }
    let k = 3.0;
    assert_eq!(decay!(k).rhs(0.0, [2.0]).x, -5.0);
}

#[test]
fn models_with_captures_can_be_cloned_and_shared() {
    fn build(gain: f64) -> impl Model + Clone + Send + Sync + 'static {
        let (forcing, weights) = (move |t: f64| gain * t, vec![1.0, 2.0]);
        ode_system! { dx/dt = forcing(t) - weights[1]*x }
    }
    assert_eq!(build(2.0).parameter_names(), ["weights[0]", "weights[1]"]);
}
