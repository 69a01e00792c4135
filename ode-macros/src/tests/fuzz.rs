//! Whatever the tokens, the macro gives code or messages, and does not panic.

use crate::errors::Errors;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use quote::quote;

const MODELS: [&str; 17] = [
    "#[derive(Hash)] pub struct M; param k = 0.04, n = 2*k; state x = 1, y = k, z;
     let r = k*x*y; dx/dt = -k*x + r; dy/dt = x**2 - r^n; 0 = x + y + z - 1;",
    "struct M; independent t: s; param m: kg = 2, k: N/m, f: Table; state x: m = 1, dx_dt: m/s;
     m*d^2x/dt^2 + k*x = f(t); pub let r: J = k*x^2/2; when x < 0 { let y = dx/dt; dx_dt = -y; }",
    "fn f(x, n) = x^n/(1 + x^n); dx/dt = if t % 24 < 1 && y > 0 { f(x, 2) } else { -x.abs() };
     dy/dt = (1 < t < 2)*max(x, y, 0) + g(x) + crate::h(x, y)*self::K; when x == y { stop; }",
    "struct M; param n: usize = 8, m[n]: 1 = 1; state u[n]: m = i for i in 0..n;
     let r[i] = u[i+1] - u[i] for i in 0..n-1; du[0]/dt = 0;
     du[i]/dt = r[i-1] + sum(m[j]*u[(i+j) % n] for j in 0..n if j != i) for i in 1..n;",
    "struct M; param m[2][2] = [[1, 2], [3, 4]]; state u[3][3] = 0, x;
     du[i][j]/dt = u[j][i]*m[0][1] for i in 0..3 for j in 0..=2 if i != 0;
     0 = u[0][j] - x for j in 0..3; dx/dt = floor(t); when t > 1 { u[i][0] += 1 for i in 0..3; }",
    "d3x/dt3 = 14 + x^2 - 36*ln(dx/dt) - sin(2*t); d2u[i]/dt2 = -u[i]*m[i] for i in 0..n;",
    "struct M; independent t: min; param k: 1/h, y: degC, r: mol/(L*s), n = 2; state x: mM = 1;
     fn f(z, m) = z^n/(m^n + z^n); dx/dt = -k*x/60 + 6e4*r*f(x, 1)*exp(-1.25/(y + 273.15));",
    "pub(crate) struct M; param f: Table, n: usize = self::K; state u[n], y = 0;
     pub let r[i] = clamp(u[i], 0, f(t)) for i in 0..n; du[i]/dt = r[i] for i in 0..n;
     dy/dt = hypot(y, t).rem_euclid(2) + atan2(y, 1); when t % 2 == 0 { y *= .5; }",
    "struct M; param m = 1; state x, y, z; m*d2x/dt2 = -z*x; m*d2y/dt2 = -z*y - abs(dx/dt);
     0 = x^2 + y^2 - 1; pub let r = d2x/dt2; when d2y/dt2 > 0 { dx_dt = -dx/dt; }",
    "param k = 1, m = 2; k*dx/dt + m*dy/dt = -x; m*dx/dt + dy/dt = sin(t);
     z*(dz/dt - du/dt) = x - z; z*(du/dt - dz/dt) = -u;",
    "struct M; param n: usize = 5; state u[n], x; du[i-1]/dt + 4*du[i]/dt + du[i+1]/dt = x*u[i] for i in 1..n-1;
     du[0]/dt = dx/dt; 0 = u[n-1]; dx/dt = 1;",
    "state u[3]; x*d2u[i]/dt2 + d2u[(i+1) % 3]/dt2 = d2x/dt2 for i in 0..3;
     d2x/dt2 + sum(d2u[j]/dt2 for j in 0..3) = -x; when d2x/dt2 > 1 { stop; }",
    "struct M; independent t: s; param k: s = 1; state u[2], x; history x = cos(t/k), u[i] = i for i in 0..2;
     let r = max(x, 0); dx/dt = r(t - k)/k; du[i]/dt = u[i](t/2 - k*x^2)/k for i in 0..2;
     when x(t - 2*k) > 1 after k { x = x(t - k); }",
    "struct M; independent t: s; param k: 1/s = 1; state x: mM, y: mM; x + 2y -> 1/2 z: 3; z <-> 0: k, rate k*erf(1)*y;
     dx/dt = production(x) - k*x*bernoulli(k*t)*gamma(1 + k*t);",
    "state u[n], x; x + u[i] -> u[i+1]: k for i in 0..n-1 if i != 2; u[i] + u[j] <-> 0.5 x: rate u[j] for i in 0..n for j in 0..i;",
    "struct M; param n: usize = 3; fn g(x) = x; part a: T { k: b[0].r, m[j]: j, f: g }; state a.u[j] = j, b[i].x = i;
     part b[i]: T { k: 2, m: a.x(t - 1), n, f: g } for i in 0..n; dy/dt = da.x/dt + b[1].u[0]; when a.r > 1 { b[i].x = 0 for i in 0..2; }",
    "part a: T { f, n: 2*n }; param a.k = 2; history a.x = 0; y + a.x -> a.x: 1; dz/dt = f(t) + a.x.sin();",
];

