//! Solves each differential equation for its derivative.

use super::{Equation, Piece, Row, RowKind, Subject, System};
use crate::errors::Errors;
use crate::graph::{Facts, Graph, Id, Loop, Node, Op};
use crate::hash::HashMap;
use crate::resolve::{Model, Symbol};

/// `coefficient*u + rest`, in the unknown derivative `u`.
#[derive(Clone, Copy)]
struct Linear {
    coefficient: Id,
    rest: Id,
}

/// The rows of the differential states and of the discrete variables.
pub fn rows(model: &Model, system: &mut System, errors: &mut Errors) -> Vec<Row> {
    let mut rows = Vec::new();
    for equation in &system.equations {
        let Some(Subject { cell, .. }) = &equation.subject else { continue };
        let piece = Piece {
            symbol: cell.symbol,
            at: cell.at.clone(),
            loops: equation.loops.clone(),
            guard: equation.guard,
            value: explicit(&mut system.graph, equation, errors),
            place: equation.place,
        };
        rows.push(Row { piece, kind: RowKind::Differential });
    }
    for symbol in model.those(Symbol::is_discrete) {
        let loops = Loop::over(system.extent(symbol));
        let at = loops.iter().map(Loop::index).collect();
        let place = model.symbols[symbol].name.place;
        let piece = Piece { symbol, at, loops, guard: Id::TRUE, value: Id::ZERO, place };
        rows.push(Row { piece, kind: RowKind::Discrete });
    }
    rows
}

/// The value that a differential equation gives to its subject.
pub fn explicit(graph: &mut Graph, equation: &Equation, errors: &mut Errors) -> Id {
    let Equation { left, right, subject: Some(Subject { cell, text }), .. } = equation else {
        return Id::ERROR;
    };
    if [left, right].iter().any(|side| graph.facts(side.value).has(Facts::ERROR)) {
        return Id::ERROR;
    }
    let unknown = graph.insert(Op::Derivative(cell.clone(), 1), []);
    let mut sides = Vec::new();
    for side in [left, right] {
        let Some(linear) = linear_in(graph, side.value, unknown) else {
            let message = format!(
                "the equation is not linear in `{text}`, its highest derivative; solve it for \
                 `{text}`"
            );
            errors.add(side.place, message);
            return Id::ERROR;
        };
        sides.push(linear);
    }
    let coefficient = graph.sub(sides[0].coefficient, sides[1].coefficient);
    if coefficient == Id::ZERO {
        let message =
            format!("`{text}` drops out of this equation; write `0 = …` if it is algebraic");
        errors.add(left.place, message);
        return Id::ERROR;
    }
    let rest = graph.sub(sides[1].rest, sides[0].rest);
    graph.div(rest, coefficient)
}

/// `root` as a linear function of `unknown`, if it is one.
fn linear_in(g: &mut Graph, root: Id, unknown: Id) -> Option<Linear> {
    let mut found =
        HashMap::from_iter([(unknown, Linear { coefficient: Id::ONE, rest: Id::ZERO })]);
    let constant = |id| Linear { coefficient: Id::ZERO, rest: id };
    for id in g.reach([root], |id| g.facts(id).has(Facts::DERIVATIVE)) {
        if id == unknown || !g.facts(id).has(Facts::DERIVATIVE) {
            continue;
        }
        let Node { op, args } = g[id].clone();
        let is_known = |k: usize| !found.contains_key(&args[k]);
        // The operation acts on the coefficient and on the rest alike.
        let mut apply = |part: fn(Linear) -> Id| {
            let of = |k: usize| part(found.get(&args[k]).copied().unwrap_or(constant(args[k])));
            Some(match op {
                Op::Add => g.add(of(0), of(1)),
                Op::Sub => g.sub(of(0), of(1)),
                Op::Neg => g.neg(of(0)),
                Op::Mul if is_known(0) => g.mul(args[0], of(1)),
                Op::Mul if is_known(1) => g.mul(args[1], of(0)),
                Op::Div if is_known(1) => g.div(of(0), args[1]),
                Op::Select => g.select(args[0], of(1), of(2)),
                _ => return None,
            })
        };
        let linear =
            Linear { coefficient: apply(|it| it.coefficient)?, rest: apply(|it| it.rest)? };
        found.insert(id, linear);
    }
    Some(found.get(&root).copied().unwrap_or(constant(root)))
}
