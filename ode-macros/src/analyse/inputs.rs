//! The smooth functions of time alone that could hide a narrow feature between two stages.

use super::denominators::is_arithmetic;
use super::liveness::{Occurrence, Search, all, occurrences};
use crate::equations::Piece;
use crate::functions::Smoothness;
use crate::graph::{Facts, Graph, Id, Loop, Node, Op};

/// A power up to this has no narrower features than its base.
const MILD_POWER: f64 = 4.0;

/// A term of time alone that can be quiet for long and then change quickly.
pub struct Input {
    /// The term, or zero where it is not used.
    pub value: Id,
    pub cells: Vec<Loop>,
}

/// The inputs in `pieces`, which hold the indexed `let`s that the others read.
pub fn find(graph: &mut Graph, pieces: &[Piece]) -> Vec<Input> {
    let search = Search {
        wanted: &|graph, id| is_on_time_alone(graph, id) && saturates(graph, id),
        enters: &|graph, id| {
            let Node { op, args } = &graph[id];
            // What is inside an input shows in its value, unless a numerator adds a trend of its own.
            let shows = is_on_time_alone(graph, id)
                && saturates(graph, id)
                && !(*op == Op::Div && graph.facts(args[0]).has(Facts::TIME));
            graph.facts(id).has(Facts::TIME) && is_arithmetic(op) && !shows
        },
    };
    let found = occurrences(graph, &Vec::from_iter(pieces), &search);
    let input = |Occurrence { node, cells, mut conditions }| {
        conditions.retain(|&condition| !graph.facts(condition).is_continuous());
        let live = all(graph, &conditions);
        Input { value: graph.select(live, node, Id::ZERO), cells }
    };
    found.into_iter().map(input).collect()
}

fn is_on_time_alone(graph: &Graph, id: Id) -> bool {
    graph.facts(id).has(Facts::TIME) && !graph.facts(id).has(Facts::STATE)
}

fn saturates(graph: &Graph, id: Id) -> bool {
    let Node { op, args } = &graph[id];
    match op {
        Op::Apply(function) => function.smoothness == Smoothness::Saturating,
        Op::Div => graph.facts(args[1]).has(Facts::TIME),
        Op::Pow => graph.literal(args[1]).is_none_or(|n| !(0.0..=MILD_POWER).contains(&n)),
        _ => false,
    }
}
