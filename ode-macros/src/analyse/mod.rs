//! What follows from the rows: their Jacobian, and what the solver has to watch.

mod denominators;
mod inputs;
mod liveness;

use crate::equations::{Piece, RowKind, System, too_large};
use crate::errors::{Errors, Place};
use crate::functions::Smoothness;
use crate::graph::{Cell, Facts, Graph, Id, Loop, Node, Op, gradients, total_derivatives};
use crate::hash::{HashMap, HashSet};
use crate::resolve::{Model, Role};
use liveness::Search;

pub struct Analysis {
    pub entries: Vec<Entry>,
    /// The partial derivative of each row by the independent variable.
    pub time_derivatives: Vec<Id>,
    /// The derivatives of the invariants by the states. Each row is a position in [`System::invariants`].
    pub invariant_slopes: Vec<Entry>,
    /// The indexed `let`s that the right-hand side keeps in memory, each after those it uses.
    pub stored: Vec<usize>,
    /// The switches in use, each after those that its argument reads.
    pub switches: Vec<Watched>,
    pub denominators: Vec<denominators::Denominator>,
    pub inputs: Vec<inputs::Input>,
    /// The right-hand side may jump with the state elsewhere than at its switches.
    pub may_hide_jumps: bool,
    /// Some slope may be infinite where the right-hand side is finite.
    pub is_steep: bool,
}

/// A value of the Jacobian for each pass of `loops` on which `guard` holds.
pub struct Entry {
    /// A position in [`System::rows`].
    pub row: usize,
    pub column: Cell,
    pub loops: Vec<Loop>,
    pub guard: Id,
    pub value: Id,
}

/// A switch, with what the solver asks about it.
pub struct Watched {
    /// Its [`Op::Mode`].
    pub mode: Id,
    /// It has no effect unless this holds. The condition changes only between steps.
    pub live: Id,
    /// The total derivative of its argument, if the solution could slide along its limit.
    pub rate: Option<Id>,
    pub text: String,
}

/// `None` if the model has a mistake, found here or earlier.
pub fn analyse(model: &Model, system: &mut System, errors: &mut Errors) -> Option<Analysis> {
    if !errors.is_empty() {
        return None;
    }
    let analysis = analyse_rows(model, system);
    if analysis.is_none() {
        errors.add(Place::call_site(), too_large());
    }
    analysis
}

/// `None` if the derivatives pass the limit on operations.
fn analyse_rows(model: &Model, system: &mut System) -> Option<Analysis> {
    let (entries, time_derivatives) = jacobian(model, system)?;
    let graph = &system.graph;
    let evaluated = graph.evaluated(system.rows.iter().map(|row| row.piece.value));
    let symbol_of =
        |&id: &Id| if let Op::Stored(cell) = &graph[id].op { Some(cell.symbol) } else { None };
    let read: HashSet<usize> = evaluated.iter().filter_map(symbol_of).collect();
    let arrays = system.arrays.iter().filter(|piece| read.contains(&piece.symbol));
    let pieces: Vec<Piece> =
        system.rows.iter().map(|row| &row.piece).chain(arrays).cloned().collect();
    let invariants = system.invariants.iter().map(|invariant| &invariant.piece);
    let held: Vec<Piece> =
        pieces.iter().chain(invariants).chain(&system.completions).cloned().collect();
    Some(Analysis {
        entries,
        time_derivatives,
        stored: model.order.iter().copied().filter(|symbol| read.contains(symbol)).collect(),
        may_hide_jumps: system.has_unlocated_jump
            || evaluated.iter().any(|&id| is_opaque(model, graph, id)),
        is_steep: evaluated.iter().any(|&id| is_steep(graph, id)),
        switches: switches(system, &held)?,
        invariant_slopes: invariant_slopes(system)?,
        denominators: denominators::find(system, &pieces),
        inputs: inputs::find(&mut system.graph, &pieces),
    })
}

