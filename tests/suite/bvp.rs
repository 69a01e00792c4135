//! Boundary value problems with known solutions.

use crate::sensitivity::{assert_near, methods};
use ode_models::{Bratu, LiquidFilm, SaturatingFilm};
use ode_runtime::bvp::BvpErrorKind;
use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, ModelError};
use std::f64::consts::{PI, TAU};

fn film(model: &LiquidFilm) -> Bvp<'_, LiquidFilm> {
    Bvp::new(model, 0.0..1e-4).start("c", 1.0).end("c", 0.0).guess([1.0, -2e4])
}

fn bratu(model: &Bratu) -> Bvp<'_, Bratu> {
    Bvp::new(model, 0.0..1.0).start("y", 0.0).end("y", 0.0)
}

#[test]
fn the_liquid_film_has_its_flux_and_profile() {
    let model = LiquidFilm::default();
    let solution = film(&model).solve().unwrap().into_solution();
    assert_near(model.flux(0.0, solution.first()), 3.173630104e-4, 1e-13);
    assert_near(solution.at(5e-5).unwrap().c, 0.1973854874, 1e-9);
    assert_eq!((solution.times()[0], solution.last_time()), (0.0, 1e-4));
    assert!(solution.times().is_sorted_by(|a, b| a < b));
}

#[test]
fn explicit_implicit_and_fixed_steps_solve_the_film() {
    let model = LiquidFilm::default();
    let fixed = film(&model).method(Tsit5).step(1e-6);
    for bvp in methods().into_iter().map(|method| film(&model).method(method)).chain([fixed]) {
        assert_near(bvp.solve().unwrap().solution().first().dc_dx, -3.173630104e4, 1e-3);
    }
}

#[test]
fn the_saturating_film_has_its_slope_and_end() {
    let model = SaturatingFilm::default();
    for guess in [[1.0, 0.0], [0.0, 0.0], [1.0, -5.0], [1.0, 3.0]] {
        let bvp = Bvp::new(&model, 0.0..1.0).start("c", 1.0).end("dc_dx", 0.0).guess(guess);
        let solution = bvp.solve().unwrap().into_solution();
        assert_near(solution.first().dc_dx, -2.07331856, 1e-8);
        assert_near(solution.last().c, 0.15852942, 1e-8);
    }
}

#[test]
fn the_guess_chooses_between_bratus_two_solutions() {
    let model = Bratu::default();
    let slope = |bvp: Bvp<'_, Bratu>| bvp.solve().unwrap().solution().first().dy_dx;
    assert_near(slope(bratu(&model).guess([0.0, 0.0])), 0.5493527288, 1e-9);
    assert_near(slope(bratu(&model).guess([0.0, 10.0])), 10.84689902, 1e-8);
    let arch = |x: f64| [4.0 * (PI * x).sin(), 4.0 * PI * (PI * x).cos()];
    assert_near(slope(bratu(&model).guess_profile(arch)), 10.84689902, 1e-8);
}

#[test]
fn films_too_fast_for_one_shot_need_no_tuning() {
    for hatta in [100.0_f64, 1000.0] {
        let model = LiquidFilm { k: hatta * hatta, ..LiquidFilm::default() };
        let result = film(&model).solve().unwrap();
        assert!(result.nodes().len() as f64 > hatta / 10.0);
        assert_near(model.flux(0.0, result.solution().first()) / (1e-4 * hatta), 1.0, 1e-9);
        for depth in [0.3, 2.0, 9.0, 77.0] {
            assert_near(
                result.solution().at(1e-4 * depth / hatta).unwrap().c,
                (-depth).exp(),
                1e-9,
            );
        }
    }
}

