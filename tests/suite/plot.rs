//! Pictures, judged by the curves and the words in their SVG.

use ode_models::{Heat, Lorenz, Plate, Robertson, StiffPair};
use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, PlotError};

type Line = Vec<[f64; 2]>;

/// The first three colours of curves.
const COLOURS: [&str; 3] = ["#0072B2", "#D55E00", "#009E73"];

/// Draws a picture, and leaves a copy to look at.
fn draw(plot: Plot<'_>, name: &str) -> String {
    let path = format!("{}/{name}.svg", env!("CARGO_TARGET_TMPDIR"));
    plot.save(&path).unwrap();
    let svg = std::fs::read_to_string(path).unwrap();
    assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>") && !svg.contains("NaN"));
    svg
}

fn words(svg: &str) -> Vec<&str> {
    svg.lines().filter(|line| !line.starts_with('<')).collect()
}

/// The stretches of a curve, in pixels with y upwards. The legend's samples are wider.
fn lines(svg: &str, curve: usize) -> Vec<Line> {
    let is_curve =
        |line: &&str| line.contains(COLOURS[curve]) && !line.contains("stroke-width=\"24\"");
    let lists = svg
        .lines()
        .filter(is_curve)
        .filter_map(|line| line.split_once("points=\"")?.1.split('"').next());
    let point = |text: &str| {
        let (x, y) = text.split_once(',').unwrap();
        [x.parse::<f64>().unwrap() / 10.0, -y.parse::<f64>().unwrap() / 10.0]
    };
    lists.map(|list| list.split_whitespace().map(point).collect()).collect()
}

/// How many pixels a line strays from `exact`, a function on 0..1 that is scaled to the line's box.
fn stray(line: &Line, exact: impl Fn(f64) -> f64) -> f64 {
    let range = |values: Vec<f64>| {
        values.into_iter().fold((f64::MAX, f64::MIN), |(a, b), x| (a.min(x), b.max(x)))
    };
    let [(left, right), (bottom, top)] = [0, 1].map(|k| range(line.iter().map(|p| p[k]).collect()));
    let (low, high) = range((0..=2000).map(|k| exact(f64::from(k) / 2000.0)).collect());
    let height = |x: f64| {
        bottom + (top - bottom) * (exact((x - left) / (right - left)) - low) / (high - low)
    };
    let off = |pair: &[[f64; 2]]| {
        let [x, y] = [0, 1].map(|k| pair[0][k].midpoint(pair[1][k]));
        (y - height(x)).abs() / (height(x + 0.5) - height(x - 0.5)).hypot(1.0)
    };
    line.windows(2).map(off).fold(0.0, f64::max)
}

#[test]
fn few_steps_give_a_smooth_curve() {
    let wave = ode_system! { dx/dt = v; dv/dt = -x; };
    let solution = Ivp::new(&wave, [0.0, 1.0], 0.0..20.0).method(Vern9).rtol(1e-5).solve().unwrap();
    assert!(solution.stats().steps <= 25);
    let svg = draw(solution.plot(), "smooth");
    assert!(stray(&lines(&svg, 0)[0], |s| (20.0 * s).sin()) < 0.5);
    assert!(stray(&lines(&svg, 1)[0], |s| (20.0 * s).cos()) < 0.5);
}

#[test]
fn a_log_axis_resolves_a_fast_transient() {
    let solution =
        Ivp::new(&StiffPair, [1.0, 0.0], 0.0..1.0).method(Rodas5P).rtol(1e-4).solve().unwrap();
    let first = solution.times()[1];
    let c1 = |s: f64| 2.0 * (-first.powf(1.0 - s)).exp() - (-1000.0 * first.powf(1.0 - s)).exp();
    assert!(stray(&lines(&draw(solution.plot().log_x(), "transient"), 0)[0], c1) < 0.5);
}