/// The entries of the Jacobian, row by row, and the derivative of each row by time.
fn jacobian(model: &Model, system: &mut System) -> Option<(Vec<Entry>, Vec<Id>)> {
    let values: Vec<Id> = system.rows.iter().map(|row| row.piece.value).collect();
    let position: HashMap<usize, usize> = system.states(model).zip(0..).collect();
    let mut entries: Vec<Entry> = Vec::new();
    let mut time_derivatives = vec![Id::ZERO; values.len()];
    for (row, gradient) in gradients(&mut system.graph, &values)?.into_iter().enumerate() {
        let (piece, first) = (&system.rows[row].piece, entries.len());
        if system.rows[row].kind == RowKind::Discrete {
            // This zero gives a search for a steady state a place to make the matrix regular.
            let column = Cell { symbol: piece.symbol, at: piece.at.clone(), dense: false };
            entries.push(Entry {
                row,
                column,
                loops: piece.loops.clone(),
                guard: Id::TRUE,
                value: Id::ZERO,
            });
        }
        for (key, value) in gradient {
            let guard = system.graph.and(piece.guard, key.guard);
            match &system.graph[key.column].op {
                Op::State(column) if guard != Id::FALSE => {
                    let loops = [piece.loops.clone(), key.loops].concat();
                    entries.push(Entry { row, column: column.clone(), loops, guard, value });
                }
                Op::Time => time_derivatives[row] = value,
                _ => {}
            }
        }
        entries[first..].sort_by_key(|entry| position[&entry.column.symbol]);
    }
    Some((entries, time_derivatives))
}

fn invariant_slopes(system: &mut System) -> Option<Vec<Entry>> {
    let values: Vec<Id> = system.invariants.iter().map(|invariant| invariant.piece.value).collect();
    let mut entries = Vec::new();
    for (row, gradient) in gradients(&mut system.graph, &values)?.into_iter().enumerate() {
        for (key, value) in gradient {
            if let Op::State(column) = &system.graph[key.column].op {
                entries.push(Entry {
                    row,
                    column: column.clone(),
                    loops: key.loops,
                    guard: key.guard,
                    value,
                });
            }
        }
    }
    Some(entries)
}

/// Whether the node calls Rust code with an argument that depends on a state.
fn is_opaque(model: &Model, graph: &Graph, id: Id) -> bool {
    let Node { op, args } = &graph[id];
    let arguments = match op {
        Op::Call(..) => &args[1..],
        Op::Signal { symbol, .. } if !matches!(model.symbols[*symbol].role, Role::Table) => {
            &args[1..2]
        }
        _ => &[],
    };
    arguments.iter().any(|&argument| graph.facts(argument).has(Facts::STATE))
}

fn is_steep(graph: &Graph, id: Id) -> bool {
    let Node { op, args } = &graph[id];
    let steep = match op {
        Op::Apply(function) => function.smoothness == Smoothness::Steep,
        Op::Pow => graph.literal(args[1]).is_none_or(|n| 0.0 < n && n < 1.0),
        _ => false,
    };
    steep && graph.facts(args[0]).has(Facts::STATE)
}

fn switches(system: &mut System, pieces: &[Piece]) -> Option<Vec<Watched>> {
    let graph = &mut system.graph;
    let has_modes = |graph: &Graph, id: Id| graph.facts(id).has(Facts::MODE);
    let is_mode = |graph: &Graph, id: Id| matches!(graph[id].op, Op::Mode(_));
    let search = Search { wanted: &is_mode, enters: &has_modes };
    let mut live: HashMap<Id, Id> = HashMap::default();
    for mut found in liveness::occurrences(graph, &Vec::from_iter(pieces), &search) {
        found.conditions.retain(|&condition| !graph.facts(condition).is_continuous());
        let here = liveness::all(graph, &found.conditions);
        live.insert(
            found.node,
            graph.or(live.get(&found.node).copied().unwrap_or(Id::FALSE), here),
        );
    }

    let conditions = system.events.iter().map(|event| event.condition);
    let mut modes =
        graph.reach(conditions.chain(pieces.iter().map(|p| p.value)), |id| has_modes(graph, id));
    modes.retain(|&id| is_mode(graph, id));
    let can_slide = |&id: &Id| {
        let in_equations = matches!(&graph[id].op, Op::Mode(switch) if switch.in_equations);
        in_equations && graph.facts(graph[id].args[0]).has(Facts::STATE)
    };
    let sliding: Vec<Id> = modes.iter().copied().filter(can_slide).collect();
    let arguments: Vec<Id> = sliding.iter().map(|&mode| graph[mode].args[0]).collect();
    let rates: HashMap<Id, Id> =
        sliding.into_iter().zip(total_derivatives(graph, &arguments)?).collect();
    let watched = |mode| Watched {
        mode,
        live: live.get(&mode).copied().unwrap_or(Id::TRUE),
        rate: rates.get(&mode).copied(),
        text: system.jumps.get(&mode).map(ToString::to_string).unwrap_or_default(),
    };
    Some(modes.into_iter().map(watched).collect())
}
