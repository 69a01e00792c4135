//! The list of built-in methods, and what holds for each of them.

use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;

/// A method, and what it can do.
#[derive(Clone, Debug)]
pub struct Entry {
    pub method: AnyMethod,
    /// The expression that makes it.
    pub label: &'static str,
    /// It chooses its own steps. Otherwise it needs `.step(h)`.
    pub adaptive: bool,
    /// It suits stiff equations.
    pub stiff: bool,
    /// It solves algebraic equations.
    pub algebraic: bool,
}

/// Every built-in method, and each variant that has code of its own.
pub fn all_methods() -> Vec<Entry> {
    macro_rules! entries {
        ($(($adaptive:literal, $stiff:literal, $algebraic:literal): [$($method:expr),* $(,)?])*) => {
            vec![$($(Entry {
                method: AnyMethod::new($method),
                label: stringify!($method),
                adaptive: $adaptive,
                stiff: $stiff,
                algebraic: $algebraic,
            },)*)*]
        };
    }
    // (adaptive, stiff, algebraic)
    entries! {
        (false, false, false): [
            Euler, Matsuno, Heun, Midpoint, Ralston, Rk4, Butcher5, AdamsBashforth,
            Tableau::two_stage(0.75).unwrap(),
            ImplicitMidpoint.with_iteration(Iteration::Functional),
        ]
        (false, true, false): [ImplicitMidpoint, LinearlyImplicitEuler, LinearlyImplicitMidpoint]
        (false, true, true): [BackwardEuler]
        (true, false, false): [
            MidpointKutta, BogackiShampine, Dopri5, Tsit5, Vern7, Dop853, Vern9, BulirschStoer,
            Adams, AdamsMoulton,
            AdamsMoulton.with_iteration(Iteration::Functional),
            AdamsMoulton.with_iteration(Iteration::Newton),
            StepDoubling::new(Rk4), Taylor,
        ]
        (true, true, true): [
            Auto, Rodas5P, Radau, Bdf, Trapezoidal, StepDoubling::new(BackwardEuler),
        ]
    }
}

impl Entry {
    /// Whether it solves a closure. A series needs the equations themselves.
    pub fn takes_closures(&self) -> bool {
        self.method.name() != "Taylor"
    }
}

fn adaptive() -> impl Iterator<Item = Entry> {
    all_methods().into_iter().filter(|entry| entry.adaptive)
}

ode_system! {
    struct Robertson;
    state a = 1, b = 0, c = 0;
    da/dt = -0.04*a + 1e4*b*c;
    db/dt = 0.04*a - 1e4*b*c - 3e7*b^2;
    dc/dt = 3e7*b^2;
}

/// The value of `a` at t = 40, from Hairer and Wanner's reference solution.
const ROBERTSON_AT_40: f64 = 0.715827068719;

ode_system! {
    /// From (1, 0) the solution is (cos t, sin t).
    struct Circle;
    dx/dt = -y*(x^2 + y^2);
    dy/dt = x*(x^2 + y^2);
}

impl CircleState {
    fn error(&self, t: f64) -> f64 {
        (self.x - t.cos()).hypot(self.y - t.sin())
    }
}

#[test]
fn a_method_without_an_estimate_asks_for_a_step() {
    for Entry { method, label, adaptive, .. } in all_methods() {
        let result = Ivp::new(&Circle {}, [1.0, 0.0], 0.0..1.0).method(method).end_state();
        match result {
            Ok(_) => assert!(adaptive, "{label}"),
            Err(error) => {
                assert!(
                    !adaptive && matches!(error.kind(), ErrorKind::StepRequired { .. }),
                    "{label}"
                );
            }
        }
    }
}

#[test]
fn error_control_holds_at_and_between_the_points_in_both_directions() {
    for Entry { method, label, .. } in adaptive() {
        let tolerances: &[f64] = if method.order() > 4 { &[1e-5, 1e-8, 1e-11] } else { &[1e-7] };
        for (&tolerance, end) in tolerances.iter().flat_map(|it| [(it, 3.0), (it, -3.0)]) {
            let ivp = Ivp::new(&Circle {}, [1.0, 0.0], 0.0..end).method(method.clone());
            let solution = ivp.rtol(tolerance).atol(tolerance).solve().unwrap();
            // On this orbit a step `h` of order `p` errs by about `h^(p + 1)`, which tells how many
            // steps the tolerance calls for. Each may add a tolerance, and the shear doubles that.
            let step = tolerance.powf(1.0 / (method.order() + 1) as f64);
            let bound = 2.0 * tolerance * end.abs() / step;
            for t in (0..=97).map(|i| end * f64::from(i) / 97.0) {
                let error = solution.at(t).unwrap().error(t);
                assert!(error < bound, "{label} at {tolerance}, t = {t}: {error:e}");
            }
        }
    }
}

