//! What the documentation of a model says. The derivatives were worked out by hand.

use crate::errors::Errors;
use crate::{analyse, lower, resolve, syntax};

fn documentation(model: &str) -> String {
    let errors = &mut Errors::default();
    let source = syntax::parse(format!("struct M; {model}").parse().unwrap(), errors);
    let model = resolve::resolve(source, errors);
    let mut system = lower::lower(&model, errors);
    crate::equations::prepare(&model, &mut system, errors);
    let analysis = analyse::analyse(&model, &mut system, errors);
    assert_eq!(errors.messages(), [""; 0]);
    super::text(&model, &system, &analysis.unwrap())
}

#[track_caller]
fn shows(model: &str, lines: &[&str]) {
    let text = documentation(model);
    for line in lines {
        assert!(text.lines().any(|shown| shown == *line), "no `{line}` in\n{text}");
    }
}

#[test]
fn statements_and_declarations_appear_as_written() {
    shows(
        "independent t: s; param m: kg = 2, k: N/m, on = (m > 1 || k > 1), f: Table;
         state x: m = 1e-3; fn sq(y) = y^2; let e: J = k*sq(x)/2;
         m*d2x/dt2 + k*x = on*f(t); when x < 0 { dx_dt = -dx_dt; stop; }",
        &[
            "fn sq(y) = y^2",
            "let e: J = k*sq(x)/2",
            "m*d2x/dt2 + k*x = on*f(t)",
            "when x < 0 { dx_dt = -dx_dt; stop; }",
            "The independent variable `t` is in `s`.",
            "| `m` | `2` | `kg` |",
            "| `k` |  | `N/m` |",
            "| `on` | `(m > 1 \\|\\| k > 1)` |  |",
            "| `f: Table` |  |  |",
            "| `x` | `1e-3` | `m` |",
            "∂(dx/dt)/∂dx_dt = 1",
            "∂(d2x/dt2)/∂x = -k/m",
        ],
    );
}

#[test]
fn the_jacobian_is_tidy() {
    shows(
        "param k1, k2, k3; state a, b, c; let r = k3*b*c;
         da/dt = -k1*a + r; db/dt = k1*a - r - k2*b^2; 0 = a + b + c - 1;",
        &["∂(da/dt)/∂a = -k1", "∂(db/dt)/∂b = -k3*c - 2*k2*b", "∂(equation 3)/∂c = 1"],
    );
    shows(
        "param mu, n; dx/dt = mu*(1 - x^2)*y + x^3/3; dy/dt = sin(2*pi*x) + y^n;",
        &[
            "∂(dx/dt)/∂x = x^2 - 2*mu*x*y",
            "∂(dx/dt)/∂y = mu*(1 - x^2)",
            "∂(dy/dt)/∂x = 2*pi*cos(2*pi*x)",
            "∂(dy/dt)/∂y = n*y^(n - 1)",
        ],
    );
}

#[test]
fn the_jacobian_uses_the_names_of_lets() {
    shows("param k; let r = exp(k*x); dx/dt = r*y; dy/dt = 0;", &["∂(dx/dt)/∂y = r"]);
}

#[test]
fn conditions_keep_their_sense() {
    let cases = ["t > 10", "t >= 10", "t < 10", "t <= 10", "y < 0", "y >= 0", "t > 1 && y < k"];
    for condition in cases {
        shows(
            &format!("param k; dx/dt = ({condition})*k*x; dy/dt = 0;"),
            &[&format!("∂(dx/dt)/∂x = if {condition} {{ k }} else {{ 0 }}")],
        );
    }
    shows(
        "dx/dt = (t >= 1)*2*x; dy/dt = (t < 1)*2*y;",
        &["∂(dy/dt)/∂y = if t < 1 { 2 } else { 0 }"],
    );
}

#[test]
fn indexed_entries_keep_their_ranges() {
    shows(
        "param n: usize, D; state u[n];
         du[c]/dt = D*(u[c-1] - 2*u[c] + u[(c+1) % n]) for c in 1..n; du[0]/dt = 0;",
        &[
            "∂(du[c]/dt)/∂u[c - 1] = D for c in 1..n",
            "∂(du[c]/dt)/∂u[c] = -2*D for c in 1..n",
            "∂(du[c]/dt)/∂u[(c + 1) % n] = D for c in 1..n",
        ],
    );
}

#[test]
fn nested_definitions_give_text_of_bounded_size() {
    let lets: String =
        (0..40).map(|k| format!("let a{} = a{k}*sin(a{k}) + a{k};", k + 1)).collect();
    let fns: String =
        (0..40).map(|k| format!("fn f{}(y) = f{k}(y)*cos(f{k}(y));", k + 1)).collect();
    let squares: String = (0..40).map(|k| format!("fn f{}(y) = f{k}(y)^2;", k + 1)).collect();
    for model in [
        format!("let a0 = x; {lets} dx/dt = a40;"),
        format!("fn f0(y) = y; {fns} dx/dt = f40(x);"),
        format!("fn f0(y) = y; {squares} dx/dt = f40(x);"),
    ] {
        let text = documentation(&model);
        assert!(text.contains("∂(dx/dt)/∂x = ") && text.len() < 8000, "{text}");
    }
}

#[test]
fn a_large_model_has_no_jacobian_and_no_long_lines() {
    let sum: String = (0..200).map(|k| format!(" - y{k}")).collect();
    let others: String = (1..200).map(|k| format!("dy{k}/dt = y0;")).collect();
    let text = documentation(&format!("dy0/dt = 1{sum}; {others}"));
    assert!(!text.contains("Jacobian") && text.contains("- y199"));
    assert!(text.split("```").nth(1).unwrap().lines().all(|line| line.len() <= super::WIDTH));
}

#[test]
fn a_scheme_appears_with_the_equations_that_it_gives() {
    shows(
        "param k, kf, kr, q; state u[3]; A + 2B -> 0.5 C: k; C <-> D: kf, kr; D -> 0: rate D/(1 + D);
         u[i] -> D: k + 1 for i in 0..3; dA/dt = q + production(A);",
        &[
            "A + 2 B -> 0.5 C: k",
            "C <-> D: kf, kr",
            "D -> 0: rate D/(1 + D)",
            "production(A) = -k*A*B^2",
            "dB/dt = -2*k*A*B^2",
            "dC/dt = 0.5*k*A*B^2 - kf*C + kr*D",
            "production(D) += kf*C - kr*D",
            "production(u[i]) += -(k + 1)*u[i] for i in 0..3",
        ],
    );
}
