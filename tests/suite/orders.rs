//! The measured order of every method and of its interpolant.

use ode_runtime::prelude::*;

ode_system! {
    /// Nonlinear, coupled and forced, with the solution [`exact`].
    struct Forced;
    let u = exp(sin(t));
    let v = cos(2*t);
    dx/dt = x*cos(t) + (y^2 - v^2)/4 - (x - u)/2;
    dy/dt = -2*sin(2*t) - (x*y - u*v)/4;
}

const START: f64 = 0.3;

fn exact(t: f64) -> [f64; 2] {
    [t.sin().exp(), (2.0 * t).cos()]
}

fn error(t: f64, state: ForcedState) -> f64 {
    let [x, y] = exact(t);
    (state.x - x).hypot(state.y - y)
}

fn ivp(method: &AnyMethod, length: f64, h: f64) -> Ivp<'static, Forced, AnyMethod> {
    Ivp::new(&Forced {}, exact(START), START..START + length).method(method.clone()).step(h)
}

/// The slope of the error against the step, over the last halving before rounding takes over.
fn slope(longest: f64, shortest: f64, error: impl Fn(f64) -> f64) -> f64 {
    let steps = (0..).map(|i| longest * 0.5_f64.powf(f64::from(i) / 2.0));
    let errors = steps.take_while(|&h| h >= shortest).map(error);
    let errors: Vec<_> = errors.take_while(|&error| error > 2e-13).collect();
    (errors[errors.len() - 3] / errors[errors.len() - 1]).log2()
}

macro_rules! table {
    ($($method:expr => $order:expr,)*) => {
        vec![$((stringify!($method), AnyMethod::new($method), f64::from($order))),*]
    };
}