/// The text of every model that is taken as a part.
const PART: &str =
    "{ struct T; independent t: s; param k: 1/s = self::K, n: usize = 2, m[n] = [1, 2], f: Table;
    state x = 1, u[n] = 0; fn g(i) = k*i; pub let r: 1/s = g(x); x -> 0: k;
    du[i]/dt = k*(m[i]*f(t) - u[i]) for i in 0..n; when x < 0.5 { u[i] = 1 for i in 0..n; } }";

const WORDS: &str = r#"; ; , : :: = = == != < > <= && || ! + - * / / ^ ** % . .. ..= += # ? | & ~ $ @ ->
    struct pub param state independent let fn when after history stop if else for in sum as mut self crate _
    usize Table f64 x y z u r m n k f t i j d dx dy du dt d2x dt2 d0x d99x dx_dt d_ dself r#fn r#x
    µ x·y pi np sin exp sqrt min floor pow log s kg degC mol Ω 'a "text" 'c' b"x" 0 1 2 3 0.5 1.
    1e308 1e-320 1e999 2x 2_ 1.0d 0x1f 1_000_000 4294967296 9007199254740991 99999999999999999999
    () [] {} (x) [i] [0] [n] (t) {0} [1,2] (1/2)"#;

const DELIMITERS: [Delimiter; 4] =
    [Delimiter::Parenthesis, Delimiter::Bracket, Delimiter::Brace, Delimiter::None];

fn trees(text: &str) -> Vec<TokenTree> {
    text.parse::<TokenStream>().unwrap().into_iter().collect()
}

fn words() -> impl Strategy<Value = &'static str> {
    select(WORDS.split_whitespace().collect::<Vec<_>>())
}