#[test]
fn jumps_are_vertical_and_marked() {
    ode_system! { struct Drug; dc/dt = -0.1*c; }
    let drug = Drug;
    let dosed = || {
        Ivp::new(&drug, [0.0], 0.0..40.0)
            .on_times([0.0, 12.5, 25.0, 40.0])
            .change(|_, y: &mut DrugState| y.c += 1.0)
    };
    for (ivp, name) in [(dosed(), "doses"), (dosed().output_every(2.0), "doses-points")] {
        let solution = ivp.solve().unwrap();
        let svg = draw(solution.plot(), name);
        let line = &lines(&svg, 0)[0];
        let rises: Vec<_> = line.windows(2).filter(|pair| pair[1][1] > pair[0][1]).collect();
        assert!(rises.len() == 4 && rises.iter().all(|pair| pair[0][0] == pair[1][0]), "{rises:?}");
        assert!(words(&svg).contains(&"event"));
        assert!(!words(&solution.plot().mark_events(false).to_svg().unwrap()).contains(&"event"));
    }
}

#[test]
fn names_units_and_the_title_are_shown() {
    let ball = ode_system! {
        independent t: s;
        param g: m/s^2 = 9.81;
        state y: m = 1, v: m/s = 0;
        dy/dt = v;
        dv/dt = -g;
        when y < 0 { v = -0.8*v; }
    };
    let solution = ball.solve(ball.initial_state(), 0.0..3.0).unwrap();
    let svg = draw(solution.plot().title("y < 0 & bounce"), "ball");
    for word in ["t (s)", "y (m)", "v (m/s)", "y &lt; 0 &amp; bounce"] {
        assert!(words(&svg).contains(&word), "{word}");
    }
    let svg = draw(solution.plot().states(["v"]).size(300, 200), "ball-small");
    assert!(svg.contains(r#"width="300" height="200""#) && lines(&svg, 1).is_empty());
    assert!(words(&draw(solution.plot().phase("y", "v"), "ball-phase")).contains(&"y (m)"));
}

#[test]
fn a_phase_portrait_of_a_spring_is_an_ellipse() {
    let spring = ode_system! { dx/dt = v; dv/dt = -x; };
    let solution = spring.solve([1.0, 0.0], 0.0..-std::f64::consts::PI).unwrap();
    let line = &lines(&draw(solution.plot().phase("x", "v"), "ellipse"), 0)[0];
    assert!(stray(line, |s| (s * (1.0 - s)).max(0.0).sqrt()) < 0.5);
}

#[test]
fn constants_and_single_points_are_drawn_at_any_size() {
    let still = from_fn(|_, _| [0.0]);
    for value in [0.0, 1.0, -3e-310, 1e308] {
        let line =
            &lines(&draw(still.solve([value], 1e12..1e12 + 10.0).unwrap().plot(), "constant"), 0)
                [0];
        assert!(
            line.len() == 2 && line[0][1] == line[1][1] && line[1][0] - line[0][0] > 400.0,
            "{line:?}"
        );
        assert!(draw(still.solve([value], 2.0..2.0).unwrap().plot(), "point").contains("<circle"));
    }
    assert!(
        draw(still.solve([1.0], 2.0..2.0).unwrap().plot().log_x().log_y(), "log-point")
            .contains("<circle")
    );
}

#[test]
fn a_log_axis_leaves_out_what_is_not_positive() {
    let wave = ode_system! { dx/dt = v; dv/dt = -x; dz/dt = -1; };
    let solution = wave.solve([0.0, 1.0, 0.0], 0.0..10.0).unwrap();
    let svg = draw(solution.plot().log_y(), "log-wave");
    assert_eq!([0, 1, 2].map(|curve| lines(&svg, curve).len()), [2, 2, 0]);
    assert!(words(&svg).contains(&"z ≤ 0"));
    assert!(matches!(
        solution.plot().states(["z"]).log_y().to_svg(),
        Err(PlotError::NothingToShow)
    ));
    let robertson = Robertson::default().solve([1.0, 0.0, 0.0], 0.0..1e8).unwrap();
    assert!(words(&draw(robertson.plot().log_x().log_y(), "robertson")).contains(&"10⁻⁴"));
}

#[test]
fn large_solutions_give_small_pictures() {
    let rod = Heat { n: 2000, ..Default::default() };
    let solution = rod.solve(rod.initial_state(), 0.0..0.2).unwrap();
    let svg = draw(solution.plot(), "rod");
    assert!(
        svg.len() < 30_000 && words(&svg).contains(&"u[0]") && words(&svg).contains(&"u[1999]")
    );
    assert!(words(&draw(solution.plot().profile("u"), "rod-profiles")).contains(&"t = 0.04"));
    let svg = draw(solution.plot().profile("u").at([0.1]), "rod-profile");
    assert!(stray(&lines(&svg, 0)[0], |s| (std::f64::consts::PI * s).sin()) < 0.5);
    assert!(draw(solution.plot().heat_map("u"), "rod-map").len() < 1_500_000);
    let long =
        Ivp::new(&Lorenz::default(), [1.0, 0.0, 0.0], 0.0..3.0).method(Tsit5).step(1e-4).solve();
    assert!(draw(long.unwrap().plot(), "many-steps").len() < 30_000);
}

#[test]
fn a_heat_map_has_the_first_index_across() {
    let plate = Plate { nx: 2, ny: 2, ..Default::default() };
    let state = vec![vec![0.0, 0.0], vec![0.0, 9.0]].into();
    let svg = draw(Plot::of_state(&plate, &state), "corner");
    let fills: Vec<_> = svg
        .lines()
        .filter_map(|line| line.strip_prefix("<rect")?.split("fill=\"").nth(1)?.get(..7))
        .collect();
    // The background, the first column in one piece, and the two cells of the second.
    assert_eq!(fills[..4], ["#FFFFFF", "#440154", "#440154", "#FEE825"]);
}

#[test]
fn what_cannot_be_drawn_is_a_typed_error() {
    let plate = Plate::default();
    let solution = plate.solve(plate.initial_state(), 0.0..1.0).unwrap();
    let kind = |plot: Plot<'_>| match plot.to_svg() {
        Err(PlotError::Invalid(error)) => error.kind().clone(),
        other => panic!("{other:?}"),
    };
    let (plot, map) = (solution.plot(), solution.plot().heat_map("u"));
    assert!(matches!(kind(plot.clone().states(["w"])), ErrorKind::UnknownName { .. }));
    assert!(matches!(kind(plot.clone().size(0, 400)), ErrorKind::InvalidOption { .. }));
    assert!(matches!(kind(plot.clone().at([0.5])), ErrorKind::Unsupported { .. }));
    assert!(matches!(kind(map.clone().log_y()), ErrorKind::Unsupported { .. }));
    assert!(matches!(kind(map.clone().at([2.0])), ErrorKind::OutsideSpan { .. }));
    assert!(matches!(kind(map.at([0.1, 0.2])), ErrorKind::InvalidOption { .. }));
    assert!(matches!(kind(Plot::of_state(&plate, &vec![vec![1.0]].into())), ErrorKind::Model(_)));
    assert!(matches!(plot.clone().profile("u").to_svg(), Err(PlotError::WrongShape { .. })));
    assert!(matches!(
        plot.clone().phase("u", "u[0][0]").to_svg(),
        Err(PlotError::WrongShape { .. })
    ));
    assert!(matches!(plot.clone().states([""; 0]).to_svg(), Err(PlotError::NothingToShow)));
    let folder = env!("CARGO_TARGET_TMPDIR");
    assert!(matches!(plot.save(format!("{folder}/x.png")), Err(PlotError::NotSvg { .. })));
    assert!(matches!(plot.save(format!("{folder}/absent/x.svg")), Err(PlotError::Io { .. })));
}

#[test]
fn no_text_brings_in_a_character_that_xml_forbids() {
    // The production `Char` of XML 1.0.
    let allowed = |c: char| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..);
    let forbidden: String = ('\0'..=char::MAX).filter(|&c| !allowed(c)).collect();
    let names = [format!("a{forbidden}"), format!("b{forbidden}")];
    let spring = from_fn(|_, &[x, v]| [v, -x]).with_names(&names);
    let solution = spring.solve([1.0, 0.0], 0.0..1.0).unwrap();
    for plot in [solution.plot(), solution.plot().phase(&names[0], &names[1])] {
        let svg = plot.title(format!("μ𝑥{forbidden}")).to_svg().unwrap();
        assert!(svg.chars().all(allowed) && svg.contains("μ𝑥"));
    }
}
