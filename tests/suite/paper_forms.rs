//! Coupled, constrained and delayed problems against their references, with the default method.

use ode_models::{CarAxis, MackeyGlass, TransistorAmplifier};
use ode_runtime::prelude::*;

/// Solves from 0 to `end` at rtol 1e-9, and with `atol` this many times that.
#[track_caller]
fn meets<M: Model>(model: &M, y0: M::State, end: f64, atol: f64, reference: &[(&str, f64)]) {
    let solution = Ivp::new(model, y0, 0.0..end).rtol(1e-9).atol(1e-9 * atol).solve().unwrap();
    for &(name, expected) in reference {
        let found = *solution.column(name).unwrap().last().unwrap();
        assert!(
            (found - expected).abs() <= 1e-5 * expected.abs(),
            "{name} = {found}, not {expected}"
        );
    }
}

ode_system! {
    /// In Lagrange's form.
    pub struct DoublePendulum;
    param m1 = 1.5, m2 = 1, l1 = 1, l2 = 0.7, g = 9.81;
    state a = 2, da_dt = 0, b = 1, db_dt = 0;
    (m1 + m2)*l1*d2a/dt2 + m2*l2*cos(a - b)*d2b/dt2 + m2*l2*sin(a - b)*(db/dt)^2 + (m1 + m2)*g*sin(a) = 0;
    l1*cos(a - b)*d2a/dt2 + l2*d2b/dt2 - l1*sin(a - b)*(da/dt)^2 + g*sin(b) = 0;
}

#[test]
fn the_double_pendulum_meets_its_reference() {
    let model = DoublePendulum::default();
    // By extrapolation in 40 digits, from equations derived anew.
    let reference = [
        ("a", 1.51686446672776),
        ("b", 3.568939540617925),
        ("da_dt", -1.032865117726494),
        ("db_dt", 0.510707203641165),
    ];
    meets(&model, model.initial_state(), 3.0, 1.0, &reference);
}

ode_system! {
    /// Two tightly coupled inductors.
    pub struct Transformer;
    param L1 = 0.5, L2 = 0.02, k = 0.999, R1 = 2, R2 = 10, V = 100, f = 50;
    state i1 = 0, i2 = 0;
    let L12 = k*sqrt(L1*L2);
    L1*di1/dt + L12*di2/dt + R1*i1 = V*sin(2*pi*f*t);
    L12*di1/dt + L2*di2/dt + R2*i2 = 0;
}

#[test]
fn the_transformer_meets_its_reference() {
    let model = Transformer::default();
    // A phasor plus a matrix exponential.
    let reference = [("i1", 0.37457645044457744), ("i2", -1.6000073903788017)];
    meets(&model, model.initial_state(), 0.103, 1.0, &reference);
}

#[test]
fn the_transistor_amplifier_meets_its_reference() {
    let model = TransistorAmplifier::default();
    // Published in the Test Set for IVP Solvers.
    let reference = [
        ("y1", -0.005562145012262709),
        ("y2", 3.006522471903042),
        ("y3", 2.849958788608128),
        ("y4", 2.926422536206241),
        ("y5", 2.704617865010554),
        ("y6", 2.761837778393145),
        ("y7", 4.770927631616772),
        ("y8", 1.236995868091548),
    ];
    meets(&model, model.initial_state(), 0.2, 1.0, &reference);
}

ode_system! {
    /// Two in parallel, fed through a resistor. The index is 2.
    pub struct Capacitors;
    param C1 = 1e-3, C2 = 2.2e-3, R = 100, V = 5, w = 10;
    state v1 = 1, v2 = 1, i1 = 0, i2 = 0;
    C1*dv1/dt = i1;
    C2*dv2/dt = i2;
    0 = v1 - v2;
    0 = V*sin(w*t) - R*(i1 + i2) - v1;
}

#[test]
fn the_capacitors_meet_their_reference() {
    let model = Capacitors::default();
    // The closed form for one capacitor of C1 + C2.
    let reference = [
        ("v1", 1.0588862084233104),
        ("v2", 1.0588862084233104),
        ("i1", -0.011809349258969247),
        ("i2", -0.025980568369732344),
    ];
    meets(&model, model.initial_state(), 1.0, 0.01, &reference);
}

ode_system! {
    /// It swings above the horizontal, so that neither coordinate serves throughout.
    pub struct Pendulum;
    param m = 1, L = 1, g = 9.81;
    state x = 0, dx_dt = 5.5, y = -L, dy_dt = 0;
    state lambda = 0;
    m*d2x/dt2 = -lambda*x;
    m*d2y/dt2 = -lambda*y - m*g;
    0 = x^2 + y^2 - L^2;
}