#[derive(Clone, Debug)]
enum Edit {
    Insert(&'static str),
    Replace(&'static str),
    Remove,
    Repeat,
    Swap(Index),
    /// Replaces a token by another of the same sort, which tends to get past the parser.
    Confuse(Index),
    Wrap(Delimiter),
}

fn edits() -> impl Strategy<Value = (Edit, Index, usize)> {
    let edit = prop_oneof![
        1 => words().prop_map(Edit::Insert),
        2 => words().prop_map(Edit::Replace),
        1 => Just(Edit::Remove),
        1 => Just(Edit::Repeat),
        1 => any::<Index>().prop_map(Edit::Swap),
        6 => any::<Index>().prop_map(Edit::Confuse),
        1 => select(&DELIMITERS[..]).prop_map(Edit::Wrap),
    ];
    (edit, any::<Index>(), 1..6usize)
}

fn leaves(tokens: impl IntoIterator<Item = TokenTree>) -> Vec<TokenTree> {
    let inner = |token| match token {
        TokenTree::Group(group) => leaves(group.stream()),
        leaf => vec![leaf],
    };
    tokens.into_iter().flat_map(inner).collect()
}

/// Edits up to `length` tokens from leaf number `at`, inside whichever group holds it.
fn apply(
    tokens: &mut Vec<TokenTree>,
    edit: &Edit,
    mut at: usize,
    length: usize,
    all: &[TokenTree],
) {
    for position in 0..tokens.len() {
        let size = leaves([tokens[position].clone()]).len();
        if at >= size {
            at -= size;
            continue;
        }
        let run = position..tokens.len().min(position + length);
        match (&tokens[position], edit) {
            (TokenTree::Group(group), _) => {
                let mut inner = group.stream().into_iter().collect();
                apply(&mut inner, edit, at, length, all);
                tokens[position] =
                    Group::new(group.delimiter(), inner.into_iter().collect()).into();
            }
            (_, Edit::Insert(word)) => drop(tokens.splice(position..position, trees(word))),
            (_, Edit::Replace(word)) => drop(tokens.splice(position..=position, trees(word))),
            (_, Edit::Remove) => drop(tokens.drain(run)),
            (_, Edit::Repeat) => drop(tokens.splice(position..position, tokens[run].to_vec())),
            (_, Edit::Swap(other)) => {
                let other = other.index(tokens.len());
                tokens.swap(position, other);
            }
            (own, Edit::Confuse(other)) => {
                let is_operand = |token: &TokenTree| {
                    !matches!(token, TokenTree::Punct(_)) && token.to_string().len() <= 2
                };
                let alike: Vec<_> =
                    all.iter().filter(|token| is_operand(token) == is_operand(own)).collect();
                tokens[position] = (*other.get(&alike)).clone();
            }
            (_, Edit::Wrap(delimiter)) => {
                let group = Group::new(*delimiter, tokens.drain(run).collect());
                tokens.insert(position, group.into());
            }
        }
        return;
    }
}

fn expressions() -> impl Strategy<Value = String> {
    let operands = "x y z k n t pi 0 1 2 60 0.5 1e300 u[0] u[n-1] r (dx/dt) (dy/dt) self::K";
    let shapes = "A+B;A-B;A*B;A/B;A%B;A^B;(A);-A;(A<B);(A==B);(A>0&&B>0);if A>B {A} else {B};f(A);\
                  q(A);x(t-A);u[A];sqrt(A);exp(A);abs(A);floor(A);min(A,B);atan2(A,B);rem_euclid(A,B);\
                  self::g(A,B);sum(u[j]*A for j in 0..n);sum(A for j in 0..B if j!=1)";
    let operands = select(operands.split(' ').map(String::from).collect::<Vec<_>>());
    operands.prop_recursive(3, 12, 2, move |inner| {
        let shapes = select(shapes.split(';').collect::<Vec<_>>());
        (shapes, inner.clone(), inner)
            .prop_map(|(shape, a, b)| shape.replace('A', &a).replace('B', &b))
    })
}

/// Expands `input`, and says whether it was a sound model.
fn expands(input: TokenStream) -> bool {
    let mut errors = Errors::default();
    let (source, parts) =
        (crate::syntax::parse(input.clone(), &mut errors), [PART, PART].map(String::from));
    let output = crate::generate(&quote!(ode_runtime), input, source, &parts, &mut errors);
    let reported = leaves(output).iter().any(|token| token.to_string() == "compile_error");
    assert_eq!(reported, !errors.is_empty());
    for message in errors.messages() {
        assert!(!message.starts_with(char::is_uppercase), "{message}");
    }
    !reported
}

#[test]
fn the_models_that_are_mutated_are_sound() {
    for model in MODELS {
        assert!(expands(model.parse().unwrap()), "{model}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn random_tokens_never_panic(words in prop::collection::vec(words(), 0..40)) {
        expands(words.into_iter().flat_map(trees).collect());
    }

    #[test]
    fn mutated_models_never_panic(
        model in select(&MODELS[..]),
        edits in prop::collection::vec(edits(), 1..4),
    ) {
        let mut tokens = trees(model);
        for (edit, at, length) in edits {
            let all = leaves(tokens.clone());
            apply(&mut tokens, &edit, at.index(all.len()), length, &all);
        }
        expands(tokens.into_iter().collect());
    }

    #[test]
    fn random_expressions_never_panic_wherever_they_stand(
        expression in expressions(),
        slot in 0..10usize,
        header in select(&["", "struct M;", "struct M; independent t: s;"][..]),
    ) {
        let mut slots = ["1", "3", "1", "x", "k", "1", "x", "y", "x", "u[i]"];
        slots[slot] = &expression;
        let [default, size, start, body, named, left, right, trigger, reset, cell] = slots;
        let model = format!(
            "{header} param k = {default}, n: usize = {size}, q: Table; state x = {start}, y, z, u[n];
             fn f(x) = {body}; pub let r = {named}; ({left})*dx/dt = y; dy/dt = {right};
             0 = z - r; du[i]/dt = {cell} for i in 0..n; when {trigger} > 0 {{ y = {reset}; }}"
        );
        expands(model.parse().unwrap());
    }
}
