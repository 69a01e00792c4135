//! Rewrites expressions into the operations that a processor does fastest.

use super::{Graph, Id, Node, Op};
use crate::functions::{Primitive, Smoothness};
use crate::hash::{HashMap, HashSet};

/// Beyond this exponent repeated squaring loses more digits than `powf`.
const MAX_EXPONENT: f64 = 32.0;

/// Replaces each root by a cheaper node of the same value. With `exact`, every quotient and product
/// is still rounded as it is written.
pub fn lean(graph: &mut Graph, roots: &mut [Id], exact: bool) {
    rewrite(graph, roots, |graph, _, node| expand_power(graph, node));
    if !exact {
        invert_denominators(graph, roots);
        fuse_products(graph, roots);
    }
}

/// Gives powers the form in which their series cost least: products for a whole exponent, and for any
/// other no division by the power.
pub fn prepare_powers(graph: &mut Graph, roots: &mut [Id]) {
    rewrite(graph, roots, |graph, _, node| match (&node.op, &node.args[..]) {
        (Op::Pow, &[_, n]) if graph.literal(n)?.fract() == 0.0 => expand_power(graph, node),
        (Op::Div, &[above, below]) if graph[below].op == Op::Pow => {
            let [base, exponent] = [0, 1].map(|k| graph[below].args[k]);
            let exponent = graph.number(-graph.literal(exponent)?);
            let reciprocal = graph.insert(Op::Pow, [base, exponent]);
            Some(graph.mul(above, reciprocal))
        }
        _ => None,
    });
}

/// Rebuilds everything under `roots`. `rule` sees each node's old number and its new arguments.
fn rewrite(
    graph: &mut Graph,
    roots: &mut [Id],
    mut rule: impl FnMut(&mut Graph, Id, &Node) -> Option<Id>,
) {
    let mut moved: HashMap<Id, Id> = HashMap::default();
    for id in graph.evaluated(roots.iter().copied()) {
        if graph[id].args.is_empty() || matches!(graph[id].op, Op::Mode(..)) {
            continue;
        }
        let mut node = graph[id].clone();
        node.args.iter_mut().for_each(|arg| *arg = moved.get(arg).copied().unwrap_or(*arg));
        let new = match rule(graph, id, &node) {
            Some(new) => new,
            None if node.args == graph[id].args => continue,
            None => graph.insert(node.op, node.args),
        };
        moved.insert(id, new);
    }
    roots.iter_mut().for_each(|root| *root = moved.get(root).copied().unwrap_or(*root));
}

/// A power as products and a square root, if its exponent is a small multiple of a half.
pub fn expand_power(graph: &mut Graph, node: &Node) -> Option<Id> {
    let (Op::Pow, &[x, n]) = (&node.op, &node.args[..]) else { return None };
    let n = graph.literal(n).filter(|n| (2.0 * n).fract() == 0.0 && n.abs() <= MAX_EXPONENT)?;
    let mut power = if n.fract() == 0.0 { Id::ONE } else { graph.call("sqrt", &[x]) };
    let (mut bits, mut square) = (n.abs() as u32, x);
    while bits > 0 {
        if bits % 2 == 1 {
            power = graph.mul(power, square);
        }
        bits /= 2;
        square = graph.mul(square, square);
    }
    Some(if n < 0.0 { graph.div(Id::ONE, power) } else { power })
}

/// Whether a function whose domain has an edge is defined for all positive arguments. Those of the
/// language that are not have their edge at 1.
fn is_defined_above_zero(function: &Primitive) -> bool {
    function.value.is_some_and(|value| [0.5, 2.0].into_iter().all(|x| value(x).is_finite()))
}

/// The nodes in which the last bit matters: those that feed a jump, or the edge of a domain.
/// Otherwise `sqrt(1 - x/L)` could be NaN at `x = L`.
fn delicate(graph: &Graph, nodes: &[Id]) -> HashSet<Id> {
    let edges = nodes.iter().flat_map(|&id| {
        let Node { op, args } = &graph[id];
        match op {
            Op::Less | Op::AtMost | Op::Corner | Op::Equal => &args[..],
            Op::Call(..) | Op::Signal { .. } | Op::Segment => &args[..],
            Op::Pow if graph.is_not_negative(args[0]) => &[],
            Op::Pow => &args[..],
            Op::Apply(function) => match function.smoothness {
                Smoothness::Steep | Smoothness::Bounded if is_defined_above_zero(function) => {
                    if graph.is_not_negative(args[0]) {
                        &[]
                    } else {
                        &args[..]
                    }
                }
                Smoothness::Steep | Smoothness::Bounded | Smoothness::Stepped(_) => &args[..],
                _ => &[],
            },
            _ => &[],
        }
    });
    graph.evaluated(edges.copied()).into_iter().collect()
}

/// A denominator that is constant, shared, or the same throughout a loop is inverted once.
fn invert_denominators(graph: &mut Graph, roots: &mut [Id]) {
    let nodes = graph.evaluated(roots.iter().copied());
    let delicate = delicate(graph, &nodes);
    let is_free = |id: &Id| {
        graph[*id].op == Op::Div && !delicate.contains(id) && !graph.facts(*id).is_constant()
    };
    let quotients: Vec<Id> = nodes.into_iter().filter(is_free).collect();
    let mut shares: HashMap<Id, usize> = HashMap::default();
    for &id in &quotients {
        *shares.entry(graph[id].args[1]).or_default() += 1;
    }
    let worthwhile = |id: &Id| {
        let below = graph[*id].args[1];
        let facts = graph.facts(below);
        let invertible = graph.literal(below).is_none_or(|x| x.recip().is_normal());
        let once = facts.is_constant() && facts.free == 0 || facts.free < graph.facts(*id).free;
        invertible && (once || shares[&below] > 1)
    };
    let chosen: HashSet<Id> = quotients.into_iter().filter(worthwhile).collect();
    rewrite(graph, roots, |graph, id, node| {
        chosen.contains(&id).then(|| {
            let inverse = graph.div(Id::ONE, node.args[1]);
            graph.mul(node.args[0], inverse)
        })
    });
}

/// Only a product with one use is fused: a rate that enters two equations must be rounded alike
/// in both, or their sum is not conserved.
pub fn fuse_products(graph: &mut Graph, roots: &mut [Id]) {
    let nodes = graph.evaluated(roots.iter().copied());
    let delicate = delicate(graph, &nodes);
    let mut uses: HashMap<Id, usize> = HashMap::default();
    for &id in nodes.iter().flat_map(|&id| &graph[id].args).chain(&*roots) {
        *uses.entry(id).or_default() += 1;
    }
    rewrite(graph, roots, |graph, id, node| {
        if !matches!(node.op, Op::Add | Op::Sub) || delicate.contains(&id) {
            return None;
        }
        // The later operand is the newer term of a sum, which leaves the other off the chain.
        let side = [1, 0].into_iter().find(|&side| {
            let (old, facts) = (graph[id].args[side], graph.facts(node.args[side]));
            matches!(graph[node.args[side]].op, Op::Mul)
                && uses[&old] == 1
                && !facts.is_constant()
                && facts.free == graph.facts(id).free
        })?;
        let (mut product, mut rest) = (graph[node.args[side]].args.clone(), node.args[1 - side]);
        match (&node.op, side) {
            (Op::Sub, 0) => rest = graph.neg(rest),
            (Op::Sub, _) => product[0] = graph.neg(product[0]),
            _ => {}
        }
        Some(graph.insert(Op::MulAdd, [product[0], product[1], rest]))
    });
}
