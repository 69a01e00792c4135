//! Finds the calls in one function that can share a vector register.

use crate::graph::{Graph, Id, Op, Recurrence};
use crate::hash::HashMap;
use crate::order::grouped;

/// The most calls in one batch. More would only keep more values waiting in memory.
const MAX_CALLS: usize = 16;

/// The method of the runtime's arithmetic that carries out several of this operation at once.
pub fn method_for_each(op: &Op) -> Option<&'static str> {
    match op {
        Op::Pow => Some("powf_each"),
        Op::Apply(function) if function.name == "exp" => Some("exp_each"),
        Op::Apply(function) if function.name == "ln" => Some("ln_each"),
        Op::Recurrence(Recurrence::Value(op)) => method_for_each(op),
        _ => None,
    }
}

/// Batches of at least two calls among `nodes`, which come after their arguments. The calls in a batch are of one
/// function, in the same loops, and need only the results of earlier batches.
pub fn batches(graph: &Graph, nodes: &[Id]) -> Vec<Vec<Id>> {
    let mut depths: HashMap<Id, usize> = HashMap::default();
    let mut calls = Vec::new();
    for &id in nodes {
        let below = graph[id].args.iter().filter_map(|arg| depths.get(arg)).max().copied();
        let is_call = method_for_each(&graph[id].op).is_some();
        depths.insert(id, below.unwrap_or(0) + usize::from(is_call));
        calls.extend(is_call.then_some(id));
    }
    calls.sort_by_key(|id| depths[id]);
    let key = |id: &Id| (depths[id], &graph[*id].op, graph.facts(*id).free);
    let groups = grouped(calls, key);
    let batches = groups.iter().flat_map(|group| group.chunks(MAX_CALLS));
    batches.filter(|batch| batch.len() > 1).map(<[Id]>::to_vec).collect()
}
