//! The denominators that could reach zero, in a form in which a step through zero shows.
//!
//! A denominator is split into its factors. A factor that can change sign is watched as it is. One
//! that only touches zero, such as `abs(x)` or `x^2 + y^2`, is watched through the numbers that are
//! all zero there, `(x)` or `(x, y)`. That vector reverses as the solution passes through.

use super::liveness::{Occurrence, Search, all, occurrences};
use crate::equations::{Piece, System};
use crate::functions::{Smoothness, Values};
use crate::graph::{Graph, Id, Loop, Node, Op};
use crate::hash::{HashMap, HashSet};
use std::f64::consts::FRAC_PI_2;

/// A longer sum of squares is left to error control.
const MAX_COMPONENTS: usize = 8;
/// How many parts of a product are looked at for factors that cancel.
const MAX_OPERANDS: usize = 64;
/// How deep in a factor its squares are looked for.
const MAX_DEPTH: usize = 8;

/// A factor of a denominator.
pub struct Denominator {
    /// The factor is zero where all of these are. They are NaN where the quotient is not used.
    pub components: Vec<Id>,
    pub cells: Vec<Loop>,
    /// The user's words for it, or for a determinant the list of the unknowns.
    pub text: String,
    /// It is zero where coupled equations are singular.
    pub is_determinant: bool,
}

/// The denominators in `pieces`, which hold the indexed `let`s that the others read.
pub fn find(system: &mut System, pieces: &[Piece]) -> Vec<Denominator> {
    let System { graph, words, determinants, .. } = system;
    let search = Search {
        wanted: &|graph, id| graph.facts(id).is_continuous() && is_quotient(graph, id),
        enters: &|graph, id| graph.facts(id).is_continuous() && is_arithmetic(&graph[id].op),
    };
    let text = |id: Id| words.get(&id).map(|expr| expr.bare().to_string());
    let mut found: Vec<(Denominator, Vec<Id>)> = Vec::new();
    let mut numbers = HashMap::default();
    for Occurrence { node, cells, conditions } in
        occurrences(graph, &Vec::from_iter(pieces), &search)
    {
        let Node { op, args } = graph[node].clone();
        let (denominator, whole) = match op {
            Op::Apply(function) => {
                let Smoothness::Poles(name) = function.smoothness else { continue };
                (graph.call(name, &args), text(args[0]).map(|x| format!("{name}({x})")))
            }
            Op::Div => (args[1], text(args[1])),
            _ => (args[0], text(args[0])),
        };
        let parts = match graph[node].op {
            Op::Div => uncancelled(graph, args[0], denominator),
            _ => vec![denominator],
        };
        for factor in factors(graph, parts) {
            let free = graph.facts(factor).free;
            let cells: Vec<Loop> =
                cells.iter().filter(|over| over.bit() & free != 0).cloned().collect();
            let mut conditions = conditions.clone();
            conditions.retain(|&condition| graph.facts(condition).free & !free == 0);
            for components in zeros(graph, factor) {
                let number =
                    *numbers.entry((components.clone(), cells.clone())).or_insert(found.len());
                if number == found.len() {
                    let unknowns = determinants.get(&denominator).cloned();
                    let is_determinant = unknowns.is_some();
                    let words = unknowns.or_else(|| text(factor)).or_else(|| whole.clone());
                    let text = words.unwrap_or_else(|| "a denominator".to_owned());
                    found.push((
                        Denominator { components, cells: cells.clone(), text, is_determinant },
                        conditions.clone(),
                    ));
                }
                found[number].1.retain(|condition| conditions.contains(condition));
            }
        }
    }
    let undefined = graph.number(f64::NAN);
    for (denominator, conditions) in &mut found {
        let live = all(graph, conditions);
        denominator.components[0] = graph.select(live, denominator.components[0], undefined);
    }
    found.into_iter().map(|(denominator, _)| denominator).collect()
}

/// Whether the value of the node's arguments is part of its own, and is computed in place.
pub fn is_arithmetic(op: &Op) -> bool {
    !op.is_condition() && !matches!(op, Op::Mode(_) | Op::Stored(_))
}

fn is_quotient(graph: &Graph, id: Id) -> bool {
    let Node { op, args } = &graph[id];
    match op {
        Op::Div => true,
        Op::Pow => graph[args[1]].op == Op::Neg || graph.literal(args[1]).is_some_and(|n| n < 0.0),
        Op::Apply(function) => matches!(function.smoothness, Smoothness::Poles(_)),
        _ => false,
    }
}

/// The arguments of a node that make it zero when they are; `None` if it is no product.
fn multiplicands(graph: &Graph, id: Id) -> Option<&[Id]> {
    let Node { op, args } = &graph[id];
    match op {
        Op::Mul | Op::Square | Op::Neg | Op::Stored(_) => Some(args),
        Op::Div | Op::Pow => Some(&args[..1]),
        Op::Apply(function) => match function.values {
            Values::SignOfArgument | Values::NotNegative => Some(args),
            Values::Positive => Some(&[]),
            Values::Any => None,
        },
        _ => None,
    }
}

