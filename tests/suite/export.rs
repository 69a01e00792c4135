//! Tables, CSV and nalgebra's types.

use ode_models::{Plate, Robertson};
use ode_runtime::prelude::*;
use std::io;

#[test]
fn a_table_has_names_units_and_aligned_numbers() {
    let fall = ode_system! {
        independent t: s;
        param g: m/s^2 = 10;
        state x: m = 0, v: m/s = 0;
        dx/dt = v;
        dv/dt = -g;
    };
    let solution = Ivp::new(&fall, [20.0, 0.0], 0.0..1.5).output_every(0.5).solve().unwrap();
    let expected = [
        "t (s)  x (m)  v (m/s)",
        "  0.0  20.00        0",
        "  0.5  18.75       -5",
        "  1.0  15.00      -10",
        "  1.5   8.75      -15",
    ];
    assert_eq!(solution.to_string(), expected.join("\n"));
}

#[test]
fn a_column_of_many_decades_has_exponents_and_the_precision_asked_for() {
    let decay = ode_system! { dc/dt = -c; };
    let solution = Ivp::new(&decay, [1.0], 0.0..20.0).atol(0.0).output_every(10.0).solve().unwrap();
    assert_eq!(format!("{solution:.3}"), " t         c\n 0  1.00e+00\n10  4.54e-05\n20  2.06e-09");
}

#[test]
fn long_and_wide_tables_lose_their_middle_unless_asked_not_to() {
    let plate = Plate { nx: 4, ny: 5, ..Default::default() };
    let solution =
        Ivp::new(&plate, plate.initial_state(), 0.0..99.0).output_every(1.0).solve().unwrap();
    let (short, full) = (solution.to_string(), format!("{solution:#}"));
    let header: Vec<_> = short.lines().next().unwrap().split_whitespace().collect();
    assert_eq!(
        header,
        ["t", "u[0][0]", "u[0][1]", "u[0][2]", "...", "u[3][2]", "u[3][3]", "u[3][4]"]
    );
    assert_eq!(
        (short.lines().count(), short.lines().last()),
        (23, Some("(100 points, 20 states)"))
    );
    assert_eq!(full.lines().count(), 101);
    assert!(full.lines().all(|line| line.split_whitespace().count() == 21));
}

#[test]
fn csv_reads_back_exactly() {
    let solution = Robertson::default().solve([1.0, 0.0, 0.0], 0.0..1e9).unwrap();
    let path = format!("{}/robertson.csv", env!("CARGO_TARGET_TMPDIR"));
    solution.save_csv(&path).unwrap();
    let text = std::fs::read_to_string(path).unwrap();
    let (header, body) = text.split_once('\n').unwrap();
    let numbers = |line: &str| line.split(',').map(|it| it.parse().unwrap()).collect::<Vec<f64>>();
    assert_eq!(header, "t,a,b,c");
    assert!(body.lines().map(numbers).eq(solution.iter().map(|(t, y)| vec![t, y.a, y.b, y.c])));
}

#[test]
fn csv_quotes_names_and_keeps_extreme_numbers_short() {
    let still = from_fn(|_, _| [0.0; 3]).with_names(["a,b", "the \"c\"", "μ"]);
    let mut bytes = Vec::new();
    still.solve([5e-324, -0.0, 1e300], 2.0..2.0).unwrap().write_csv(&mut bytes).unwrap();
    assert_eq!(
        String::from_utf8(bytes).unwrap(),
        "t,\"a,b\",\"the \"\"c\"\"\",μ\n2.0,5e-324,-0.0,1e300\n"
    );
}

#[test]
fn csv_reports_a_full_writer_and_names_a_bad_path() {
    let solution = Robertson::default().solve([1.0, 0.0, 0.0], 0.0..0.0).unwrap();
    assert_eq!(solution.write_csv(&mut [0; 10][..]).unwrap_err().kind(), io::ErrorKind::WriteZero);
    let error =
        solution.save_csv(format!("{}/absent/x.csv", env!("CARGO_TARGET_TMPDIR"))).unwrap_err();
    assert!(error.kind() == io::ErrorKind::NotFound && error.to_string().contains("absent/x.csv"));
}

#[test]
fn the_matrix_has_a_row_for_each_time() {
    let solution = Robertson::default().solve([1.0, 0.0, 0.0], 0.0..1.0).unwrap();
    let matrix = solution.to_matrix();
    assert_eq!(matrix.shape(), (solution.times().len(), 3));
    assert_eq!(matrix.column(1).as_slice(), solution.column("b").unwrap());
    assert_eq!(solution.time_vector().as_slice(), solution.times());
}

#[test]
fn outputs_follow_the_solution_across_a_jump() {
    let model = ode_system! { dc/dt = -c; pub let square = c^2; when t >= 1 { c = 1; } };
    let solution = Ivp::new(&model, [1.0], 0.0..2.0).rtol(1e-9).solve().unwrap();
    let outputs = solution.outputs(&model).unwrap();
    assert_eq!(
        (outputs.times(), outputs.state_variables()[0].name()),
        (solution.times(), "square")
    );
    for t in [0.0, 0.37, 0.999, 1.0, 1.61_f64] {
        assert!((outputs.at(t).unwrap()[0] - (-2.0 * t.fract()).exp()).abs() < 1e-8, "{t}");
    }
    let bare = ode_system! { dc/dt = -c; };
    assert!(bare.solve([1.0], 0..1).unwrap().outputs(&bare).is_err());
}

#[test]
fn a_span_is_a_range_or_a_pair() {
    let model = ode_system! { dc/dt = -c; };
    let expected = model.solve([1.0], 0.0..2.0).unwrap();
    assert_eq!(model.solve([1.0], 0.0..=2.0).unwrap(), expected);
    assert_eq!(model.solve([1.0], 0..2).unwrap(), expected);
    assert_eq!(model.solve([1.0], (0.0, 2.0)).unwrap(), expected);
}

#[test]
fn csv_keeps_a_name_from_becoming_a_formula() {
    let names = ["=1+1", "+Na", "-x", "@x", " =1", "\t=1", "=A1,\"b\"", "a;=1", "＝1", "Na+"];
    let still = from_fn(|_, _| [0.0; 10]).with_names(names);
    let mut bytes = Vec::new();
    still.solve([-1.0; 10], 0.0..0.0).unwrap().write_csv(&mut bytes).unwrap();
    let text = String::from_utf8(bytes).unwrap();
    let (header, body) = text.split_once('\n').unwrap();
    assert_eq!(header, "t,'=1+1,'+Na,'-x,'@x,' =1,\"'\t=1\",\"'=A1,\"\"b\"\"\",\"a;=1\",'＝1,Na+");
    assert!(body.starts_with("0.0,-1.0,-1.0,"));
}

#[test]
fn control_characters_in_a_name_do_not_break_a_table() {
    let still = from_fn(|_, _| [0.0]).with_names(["a\nb\u{1b}c"]);
    assert_eq!(still.solve([1.0], 0.0..0.0).unwrap().to_string(), "t  a b c\n0      1");
}
