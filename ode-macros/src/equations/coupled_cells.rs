//! Mass matrices in arrays: `M y' = f`, where a row holds the derivatives of several cells.
//!
//! The inverse of a banded matrix is full, so `M` is never inverted. The solver is given a hidden state for each row,
//! which keeps the system as sparse as it was written:
//!
//! | `M` | Differential rows | Algebraic rows |
//! |---|---|---|
//! | is constant | `w' = f` | `0 = M y - w` |
//! | varies, or something else reads `y'` | `y' = z` | `0 = M z - f` |
//!
//! The first form is the better one. The *momenta* `w` are as smooth as `y`, whereas `z` carries the rounding errors of
//! `y` multiplied by the stiffness. It also allows cells without a derivative, such as those on a boundary.

use super::linear::{Linear, split};
use super::matching::{self, Constraint};
use super::{Piece, Row, RowKind, System, within_limit};
use crate::errors::Errors;
use crate::graph::{Cell, Facts, Gradient, Graph, Id, Key, Loop, Op, Seed, differentiate};
use crate::hash::HashMap;
use crate::resolve::Model;

/// Adds the rows of all `constraints`, some of which hold derivatives.
pub fn add_rows(
    model: &Model,
    system: &mut System,
    constraints: Vec<Constraint>,
    errors: &mut Errors,
) -> Option<()> {
    let (coupled, mut algebraic): (Vec<_>, Vec<_>) = constraints
        .into_iter()
        .partition(|constraint| system.graph.facts(constraint.residual).has(Facts::DERIVATIVE));
    let gradients = within_limit(by_derivatives(&mut system.graph, &coupled), errors)?;
    let is_constant = |&entry: &Id| system.graph.facts(entry).is_constant();
    let mut uses_momenta = gradients.iter().flat_map(Gradient::values).all(is_constant);
    let mut pieces = Vec::new();
    for (piece, constraint) in
        matching::match_cells(system, &coupled, &gradients).into_iter().zip(coupled)
    {
        uses_momenta &= piece.is_some();
        match piece {
            Some(piece) => pieces.push(piece),
            None => algebraic.push(constraint),
        }
    }
    uses_momenta &= system.derivatives_read_elsewhere().is_empty();

    let hidden = add_hidden_states(model, system, &pieces, uses_momenta);
    for piece in pieces {
        let partner = hidden[&piece.symbol];
        if uses_momenta {
            add_momentum(system, piece, partner)?;
        } else {
            add_rate(system, piece, partner);
        }
    }
    let rate = |graph: &mut Graph, leaf: Id| match graph[leaf].op.clone() {
        Op::Derivative(cell, 1) => Some(state(graph, *hidden.get(&cell.symbol)?, &cell)),
        _ => None,
    };
    system.replace_everywhere(Facts::DERIVATIVE, rate);
    for constraint in &mut algebraic {
        constraint.residual = system.replaced(constraint.residual, Facts::DERIVATIVE, rate);
    }

    let first = system.rows.len();
    matching::add_rows_of_index_one(model, system, algebraic, errors)?;
    let added = system.rows[first..].to_vec();
    for row in added {
        let Some(&partner) = hidden.get(&row.piece.symbol) else { continue };
        if !uses_momenta {
            let message = format!(
                "the derivatives of `{}` are found together, so each cell needs an equation with \
                 its derivative; differentiate this one",
                model.name(row.piece.symbol)
            );
            errors.add(row.piece.place, message);
        }
        // The momentum of an algebraic cell is not used, and is held at zero.
        let value = state(&mut system.graph, partner, &row.piece.cell());
        system.rows.push(Row::new(Piece { symbol: partner, value, ..row.piece }, row.kind));
    }
    check_all_have_rows(model, system, errors)
}

fn state(graph: &mut Graph, symbol: usize, cell: &Cell) -> Id {
    graph.insert(Op::State(Cell { symbol, ..cell.clone() }), [])
}

