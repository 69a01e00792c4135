//! Proves that a choice between two branches makes no jump.
//!
//! The two sides of the comparison are made equal by substitution, and the expressions are rebuilt
//! with either outcome. Equal terms are one node, so if both outcomes give the same node the branches
//! meet. The proof can fail for branches that do meet, and then the comparison is treated as a jump.

use crate::graph::{Graph, Id, Node, Op};
use crate::hash::HashMap;

/// Whether each of `roots` has the same value on both sides of the limit of `comparison`.
pub fn is_continuous(graph: &mut Graph, roots: &[Id], comparison: Id) -> bool {
    let (x, y) = (graph[comparison].args[0], graph[comparison].args[1]);
    // A sum is left whole, since only one of its terms is on the limit at a time.
    let nodes = graph.reach(roots.iter().copied(), |id| !matches!(graph[id].op, Op::Sum(_)));
    let [below, above] = [true, false].map(|x_is_less| {
        let mut values = on_limit(graph, &nodes, [x, y], x_is_less);
        roots.iter().map(|root| values.remove(root)).collect::<Vec<_>>()
    });
    below == above
}

/// What each node becomes as `x` tends to `y` from one side.
fn on_limit(graph: &mut Graph, nodes: &[Id], [x, y]: [Id; 2], x_is_less: bool) -> HashMap<Id, Id> {
    let (first, second) = match (&graph[x], &graph[y]) {
        (Node { op: Op::Sub, args }, _) if y == Id::ZERO => (args[0], args[1]),
        (_, Node { op: Op::Sub, args }) if x == Id::ZERO => (args[0], args[1]),
        _ => (x, y),
    };
    // What is replaced must vary, and must not be a part of its replacement.
    let rank = |id: Id| (graph.facts(id).is_continuous(), id);
    let (kept, replaced) =
        if rank(first) < rank(second) { (first, second) } else { (second, first) };
    let mut values = HashMap::from_iter([(replaced, kept)]);
    for &id in nodes.iter().filter(|&&id| id != replaced) {
        let Node { op, args } = graph[id].clone();
        let new: Vec<Id> =
            args.iter().map(|arg| values.get(arg).copied().unwrap_or(*arg)).collect();
        let value = match op {
            Op::Less | Op::AtMost if args == [x, y] => Graph::truth(x_is_less),
            Op::Less | Op::AtMost if args == [y, x] => Graph::truth(!x_is_less),
            Op::Sum(_) => id,
            Op::Stored(_) => new[0],
            Op::Sub if new[0] == new[1] => Id::ZERO,
            // A power of zero is zero for every exponent at which it has a finite, continuous value.
            Op::Pow if new[0] == Id::ZERO && graph.literal(new[1]).is_none() => Id::ZERO,
            op => graph.rebuild(Node { op, args: new }),
        };
        values.insert(id, value);
    }
    values
}