#[test]
fn nodes_are_added_where_a_nonlinear_problem_turns_steep() {
    // Troesch's problem. The slope is from the first integral, as tabulated by S. M. Roberts and
    // J. S. Shipman (1976).
    let troesch = ode_system! { d2y/dx2 = 10*sinh(10*y); };
    let bvp = Bvp::new(&troesch, 0.0..1.0).start("y", 0.0).end("y", 1.0).guess([0.0, 0.0]);
    let solution = bvp.solve().unwrap().into_solution();
    let (first, last) = (solution.first().dy_dx, solution.last().dy_dx);
    assert_near(first, 3.583378e-4, 1e-10);
    assert_near(last, (first * first + 2.0 * (10_f64.cosh() - 1.0)).sqrt(), 1e-5);
}

#[test]
fn the_units_of_the_unknowns_do_not_matter() {
    for (length, amount) in [(1e-9, 1e12), (1e9, 1e-15), (1e-9, 1e-15)] {
        let model = ode_system! { dc/dx = -q; dq/dx = -c/length^2; };
        let named = Bvp::new(&model, 0.0..length).start("c", amount).end("c", 0.0);
        let general = || Bvp::new(&model, 0.0..length).conditions(|a, b| [a.c - amount, b.c]);
        for bvp in
            [named.guess([0.0, 0.0]), general().guess([0.0, 0.0]), general().guess([1.0, 1.0])]
        {
            let q = bvp.solve().unwrap().solution().first().q;
            assert_near(q * length / amount, 1.0 / 1_f64.tanh(), 1e-8);
        }
    }
}

#[test]
fn a_guess_that_is_far_too_small_is_not_taken_for_a_singular_problem() {
    let model = ode_system! { dc/dx = -q; dq/dx = 0; };
    let bvp = Bvp::new(&model, 0.0..1.0).start("c", 1.0).end("c", 0.0).guess([1.0, 1e-20]);
    assert_near(bvp.solve().unwrap().solution().last().q, 1.0, 1e-10);
}

#[test]
fn a_solution_may_be_zero() {
    let model = ode_system! { d2y/dx2 = y + y^3; };
    let bvp = Bvp::new(&model, 0.0..1.0).start("y", 0.0).end("y", 0.0).guess([0.0, 1.0]);
    assert_near(bvp.solve().unwrap().solution().at(0.5).unwrap().y, 0.0, 1e-12);
}

#[test]
fn a_condition_may_name_an_output_and_the_span_may_run_backwards() {
    let model = LiquidFilm::default();
    let bvp = Bvp::new(&model, 1e-4..0.0).start("c", 0.0).end("flux", 3.173630104e-4);
    assert_near(bvp.guess([0.0, 0.0]).solve().unwrap().solution().last().c, 1.0, 1e-9);
}

#[test]
fn conditions_may_be_mixed_and_nonlinear() {
    // A wall that radiates: T is linear, from 2 down to 1.
    let wall = ode_system! { d2T/dx2 = 0; };
    let bvp = Bvp::new(&wall, 0.0..1.0).guess([3.0, 0.0]);
    let result =
        bvp.conditions(|a, b| [a.T - a.dT_dx - 3.0, b.dT_dx + b.T.powi(4)]).solve().unwrap();
    assert_near(result.solution().at(0.25).unwrap().T, 1.75, 1e-10);
}

#[test]
fn a_forced_oscillator_has_its_periodic_response() {
    let model = ode_system! { d2x/dt2 = cos(t) - 0.5*dx/dt - 2*x; };
    let result = Bvp::new(&model, 0.0..TAU).periodic().guess([0.0, 0.0]).solve().unwrap();
    assert_near(result.solution().at(1.0).unwrap().x, 0.8 * 1_f64.cos() + 0.4 * 1_f64.sin(), 1e-9);
}