/// The moving numbers that `product` multiplies together, each as often as it occurs.
fn operands(graph: &Graph, product: Id) -> Vec<Id> {
    let (mut pending, mut found) = (vec![product], Vec::new());
    for _ in 0..MAX_OPERANDS {
        let Some(id) = pending.pop() else { break };
        match (&graph[id].op, &graph[id].args[..]) {
            _ if !graph.facts(id).is_continuous() => {}
            (Op::Mul | Op::Neg, args) => pending.extend(args),
            (Op::Div, &[above, below]) if !graph.facts(below).is_continuous() => {
                pending.push(above)
            }
            _ => found.push(id),
        }
    }
    [found, pending].concat()
}

/// The simplest number that has the same zeros as `factor`, and of the same order: for `1 - exp(-x/k)` it is `x`.
fn vanishing_part(graph: &Graph, factor: Id) -> Id {
    let argument_of = |id: Id, name: &str| {
        matches!(graph[id].op, Op::Apply(function) if function.name == name)
            .then(|| graph[id].args[0])
    };
    let exponent = match (&graph[factor].op, &graph[factor].args[..]) {
        (Op::Sub, &[Id::ONE, power] | &[power, Id::ONE]) => argument_of(power, "exp"),
        _ => argument_of(factor, "exp_m1"),
    };
    match exponent.map(|exponent| operands(graph, exponent)).as_deref() {
        Some(&[only]) => only,
        _ => factor,
    }
}

/// The operands of a denominator whose zeros the numerator does not cancel. The rates of ion channels are written
/// as `x/(1 - exp(-x/k))`, and pass that removable singularity in every spike.
fn uncancelled(graph: &Graph, numerator: Id, denominator: Id) -> Vec<Id> {
    let mut zeros = operands(graph, numerator);
    zeros.iter_mut().for_each(|factor| *factor = vanishing_part(graph, *factor));
    let mut left = operands(graph, denominator);
    left.retain(|&factor| {
        let part = vanishing_part(graph, factor);
        zeros.iter().position(|&zero| zero == part).map(|k| zeros.swap_remove(k)).is_none()
    });
    left
}

/// The factors of `products` that move within a step.
fn factors(graph: &Graph, products: Vec<Id>) -> Vec<Id> {
    let (mut pending, mut seen, mut factors) = (products, HashSet::default(), Vec::new());
    while let Some(id) = pending.pop() {
        if graph.facts(id).is_continuous() && seen.insert(id) {
            match multiplicands(graph, id) {
                Some(parts) => pending.extend(parts),
                None => factors.push(id),
            }
        }
    }
    factors
}

/// The vectors to watch for the zeros of a factor.
fn zeros(graph: &mut Graph, factor: Id) -> Vec<Vec<Id>> {
    if let Some(root) = half_angle(graph, factor) {
        return vec![vec![root]];
    }
    let mut components = Vec::new();
    let touches = squares(graph, factor, MAX_DEPTH, &mut components).is_some();
    let crosses = !graph.is_not_negative(factor);
    [touches.then_some(components), crosses.then(|| vec![factor])].into_iter().flatten().collect()
}

/// For `1 ± cos(x)` and `1 ± sin(x)`, the sine or cosine of which they are twice the square.
fn half_angle(graph: &mut Graph, factor: Id) -> Option<Id> {
    let Node { op: op @ (Op::Add | Op::Sub), args } = graph[factor].clone() else { return None };
    let (unit, wave) =
        [(args[0], args[1]), (args[1], args[0])].into_iter().find_map(|(number, wave)| {
            Some((graph.literal(number).filter(|number| number.abs() == 1.0)?, wave))
        })?;
    let Node { op: Op::Apply(function), args } = graph[wave].clone() else { return None };
    let phase = match function.name {
        "cos" => 0.0,
        "sin" => -FRAC_PI_2,
        _ => return None,
    };
    let (phase, half) = (graph.number(phase), graph.number(0.5));
    let angle = graph.add(args[0], phase);
    let angle = graph.mul(half, angle);
    Some(graph.call(if (op == Op::Add) == (unit > 0.0) { "cos" } else { "sin" }, &[angle]))
}

/// Appends the numbers that are all zero where a sum of squares is. `None` if the node is no such
/// sum, or is never zero.
fn squares(graph: &Graph, id: Id, depth: usize, components: &mut Vec<Id>) -> Option<()> {
    let Node { op, args } = &graph[id];
    let depth = depth.checked_sub(1).filter(|_| components.len() < MAX_COMPONENTS)?;
    let moves = |id: Id| graph.facts(id).is_continuous();
    match (op, &args[..]) {
        (Op::Number(_), _) => return None,
        // A softening length, say, which may be given as zero.
        _ if !moves(id) => components.push(if *op == Op::Square { args[0] } else { id }),
        (Op::Hypot, _) => components.extend(args),
        (Op::Add, _) => {
            return args.iter().try_for_each(|&term| squares(graph, term, depth, components));
        }
        (Op::Mul, &[weight, term] | &[term, weight]) if !moves(weight) => {
            return squares(graph, term, depth, components);
        }
        (Op::Div, &[term, weight]) if !moves(weight) => {
            return squares(graph, term, depth, components);
        }
        (Op::Stored(_), &[term]) => return squares(graph, term, depth, components),
        _ if graph.is_not_negative(id) => match factors(graph, vec![id])[..] {
            [only] if only != id => components.push(only),
            _ => return None,
        },
        _ => return None,
    }
    Some(())
}
