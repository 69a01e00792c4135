//! Motion along a limit to which both branches drive the solution.

use crate::cases::{adaptive, every, meets_reference, stiff};
use crate::sensitivity::{assert_near, methods, slope};
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;

ode_system! {
    struct Coulomb;
    param m = 2, k = 18, F = 1.5;
    state x = 1.05, dx_dt = 0, heat = 0;
    let friction = F*signum(dx/dt);
    m*d2x/dt2 = -k*x - friction;
    dheat/dt = friction*dx/dt;
}

#[test]
fn a_mass_with_dry_friction_comes_to_rest() {
    // Each half swing takes 2 F/k off the amplitude, and the heat is the energy that has gone.
    let model = Coulomb::default();
    meets_reference(&model, model.initial_state(), 10.0, 1.0, &[0.05, 0.0, 9.9]);
    for method in methods() {
        let ivp = Ivp::new(&model, model.initial_state(), 0.0..10.0).method(method);
        let end = ivp.rtol(1e-9).atol(1e-10).end_sensitivities(["F", "x"]).unwrap();
        assert_near(end.wrt("F").unwrap().x, -12.0 / 18.0, 1e-6);
        assert_near(end.wrt("x").unwrap().x, 1.0, 1e-6);
        assert_near(end.wrt("F").unwrap().dx_dt, 0.0, 1e-6);
    }
}

#[test]
fn a_forcing_pulls_a_relay_off_its_surface() {
    let relay = ode_system! {
        param A = 1.5;
        state x = 0.3, area = 0;
        let relay = if x > 0 { -1 } else { 1 };
        dx/dt = relay + A*sin(t);
        darea/dt = x;
    };
    // From the piecewise closed form, with each arrival found to 40 digits.
    meets_reference(
        &relay,
        relay.initial_state(),
        12.0,
        1.0,
        &[-0.538_320_543_844_979_1, 0.308_217_947_265_597_8],
    );
    // It last left the surface where A sin(t) = -1.
    let exact = |a: f64| {
        let left = 3.0 * std::f64::consts::PI + (1.0 / a).asin();
        12.0 - left + a * (left.cos() - 12_f64.cos())
    };
    for method in methods() {
        let ivp = Ivp::new(&relay, relay.initial_state(), 0.0..12.0).method(method);
        let end = ivp.rtol(1e-9).atol(1e-10).end_sensitivities(["A", "x"]).unwrap();
        assert_near(end.wrt("A").unwrap().x, slope(|d| exact(1.5 + d)), 1e-6);
        assert_near(end.wrt("x").unwrap().x, 0.0, 1e-6);
    }
}

#[test]
fn a_relay_holds_a_plant_on_a_surface_of_two_states() {
    let plant = ode_system! {
        param c = 0.2, k = 1, U = 1, lead = 0.4;
        state x = 6, dx_dt = 0, impulse = 0;
        let u = -U*signum(x + lead*dx/dt);
        d2x/dt2 + c*dx/dt + k*x = u;
        dimpulse/dt = u;
    };
    // From the piecewise closed form, with each arrival found to 40 digits.
    let reference = [0.023_446_546_847_771_624, -0.058_616_367_119_429_06, 0.193_166_312_356_146_9];
    meets_reference(&plant, plant.initial_state(), 11.0, 1e-2, &reference);
}

#[test]
fn every_method_slides() {
    for back in [1.0, 1e-3] {
        let relay = ode_system! { dx/dt = if x > 0 { -1 } else { back }; don/dt = (x > 0); };
        for case in every() {
            let end = case
                .set(Ivp::new(&relay, [1.0, 0.0], 0.0..3.0), 0.07)
                .max_steps(1000)
                .end_state()
                .unwrap();
            case.close(end.x, 0.0, 1e-12);
            case.close(end.on, 1.0 + 2.0 * back / (1.0 + back), 1e-9);
        }
    }
}

#[test]
fn a_curved_surface_is_followed_with_its_sensitivities() {
    // The radius falls from 2 at the rate 1, and the angle turns at `outer` until it slides, and then at
    // the mean of both speeds.
    let (radius, outer) = (1.0, 3.0);
    let model = ode_system! {
        let r = sqrt(x^2 + y^2);
        let radial = if r > radius { -1 } else { 1 };
        let spin = if r > radius { outer } else { 1 };
        dx/dt = radial*x/r - spin*y;
        dy/dt = radial*y/r + spin*x;
    };
    let exact = |radius: f64, outer: f64| {
        radius * (outer * (2.0 - radius) + 0.5 * (outer + 1.0) * (3.0 + radius)).cos()
    };
    for case in adaptive() {
        let end = case.set(Ivp::new(&model, [2.0, 0.0], 0.0..5.0), 0.0).end_state().unwrap();
        case.close(end.x, exact(radius, outer), 10.0 * case.accuracy(0.0));
    }
    for method in methods() {
        let ivp = Ivp::new(&model, [2.0, 0.0], 0.0..5.0).method(method).rtol(1e-9).atol(1e-10);
        let end = ivp.end_sensitivities(["radius", "outer"]).unwrap();
        assert_near(end.wrt("radius").unwrap().x, slope(|d| exact(radius + d, outer)), 1e-5);
        assert_near(end.wrt("outer").unwrap().x, slope(|d| exact(radius, outer + d)), 1e-5);
    }
}