#[test]
fn a_limit_cycle_has_its_period_as_an_unknown() {
    let period = 6.5;
    let model = ode_system! { dx/ds = period*v; dv/ds = period*((1 - x^2)*v - x); };
    let bvp = || Bvp::new(&model, 0.0..1.0).periodic().start("v", 0.0).unknown(["period"]);
    let result = bvp().guess([2.0, 0.0]).solve().unwrap();
    // Van der Pol's oscillator at μ = 1.
    assert_near(result.parameter("period").unwrap(), 6.663286859, 1e-8);
    assert_near(result.solution().first().x, 2.008619861, 1e-8);
    // The state of rest has any period.
    assert_eq!(bvp().guess([0.01, 0.0]).solve().unwrap_err().kind(), &BvpErrorKind::Singular);
}

#[test]
fn conditions_may_read_an_unknown_parameter() {
    let w = 1.5;
    let mut model = ode_system! { d2y/dx2 = -w^2*y; };
    let bvp = Bvp::new(&model, 0.0..1.0).unknown(["w"]).start("y", 0.0).guess([0.0, 1.0]);
    let result =
        bvp.conditions_with_model(|a, b, model| [a.dy_dx - model.w, b.y + b.dy_dx]).solve();
    let result = result.unwrap();
    // The first root of tan w = -w.
    assert_near(result.parameter("w").unwrap(), 2.028757838, 1e-9);
    assert_near(result.solution().last().y, 2.028757838_f64.sin(), 1e-8);
    assert!(result.parameter("y").is_err());
    result.apply_to(&mut model).unwrap();
    assert_eq!(model.w, result.parameter("w").unwrap());
    let table = result.to_string();
    assert!(table.contains("x = 1") && table.contains("w = 2.028757838"), "{table}");
}

#[test]
fn switches_events_algebraic_states_and_closures_work() {
    let layers = ode_system! { dT/dx = -q/(if x < 0.5 { 1 } else { 4 }); dq/dx = 0; when x > 0.75 { q = 2*q; } };
    let bvp =
        Bvp::new(&layers, 0.0..1.0).start("T", 1.0).end("T", 0.0).guess_profile(|_| [1.0, 0.0]);
    let solution = bvp.solve().unwrap().into_solution();
    assert_near(solution.first().q, 16.0 / 11.0, 1e-9);
    assert_eq!(solution.events().len(), 1);

    let constrained = ode_system! { state y, z; dy/dx = z; 0 = z^3 - y^3; };
    let bvp = Bvp::new(&constrained, 0.0..1.0).end("z", 2.0).guess([1.0, 1.2]);
    assert_near(bvp.solve().unwrap().solution().first().z, 2.0 / 1_f64.exp(), 1e-8);

    let closure = from_fn(|_, &[y, v]| [v, -y.exp()]);
    let bvp = Bvp::new(&closure, 0.0..1.0).start("y[0]", 0.0).end("y[0]", 0.0).guess([0.0, 0.0]);
    assert_near(bvp.solve().unwrap().solution().first()[1], 0.5493527288, 1e-9);
}

#[test]
fn a_heated_cylinder_and_sphere_start_at_their_centre() {
    for curvature in [1.0, 2.0] {
        let model = ode_system! {
            dT/dr = s;
            ds/dr = if r == 0 { -100/(1 + curvature) } else { -100 - curvature*s/r };
        };
        let exact = |r: f64| 300.0 + 50.0 * (0.04 - r * r) / (1.0 + curvature);
        for method in methods() {
            let bvp = || {
                Bvp::new(&model, 0.0..0.2).start("s", 0.0).end("T", 300.0).method(method.clone())
            };
            // The profile's slope at the centre is wrong, and must be replaced.
            for bvp in [bvp().guess([300.0, 0.0]), bvp().guess_profile(|_| [300.0, -1.0])] {
                let solution = bvp.solve().unwrap().into_solution();
                assert_eq!(solution.first().s, 0.0);
                assert_near(solution.first().T, exact(0.0), 1e-6);
                assert_near(solution.at(0.1).unwrap().T, exact(0.1), 1e-6);
            }
        }
    }
}

