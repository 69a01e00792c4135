//! When each node of the right-hand side has an effect on it.
//!
//! A node in one branch of an `if` is live only while that branch is taken, and the second operand of
//! `&&` only while the first holds. Of a node with several uses, only what they share is kept, so a
//! node may be called live when it is not, but never the reverse.

use crate::equations::Piece;
use crate::graph::{Graph, Id, Loop, Node, Op};
use crate::hash::HashMap;

/// A node in the loops around it.
pub struct Occurrence {
    pub node: Id,
    /// A loop for each index that the node reads, wide enough for every pass.
    pub cells: Vec<Loop>,
    /// Conditions on those cells that all hold wherever the node has an effect.
    pub conditions: Vec<Id>,
}

/// Which nodes a search is for, and which it looks into.
pub struct Search<'a> {
    pub wanted: &'a dyn Fn(&Graph, Id) -> bool,
    pub enters: &'a dyn Fn(&Graph, Id) -> bool,
}

/// The occurrences of the wanted nodes in `pieces`, in the order of the nodes.
pub fn occurrences(graph: &mut Graph, pieces: &[&Piece], search: &Search) -> Vec<Occurrence> {
    let mut found = HashMap::default();
    for group in crate::order::grouped(pieces, |piece| &piece.loops) {
        let loops = &group[0].loops;
        let in_range: Vec<Id> =
            loops.iter().flat_map(|over| range_conditions(graph, over)).collect();
        let roots = group.iter().map(|piece| {
            let mut conditions = in_range.clone();
            conditions.extend((piece.guard != Id::TRUE).then_some(piece.guard));
            (piece.value, conditions)
        });
        walk(graph, roots.collect(), loops, search, &mut found);
    }
    let mut found: Vec<_> = found.into_iter().collect();
    found.sort_unstable();
    found
        .into_iter()
        .map(|((node, cells), conditions)| Occurrence { node, cells, conditions })
        .collect()
}

/// The conjunction of `conditions`.
pub fn all(graph: &mut Graph, conditions: &[Id]) -> Id {
    conditions.iter().fold(Id::TRUE, |all, &condition| graph.and(all, condition))
}

/// A range that depends on an outer index is widened to a rectangle. These conditions pick out its
/// own cells.
fn range_conditions(graph: &mut Graph, over: &Loop) -> Vec<Id> {
    let limits = [over.index().minus(&over.start), over.end.minus(&over.index()).shifted(-1)];
    let moving = limits.into_iter().filter(|limit| limit.free() != over.bit());
    moving.map(|limit| graph.not_negative(limit)).collect()
}

/// Keeps what two uses of a node have in common.
fn merge<K: std::hash::Hash + Eq>(known: &mut HashMap<K, Vec<Id>>, key: K, conditions: Vec<Id>) {
    known
        .entry(key)
        .and_modify(|old| old.retain(|id| conditions.contains(id)))
        .or_insert(conditions);
}

fn walk(
    graph: &mut Graph,
    roots: Vec<(Id, Vec<Id>)>,
    loops: &[Loop],
    search: &Search,
    found: &mut HashMap<(Id, Vec<Loop>), Vec<Id>>,
) {
    let is_open = |id: Id| (search.enters)(graph, id) && !matches!(graph[id].op, Op::Sum(_));
    let nodes = graph.reach(roots.iter().map(|root| root.0), is_open);
    let mut live = HashMap::default();
    roots.into_iter().for_each(|(root, conditions)| merge(&mut live, root, conditions));
    // Every use of a node comes after it, so in reverse its conditions are complete when it is met.
    for id in nodes.into_iter().rev() {
        let conditions = live.remove(&id).unwrap_or_default();
        if (search.wanted)(graph, id) {
            let free = graph.facts(id).free;
            let mut own = conditions.clone();
            own.retain(|&condition| graph.facts(condition).free & !free == 0);
            if let Some(cells) = Loop::bounding(loops, free) {
                merge(found, (id, cells), own);
            }
        }
        if !(search.enters)(graph, id) {
            continue;
        }
        let Node { op, args } = graph[id].clone();
        if let Op::Sum(over) = &op {
            let inner = [conditions, range_conditions(graph, over)].concat();
            let loops = [loops, std::slice::from_ref(over)].concat();
            walk(graph, vec![(args[0], inner)], &loops, search, found);
            continue;
        }
        for (position, &arg) in args.iter().enumerate() {
            let required = match (&op, position) {
                (Op::Select | Op::And, 1) => Some(args[0]),
                (Op::Select, 2) | (Op::Or, 1) => Some(graph.not(args[0])),
                _ => None,
            };
            let parts = required.map(|condition| graph.conjuncts(condition)).unwrap_or_default();
            merge(&mut live, arg, [&conditions[..], &parts].concat());
        }
    }
}
