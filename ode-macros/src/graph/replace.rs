//! Putting expressions in the place of leaves.

use super::{Graph, Id, Op};
use crate::hash::HashMap;

/// Rebuilds `roots` with the value that `new` gives for a leaf. Only nodes with one of `facts` are looked at, and the
/// new values are not searched again. Returns what became of each node that changed.
pub fn replace_leaves(
    graph: &mut Graph,
    roots: &mut [Id],
    facts: u16,
    mut new: impl FnMut(&mut Graph, Id) -> Option<Id>,
) -> HashMap<Id, Id> {
    let mut nodes = graph.reach(roots.iter().copied(), |id| graph.facts(id).has(facts));
    nodes.retain(|&id| graph.facts(id).has(facts));
    let mut moved: HashMap<Id, Id> = HashMap::default();
    for id in nodes {
        let mut node = graph[id].clone();
        node.args.iter_mut().for_each(|arg| *arg = moved.get(arg).copied().unwrap_or(*arg));
        let value = match node.op {
            _ if node.args.is_empty() => new(graph, id),
            _ if node.args == graph[id].args => None,
            // What is in memory is the old value.
            Op::Stored(_) => Some(node.args[0]),
            _ => Some(graph.rebuild(node)),
        };
        moved.extend(value.map(|value| (id, value)));
    }
    roots.iter_mut().for_each(|root| *root = moved.get(root).copied().unwrap_or(*root));
    moved
}