#[test]
fn dense_output_does_not_change_the_steps() {
    for Entry { method, label, adaptive, .. } in all_methods() {
        let ivp = || Ivp::new(&Circle {}, [1.0, 0.0], 0.0..2.0).method(method.clone());
        let fixed = || ivp().step(0.03);
        assert_eq!(fixed().solve().unwrap().last(), fixed().end_state().unwrap(), "{label}");
        if adaptive {
            assert_eq!(ivp().solve().unwrap().last(), ivp().end_state().unwrap(), "{label}");
        }
    }
}

#[test]
fn steps_cut_to_a_few_ulps_cost_no_accuracy() {
    for Entry { method, label, adaptive, .. } in all_methods() {
        for fixed in [true, false].into_iter().filter(|&fixed| fixed || adaptive) {
            let ivp = || {
                let ivp = Ivp::new(&Circle {}, [1.0, 0.0], 0.0..2.0).method(method.clone());
                if fixed { ivp.step(0.05) } else { ivp }
            };
            let mut run = ivp().integrator().unwrap();
            for t in [1e-17, 0.33, 0.71, 1.2_f64] {
                for t in [t, t.next_up(), t * (1.0 + 1e-15), t + 1e-9] {
                    run.advance_to(t).unwrap();
                }
            }
            let (cut, whole) = (run.advance_to(2.0).unwrap(), ivp().end_state().unwrap());
            let bound = 3.0 * whole.error(2.0) + if fixed { 1e-13 } else { 2e-5 };
            assert!(cut.error(2.0) < bound, "{label}, fixed: {fixed}: {:e}", cut.error(2.0));
        }
    }
}

#[test]
fn the_maximum_norm_and_error_per_unit_step_are_stricter() {
    // Only one state of many has an error, and the steps are well below 1.
    let model = from_fn_in_place(16, |t, y, dy| {
        dy.fill(0.0);
        dy[0] = 10.0 * (10.0 * t).cos() * y[0];
    });
    for Entry { method, label, .. } in adaptive().filter(Entry::takes_closures) {
        let ivp = || {
            let ivp = Ivp::new(&model, vec![1.0; 16], 0.0..1.0).method(method.clone());
            ivp.rtol(if method.order() > 4 { 1e-7 } else { 1e-2 }).max_step(1.0).max_steps(20_000)
        };
        let work = |ivp: Ivp<'_, _, _>| {
            let solution: Solution<Vec<f64>> = ivp.dense_output(false).solve().expect(label);
            assert!((solution.last()[0] - 10.0_f64.sin().exp()).abs() < 0.2, "{label}");
            solution.stats().clone()
        };
        let plain = work(ivp());
        for strict in [work(ivp().norm(Norm::Max)), work(ivp().error_per_unit_step(true))] {
            assert!(
                strict.steps > plain.steps || strict.evaluations > plain.evaluations,
                "{label}"
            );
        }
    }
}

#[test]
fn stiff_methods_solve_robertson() {
    for Entry { method, label, .. } in adaptive().filter(|entry| entry.stiff) {
        let ivp = Ivp::new(&Robertson {}, [1.0, 0.0, 0.0], 0.0..1e5).method(method);
        let solution = ivp.max_steps(5000).solve().expect(label);
        assert!((solution.at(40.0).unwrap().a - ROBERTSON_AT_40).abs() < 1e-4, "{label}");
    }
}

