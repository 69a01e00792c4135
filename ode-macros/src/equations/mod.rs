//! A model as equations over one expression graph, and the passes that prepare them for a solver.
//!
//! `lower` writes each equation as it stands, with both sides. The passes then run in this order:
//!
//! 1. `solve` turns each equation that gives one derivative into a row.
//! 2. `coupled_cells` does the same where the derivatives of an array's cells depend on each other.
//! 3. `matching` finds the state that each algebraic equation determines.
//! 4. `reduction` takes over the scalar equations if their derivatives are coupled or their index is above 1.
//! 5. `coverage` checks that each cell has exactly one row.
//! 6. `switches` decides which jumps the solver locates.
//!
//! What is left is `M y' = f(t, y)` with ones and zeros on the diagonal of `M`, and perhaps with invariants.

mod bipartite;
mod continuity;
mod coupled_cells;
mod coverage;
mod linear;
mod matching;
mod piece;
mod reduction;
mod saturation;
mod solve;
mod switches;
mod system;

pub use piece::Piece;
pub use solve::explicit;
pub use system::*;

use crate::errors::{Errors, Place};
use crate::graph::Facts;
use crate::hash::HashMap;
use crate::limits;
use crate::resolve::Model;
use matching::Constraint;

/// Runs the passes. Unless there are errors afterwards, each cell of each state has one row.
pub fn prepare(model: &Model, system: &mut System, errors: &mut Errors) {
    system.rows = solve::rows(model, system, errors);
    let complete = remaining_rows(model, system, errors).is_some();
    coverage::check(model, system, complete, errors);
    check_outputs(model, system, errors);
    if !errors.is_empty() {
        return;
    }
    let position: HashMap<usize, usize> = system.states(model).zip(0..).collect();
    system.rows.sort_by_key(|row| position[&row.piece.symbol]);
    switches::locate(system, errors);
}

/// Adds the rows of the equations without a subject; `None` if that cannot be done.
fn remaining_rows(model: &Model, system: &mut System, errors: &mut Errors) -> Option<()> {
    let constraints = Constraint::all(system);
    let is_broken = |it: &Constraint| system.graph.facts(it.residual).has(Facts::ERROR);
    let has_unsized_state = model.states.iter().any(|&state| system.extents[state].is_none());
    if model.incomplete || has_unsized_state || constraints.iter().any(is_broken) {
        return None;
    }
    // Counting reports every equation that is not linear, and not only the first.
    if constraints.iter().filter(|it| !it.is_linear(model, system, errors)).count() > 0 {
        return None;
    }
    if system.implicit.iter().any(|&state| model.symbols[state].rank > 0) {
        return coupled_cells::add_rows(model, system, constraints, errors);
    }
    let scalars = matching::add_rows(model, system, constraints, errors)?;
    if scalars.is_empty() && system.implicit.is_empty() {
        return Some(());
    }
    reduction::add_rows(model, system, scalars, errors)
}

/// A `pub let` is computed from one state of the solution, so it cannot read what only the solver knows. A
/// part may come to do so through its bindings, and then that `let` is no output of the whole.
fn check_outputs(model: &Model, system: &mut System, errors: &mut Errors) {
    let mut dropped = Vec::new();
    for piece in &system.outputs {
        let read = system.graph.symbols_under([piece.value]);
        let needed = if system.graph.facts(piece.value).has(Facts::PAST) {
            "an earlier value"
        } else if read.iter().any(|&symbol| symbol >= model.symbols.len()) {
            "a derivative that the solver finds by iteration"
        } else {
            continue;
        };
        if model.symbols[piece.symbol].is_in_part {
            dropped.push(piece.symbol);
            continue;
        }
        let name = model.name(piece.symbol);
        let message = format!(
            "`{name}` reads {needed}, so it does not follow from the state alone; remove the `pub`, \
             or make it a state with the equation `0 = {name} - …`"
        );
        errors.add(piece.place, message);
    }
    system.outputs.retain(|piece| !dropped.contains(&piece.symbol));
}

pub fn too_large() -> String {
    format!(
        "the model and its Jacobian come to more than {} operations; write repeated equations \
         once, with an index",
        limits::OPERATIONS
    )
}

/// The result of a differentiation, which is missing if that passed the limit on operations.
fn within_limit<T>(result: Option<T>, errors: &mut Errors) -> Option<T> {
    if result.is_none() {
        errors.add(Place::call_site(), too_large());
    }
    result
}