#[test]
fn the_pendulum_meets_its_reference() {
    let model = Pendulum::default();
    // From Jacobi's elliptic functions.
    let reference = [
        ("x", 0.9589622282457477),
        ("dx_dt", 1.140952835460094),
        ("y", -0.28353385123817304),
        ("dy_dt", 3.8589066830578487),
        ("lambda", 18.974401241939432),
    ];
    meets(&model, model.initial_state(), 28.3, 1.0, &reference);
}

ode_system! {
    /// A bead on a wire that turns in a vertical plane.
    pub struct RotatingWire;
    param w = 2, g = 9.81;
    state x = 0.1, dx_dt = 2.3, y = 0, dy_dt = 0.2;
    state lambda = 0;
    d2x/dt2 = -lambda*sin(w*t);
    d2y/dt2 = lambda*cos(w*t) - g;
    0 = y*cos(w*t) - x*sin(w*t);
}

#[test]
fn the_rotating_wire_meets_its_reference() {
    let model = RotatingWire::default();
    // The distance along the wire is A cosh(wt) + B sinh(wt) + g sin(wt)/(2w²).
    let reference = [
        ("x", 0.18175342802607472),
        ("dx_dt", -0.21851898961086172),
        ("y", 0.2104379871085815),
        ("dy_dt", 0.5978000794614109),
        ("lambda", -7.650576113611921),
    ];
    meets(&model, model.initial_state(), 2.0, 1.0, &reference);
}

#[test]
fn the_car_axis_meets_its_reference() {
    let model = CarAxis::default();
    // In two free coordinates and 25 digits. The Test Set agrees to nine.
    let reference = [
        ("xl", 0.04934557842752409),
        ("yl", 0.4969894602300081),
        ("xr", 1.041742524885426),
        ("yr", 0.3739110272653658),
        ("dxl_dt", -0.07705836840359208),
        ("dyl_dt", 0.007446866592068416),
        ("dxr_dt", 0.01755681575354174),
        ("dyr_dt", 0.7703410437796011),
        ("lambda1", -0.004736886590853327),
        ("lambda2", -0.001104680331259566),
    ];
    meets(&model, model.initial_state(), 3.0, 1.0, &reference);
}

ode_system! {
    /// The textbook example of the method of steps.
    pub struct LinearDelay;
    state x = 1;
    dx/dt = -x(t - 1);
}

#[test]
fn the_linear_delay_meets_its_reference() {
    let model = LinearDelay;
    // That method gives 10493/518400.
    let reference = [("x", 0.020241126543209878)];
    meets(&model, model.initial_state(), 10.0, 0.01, &reference);
}

ode_system! {
    /// The history ends at 1, and the solution starts at 2.
    pub struct HistoryJump;
    param k = 1.5;
    state x = 2;
    history x = cos(t);
    dx/dt = -k*x(t - 1);
}

#[test]
fn the_history_jump_meets_its_reference() {
    let model = HistoryJump::default();
    // By the method of steps.
    let reference = [("x", -1.1820703451565826)];
    meets(&model, model.initial_state(), 6.0, 1.0, &reference);
}

ode_system! {
    /// Kermack and McKendrick's, as in Hairer, Nørsett and Wanner, section II.17.
    pub struct Epidemic;
    param incubation = 1, immunity = 10;
    state y1 = 5, y2 = 0.1, y3 = 1;
    dy1/dt = -y1*y2(t - incubation) + y2(t - immunity);
    dy2/dt = y1*y2(t - incubation) - y2;
    dy3/dt = y2 - y2(t - immunity);
}

#[test]
fn the_epidemic_with_two_lags_meets_its_reference() {
    let model = Epidemic::default();
    // By the method of steps in power series, in 40 digits.
    let reference =
        [("y1", 0.09124912056634907), ("y2", 0.02029950033507179), ("y3", 5.988451379098579)];
    meets(&model, model.initial_state(), 40.0, 0.01, &reference);
}

#[test]
fn the_mackey_glass_equation_meets_its_reference() {
    let model = MackeyGlass::default();
    // By the method of steps in power series, in 40 digits.
    let reference = [("x", 1.126488575252962)];
    meets(&model, model.initial_state(), 150.0, 1.0, &reference);
}

ode_system! {
    /// Ockendon and Tayler's equation, whose lag vanishes at the start.
    pub struct Pantograph;
    param a = -0.5, b = -0.8;
    state x = 1;
    dx/dt = a*x + b*x(t/2);
}

#[test]
fn the_pantograph_meets_its_reference() {
    let model = Pantograph::default();
    // The sum of its power series.
    let reference = [("x", 0.010026714421578348)];
    meets(&model, model.initial_state(), 10.0, 1.0, &reference);
}
