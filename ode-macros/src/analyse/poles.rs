//! The factors of denominators that could pass through zero.

use crate::graph::{Id, Node, Op};
use crate::hash::HashSet;
use crate::lower::System;

pub fn find(system: &mut System, nodes: &[Id]) -> Vec<(Id, String)> {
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
                _ if !facts.is_continuous() || facts.free != 0 || !seen.insert(factor) => {}
                Op::Mul | Op::Square | Op::Neg | Op::Stored(_) => pending.extend(args),
                Op::Div | Op::Pow | Op::Apply("abs" | "sqrt" | "cbrt") => pending.push(args[0]),
                _ if graph.is_not_negative(factor) => {}
                _ => {
                    let words = text(factor).or_else(|| whole.clone());
                    poles.push((factor, words.unwrap_or_else(|| "a denominator".to_owned())));
                }
            }
        }
    }
    poles
}
