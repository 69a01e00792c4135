//! What the units of states do to a picture.

use ode_runtime::prelude::*;

ode_system! {
    struct Orbit;
    independent t: s;
    param w: 1/s = 1;
    state x: km = 1000, y: km = 0, dx_dt = 0, dy_dt = 1000, lap = 0;
    d2x/dt2 = -w^2*x;
    d2y/dt2 = -w^2*y;
    dlap/dt = w/(2*pi);
}

fn one_turn() -> Solution<OrbitState> {
    let orbit = Orbit::default();
    orbit.solve(orbit.initial_state(), 0.0..std::f64::consts::TAU).unwrap()
}

/// The left, right, top and bottom, in pixels, of each curve that is the first of its panel.
fn boxes(svg: &str) -> Vec<[f64; 4]> {
    let curves = svg.lines().filter(|it| it.contains("#0072B2") && !it.contains("width=\"24\""));
    let lists = curves.filter_map(|line| line.split_once("points=\"")?.1.split('"').next());
    let bounds = |list: &str| {
        let points = list.split_whitespace().filter_map(|point| point.split_once(','));
        points.fold([f64::MAX, f64::MIN, f64::MAX, f64::MIN], |[l, r, t, b], (x, y)| {
            let [x, y] = [x, y].map(|text| text.parse::<f64>().unwrap() / 10.0);
            [l.min(x), r.max(x), t.min(y), b.max(y)]
        })
    };
    lists.map(bounds).collect()
}

#[test]
fn each_unit_has_a_panel_over_the_same_span() {
    let svg = one_turn().plot().to_svg().unwrap();
    for heading in ["x, y (km)", "dx_dt, dy_dt (km/s)", "lap", "t (s)"] {
        assert_eq!(svg.lines().filter(|&line| line == heading).count(), 1, "{heading}");
    }
    let boxes = boxes(&svg);
    assert_eq!(boxes.len(), 3);
    assert!(boxes.iter().all(|[.., top, bottom]| bottom - top > 80.0));
    assert!(boxes.windows(2).all(|pair| pair[0][..2] == pair[1][..2] && pair[0][3] < pair[1][2]));
}

#[test]
fn panels_that_would_not_fit_are_merged() {
    assert_eq!(boxes(&one_turn().plot().size(720, 300).to_svg().unwrap()).len(), 1);
}

#[test]
fn a_circular_orbit_is_round() {
    let [left, right, top, bottom] = boxes(&one_turn().plot().phase("x", "y").to_svg().unwrap())[0];
    assert!(((right - left) / (bottom - top) - 1.0).abs() < 0.01);
}