#[test]
fn nonlinear_problems_start_at_a_centre() {
    // Lane and Emden's equation of index 5 has the solution (1 + r²/3)^(-1/2).
    let star = ode_system! { dy/dr = s; ds/dr = if r == 0 { -y^5/3 } else { -y^5 - 2*s/r }; };
    // Ignition in a cylinder has y = 2 ln((1 + b)/(1 + b r²)), where 8 b = (1 + b)².
    let vessel = ode_system! { dy/dr = s; ds/dr = if r == 0 { -exp(y)/2 } else { -exp(y) - s/r }; };
    let b = 3.0 - 8_f64.sqrt();
    for method in methods() {
        let bvp = Bvp::new(&star, 0.0..1.0).start("s", 0.0).end("y", 0.75_f64.sqrt());
        let result = bvp.guess([0.9, 0.0]).method(method.clone()).solve().unwrap();
        assert_near(result.solution().first().y, 1.0, 1e-7);
        let bvp = Bvp::new(&vessel, 0.0..1.0).start("s", 0.0).end("y", 0.0);
        let result = bvp.guess([0.0, 0.0]).method(method).solve().unwrap();
        assert_near(result.solution().first().y, 2.0 * (1.0 + b).ln(), 1e-7);
    }
}

#[test]
fn a_closure_starts_at_a_centre_from_zero() {
    let vessel =
        from_fn(|r, &[y, s]| [s, if r == 0.0 { -y.exp() / 2.0 } else { -y.exp() - s / r }]);
    for method in [AnyMethod::new(Auto), AnyMethod::new(Radau), AnyMethod::new(Bdf)] {
        let bvp = Bvp::new(&vessel, 0.0..1.0).start("y[1]", 0.0).end("y[0]", 0.0);
        let result = bvp.guess([0.0, 0.0]).method(method).max_steps(5000).solve().unwrap();
        assert_near(result.solution().first()[0], 2.0 * (4.0 - 8_f64.sqrt()).ln(), 1e-7);
    }
}

#[test]
fn symmetry_at_a_centre_may_be_stated_in_any_way() {
    for thiele in [1.0_f64, 40.0] {
        let pellet = ode_system! {
            dc/dr = s;
            ds/dr = if r == 0 { thiele^2*c/3 } else { thiele^2*c - 2*s/r };
            pub let flux = -0.3*s;
        };
        let bvp = || Bvp::new(&pellet, 0.0..1.0).guess([1.0, 0.5]);
        let named = bvp().start("s", 0.0).end("c", 1.0);
        let by_output = bvp().start("flux", 0.0).end("c", 1.0);
        let by_closure = bvp().conditions(|centre, surface| [surface.c - 1.0, centre.s]);
        for bvp in [named, by_output, by_closure] {
            // The solution is sinh(thiele r)/(r sinh(thiele)).
            let slope = bvp.solve().unwrap().solution().last().s;
            assert_near(slope, thiele / thiele.tanh() - 1.0, 1e-7);
        }
    }
}

#[test]
fn an_eigenvalue_of_a_disc_is_found_from_its_centre() {
    let k = 2.0;
    let drum = ode_system! { dy/dr = s; ds/dr = if r == 0 { -k^2*y/2 } else { -k^2*y - s/r }; };
    let bvp = Bvp::new(&drum, 0.0..1.0).start("y", 1.0).start("s", 0.0).end("y", 0.0);
    let result = bvp.unknown(["k"]).guess([1.0, 0.0]).solve().unwrap();
    // The first zero of Bessel's function J0.
    assert_near(result.parameter("k").unwrap(), 2.404825557696, 1e-8);
}

#[test]
fn nodes_are_placed_for_the_growth_of_a_state_whose_start_is_fixed() {
    let model = ode_system! { dy/dx = 1500*(y - u); du/dx = 0; };
    let bvp = Bvp::new(&model, 0.0..1.0).start("y", 1.0).end("y", 2.0).guess([1.0, 0.0]);
    let solution = bvp.solve().unwrap().into_solution();
    assert_near(solution.at(0.999).unwrap().y, 1.0 + (-1.5_f64).exp(), 1e-8);
}

