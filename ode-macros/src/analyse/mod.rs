//! What follows from the graph: the rows and their Jacobian, the switches and the poles.

mod algebraic;
mod cells;
mod poles;

use crate::errors::{Errors, Place};
use crate::graph::{Cell, Facts, Id, Loop, Op, gradients};
use crate::hash::HashSet;
use crate::lower::{Piece, System, too_large};
use crate::resolve::Model;

pub struct Analysis {
    /// The right-hand side, in the order of the states.
    pub rows: Vec<Row>,
    pub entries: Vec<Entry>,
    /// The indexed `let`s that the right-hand side keeps in memory, each after those it uses.
    pub stored: Vec<usize>,
    /// Each [`Op::Mode`] in use, after those that its argument reads.
    pub switches: Vec<Switch>,
    pub poles: Vec<poles::Pole>,
}

pub struct Row {
    pub piece: Piece,
    pub algebraic: bool,
    pub time_derivative: Id,
}

/// A value of the Jacobian for each pass of `loops` on which `guard` holds.
pub struct Entry {
    /// A position in [`Analysis::rows`].
    pub row: usize,
    pub column: Cell,
    pub loops: Vec<Loop>,
    pub guard: Id,
    pub value: Id,
}

pub struct Switch {
    pub mode: Id,
    pub in_equations: bool,
    pub text: String,
}

/// `None` if the model has a mistake, found here or earlier.
pub fn analyse(model: &Model, system: &mut System, errors: &mut Errors) -> Option<Analysis> {
    let residuals = system.constraints.iter().map(|constraint| constraint.residual);
    let values: Vec<Id> = system.rates.iter().map(|piece| piece.value).chain(residuals).collect();
    let Some(gradients) = gradients(&mut system.graph, &values) else {
        errors.add(Place::call_site(), too_large());
        return None;
    };
    let matched = algebraic::assign(model, system, &gradients[system.rates.len()..], errors);
    let differential = system.rates.len();
    let pieces: Vec<Piece> = system.rates.iter().chain(matched.iter().flatten()).cloned().collect();
    cells::check(model, system, &pieces, matched.is_some(), errors);
    if !errors.is_empty() {
        return None;
    }

    let mut position = vec![0; model.symbols.len()];
    model.states.iter().enumerate().for_each(|(k, &state)| position[state] = k);
    let mut sorted: Vec<_> = pieces.into_iter().zip(gradients).enumerate().collect();
    sorted.sort_by_key(|(_, (piece, _))| position[piece.symbol]);
    let (mut rows, mut entries) = (Vec::new(), Vec::new());
    for (number, (piece, gradient)) in sorted {
        let (mut time_derivative, first) = (Id::ZERO, entries.len());
        for (key, value) in gradient {
            let guard = system.graph.and(piece.guard, key.guard);
            match &system.graph[key.column].op {
                Op::State(column) if guard != Id::FALSE => {
                    let loops = [piece.loops.clone(), key.loops].concat();
                    entries.push(Entry {
                        row: rows.len(),
                        column: column.clone(),
                        loops,
                        guard,
                        value,
                    });
                }
                Op::Time => time_derivative = value,
                _ => {}
            }
        }
        entries[first..].sort_by_key(|entry: &Entry| position[entry.column.symbol]);
        rows.push(Row { piece, algebraic: number >= differential, time_derivative });
    }

    let graph = &system.graph;
    let evaluated = graph.evaluated(values.iter().copied());
    let read: HashSet<usize> = evaluated
        .iter()
        .filter_map(
            |&id| if let Op::Stored(cell) = &graph[id].op { Some(cell.symbol) } else { None },
        )
        .collect();
    let stored: Vec<usize> = model.order.iter().copied().filter(|s| read.contains(s)).collect();
    let kept = system.arrays.iter().filter(|piece| read.contains(&piece.symbol));
    let switches = switches(system, values.iter().copied().chain(kept.map(|piece| piece.value)));
    let poles = poles::find(system, &evaluated, &rows);
    Some(Analysis { rows, entries, stored, switches, poles })
}

fn switches(system: &System, equations: impl Iterator<Item = Id>) -> Vec<Switch> {
    let graph = &system.graph;
    let has_modes = |id: Id| graph.facts(id).has(Facts::MODE);
    let in_equations = graph.reach(equations, has_modes);
    let conditions = system.events.iter().map(|event| event.condition);
    let all = graph.reach(conditions.chain(in_equations.iter().copied()), has_modes);
    let modes = all.into_iter().filter(|&id| matches!(graph[id].op, Op::Mode(..)));
    let describe = |mode| Switch {
        mode,
        in_equations: in_equations.binary_search(&mode).is_ok(),
        text: system.words.get(&mode).map(ToString::to_string).unwrap_or_default(),
    };
    modes.map(describe).collect()
}