#[test]
fn a_stiff_system_slides_in_long_steps() {
    // The relay holds `x + y` at zero from the start, and `y` follows `cos(t)`.
    let model = ode_system! {
        dx/dt = -3*signum(x + y);
        dy/dt = -1e6*(y - cos(t)) - sin(t) + 1e3*(x + y);
    };
    for case in stiff() {
        let solution = Ivp::new(&model, [-1.0, 1.0], 0.0..10.0).method(case.method.clone()).solve();
        let solution = solution.unwrap_or_else(|error| panic!("{case}: {error}"));
        case.close(solution.last().x, -10_f64.cos(), 1e-4);
        assert!(solution.stats().steps < 2000, "{case}: {}", solution.stats());
    }
}

#[test]
fn cells_stick_one_by_one() {
    let n = 6;
    let blocks = ode_system! {
        state v[n] = i - 2 for i in 0..n;
        state x[n] = 0;
        dv[i]/dt = 0.5 - signum(v[i]) for i in 0..n;
        dx[i]/dt = v[i] for i in 0..n;
    };
    for case in every().filter(|case| case.method.order() > 1) {
        let end = case
            .set(Ivp::new(&blocks, blocks.initial_state(), 0.0..8.0), 0.01)
            .end_state()
            .unwrap();
        for (x, exact) in end.x.iter().zip([-4.0 / 3.0, -1.0 / 3.0, 0.0, 1.0, 4.0, 9.0]) {
            case.close(*x, exact, case.accuracy(0.01));
        }
    }
}

#[test]
fn sticking_is_no_crossing_for_an_event() {
    let model = ode_system! {
        state v = 1;
        discrete stops = 0, reversals = 0;
        dv/dt = -signum(v) - 3*(t > 2);
        when v <= 0 { stops += 1; }
        when v < 0 { reversals = t; }
    };
    for case in every() {
        let end =
            case.set(Ivp::new(&model, model.initial_state(), 0.0..3.0), 0.07).end_state().unwrap();
        case.close(end.v, -2.0, 1e-9);
        case.close(end.stops, 1.0, 0.0);
        case.close(end.reversals, 2.0, 1e-9);
    }
}

#[test]
fn sliding_that_is_not_unique_names_its_conditions_and_keeps_the_solution() {
    let model =
        ode_system! { dx/dt = -signum(x); dy/dt = -signum(y); dz/dt = signum(x)*signum(y); };
    for case in every() {
        let error =
            case.set(Ivp::new(&model, [1.0, 2.0, 0.0], 0.0..3.0), 0.07).solve().unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::AmbiguousSliding { .. }), "{case}: {error}");
        assert!(
            ["signum(x)", "signum(y)"].iter().all(|text| error.to_string().contains(text)),
            "{error}"
        );
        case.close(error.time().unwrap(), 2.0, 1e-9);
        case.close(error.partial().unwrap().at(1.5).unwrap().z, 1.0, 1e-9);
    }
}

#[test]
fn switches_that_pile_up_name_their_condition() {
    // The swings shrink geometrically, and the solution reaches the origin at a finite time.
    let twisting = ode_system! { dx/dt = v; dv/dt = -2*signum(x) - signum(v); };
    let end = 2_f64.sqrt() * (4.0 / 3.0) / (1.0 - 1.0 / 3_f64.sqrt());
    for case in adaptive() {
        let error = case.set(Ivp::new(&twisting, [1.0, 0.0], 0.0..10.0), 0.0).solve().unwrap_err();
        assert!(
            matches!(error.kind(), ErrorKind::Chattering { condition, .. } if condition.contains("signum")),
            "{case}: {error}"
        );
        case.close(error.time().unwrap(), end, 1e-2);
    }
}

#[test]
fn algebraic_equations_may_go_along_but_not_take_part() {
    let beside =
        ode_system! { state x, z; dx/dt = z - 2*signum(x); 0 = z^3 + z - sin(t)^3 - sin(t); };
    let through = ode_system! { state x, z; dx/dt = z; 0 = z + signum(x); };
    for case in stiff() {
        let end = case.set(Ivp::new(&beside, [1.0, 0.0], 0.0..5.0), 0.0).end_state().unwrap();
        case.close(end.x.hypot(end.z - 5_f64.sin()), 0.0, 1e-7);
        let error = case.set(Ivp::new(&through, [1.0, -1.0], 0.0..5.0), 0.0).solve().unwrap_err();
        assert!(error.to_string().contains("`signum(x)`"), "{case}: {error}");
        case.close(error.time().unwrap(), 1.0, 1e-9);
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_sliding_solution_can_be_stored() {
    let model = Coulomb::default();
    for case in stiff() {
        let solution =
            case.set(Ivp::new(&model, model.initial_state(), 0.0..10.0), 0.0).solve().unwrap();
        let stored: Solution<CoulombState> =
            serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
        case.close(stored.at(8.0).unwrap().x, 0.05, 1e-6);
    }
}