#[test]
fn a_model_may_have_algebraic_states_only() {
    let k = 1.0;
    let model = ode_system! { state z; 0 = z^3 - k*(1 + t); };
    let bvp = || Bvp::new(&model, 0.0..7.0).guess([1.5]);
    assert_near(bvp().solve().unwrap().solution().last().z, 2.0, 1e-9);
    let result = bvp().end("z", 4.0).unknown(["k"]).solve().unwrap();
    assert_near(result.parameter("k").unwrap(), 8.0, 1e-8);
    let error = bvp().start("z", 1.0).solve().unwrap_err();
    assert!(matches!(error.kind(), BvpErrorKind::ConditionCount { found: 1, states: 0, .. }));
}

#[test]
fn a_wrong_number_of_conditions_is_named() {
    let model = LiquidFilm::default();
    let error = Bvp::new(&model, 0.0..1e-4).start("c", 1.0).guess([1.0, 0.0]).solve().unwrap_err();
    assert!(error.to_string().starts_with("the problem has 1 condition but needs 2"), "{error}");
    let error = film(&model).conditions(|a, _| [a.dc_dx]).solve().unwrap_err();
    assert!(matches!(error.kind(), BvpErrorKind::ConditionCount { found: 3, states: 2, .. }));
    let error = film(&model).unknown(["k"]).solve().unwrap_err();
    assert!(matches!(error.kind(), BvpErrorKind::ConditionCount { parameters: 1, .. }));
}

#[test]
fn a_problem_without_a_solution_says_so_and_keeps_its_best_attempt() {
    // Bratu's problem has none beyond λ = 3.5138.
    let error = bratu(&Bratu { lambda: 4.0 }).guess([0.0, 0.0]).solve().unwrap_err();
    let &BvpErrorKind::NoSolution { residual, .. } = error.kind() else { panic!("{error}") };
    assert_eq!(error.best().unwrap().residual(), residual);
    assert!(residual > 0.0 && residual < 1.0);

    let resonant = ode_system! { d2y/dx2 = -y; };
    let bvp = Bvp::new(&resonant, 0.0..PI).start("y", 0.0).end("y", 1.0).guess([0.0, 0.0]);
    assert!(matches!(bvp.solve().unwrap_err().kind(), BvpErrorKind::NoSolution { .. }));
    let bvp = Bvp::new(&resonant, 0.0..1.0).start("y", 0.0).start("y", 1.0).guess([0.0, 0.0]);
    assert!(matches!(bvp.solve().unwrap_err().kind(), BvpErrorKind::NoSolution { .. }));
}

#[test]
fn a_problem_with_a_family_of_solutions_is_singular() {
    let spring = ode_system! { d2y/dx2 = -y; };
    for guess in [[0.0, 0.0], [0.0, 1.0]] {
        let mode = Bvp::new(&spring, 0.0..PI).start("y", 0.0).end("y", 0.0);
        let twice = Bvp::new(&spring, 0.0..1.0).start("y", 1.0).start("y", 1.0);
        for bvp in [mode, twice, Bvp::new(&spring, 0.0..TAU).periodic()] {
            assert_eq!(bvp.guess(guess).solve().unwrap_err().kind(), &BvpErrorKind::Singular);
        }
    }
    let insulated = ode_system! { d2T/dx2 = 0; };
    let bvp =
        Bvp::new(&insulated, 0.0..1.0).start("dT_dx", 1.0).end("dT_dx", 1.0).guess([5.0, 0.0]);
    assert_eq!(bvp.solve().unwrap_err().kind(), &BvpErrorKind::Singular);
}

