//! Solves each equation that gives one derivative for it.

use super::linear::split;
use super::{Equation, Piece, Row, RowKind, Subject, System};
use crate::errors::Errors;
use crate::graph::{Facts, Graph, Id, Loop, Op};
use crate::resolve::{Model, Symbol};

/// `coefficient*u = force`, in the unknown derivative `u`.
struct Balance {
    coefficient: Id,
    force: Id,
}

/// The rows of the states that have such an equation, and of the discrete variables.
pub fn rows(model: &Model, system: &mut System, errors: &mut Errors) -> Vec<Row> {
    let equations = system.equations.iter();
    let mut rows: Vec<Row> =
        equations.filter_map(|equation| row(&mut system.graph, equation, errors)).collect();
    for symbol in model.those(Symbol::is_discrete) {
        let loops = Loop::over(system.extent(symbol));
        let at = loops.iter().map(Loop::index).collect();
        let place = model.symbols[symbol].name.place;
        let piece = Piece { symbol, at, loops, guard: Id::TRUE, value: Id::ZERO, place };
        rows.push(Row::new(piece, RowKind::Discrete));
    }
    rows
}

/// The row of an equation that has a subject. If the coefficient is a constant that turns out to be zero, the row
/// holds the force, as the residual of an algebraic equation.
pub fn row(graph: &mut Graph, equation: &Equation, errors: &mut Errors) -> Option<Row> {
    let Subject { cell, .. } = equation.subject.as_ref()?;
    let (value, inertia) = match balance(graph, equation, errors) {
        Some(Balance { coefficient, force }) if graph.facts(coefficient).is_constant() => {
            let divisor = graph.non_zero(coefficient);
            (graph.div(force, divisor), if divisor == coefficient { Id::ONE } else { coefficient })
        }
        Some(Balance { coefficient, force }) => (graph.div(force, coefficient), Id::ONE),
        None => (Id::ERROR, Id::ONE),
    };
    let piece = Piece {
        symbol: cell.symbol,
        at: cell.at.clone(),
        loops: equation.loops.clone(),
        guard: equation.guard,
        value,
        place: equation.place,
    };
    Some(Row { piece, kind: RowKind::Differential, inertia })
}

/// The value that a differential equation gives to its subject.
pub fn explicit(graph: &mut Graph, equation: &Equation, errors: &mut Errors) -> Id {
    balance(graph, equation, errors).map_or(Id::ERROR, |it| graph.div(it.force, it.coefficient))
}

fn balance(graph: &mut Graph, equation: &Equation, errors: &mut Errors) -> Option<Balance> {
    let Equation { left, right, subject: Some(Subject { cell, text }), .. } = equation else {
        return None;
    };
    if [left, right].iter().any(|side| graph.facts(side.value).has(Facts::ERROR)) {
        return None;
    }
    let unknown = graph.insert(Op::Derivative(cell.clone(), 1), []);
    let mut sides = Vec::new();
    for side in [left, right] {
        let one = |_: &mut Graph, leaf| (leaf == unknown).then_some(Id::ONE);
        let Some(linear) = split(graph, side.value, Facts::DERIVATIVE, one) else {
            let message = format!(
                "the equation is not linear in `{text}`, its highest derivative; solve it for \
                 `{text}`"
            );
            errors.add(side.place, message);
            return None;
        };
        sides.push(linear);
    }
    let coefficient = graph.sub(sides[0].terms, sides[1].terms);
    if coefficient == Id::ZERO {
        let message =
            format!("`{text}` drops out of this equation; write `0 = …` if it is algebraic");
        errors.add(left.place, message);
        return None;
    }
    Some(Balance { coefficient, force: graph.sub(sides[1].rest, sides[0].rest) })
}
