//! Rewrites comparisons that can stay exactly on their limit.
//!
//! The argument of `max(h, 0) > 0` is zero for every `h` below zero, so it has no root to find and no
//! rate to go by. The comparison is split at the corner, into `h > 0 && h > 0 || !(h > 0) && 0 > 0`.

use crate::functions::Smoothness;
use crate::graph::{Facts, Graph, Id, Node, Op};
use crate::hash::HashMap;

/// The most corners of one comparison that are split. Each can double its size.
const MAX_CORNERS: usize = 4;

/// The comparison in terms of others without corners, if some choice of their branches saturates it.
pub fn split(graph: &mut Graph, comparison: Id) -> Option<Id> {
    split_corners(graph, comparison, MAX_CORNERS)
}

/// The `x` of `abs(x)`, if it depends on a state.
pub fn inside_abs(graph: &Graph, id: Id) -> Option<Id> {
    let is_abs =
        matches!(graph[id].op, Op::Apply(function) if function.smoothness == Smoothness::Corner);
    (is_abs && graph.facts(id).has(Facts::STATE)).then(|| graph[id].args[0])
}

fn split_corners(graph: &mut Graph, comparison: Id, corners: usize) -> Option<Id> {
    let Node { op, args: sides } = graph[comparison].clone();
    if let (Op::Less, &[Id::ZERO, magnitude]) = (&op, &sides[..])
        && let Some(x) = inside_abs(graph, magnitude)
    {
        let [above, below] = [[Id::ZERO, x], [x, Id::ZERO]].map(|[x, y]| graph.less(x, y));
        return Some(graph.or(above, below));
    }
    let is_open = |id: Id| {
        let Node { op, .. } = &graph[id];
        graph.facts(id).has(Facts::PIECEWISE) && !op.is_condition() && !matches!(op, Op::Sum(_))
    };
    let nodes = graph.reach(sides.iter().copied(), is_open);
    let is_corner = |&&id: &&Id| {
        let Node { op, args } = &graph[id];
        *op == Op::Select
            && graph[args[0]].op == Op::Corner
            && graph.facts(args[0]).has(Facts::STATE)
    };
    let corner = *nodes.iter().rfind(is_corner).filter(|_| corners > 0)?;
    let choice = graph[corner].args.clone();
    let mut saturates = false;
    let [yes, no] = [choice[1], choice[2]].map(|branch| {
        let values = substitute(graph, &nodes, corner, branch);
        let [x, y] = [sides[0], sides[1]].map(|side| values.get(&side).copied().unwrap_or(side));
        let [x, y] = if x == y { [Id::ZERO; 2] } else { [x, y] };
        let (lead, part) = (graph.sub(y, x), graph.compare(op.clone(), x, y));
        if !graph.facts(lead).is_continuous() {
            saturates |= graph.literal(lead).is_none_or(|lead| lead == 0.0);
            return part;
        }
        let further = split_corners(graph, part, corners - 1);
        saturates |= further.is_some();
        further.unwrap_or(part)
    });
    let taken = graph.less(graph[choice[0]].args[0], graph[choice[0]].args[1]);
    let not_taken = graph.not(taken);
    let (yes, no) = (graph.and(taken, yes), graph.and(not_taken, no));
    saturates.then(|| graph.or(yes, no))
}

/// What the nodes that read `old` become with `new` in its place.
fn substitute(graph: &mut Graph, nodes: &[Id], old: Id, new: Id) -> HashMap<Id, Id> {
    let mut values = HashMap::from_iter([(old, new)]);
    for &id in nodes.iter().filter(|&&id| id > old) {
        let Node { op, args } = graph[id].clone();
        let moved: Vec<Id> = args.iter().map(|arg| *values.get(arg).unwrap_or(arg)).collect();
        let value = match op {
            _ if moved[..] == args[..] => continue,
            Op::Sum(_) => continue,
            Op::Stored(_) => moved[0],
            Op::Sub if moved[0] == moved[1] => Id::ZERO,
            op => graph.rebuild(Node { op, args: moved }),
        };
        values.insert(id, value);
    }
    values
}
