//! A user's own Runge-Kutta method.

use ode_runtime::prelude::*;

/// Fehlberg's 4(5) pair, following its weights of order 5.
fn fehlberg() -> Tableau {
    let a: [&[f64]; 5] = [
        &[1.0 / 4.0],
        &[3.0 / 32.0, 9.0 / 32.0],
        &[1932.0 / 2197.0, -7200.0 / 2197.0, 7296.0 / 2197.0],
        &[439.0 / 216.0, -8.0, 3680.0 / 513.0, -845.0 / 4104.0],
        &[-8.0 / 27.0, 2.0, -3544.0 / 2565.0, 1859.0 / 4104.0, -11.0 / 40.0],
    ];
    let b = [16.0 / 135.0, 0.0, 6656.0 / 12825.0, 28561.0 / 56430.0, -9.0 / 50.0, 2.0 / 55.0];
    let embedded = [25.0 / 216.0, 0.0, 1408.0 / 2565.0, 2197.0 / 4104.0, -1.0 / 5.0, 0.0];
    let tableau = Tableau::new(&[0.0, 0.25, 0.375, 12.0 / 13.0, 1.0, 0.5], &a, &b).unwrap();
    tableau.with_embedded(&embedded).unwrap().with_name("Fehlberg")
}

#[test]
fn an_embedded_pair_chooses_its_steps_and_finds_events() {
    assert_eq!((fehlberg().order(), fehlberg().embedded_order()), (5, Some(4)));
    let spring = ode_system! { dx/dt = v; dv/dt = -x; when x < 0 { stop; } };
    let ivp = Ivp::new(&spring, [1.0, 0.0], 0.0..10.0).method(fehlberg());
    let solution = ivp.rtol(1e-10).atol(1e-10).solve().unwrap();
    assert!((solution.last_time() - std::f64::consts::FRAC_PI_2).abs() < 1e-9);
    assert!((solution.at(1.0).unwrap().x - 1.0_f64.cos()).abs() < 1e-9);
    assert_eq!(solution.stats().methods[0].name, "Fehlberg");
}

#[test]
fn a_square_tableau_whose_last_stage_is_reused_does_what_the_built_in_one_does() {
    let b = [2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0, 0.0];
    let a: [&[f64]; 4] = [&[0.0; 4], &[0.5, 0.0, 0.0, 0.0], &[0.0, 0.75, 0.0, 0.0], &b];
    let own = Tableau::new(&[0.0, 0.5, 0.75, 1.0], &a, &b).unwrap();
    let own = own.with_embedded(&[7.0 / 24.0, 0.25, 1.0 / 3.0, 0.125]).unwrap();
    let model = from_fn(|t, &[y]| [t - y * y]);
    let [own, built_in] = [AnyMethod::new(own), AnyMethod::new(BogackiShampine)]
        .map(|method| Ivp::new(&model, [1.0], 0.0..3.0).method(method).solve().unwrap());
    assert_eq!(own.stats().evaluations, built_in.stats().evaluations);
    assert!((own.at(2.5).unwrap()[0] - built_in.at(2.5).unwrap()[0]).abs() < 1e-12);
}

#[test]
fn the_order_comes_from_every_condition_and_not_only_those_of_quadrature() {
    let (c, b) = ([0.0, 0.5, 0.5, 1.0], [1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0]);
    let with =
        |third: &[f64], fourth: &[f64]| Tableau::new(&c, &[&[0.5], third, fourth], &b).unwrap();
    assert_eq!(with(&[0.0, 0.5], &[0.0, 0.0, 1.0]).order(), 4);
    assert_eq!(with(&[0.0, 0.5], &[0.0, 1.0, 0.0]).order(), 3);
    let mistyped = with(&[0.5, 0.0], &[0.0, 0.0, 1.0]).require_order(4).unwrap_err();
    assert!(matches!(mistyped, TableauError::Order { found: 2, .. }), "{mistyped}");
    assert_eq!(Tableau::new(&[0.0], &[], &[1.0]).unwrap().order(), 1);
    for c2 in [-1.0, 0.01, 2.0 / 3.0, 3.0] {
        assert_eq!(Tableau::two_stage(c2).unwrap().order(), 2);
    }
}

#[test]
fn an_inconsistent_tableau_is_refused_with_the_place_of_the_fault() {
    let (c, b) = (&[0.0, 1.0], &[0.5, 0.5]);
    let heun = || Tableau::new(c, &[&[1.0]], b).unwrap();
    let cases = [
        (Tableau::new(&[], &[], &[]), "0 nodes"),
        (Tableau::new(c, &[], b), "`a` has length 0"),
        (Tableau::new(c, &[&[1.0]], &[1.0]), "`b` has length 1"),
        (Tableau::new(c, &[&[], &[]], b), "stage 2 has length 0"),
        (Tableau::new(c, &[&[0.5]], b), "stage 2 sums to 0.5, but its node is 1"),
        (Tableau::new(&[0.1, 1.0], &[&[1.0]], b), "stage 1 sums to 0,"),
        (Tableau::new(c, &[&[0.5, 0.5]], b), "give an explicit method"),
        (Tableau::new(c, &[&[1.0]], &[0.5, 0.25]), "`b` sum to 0.75"),
        (Tableau::new(c, &[&[f64::NAN]], b), "`a` is infinite or NaN"),
        (Tableau::two_stage(0.0), "c2"),
        (heun().with_embedded(&[0.5, -0.5]), "`embedded` sum to 0"),
        (heun().with_embedded(b), "estimate no error"),
    ];
    for (result, words) in cases {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