type Table = Vec<(&'static str, AnyMethod, f64)>;

/// Each order must be met. The high ones reach rounding before they settle, so they may look higher.
fn hold(table: Table, measure: impl Fn(&AnyMethod) -> f64) {
    hold_within(table, 1.0, measure);
}

/// The same where an order may be exceeded by any amount.
fn reach(table: Table, measure: impl Fn(&AnyMethod) -> f64) {
    hold_within(table, f64::INFINITY, measure);
}

fn hold_within(table: Table, headroom: f64, measure: impl Fn(&AnyMethod) -> f64) {
    let mut wrong = Vec::new();
    for (label, method, order) in table {
        let measured = measure(&method);
        println!("{label:72} {order:3} {measured:6.2}");
        let (below, above) = if order > 5.0 { (0.7, 1.5) } else { (0.25, 0.5) };
        if !(order - below..order + headroom * above).contains(&measured) {
            wrong.push((label, order, measured));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

fn multistep() -> Table {
    table! {
        AdamsBashforth.with_order(2) => 2,
        AdamsBashforth.with_order(3) => 3,
        AdamsBashforth => 4,
        AdamsBashforth.with_order(5) => 5,
        AdamsMoulton.with_order(2) => 2,
        AdamsMoulton.with_order(3) => 3,
        AdamsMoulton => 4,
        AdamsMoulton.with_order(5) => 5,
        AdamsMoulton.with_order(2).with_iteration(Iteration::Functional) => 2,
        AdamsMoulton.with_order(2).with_iteration(Iteration::Newton) => 2,
        AdamsMoulton.with_order(3).with_iteration(Iteration::Newton) => 3,
        AdamsMoulton.with_iteration(Iteration::Functional) => 4,
        Adams.with_max_order(2) => 2,
        Adams => 5,
        Adams.with_max_order(8) => 8,
        Adams.with_max_order(12) => 12,
        Bdf.with_max_order(1) => 1,
        Bdf.with_max_order(2) => 2,
        Bdf.with_max_order(3) => 3,
        Bdf.with_max_order(4) => 4,
        Bdf.with_max_order(5) => 5,
    }
}

fn worst_point(ivp: Ivp<'_, Forced, AnyMethod>) -> f64 {
    let points = ivp.dense_output(false).solve();
    points.map_or(f64::INFINITY, |it| it.iter().map(|(t, y)| error(t, y)).fold(0.0, f64::max))
}

fn every_method() -> Table {
    let mut table = table! {
        Euler => 1,
        Matsuno => 1,
        Heun => 2,
        Midpoint => 2,
        Ralston => 2,
        Tableau::two_stage(0.75).unwrap() => 2,
        MidpointKutta => 3,
        BogackiShampine => 3,
        Rk4 => 4,
        Butcher5 => 5,
        Dopri5 => 5,
        Tsit5 => 5,
        Vern7 => 7,
        Dop853 => 8,
        Vern9 => 9,
        BulirschStoer.with_order(4) => 4,
        BulirschStoer => 8,
        BulirschStoer.with_order(12) => 12,
        BackwardEuler => 1,
        BackwardEuler.with_iteration(Iteration::Functional) => 1,
        ImplicitMidpoint => 2,
        ImplicitMidpoint.with_iteration(Iteration::Functional) => 2,
        Trapezoidal => 2,
        Trapezoidal.with_iteration(Iteration::Functional) => 2,
        LinearlyImplicitEuler => 1,
        LinearlyImplicitMidpoint => 2,
        Rodas5P => 5,
        Auto => 5,
        Radau.with_order(5) => 5,
        Radau.with_order(9) => 9,
        Radau.with_order(13) => 13,
        StepDoubling::new(Euler) => 2,
        StepDoubling::new(Heun) => 3,
        StepDoubling::new(Rk4) => 5,
        StepDoubling::new(Rk4).with_extrapolation(false) => 4,
        StepDoubling::new(Butcher5) => 6,
        StepDoubling::new(BackwardEuler) => 2,
        StepDoubling::new(LinearlyImplicitEuler) => 2,
        StepDoubling::new(LinearlyImplicitMidpoint) => 3,
        StepDoubling::new(Rodas5P) => 6,
        StepDoubling::new(Radau.with_order(5)) => 6,
        // The error of a symmetric method has even powers only, so it gains two.
        StepDoubling::new(Trapezoidal) => 4,
    };
    table.extend(multistep());
    table
}

#[test]
fn every_method_has_its_order() {
    hold(every_method(), |method| slope(3.0, 0.01, |h| worst_point(ivp(method, 6.0, h))));
}

/// The largest error of the first two states, for a model in which they follow [`exact`].
fn worst_of<M: Model>(model: &M, y0: impl Into<M::State>, method: &AnyMethod, h: f64) -> f64 {
    let ivp = Ivp::new(model, y0, START..START + 6.0).method(method.clone()).step(h);
    let error = |(t, state): (f64, M::State)| {
        error(t, ForcedState { x: state.to_values()[0], y: state.to_values()[1] })
    };
    ivp.dense_output(false)
        .solve()
        .map_or(f64::INFINITY, |it| it.iter().map(error).fold(0.0, f64::max))
}

#[test]
fn every_method_has_its_order_with_a_mass_matrix() {
    let model = ode_system! {
        state x, y;
        let u = exp(sin(t));
        let v = cos(2*t);
        let first = x*cos(t) + (y^2 - v^2)/4 - (x - u)/2;
        let second = -2*sin(2*t) - (x*y - u*v)/4;
        (3 + y)*dx/dt + sin(x)*dy/dt = (3 + y)*first + sin(x)*second;
        cos(y)*dx/dt + 2*dy/dt = cos(y)*first + 2*second;
    };
    hold(every_method(), |method| slope(3.0, 0.01, |h| worst_of(&model, exact(START), method, h)));
}

#[test]
fn every_method_has_its_order_on_a_constraint() {
    let model = ode_system! {
        state x, y, z;
        let u = exp(sin(t));
        let v = cos(2*t);
        dx/dt = x*cos(t) + (y^2 - v^2)/4 - (x - u)/2 + z;
        dy/dt = -2*sin(2*t) - (x*y - u*v)/4 + z;
        0 = x + y + x^2/8 - u - v - u^2/8;
    };
    let [x, y] = exact(START);
    reach(every_method(), |method| slope(3.0, 0.01, |h| worst_of(&model, [x, y, 0.0], method, h)));
}

#[test]
fn every_method_has_its_order_with_a_delay() {
    let model = ode_system! {
        history x = exp(sin(t));
        let u = exp(sin(t));
        let v = cos(2*t);
        dx/dt = x*cos(t) + (y^2 - v^2)/4 - (x - u)/2;
        dy/dt = -2*sin(2*t) - (x*y - u*v)/4 + (x(t - 3) - u(t - 3))/4;
    };
    // The order is at most one above that of the interpolant. That limits
    // collocation with s stages to s + 1, and extrapolation gains nothing.
    let limited = |(label, method, order): (&'static str, AnyMethod, f64)| match label {
        "Auto" | "Radau.with_order(5)" | "StepDoubling::new(Radau.with_order(5))" => {
            (label, method, 4.0)
        }
        "StepDoubling::new(Rodas5P)" => (label, method, 5.0),
        "Radau.with_order(9)" => (label, method, 6.0),
        "Radau.with_order(13)" => (label, method, 8.0),
        _ => (label, method, order),
    };
    reach(every_method().into_iter().map(limited).collect(), |method| {
        slope(3.0, 0.01, |h| worst_of(&model, exact(START), method, h))
    });
}

#[test]
fn multistep_methods_keep_their_order_over_short_and_cut_steps() {
    hold(multistep(), |method| {
        slope(0.4, 0.01, |h| {
            // Each listed time cuts a step: near its start, in the middle and near its end.
            let cuts = [(1.0, 1e-6), (2.0, 0.4), (3.0, 0.999), (4.0, 0.3), (4.0, 0.6)];
            let at = |(t, part): (f64, f64)| ((t / h).floor() + part) * h;
            let times = cuts.map(|cut| START + at(cut));
            worst_point(ivp(method, at((6.0, 0.1)), h).on_times(times).record())
        })
    });
}

fn worst_inside(solution: &Solution<ForcedState>) -> f64 {
    let inside = |ends: &[f64]| [0.2, 0.5, 0.85].map(|part| ends[0] + part * (ends[1] - ends[0]));
    let times = solution.times().windows(2).flat_map(inside);
    times.map(|t| error(t, solution.at(t).unwrap())).fold(0.0, f64::max)
}

/// An interpolant of order `q` is off by `h^(q + 1)` inside a single step. One order below the
/// method's own is enough to match its global error.
#[test]
fn every_interpolant_has_its_order() {
    let table = table! {
        Euler => 1,
        Matsuno => 1,
        Heun => 2,
        Midpoint => 2,
        Ralston => 2,
        MidpointKutta => 3,
        BogackiShampine => 3,
        Rk4 => 3,
        Butcher5 => 4,
        Dopri5 => 4,
        Tsit5 => 4,
        Vern7 => 6,
        Dop853 => 7,
        Vern9 => 9,
        BulirschStoer.with_order(4) => 4,
        BulirschStoer => 8,
        BackwardEuler => 1,
        ImplicitMidpoint => 1,
        Trapezoidal => 2,
        LinearlyImplicitEuler => 1,
        LinearlyImplicitMidpoint => 1,
        Rodas5P => 4,
        Radau.with_order(5) => 3,
        Radau.with_order(9) => 5,
        Radau.with_order(13) => 7,
        StepDoubling::new(Euler) => 2,
        StepDoubling::new(Rk4) => 5,
        StepDoubling::new(BackwardEuler) => 2,
        StepDoubling::new(Trapezoidal) => 2,
        StepDoubling::new(Rodas5P) => 4,
    };
    // From several starts, since the leading term of the error may happen to vanish at one.
    let single = |method: &AnyMethod, h: f64| {
        let from = |t: f64| Ivp::new(&Forced {}, exact(t), t..t + h).method(method.clone()).step(h);
        let starts = (0..12).map(|i| 0.5 * f64::from(i));
        starts.map(|t| worst_inside(&from(t).solve().unwrap())).fold(0.0, f64::max)
    };
    hold(table, |method| slope(1.0, 0.003, |h| single(method, h)) - 1.0);
}

#[test]
fn multistep_interpolants_match_the_global_order() {
    hold(multistep(), |method| {
        slope(0.4, 0.01, |h| worst_inside(&ivp(method, 6.0, h).solve().unwrap()))
    });
}
