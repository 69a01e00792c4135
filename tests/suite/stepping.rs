//! Advancing a problem by hand.

use crate::cases::every;
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;

ode_system! {
    struct Decay;
    param k = 1;
    dy/dt = -k*y;
}

#[test]
fn state_and_parameters_can_change_between_legs() {
    for case in every() {
        let model = Decay::default();
        let mut run =
            case.set(Ivp::new(&model, [1.0], 0.0..f64::INFINITY), 0.003).integrator().unwrap();
        case.close(run.advance_to(1.0).unwrap().y, (-1.0_f64).exp(), case.accuracy(0.003));
        run.update_state(|state| state.y += 1.0).unwrap();
        run.advance_to(1.5).unwrap();
        run.update_model(|model| model.k = 3.0).unwrap();
        let expected = (1.0 + (-1.0_f64).exp()) * (-2.0_f64).exp();
        case.close(run.advance_to(2.0).unwrap().y, expected, case.accuracy(0.003) * 3.0);
        assert_eq!((run.time(), run.model().k), (2.0, 3.0));
    }
}

#[test]
fn single_steps_are_those_of_a_whole_solve() {
    for case in every() {
        let model = Decay::default();
        let ivp = || case.set(Ivp::new(&model, [1.0], 0.0..1.0), 0.1);
        let (whole, mut run) = (ivp().solve().unwrap(), ivp().integrator().unwrap());
        for (t, y) in whole.iter().skip(1) {
            assert_eq!((*run.step().unwrap(), run.time()), (y, t), "{case}");
        }
    }
}

#[test]
fn a_multistep_method_keeps_its_history_between_legs() {
    let model = Decay::default();
    let mut run = Ivp::new(&model, [1.0], 0.0..10.0).method(Bdf).integrator().unwrap();
    for k in 1..=200 {
        run.advance_to(0.05 * f64::from(k)).unwrap();
    }
    assert!((run.state().y - (-10.0_f64).exp()).abs() < 1e-7);
    assert!(run.stats().steps < 300, "{}", run.stats());
}

#[test]
fn events_fire_once_across_legs() {
    let model = Decay { k: 0.0 };
    let ivp = Ivp::new(&model, [0.0], 0.0..3.0)
        .on_times([0.0, 1.0])
        .change(|_, state| state.y += 1.0)
        .on_times([2.0])
        .stop();
    let mut run = ivp.integrator().unwrap();
    run.advance_to(1.0).unwrap();
    run.update_model(|model| model.k = 0.0).unwrap();
    run.advance_to(3.0).unwrap();
    assert_eq!((run.stopped(), run.time()), (true, 2.0));
    assert_eq!((run.advance_to(3.0).unwrap().y, run.events().len(), run.time()), (2.0, 3, 3.0));
}

#[test]
fn a_refused_change_loses_nothing() {
    let model = Decay::default();
    let mut run = Ivp::new(&model, [1.0], 0.0..2.0).integrator().unwrap();
    run.advance_to(1.0).unwrap();
    assert!(run.update_state(|state| state.y = f64::NAN).is_err());
    assert!(run.update_model(|model| model.k = f64::INFINITY).is_err());
    for t in [0.5, 2.5] {
        assert!(matches!(run.advance_to(t).unwrap_err().kind(), ErrorKind::OutsideSpan { .. }));
    }
    assert!((run.advance_to(2.0).unwrap().y - (-2.0_f64).exp()).abs() < 1e-6);
}

#[test]
fn updates_lose_no_event_at_the_end_of_a_leg() {
    let model = ode_system! {
        dn/dt = 0;
        when t % 0.1 == 0 { n += 1; }
        when t >= 1 { n += 100; }
        when t > 1 { n += 1000; }
    };
    let mut run = Ivp::new(&model, [0.0], 0.0..3.0).integrator().unwrap();
    for i in 1..=20 {
        run.advance_to(f64::from(i) / 10.0).unwrap();
        run.update_state(|_| ()).unwrap();
    }
    assert_eq!(run.advance_to(2.05).unwrap().n, 1120.0);
}

#[test]
fn chained_solves_fire_each_timed_event_once() {
    let model =
        ode_system! { dn/dt = 0; when t % 0.1 == 0 { n += 1; } when t > 0.25 { n += 100; } };
    let ends = [0.0, 0.1, 0.25, 0.3, 0.6, 0.7, 0.75];
    let leg = |n, span: &[f64]| model.solve([n], span[0]..span[1]).unwrap().last().n;
    assert_eq!(ends.windows(2).fold(0.0, leg), 107.0);
}

#[test]
fn an_update_during_a_rebound_does_not_fire_it_again() {
    let ball = ode_system! { dy/dt = v; dv/dt = -9.81; when y == 0 { v = -0.8*v; stop; } };
    let mut run = Ivp::new(&ball, [1.0, 0.0], 0.0..3.0).integrator().unwrap();
    for _ in 0..7 {
        run.advance_to(3.0).unwrap();
        run.update_state(|_| ()).unwrap();
    }
    assert_eq!((run.time(), run.events().len()), (3.0, 6));
    assert!((run.events()[5].t - 2.880_070_635).abs() < 1e-6);
}

#[test]
fn a_new_schedule_counts_from_where_the_integrator_stands() {
    ode_system! {
        struct Dosed;
        param interval;
        discrete doses = 0;
        dx/dt = cos(5*t);
        when t % interval == 0 { doses += 1; }
    }
    let model = Dosed { interval: 10.0 };
    let ivp = Ivp::new(&model, [0.0, 0.0], 0.0..12.5).method(AnyMethod::new(Tsit5));
    let mut run = ivp.integrator().unwrap();
    // By now the solver has looked ahead to the dose at 10.
    while run.time() < 1.0 {
        run.step().unwrap();
    }
    assert!(run.time() < 2.0);
    run.update_model(|model| model.interval = 3.0).unwrap();
    assert_eq!(run.advance_to(12.5).unwrap().doses, 4.0);
    assert!(run.events().iter().map(|event| event.t).eq([3.0, 6.0, 9.0, 12.0]));
}
