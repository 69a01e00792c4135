//! Code grows linearly with the source, and what is too large is refused.

use super::expanded;

#[track_caller]
fn code_size(model: &str) -> usize {
    let (code, errors) = expanded(model);
    assert_eq!(errors, [""; 0]);
    code.to_string().split_whitespace().count()
}

#[track_caller]
fn assert_refused(model: &str, part: &str) {
    let (_, errors) = expanded(model);
    assert!(matches!(&errors[..], [only] if only.contains(part)), "{errors:?}");
}

fn repeated(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn code_grows_linearly_with_the_depth_of_shared_definitions() {
    let size = |levels| {
        let lets = repeated(levels, |k| format!("let w{} = sin(w{k}) + cos(w{k});", k + 1));
        code_size(&format!("let w0 = x; {lets} dx/dt = w{levels};"))
    };
    let sizes = [40, 50, 60].map(size);
    assert_eq!(sizes[2] - sizes[1], sizes[1] - sizes[0]);
}

#[test]
fn code_has_the_same_size_for_every_number_of_cells() {
    let size = |n| {
        code_size(&format!(
            "state u[{n}] = 0; du[0]/dt = 1; du[i]/dt = u[i-1] - u[i] for i in 1..{n};"
        ))
    };
    assert_eq!(size(10), size(10_000_000));
}

#[test]
fn long_sums_and_chains_do_not_recurse() {
    let terms = repeated(5000, |k| format!(" - {k}.5*x"));
    assert!(code_size(&format!("dx/dt = 1 {terms};")) > 5000);
    let lets = repeated(700, |k| format!("let w{k} = (w{} > 1) + x*w{0};", k + 1));
    assert!(
        code_size(&format!("dx/dt = w0; {lets} let w700 = x; when w0 > 0 {{ x = w0; }}")) > 700
    );
}

#[test]
fn nesting_is_accepted_up_to_its_limit_and_refused_past_it() {
    let forms: [fn(usize) -> String; 5] = [
        |n| format!("{}x{}", "sin(1 + ".repeat(n), ")".repeat(n)),
        |n| format!("{}x", "-".repeat(n)),
        |n| format!("x{}", "^x".repeat(n)),
        |n| format!("x{}", ".sin()".repeat(n)),
        |n| repeated(n, |k| format!("if t < {k} {{ {k} }} else ")) + "{ x }",
    ];
    for form in forms {
        code_size(&format!("dx/dt = {};", form(120)));
        assert_refused(&format!("dx/dt = {};", form(1000)), "128 levels");
    }
}

#[test]
fn functions_that_multiply_without_end_are_refused() {
    let fns = repeated(40, |k| format!("fn f{}(a) = f{k}(f{k}(a));", k + 1));
    assert_refused(&format!("fn f0(a) = sin(a); {fns} dx/dt = f40(x);"), "operations");
    let fns = repeated(2000, |k| format!("fn f{}(a) = f{k}(a + 1);", k + 1));
    assert_refused(&format!("fn f0(a) = a; {fns} dx/dt = f2000(x);"), "chain of definitions");
}

#[test]
fn overlong_model_is_refused() {
    assert_refused(&format!("dx/dt = {}1;", "x + ".repeat(100_000)), "200000 tokens");
}
