//! Each mistake gets one message, which says what to write.

use super::expanded;

/// Each row is the body of a named model, and a part of its only message.
#[track_caller]
fn assert_messages(rows: &[(&str, &str)]) {
    let wrong = rows.iter().filter_map(|(model, part)| {
        let (_, found) = expanded(&format!("struct M; {model}"));
        let right = matches!(&found[..], [only] if only.contains(part));
        (!right).then(|| format!("{model}\n  expected: {part}\n  found: {found:?}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn mistakes_in_names_are_explained() {
    assert_messages(&[
        ("param rate; dx/dt = -rtae*x + rtae;", "did you mean `rate`?"),
        ("param μ; dx/dt = µ;", "did you mean `μ`?"),
        ("dx/dt = -G;", "`self::G`"),
        ("dx/dt = e^x;", "`exp(x)`"),
        ("param k, k; dx/dt = k;", "already declared as a parameter"),
        ("param t; dx/dt = t;", "is the independent variable"),
        ("dx/dt = sinn(x);", "did you mean `sin`?"),
        ("dx/dt = sign(x);", "`signum(x)`"),
        ("dx/dt = sin(x, 1);", "takes 1 argument, not 2"),
        ("fn f(a, b) = a*b; dx/dt = f(x);", "takes 2 arguments, not 1"),
        ("fn f(a, a) = a; dx/dt = f(x, x);", "already in use"),
        ("fn f(a) = f(a); dx/dt = f(x);", "without recursion"),
        ("param q: Table; dx/dt = q;", "`q(t)`"),
        ("let a = b; let b = c; let c = a; dx/dt = a + b + c;", "depends on itself through"),
        ("param a = b, b = a; dx/dt = a;", "depends on itself"),
        ("param a = x; dx/dt = a;", "cannot depend on the state `x`"),
        ("state x = t; dx/dt = 1;", "cannot depend on `t`"),
        ("pub let rhs = 1; dx/dt = rhs;", "every model has a method"),
        ("param in; dx/dt = 1;", "reserved"),
    ]);
}

#[test]
fn mistakes_in_equations_are_explained() {
    assert_messages(&[
        ("", "no equations"),
        ("dx/dt = 1; dx/dt = 2;", "two equations"),
        ("dx/dt = 1; d2x/dt2 = 2;", "two equations"),
        ("state x, y; dx/dt = y;", "`y` has no equation"),
        ("dx/dt = y; dy/dz = x;", "a model has only one"),
        ("independent s; dx/dt = -x;", "a model has only one"),
        ("(dx/dt)^2 = x;", "not linear in `dx/dt`"),
        ("dx/dt = abs(dx/dt);", "not linear in `dx/dt`"),
        ("dx/dt = dx/dt + 1;", "drops out"),
        ("dx/dt + dy/dt = 1;", "too few equations hold `x` and `y`"),
        ("dx/dt = (dy/dt)^2; dy/dt = 2*dx/dt;", "not linear"),
        ("param dx, dt; dx/dt = 1;", "could be a derivative or a quotient"),
        ("d2x/dt2 = dx/dt^2;", "`(dx/dt)^2`"),
        ("d2x/dt2 = 1/dx/dt;", "needs brackets"),
        ("d2x/dt = x;", "this is not a derivative"),
        ("d^2x/dt^3 = x;", "the same order"),
        ("dx/dt = 1; let a = d2x/dt2; dy/dt = a;", "no equation gives `d2x/dt2`"),
        ("param k; dk/dt = 1;", "only a state can be differentiated"),
        ("let r = x; dx/dt = 1; dy/dt = dr/dt;", "only a state can be differentiated"),
        ("param dx_dt; d2x/dt2 = 1;", "names a derivative of `x`"),
        ("dx/dt = 1; 0 = x - 1;", "1 algebraic equation but 0 algebraic states"),
        ("state z; dx/dt = 1; 0 = x - sin(t);", "too few equations hold `z`"),
        ("state y, z; dx/dt = z; 0 = y - t; 0 = y^2 - 1;", "2 equations for `y` alone"),
        ("dx/dt = if x { 1 } else { 0 };", "`x != 0`"),
        ("dx/dt = if x > 0 { 1 };", "add `else"),
        ("dx/dt = if x = 0 { 1 } else { 2 };", "write `==`"),
        ("param k; dx/dt = k; when x > 1 { k = 0; }", "`discrete`"),
        (
            "let s = x + y; dx/dt = 1; dy/dt = 1; when x > 1 { x = s/2; y = s/2; }",
            "already changed",
        ),
        ("dx/dt = 1; when x > 1 { if x > 2 { stop; } }", "holds assignments"),
    ]);
}

#[test]
fn missing_punctuation_is_explained() {
    assert_messages(&[
        ("dx/dt = 2x;", "`2*x`"),
        ("dx/dt = 2 x;", "`2*x`"),
        ("param k; dx/dt = k (x + 1);", "`k*(x + 1)`"),
        ("dx/dt = (x + 1)(x - 1);", "missing `*`"),
        ("param m; m d2x/dt2 = -x;", "missing `*`"),
        ("dx/dt = y  dy/dt = -x;", "missing `;`"),
        ("param k = 1  dx/dt = k;", "missing `;`"),
        ("let r = x  let s = r; dx/dt = s;", "missing `;`"),
        ("param a = 1 b = 2; dx/dt = a*b;", "missing `,`"),
        ("dx/dt = y, dy/dt = -x;", "ends with `;`"),
        ("dx/dt = x + ; dy/dt = x;", "expected a number"),
        ("dx/dt == x;", "single `=`"),
        ("dx/dt = 1; when x > 1 { x = 0 stop; }", "missing `;`"),
    ]);
}

#[test]
fn other_languages_are_translated() {
    assert_messages(&[
        ("dx/dt = 1.0d-3*x;", "`1.0e-3`"),
        ("dx/dt = 1.d0*x;", "`1.0e0`"),
        ("dx/dt = 1.0_dp*x;", "double precision"),
        ("dx/dt = 1e999;", "outside the range"),
        ("dx/dt = np.exp(x);", "without `np.`"),
        ("dx/dt = math.pi;", "`pi` without `math.`"),
        ("param k = 1; dx/dt = -k(t - 1);", "`k*(t - 1)`"),
        ("dx/dt = -x(t + 1);", "lies ahead"),
        ("dx(t)/dt = -x;", "this is not a derivative"),
        ("dx/dt = x·x;", "`x*x`"),
        ("dx/dt = sin x;", "`sin(x)`"),
        ("dx/dt = sin^2(x);", "`sin(x)^2`"),
        ("dx/dt = |x|;", "`abs(x)`"),
        ("dx/dt = 1 if x > 0 else 2;", "the condition comes first"),
        ("dx/dt = x > 0 ? 1 : 2;", "there is no `?:`"),
        ("dx/dt = (x > 0 and t < 1);", "`&&`"),
        ("dx/dt = (x ~= 0);", "`!=`"),
        ("dx/dt = (0 < x > 1);", "cannot be chained"),
        ("param k; dx/dt = k[x + 1];", "not an array"),
        ("dx/dt = -x; % decay", "starts with `//`"),
        ("dxdt = -x;", "`dx/dt = …`"),
        ("xdot = -x;", "`dx/dt = …`"),
        ("d/dt x = -x;", "`dx/dt`"),
        ("r = 2*x; dx/dt = -r;", "`let r = …`"),
        ("dx/dt = -x; x(0) = 1;", "`state x = …`"),
        ("state y[2]; dy[i]/dt = y(1) for i in 0..2;", "counting from 0"),
    ]);
}

#[test]
fn arrays_of_literal_size_are_checked_cell_by_cell() {
    assert_messages(&[
        ("state u[5]; du[i]/dt = u[i+1] for i in 0..5;", "`u[5]` is out of range"),
        ("state u[5]; du[i]/dt = 0 for i in 0..=5;", "`u[5]` is out of range"),
        ("state u[9000000]; du[i]/dt = u[i+1] for i in 0..9000000;", "`u[9000000]` is out"),
        ("state u[5]; du[i]/dt = 0 for i in 1..5;", "`u[0]` has no equation"),
        ("state u[5]; du[i]/dt = 0 for i in 0..5; du[4]/dt = 1;", "`u[4]` has two equations"),
        ("state u[2][3]; du[i][j]/dt = 0 for i in 0..2, j in 0..3 if i != j;", "`u[0][0]` has no"),
        (
            "let f[i] = 1/i for i in 1..3; du[i]/dt = f[i] for i in 0..3;",
            "`f[0]` has no definition",
        ),
        ("state u[2] = [1, 2, 3]; du[i]/dt = 0 for i in 0..2;", "3 values where the array needs 2"),
        ("state u[2] = i for i in 1..2; du[i]/dt = 0 for i in 0..2;", "`for i in 0..2`"),
        ("state u[2]; du[i]/dt = -u[i];", "`for i in 0..n`"),
        ("state u[2]; du[i]/dt = -u for i in 0..2;", "`u[i]`"),
        ("state u[2]; du[2*i]/dt = 1 for i in 0..1;", "an index of its own"),
        ("du[i]/dt = 1 for i in 0..2 if u[i] > 0;", "only indices and sizes"),
        ("du[i, j]/dt = 1 for i in 0..2, j in 0..2;", "`u[i][j]`"),
        ("du[i]/dt = 1 for i in 1:3;", "`start..end`"),
        ("param n = 3; state u[n]; du[0]/dt = 1;", "`param n: usize`"),
        ("dx/dt = 1 for i in 0..2;", "has no index"),
        ("let c[0] = 1; let c[i] = c[i-1] + x for i in 1..3; dx/dt = c[2];", "running total"),
        ("state z[3]; du[i]/dt = z[i] for i in 0..3; 0 = u[i] for i in 0..3;", "not evident"),
    ]);
}

#[test]
fn all_mistakes_are_reported_in_source_order() {
    let (_, found) =
        expanded("struct M; state z; dx/dt = 2x + q; dy/dt = sin(x, y) + ; let a = a;");
    let parts = ["`z` has no equation", "`2*x`", "`q`", "`sin` takes", "expected", "itself"];
    assert_eq!(found.len(), parts.len(), "{found:?}");
    assert!(found.iter().zip(parts).all(|(message, part)| message.contains(part)), "{found:?}");
}

#[test]
fn unused_parameter_is_a_warning() {
    let (code, errors) = expanded("struct M; param k = 1, _spare = 2, used = 3; dx/dt = used;");
    let code = code.to_string();
    assert!(errors.is_empty() && code.contains("fn parameters (k : ())"));
}
