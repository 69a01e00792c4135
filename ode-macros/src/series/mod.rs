//! The recurrences for the Taylor series of the solution.
//!
//! The term of order `k` of a product is a sum over all pairs of terms whose orders add up to `k`, and every
//! other nonlinear operation reduces to such sums (Moore, Interval Analysis, 1966). Only two terms of each
//! sum hold something of order `k`. The generated code computes those, and keeps both factors in a *slot*.
//! The runtime adds up the rest, for all slots at once. So the code is as long as the right-hand side,
//! whatever the order.

mod functions;
mod lowering;

use crate::equations::System;
use crate::functions::Smoothness;
use crate::graph::{Callee, Facts, Graph, Id, Node, Op, Recurrence, prepare_powers};
use crate::hash::HashSet;
use crate::resolve::{Model, Role};
use lowering::Lowering;

/// Something in the equations that may have no series.
#[derive(PartialEq, Eq)]
pub enum Obstacle {
    /// It has none. These are the user's words for it.
    Certain(String),
    /// The solution at an earlier time is known only piece by piece.
    Delay,
    /// This captured value has none unless it turns out to be a table.
    UnlessTable(usize),
}

/// What a model's recurrences need and cost.
#[derive(Default)]
pub struct Summary {
    /// The slots outside all loops.
    pub slots: usize,
    /// Some loop takes further slots.
    pub has_slots_in_loops: bool,
    /// Some slot can limit the step.
    pub is_guarded: bool,
    /// The calls of functions such as `exp` in one step.
    pub calls: usize,
}

/// What stands in the way of a series for `roots`.
pub fn obstacles(model: &Model, system: &System, roots: &[Id]) -> Vec<Obstacle> {
    let graph = &system.graph;
    let moves = |id: &Id| graph.facts(*id).is_continuous();
    let obstacle = |id: Id| {
        let Node { op, args } = &graph[id];
        Some(match op {
            Op::Call(callee, _) if args[1..].iter().any(moves) => {
                Obstacle::Certain(match *callee {
                    Callee::Path(path) => system.paths[path].0.text.clone(),
                    Callee::Closure(symbol) => model.name(symbol).into(),
                })
            }
            Op::Past(..) => Obstacle::Delay,
            Op::Signal { symbol, .. }
                if moves(&args[1]) && !matches!(model.symbols[*symbol].role, Role::Table) =>
            {
                Obstacle::UnlessTable(*symbol)
            }
            Op::Apply(function)
                if moves(&args[0]) && matches!(function.smoothness, Smoothness::Stepped(_)) =>
            {
                Obstacle::Certain(function.name.into())
            }
            _ => return None,
        })
    };
    let mut found = Vec::new();
    for obstacle in graph.evaluated(roots.iter().copied()).into_iter().filter_map(obstacle) {
        if !found.contains(&obstacle) {
            found.push(obstacle);
        }
    }
    found
}

/// Whether each of `roots` is a constant plus a linear function of the time and the states.
pub fn is_affine(graph: &Graph, roots: impl IntoIterator<Item = Id>) -> bool {
    let moves = |id: Id| graph.facts(id).is_continuous();
    graph.reach(roots, moves).into_iter().filter(|&id| moves(id)).all(|id| {
        let Node { op, args } = &graph[id];
        match op {
            Op::Time | Op::State(_) | Op::Stored(_) | Op::Sum(_) => true,
            Op::Add | Op::Sub | Op::Neg => true,
            Op::Mul => !(moves(args[0]) && moves(args[1])),
            Op::Div => !moves(args[1]),
            Op::Select => !moves(args[0]),
            _ => false,
        }
    })
}

/// Replaces each root, in which nothing is a certain [`Obstacle`], by the term of its series. `moving` lists
/// the indexed `let`s whose memory holds terms.
pub fn expand(graph: &mut Graph, roots: &mut [Id], moving: &HashSet<usize>) -> Summary {
    prepare_powers(graph, roots);
    let mut lowering = Lowering::new(graph, moving);
    lowering.run(roots);
    let mut summary = Summary { slots: lowering.slots, ..Summary::default() };
    for id in graph.reach(roots.iter().copied(), |id| graph.facts(id).has(Facts::STATE)) {
        let Op::Recurrence(recurrence) = &graph[id].op else { continue };
        match recurrence {
            Recurrence::Slot(_) => summary.has_slots_in_loops |= !graph[id].args.is_empty(),
            Recurrence::Slope { saturates: true }
            | Recurrence::Divisor { keeps_sign: true }
            | Recurrence::Corner => summary.is_guarded = true,
            Recurrence::Value(_) => summary.calls += 1,
            _ => {}
        }
    }
    summary
}