/// The rows of the mass matrix, keyed by the states whose derivatives they multiply.
fn by_derivatives(graph: &mut Graph, equations: &[Constraint]) -> Option<Vec<Gradient>> {
    let residuals: Vec<Id> = equations.iter().map(|equation| equation.residual).collect();
    let seed = |graph: &mut Graph, leaf: Id| match graph[leaf].op.clone() {
        Op::Derivative(cell, _) => {
            let column = graph.insert(Op::State(Cell { dense: false, ..cell }), []);
            Some(Seed { column, slope: Id::ONE })
        }
        _ => None,
    };
    let mut rows = differentiate(graph, &residuals, |facts| facts.has(Facts::DERIVATIVE), seed)?;
    // A row that sums over all cells of an array is taken to be for the cell with its own index.
    for (row, equation) in rows.iter_mut().zip(equations) {
        for key in Vec::from_iter(row.keys().filter(|key| !key.loops.is_empty()).cloned()) {
            if let Op::State(cell) = graph[key.column].op.clone()
                && cell.at.len() == equation.loops.len()
            {
                let at = equation.loops.iter().map(Loop::index).collect();
                let column = graph.insert(Op::State(Cell { at, ..cell }), []);
                row.entry(Key { column, loops: Vec::new(), guard: Id::TRUE }).or_insert(Id::ONE);
            }
        }
    }
    Some(rows)
}

/// Adds a hidden partner for each state whose derivative is coupled, and the rows of the lower derivatives.
fn add_hidden_states(
    model: &Model,
    system: &mut System,
    pieces: &[Piece],
    uses_momenta: bool,
) -> HashMap<usize, usize> {
    let mut partners = HashMap::default();
    for base in std::mem::take(&mut system.implicit) {
        let chain = model.symbols[base].chain();
        let top = chain.last().copied().unwrap_or(base);
        let name = match uses_momenta {
            true => format!("M*{}", model.name(top)),
            false => model.derivative_name(base, chain.len()),
        };
        partners.insert(top, system.add_hidden(name, system.extent(base).to_vec()));
        for piece in pieces.iter().filter(|piece| piece.symbol == top) {
            for link in chain.windows(2) {
                let value = state(&mut system.graph, link[1], &piece.cell());
                let piece = Piece { symbol: link[0], value, ..piece.clone() };
                system.rows.push(Row::new(piece, RowKind::Differential));
            }
        }
    }
    partners
}

/// `w' = f` and `0 = M y - w`. Both are divided by the diagonal of `M`, so that `w` has the size of `y` and can share
/// its tolerance.
fn add_momentum(system: &mut System, piece: Piece, momentum: usize) -> Option<()> {
    let graph = &mut system.graph;
    let derived = |graph: &Graph, leaf: Id| match &graph[leaf].op {
        Op::Derivative(cell, _) => Some(cell.clone()),
        _ => None,
    };
    let Linear { terms, rest } = split(graph, piece.value, Facts::DERIVATIVE, |graph, leaf| {
        derived(graph, leaf).map(|cell| graph.insert(Op::State(cell), []))
    })?;
    let diagonal = split(graph, piece.value, Facts::DERIVATIVE, |graph, leaf| {
        let is_own = |cell: Cell| cell.symbol == piece.symbol && cell.at == piece.at;
        derived(graph, leaf).map(|cell| if is_own(cell) { Id::ONE } else { Id::ZERO })
    })?;
    let scale = graph.non_zero(diagonal.terms);
    let (product, force) = (graph.div(terms, scale), graph.neg(rest));
    let own = state(graph, momentum, &piece.cell());
    let of_momentum = |value| Piece { symbol: momentum, value, ..piece.clone() };
    system.rows.push(Row::new(of_momentum(graph.div(force, scale)), RowKind::Differential));
    system.completions.push(of_momentum(product));
    let value = graph.sub(product, own);
    system.rows.push(Row::new(Piece { value, ..piece }, RowKind::Algebraic));
    Some(())
}

/// `y' = z` and `0 = M z - f`, in which `z` is still written as a derivative.
fn add_rate(system: &mut System, piece: Piece, rate: usize) {
    let value = state(&mut system.graph, rate, &piece.cell());
    system.rows.push(Row::new(Piece { value, ..piece.clone() }, RowKind::Differential));
    system.rows.push(Row::new(Piece { symbol: rate, ..piece }, RowKind::Algebraic));
}

fn check_all_have_rows(model: &Model, system: &System, errors: &mut Errors) -> Option<()> {
    let has_row = |state: usize| system.rows.iter().any(|row| row.piece.symbol == state);
    let Some(&state) = model.states.iter().find(|&&state| !has_row(state)) else { return Some(()) };
    matching::no_equation(model, state, errors);
    None
}