#[test]
fn a_problem_too_sensitive_for_shooting_is_not_called_singular() {
    for k in [20.0, 24.0] {
        // The right-hand side rises with y, so there is exactly one solution.
        let model = ode_system! { d2y/dx2 = 10^(k*y); };
        let c = k * 10_f64.ln();
        let profile = |x: f64| {
            let u = (-0.5 * c).exp() + (0.5 * c).sqrt() * (2.6 * x).sin() / 2.6;
            [-2.0 / c * u.ln(), -(2.0 / c).sqrt() * (2.6 * x).cos() / u]
        };
        let bvp = Bvp::new(&model, 0.0..1.0).start("y", 1.0).end("y", 0.0).guess_profile(profile);
        let error = bvp.solve().unwrap_err();
        assert_eq!(error.kind(), &BvpErrorKind::TooSensitive);
        assert!(error.to_string().contains("too sensitive for shooting") && error.best().is_some());
    }
    // A family stays one when it needs many nodes, and its members fall by many orders.
    let model = ode_system! { d2y/dx2 = 400*y; };
    let bvp =
        Bvp::new(&model, 0.0..1.0).guess_profile(|x| [1.0, -20.0].map(|y| y * (-20.0 * x).exp()));
    let error = bvp.conditions(|a, b| [a.dy_dx + 20.0 * a.y, b.dy_dx + 20.0 * b.y]).solve();
    assert_eq!(error.unwrap_err().kind(), &BvpErrorKind::Singular);
}

#[test]
fn no_convergence_returns_the_best_residual() {
    let error = bratu(&Bratu::default()).guess([0.0, 8.0]).max_iterations(1).solve().unwrap_err();
    let &BvpErrorKind::NoConvergence { residual, .. } = error.kind() else { panic!("{error}") };
    assert_eq!(error.best().unwrap().residual(), residual);
    assert!(error.to_string().contains(&format!("{residual:.2e}")));
}

#[test]
fn bad_input_is_refused_by_name() {
    let model = LiquidFilm::default();
    let cause = |bvp: Bvp<'_, LiquidFilm>| match bvp.solve().unwrap_err().kind() {
        BvpErrorKind::Solve(error) => error.kind().clone(),
        other => panic!("{other}"),
    };
    assert!(matches!(cause(film(&model).end("d", 0.0)), ErrorKind::UnknownName { .. }));
    assert!(matches!(cause(film(&model).end("c", f64::NAN)), ErrorKind::InvalidValue { .. }));
    assert!(matches!(cause(film(&model).guess([1.0, f64::NAN])), ErrorKind::InvalidValue { .. }));
    assert!(matches!(cause(film(&model).rtol(-1.0)), ErrorKind::InvalidOption { .. }));
    assert!(matches!(cause(film(&model).max_iterations(0)), ErrorKind::InvalidOption { .. }));
    assert!(matches!(cause(film(&model).unknown(["c"])), ErrorKind::Unsupported { .. }));
    assert_eq!(Bvp::new(&model, 0.0..1.0).solve().unwrap_err().kind(), &BvpErrorKind::NoGuess);

    let bvp = Bvp::new(&model, 0.0..1e-4).end("c", 0.0).guess([-1.0, 0.0]);
    let error = bvp.conditions(|a, _| [a.c.ln()]).solve().unwrap_err();
    assert!(matches!(error.kind(), BvpErrorKind::UndefinedCondition { index: 0, .. }));

    let closure = from_fn_in_place(2, |_, y, dy| dy.copy_from_slice(y));
    let error = Bvp::new(&closure, 0.0..1.0).periodic().guess(vec![0.0]).solve().unwrap_err();
    let BvpErrorKind::Solve(error) = error.kind() else { panic!("{error}") };
    assert!(matches!(error.kind(), ErrorKind::Model(ModelError::WrongLength { .. })));

    let stops = ode_system! { dy/dx = 1; when x > 0.5 { stop; } };
    let error = Bvp::new(&stops, 0.0..1.0).end("y", 1.0).guess([0.0]).solve().unwrap_err();
    assert!(error.to_string().contains("`stop` cannot be used with `Bvp`"), "{error}");
}
