//! Random expressions: the graph against direct evaluation with dual numbers.

use crate::errors::Errors;
use crate::graph::{Graph, Id, Node, Op, Seed, SwitchKind, differentiate, lean};
use crate::{equations, functions, lower, resolve, syntax};
use ode_runtime::special;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use std::collections::HashMap;
use std::rc::Rc;

/// `k`, `x`, `y` and `t`.
type Point = [f64; 4];

/// A value, and its derivative in one direction.
#[derive(Clone, Copy, Debug)]
struct Dual(f64, f64);

/// Text, and what it means. It has no meaning near a jump, a corner or the edge of a domain.
#[derive(Clone)]
struct Sample(String, Rc<dyn Fn([Dual; 4]) -> Option<Dual>>);

impl std::fmt::Debug for Sample {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

/// Each function of `a` and `b`, by Rust's own methods. Its slopes come from differences.
type Operation = (&'static str, fn(f64, f64) -> f64);

const OPERATIONS: &[Operation] = &[
    ("(A + B)", |a, b| a + b),
    ("(A - B)", |a, b| a - b),
    ("(-A*B)", |a, b| -a * b),
    ("(A/B)", |a, b| a / b),
    ("(A*B - A/B + 2/B)", |a, b| a * b - a / b + 2.0 / b),
    ("(A/3 - k0*B)", |a, b| a / 3.0 - 0.25 * b),
    ("(A^B)", f64::powf),
    ("(-A^2 + B**3)", |a, b| -(a * a) + b * b * b),
    ("(A^-2*B^7)", |a, b| a.powi(-2) * b.powi(7)),
    ("(A^1.5 + B^-0.5)", |a, b| a.powf(1.5) + b.powf(-0.5)),
    ("(A^0.3 + B.recip())", |a, b| a.powf(0.3) + b.recip()),
    ("(A % B)", |a, b| a % b),
    ("rem_euclid(A, B)", f64::rem_euclid),
    ("div_euclid(A, B)", f64::div_euclid),
    ("hypot(A, B)", f64::hypot),
    ("A.atan2(B)", f64::atan2),
    ("log(A, B)", f64::log),
    ("min(A, B)", f64::min),
    ("max(A, B, 1)", |a, b| a.max(b).max(1.0)),
    ("clamp(A, -1, abs(B))", |a, b| a.max(-1.0).min(b.abs())),
    ("copysign(A, B)", f64::copysign),
    ("mul_add(A, B, midpoint(A, B))", |a, b| a * b + a.midpoint(b)),
    ("(if A < B { A } else { 2*B + 1 })", |a, b| if a < b { a } else { 2.0 * b + 1.0 }),
    ("((A >= 1 || !(B <= 0))*A)", |a, b| if a >= 1.0 || b > 0.0 { a } else { 0.0 }),
    ("(sqrt(A) + cbrt(B))", |a, b| a.sqrt() + b.cbrt()),
    ("(exp(A) + exp2(B))", |a, b| a.exp() + b.exp2()),
    ("(exp_m1(A) + ln_1p(B))", |a, b| a.exp_m1() + b.ln_1p()),
    ("(log(A) + log2(B) + log10(A))", |a, b| a.ln() + b.log2() + a.log10()),
    ("(sin(A)*cos(B) + tan(A))", |a, b| a.sin() * b.cos() + a.tan()),
    ("(asin(A/3) + acos(B/3))", |a, b| (a / 3.0).asin() + (b / 3.0).acos()),
    ("(atan(A) + tanh(B))", |a, b| a.atan() + b.tanh()),
    ("(sinh(A) + cosh(B))", |a, b| a.sinh() + b.cosh()),
    ("(asinh(A) + acosh(B + 2) + atanh(A/3))", |a, b| {
        a.asinh() + (b + 2.0).acosh() + (a / 3.0).atanh()
    }),
    ("(floor(A) + ceil(B)*signum(A))", |a, b| a.floor() + b.ceil() * a.signum()),
    ("(round(A) + trunc(B) + fract(A))", |a, b| a.round() + b.trunc() + a.fract()),
    ("(round_ties_even(A) + abs(B))", |a, b| a.round_ties_even() + b.abs()),
    ("(to_radians(A) + to_degrees(B)/9)", |a, b| a.to_radians() + b.to_degrees() / 9.0),
];

/// By Richardson extrapolation, unless `f` is not smooth here.
fn slope(f: impl Fn(f64) -> f64) -> Option<f64> {
    const H: f64 = 1e-4;
    let central = |h: f64| (f(h) - f(-h)) / (2.0 * h);
    let (fine, coarse) = (central(H), central(2.0 * H));
    let bend = (f(H) - 2.0 * f(0.0) + f(-H)).abs() / H;
    (bend < 1e-2 && (fine - coarse).abs() < 1e-5).then_some((4.0 * fine - coarse) / 3.0)
}

fn sample() -> impl Strategy<Value = Sample> {
    let variable = (0..4usize)
        .prop_map(|k| Sample(["k", "x", "y", "t"][k].into(), Rc::new(move |at| Some(at[k]))));
    let number = proptest::sample::select(&[0.0, 1.0, 2.0, 0.7][..])
        .prop_map(|x| Sample(format!("({x})"), Rc::new(move |_| Some(Dual(x, 0.0)))));
    prop_oneof![4 => variable, 1 => number].prop_recursive(3, 12, 2, |inner| {
        (proptest::sample::select(OPERATIONS), inner.clone(), inner).prop_map(
            |((text, f), a, b)| {
                let text = text.replace('A', &a.0).replace('B', &b.0);
                let meaning = move |at| {
                    let (Dual(a, da), Dual(b, db)) = (a.1(at)?, b.1(at)?);
                    let change = slope(|h| f(a + h, b))? * da + slope(|h| f(a, b + h))? * db;
                    (f(a, b).abs() < 100.0 && change.abs() < 100.0).then_some(Dual(f(a, b), change))
                };
                Sample(text, Rc::new(meaning))
            },
        )
    })
}

fn evaluate(graph: &Graph, root: Id, point: Point) -> f64 {
    let mut values: HashMap<Id, f64> = HashMap::new();
    for id in graph.reach([root], |_| true) {
        let Node { op, args } = &graph[id];
        let [x, y, z] = [0, 1, 2].map(|k| args.get(k).map_or(0.0, |arg| values[arg]));
        let value = match op {
            Op::Number(bits) => f64::from_bits(*bits),
            Op::Parameter(cell) | Op::State(cell) => point[cell.symbol],
            Op::Time => point[3],
            Op::Add => x + y,
            Op::Sub => x - y,
            Op::VanishingMul if x == 0.0 => 0.0,
            Op::Mul | Op::VanishingMul => x * y,
            Op::Div => x / y,
            Op::Neg => -x,
            Op::Square => x * x,
            Op::MulAdd => x.mul_add(y, z),
            Op::Pow => x.powf(y),
            Op::Atan2 => x.atan2(y),
            Op::Hypot => x.hypot(y),
            Op::Apply(function) => match function.name {
                "erf" => special::erf(x),
                "erfc" => special::erfc(x),
                "gamma_of_positive" => special::gamma(x),
                "ln_gamma_of_positive" => special::ln_gamma(x),
                _ => function.value.unwrap()(x),
            },
            Op::Select => [z, y][x as usize],
            Op::Less | Op::Corner => f64::from(x < y),
            Op::AtMost => f64::from(x <= y),
            Op::And => x * y,
            Op::Or => x.max(y),
            Op::Not => 1.0 - x,
            Op::Mode(switch) => match switch.kind {
                SwitchKind::Positive => f64::from(x > 0.0),
                SwitchKind::NonNegative => f64::from(x >= 0.0),
                kind => functions::stepped(kind).unwrap().value.unwrap()(x),
            },
            other => panic!("{other:?} in a scalar equation"),
        };
        values.insert(id, value);
    }
    values[&root]
}

/// The graph of the sample, and its root.
fn lowered(sample: &Sample) -> (Graph, Id) {
    let text = format!("param k; state x, y; let k0 = 1/4; dx/dt = {}; dy/dt = 0;", sample.0);
    let mut errors = Errors::default();
    let model = resolve::resolve(syntax::parse(text.parse().unwrap(), &mut errors), &mut errors);
    let mut system = lower::lower(&model, &mut errors);
    equations::prepare(&model, &mut system, &mut errors);
    assert_eq!(errors.messages(), [""; 0]);
    (system.graph, system.rows[0].piece.value)
}

/// The derivative of `root` by coordinate number `along` of a [`Point`].
fn derivative(graph: &mut Graph, root: Id, along: usize) -> Id {
    let seed = |graph: &mut Graph, leaf: Id| {
        let coordinate = match &graph[leaf].op {
            Op::Parameter(cell) | Op::State(cell) => cell.symbol,
            _ => 3,
        };
        (coordinate == along).then_some(Seed { column: Id::TIME, slope: Id::ONE })
    };
    let gradient = differentiate(graph, &[root], |_| true, seed).unwrap().remove(0);
    gradient.into_values().next().unwrap_or(Id::ZERO)
}

proptest! {
    #![proptest_config(Config {
        cases: 1000,
        max_global_rejects: 20_000,
        rng_seed: RngSeed::Fixed(2),
        max_shrink_iters: 200,
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn graph_agrees_with_direct_evaluation(
        sample in sample(),
        point in proptest::array::uniform4(-1.0..2.5),
        along in 0..4usize,
    ) {
        let expected = sample.1(std::array::from_fn(|k| Dual(point[k], f64::from(k == along))));
        prop_assume!(expected.is_some());
        let Dual(value, slope) = expected.unwrap();

        let (mut graph, root) = lowered(&sample);
        let graph = &mut graph;
        let plain = [root, derivative(graph, root, along)];
        let mut fast = plain;
        lean(graph, &mut fast, false);
        for roots in [plain, fast] {
            let found = roots.map(|root| evaluate(graph, root, point));
            prop_assert!((found[0] - value).abs() < 1e-10, "value {} != {value}", found[0]);
            prop_assert!((found[1] - slope).abs() < 1e-6, "slope {} != {slope}", found[1]);
        }
    }

    /// Each derivative is held against differences of the one before it. The graph is rewritten in
    /// between, so the rules meet every kind of node that the macro makes.
    #[test]
    fn derivatives_can_be_differentiated_again(
        sample in sample(),
        point in proptest::array::uniform4(-1.0..2.5),
        directions in proptest::array::uniform3(0..4usize),
    ) {
        prop_assume!(sample.1(point.map(|x| Dual(x, 0.0))).is_some());
        let (mut graph, mut root) = lowered(&sample);
        for along in directions {
            let moved = |h: f64| std::array::from_fn(|k| point[k] + if k == along { h } else { 0.0 });
            let Some(expected) = slope(|h| evaluate(&graph, root, moved(h))) else { break };
            let mut next = [derivative(&mut graph, root, along)];
            lean(&mut graph, &mut next, false);
            [root] = next;
            let found = evaluate(&graph, root, point);
            prop_assert!((found - expected).abs() < 1e-6, "{found} != {expected}");
        }
    }
}
