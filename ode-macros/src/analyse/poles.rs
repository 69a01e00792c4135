//! The factors of denominators that could pass through zero.

use super::Row;
use crate::graph::{Id, Node, Op};
use crate::hash::HashSet;
use crate::lower::System;

/// A factor of a denominator.
pub struct Pole {
    pub factor: Id,
    /// The user's words for it.
    pub text: String,
    /// The row in each of whose cells it has a value. The solver then watches the least and the
    /// greatest, which costs the same for any number of cells.
    pub row: Option<usize>,
}

impl Pole {
    /// How many numbers the solver watches.
    pub fn count(&self) -> usize {
        if self.row.is_some() { 2 } else { 1 }
    }
}

/// The factors that read no index, among the `evaluated` nodes, and then those of each row.
pub fn find(system: &mut System, evaluated: &[Id], rows: &[Row]) -> Vec<Pole> {
    let mut poles = among(system, evaluated, None);
    for (number, row) in rows.iter().enumerate().filter(|(_, row)| !row.piece.loops.is_empty()) {
        // Inside a sum there are more indices, and inside a choice a cell may not exist.
        let graph = &system.graph;
        let open = |id: Id| !matches!(graph[id].op, Op::Mode(..) | Op::Sum(_) | Op::Select);
        let nodes = graph.reach([row.piece.value], open);
        poles.extend(among(system, &nodes, Some(number)));
    }
    poles
}

fn among(system: &mut System, nodes: &[Id], row: Option<usize>) -> Vec<Pole> {
    let System { graph, words, .. } = system;
    let text = |id: Id| words.get(&id).map(|expr| expr.bare().to_string());
    let (mut poles, mut seen) = (Vec::new(), HashSet::default());
    for &id in nodes {
        let Node { op, args } = graph[id].clone();
        let is_negative =
            |n: Id| graph[n].op == Op::Neg || graph.literal(n).is_some_and(|n| n < 0.0);
        let (denominator, whole) = match op {
            Op::Div => (args[1], text(args[1])),
            Op::Pow if is_negative(args[1]) => (args[0], text(args[0])),
            Op::Apply("tan") => {
                (graph.apply("cos", args[0]), text(args[0]).map(|x| format!("cos({x})")))
            }
            _ => continue,
        };
        let mut pending = vec![denominator];
        while let Some(factor) = pending.pop() {
            let (Node { op, args }, facts) = (&graph[factor], graph.facts(factor));
            match op {
                _ if !facts.is_continuous() || !seen.insert(factor) => {}
                Op::Mul | Op::Square | Op::Neg | Op::Stored(_) => pending.extend(args),
                Op::Div | Op::Pow | Op::Apply("abs" | "sqrt" | "cbrt") => pending.push(args[0]),
                _ if graph.is_not_negative(factor) || (facts.free != 0) != row.is_some() => {}
                _ => {
                    let words = text(factor).or_else(|| whole.clone());
                    let text = words.unwrap_or_else(|| "a denominator".to_owned());
                    poles.push(Pole { factor, text, row });
                }
            }
        }
    }
    poles
}