#[test]
fn backward_euler_finds_the_positive_root_of_robertson_at_a_long_step() {
    let closure = from_fn(|t, y| Robertson {}.rhs(t, *y).to_values().try_into().unwrap());
    let ivp = Ivp::new(&Robertson {}, [1.0, 0.0, 0.0], 0.0..40.0);
    let solution = ivp.method(BackwardEuler).step(0.1).solve().unwrap();
    assert!(solution.states().all(|y| y.b >= 0.0));
    assert!((solution.last().a - ROBERTSON_AT_40).abs() < 1e-3);
    let ivp = Ivp::new(&closure, [1.0, 0.0, 0.0], 0.0..40.0);
    let [a, ..] = ivp.method(BackwardEuler).step(0.1).end_state().unwrap();
    assert!((a - solution.last().a).abs() < 1e-9);
}

#[test]
fn a_stiff_state_that_follows_time_is_right_between_the_points() {
    let model = ode_system! { dy/dt = -1e6*(y - cos(t)) - sin(t); };
    for Entry { method, label, .. } in adaptive().filter(|entry| entry.stiff) {
        let solution = Ivp::new(&model, [1.0], 0.0..10.0).method(method).solve().expect(label);
        for t in (0..200).map(|i| 0.05 * f64::from(i)) {
            assert!((solution.at(t).unwrap().y - t.cos()).abs() < 2e-4, "{label} at {t}");
        }
    }
}

#[test]
fn algebraic_equations_are_solved_or_refused() {
    // x = 1/(1 + t)
    let model = ode_system! { state x = 1, z = 0.5; dx/dt = -z; 0 = z - x^2; };
    for Entry { method, label, adaptive, algebraic, .. } in all_methods() {
        let ivp = Ivp::new(&model, [1.0, 0.5], 0.0..1.0).method(method);
        match if adaptive { ivp } else { ivp.step(1e-3) }.solve() {
            Ok(solution) => {
                let y = solution.at(0.6003).unwrap();
                assert!(algebraic && (y.x - 1.0 / 1.6003).abs() < 1e-3, "{label}");
                assert!((y.z - y.x * y.x).abs() < 1e-3, "{label}");
            }
            Err(error) => {
                let refused = matches!(error.kind(), ErrorKind::AlgebraicState { .. });
                assert!(!algebraic && refused, "{label}: {error}");
            }
        }
    }
}

#[test]
fn an_iteration_that_fails_at_a_fixed_step_suggests_the_remedy() {
    let fast = ode_system! { dy/dt = -1000*y; };
    let functional = [
        AnyMethod::new(BackwardEuler.with_iteration(Iteration::Functional)),
        AnyMethod::new(Trapezoidal.with_iteration(Iteration::Functional)),
        AnyMethod::new(AdamsMoulton.with_iteration(Iteration::Functional)),
    ];
    for method in functional {
        let error = Ivp::new(&fast, [1.0], 0.0..1.0).method(method).step(0.01).solve().unwrap_err();
        assert!(error.to_string().contains("smaller step, or Newton's iteration"), "{error}");
    }
    // y = 1 + y² has no real root.
    let square = ode_system! { dy/dt = y^2; };
    let ivp = Ivp::new(&square, [1.0], 0.0..1.0).method(BackwardEuler).step(1.0);
    let error = ivp.solve().unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::NoConvergence { newton: true, .. }), "{error}");
}

#[test]
fn settings_that_cannot_be_honoured_are_refused() {
    let cases = [
        (AnyMethod::new(AdamsBashforth.with_order(0)), "`with_order` is 0"),
        (AnyMethod::new(AdamsMoulton.with_order(6)), "from 2 to 5"),
        (AnyMethod::new(Adams.with_max_order(0)), "from 2 to 12"),
        (AnyMethod::new(Adams.with_max_order(13)), "from 2 to 12"),
        (AnyMethod::new(BulirschStoer.with_order(7)), "even"),
        (AnyMethod::new(StepDoubling::new(BulirschStoer.with_order(usize::MAX))), "even"),
        (AnyMethod::new(StepDoubling::new(AdamsBashforth)), "multistep"),
        (AnyMethod::new(StepDoubling::new(Bdf)), "multistep"),
        (AnyMethod::new(StepDoubling::new(Radau)), "order varies"),
        (AnyMethod::new(StepDoubling::new(Auto)), "order varies"),
        (AnyMethod::new(StepDoubling::new(BulirschStoer)), "order varies"),
    ];
    for (method, words) in cases {
        let ivp = Ivp::new(&Circle {}, [1.0, 0.0], 0.0..1.0).method(method).step(0.1);
        let error = ivp.solve().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
