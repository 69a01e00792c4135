//! The states, their orders, and the equation that belongs to each.

use super::{Model, Role, Symbol};
use crate::errors::{Errors, Place};
use crate::limits::RANK;
use crate::syntax::{Binding, Derivative, Equation, Expr, Kind, Name, Operator};
use std::collections::{HashMap, HashSet};

fn derivatives(expr: &Expr) -> Vec<&Derivative> {
    let mut found = Vec::new();
    expr.walk(&mut |part| {
        if let Kind::Derivative(derivative) = &part.kind {
            found.push(derivative);
        }
    });
    found
}

/// Whether an index is taken modulo something, so that the derivative is a neighbour's and not the equation's own.
fn wraps(derivative: &Derivative) -> bool {
    let is_remainder = |index: &Expr| match &index.bare().kind {
        Kind::Product(factors) => factors.iter().any(|factor| factor.0 == Operator::Remainder),
        _ => false,
    };
    derivative.of.indices.iter().any(is_remainder)
}

/// The derivative of highest order of each state.
fn highest<'a>(all: impl IntoIterator<Item = &'a Derivative>) -> Vec<Derivative> {
    let mut kept: Vec<Derivative> = Vec::new();
    for derivative in all {
        match kept.iter_mut().find(|kept| kept.of.name.text == derivative.of.name.text) {
            Some(kept) if kept.order < derivative.order => *kept = derivative.clone(),
            Some(kept) if kept.order == derivative.order && wraps(kept) => {
                *kept = derivative.clone()
            }
            Some(_) => {}
            None => kept.push(derivative.clone()),
        }
    }
    kept
}

pub fn assign(model: &mut Model, unread: &mut Vec<String>, errors: &mut Errors) {
    let mut equations = std::mem::take(&mut model.equations);
    let count = equations.len();
    // The states of the parts have their equations and their orders already.
    let of_parts = model.those(|symbol| symbol.is_in_part && !symbol.chain().is_empty());
    let mut orders: HashMap<usize, usize> =
        of_parts.iter().map(|&state| (state, model.symbols[state].chain().len())).collect();
    let given = orders.iter().map(|(&state, &order)| (model.name(state).to_owned(), order));
    choose_subjects(&mut equations, given.collect());
    let on_left =
        equations.iter().flat_map(|it| derivatives(&it.left).into_iter().chain(&it.subject));
    let differentiated: HashSet<String> = on_left.map(|it| it.of.name.text.clone()).collect();
    equations.retain(|equation| is_meant(model, equation, &differentiated, unread, errors));
    if has_spare_state(model, &equations, &differentiated) {
        keep_first_subjects(&mut equations);
    }
    equations.retain_mut(|equation| match &mut equation.subject {
        Some(subject) => declare(model, subject, &mut orders, errors),
        None => true,
    });
    model.incomplete |= equations.len() < count;
    add_implicit_states(model, &mut equations, &mut orders, errors);
    model.equations = equations;

    let mut bases = model.those(|symbol| symbol.is_state() && !symbol.is_in_part);
    bases.sort_by_key(|&state| model.symbols[state].name.place.position);
    let mut placed: HashSet<usize> = HashSet::new();
    for &base in &bases {
        if let Some(&order) = orders.get(&base) {
            extend_chain(model, base, order, &orders, errors);
        }
    }
    // A derivative that is not declared follows the one below it.
    let mut next: HashMap<usize, usize> = HashMap::new();
    for &base in &bases {
        let links = model.symbols[base].chain().windows(2);
        next.extend(links.filter(|pair| model.symbols[pair[1]].implied).map(|p| (p[0], p[1])));
    }
    next.values().for_each(|&link| model.symbols[link].is_link = true);
    for base in bases {
        let run = std::iter::successors(Some(base), |state| next.get(state).copied());
        model.states.extend(run.take_while(|&state| placed.insert(state)));
    }

    if let Some(symbol) = model.find(&model.independent) {
        let name = &model.symbols[symbol].name;
        let message = format!("`{}` is the independent variable; choose another name", name.text);
        errors.add(name.place, message);
    }
    let is_empty = model.states.is_empty() && model.equations.is_empty() && model.parts.is_empty();
    if is_empty && !model.incomplete {
        let place = model.header.as_ref().map_or(Place::call_site(), |header| header.name.place);
        errors.add(place, "the model has no equations; write one such as `dx/dt = -x;`");
    }
}

/// Finds the derivative that each equation gives: its only one that no other equation gives. An equation that is left
/// with several has no subject. `given` has the orders of the states that need none.
fn choose_subjects(equations: &mut [Equation], mut given: HashMap<String, usize>) {
    let key = |derivative: &Derivative| derivative.of.name.text.clone();
    let mut open = Vec::new();
    for (position, equation) in equations.iter_mut().enumerate() {
        let (left, right) = (derivatives(&equation.left), derivatives(&equation.right));
        let on_left = !left.is_empty();
        let names: HashSet<_> = left.iter().map(|derivative| key(derivative)).collect();
        let right = right.into_iter().filter(|d| !on_left || names.contains(&d.of.name.text));
        let mut found = highest(left.into_iter().chain(right));
        if on_left && found.len() == 1 {
            given.insert(key(&found[0]), found[0].order);
            equation.subject = found.pop();
        } else {
            open.push((position, on_left, found));
        }
    }
    open.sort_by_key(|&(_, on_left, _)| !on_left);
    loop {
        let before = open.len();
        open.retain_mut(|(position, on_left, found)| {
            let first = found.first().cloned();
            found.retain(|derivative| !given.contains_key(&derivative.of.name.text));
            if found.len() > 1 {
                return true;
            }
            // With nothing left to give it is algebraic, or a second equation for its first state.
            let subject = found.pop().or(first.filter(|_| *on_left));
            given.extend(subject.iter().map(|subject| (key(subject), subject.order)));
            equations[*position].subject = subject;
            false
        });
        if open.len() == before {
            break;
        }
    }
    // A derivative under a sum stands for many cells.
    for Equation { left, right, subject, .. } in equations {
        let mut summed = Vec::new();
        for side in [left, right] {
            side.walk(&mut |part| {
                if matches!(part.kind, Kind::Series(_)) {
                    summed.extend(
                        derivatives(part).into_iter().filter(|it| !it.of.indices.is_empty()),
                    );
                }
            });
        }
        subject.take_if(|it| {
            summed.iter().any(|other| other.by.place.position == it.by.place.position)
        });
    }
}

/// Whether some scalar state is the subject of no equation, so that another state may be the subject of two.
fn has_spare_state(
    model: &Model,
    equations: &[Equation],
    differentiated: &HashSet<String>,
) -> bool {
    let mut taken = HashSet::new();
    for subject in equations.iter().filter_map(|equation| equation.subject.as_ref()) {
        let name = |order| Derivative::state_name(&subject.of.name.text, order, &model.independent);
        taken.extend((0..subject.order).map(name));
    }
    let declared =
        model.symbols.iter().filter(|it| it.rank == 0 && it.is_continuous() && !it.is_in_part);
    let differentiated = differentiated.iter().filter(|name| !name.contains('.'));
    declared.map(|it| &it.name.text).chain(differentiated).any(|name| !taken.contains(name))
}

/// Leaves each scalar the subject of its first equation only.
fn keep_first_subjects(equations: &mut [Equation]) {
    let mut seen = HashSet::new();
    for equation in equations {
        equation
            .subject
            .take_if(|it| it.of.indices.is_empty() && !seen.insert(it.of.name.text.clone()));
    }
}

/// Finds the states whose highest derivative is the subject of no equation, and raises their `orders`.
fn add_implicit_states(
    model: &mut Model,
    equations: &mut [Equation],
    orders: &mut HashMap<usize, usize>,
    errors: &mut Errors,
) {
    let mut found: Vec<Derivative> = Vec::new();
    for equation in equations.iter() {
        let (left, right) = (derivatives(&equation.left), derivatives(&equation.right));
        // As with a subject, the right introduces a state only if the left does not.
        let introducing = if left.is_empty() { &right } else { &left };
        for derivative in introducing.iter().filter(|_| equation.subject.is_none()) {
            if derivative.of.name.text != model.independent && !derivative.of.name.is_dotted() {
                find_or_imply(model, derivative);
            }
        }
        found.extend(left.into_iter().chain(right).cloned());
    }
    for symbol in &model.symbols {
        let Role::Let { definitions, .. } = &symbol.role else { continue };
        let read = definitions.iter().flat_map(|it| derivatives(&it.value.expr));
        let has_order = |it: &Derivative| {
            model.find(&it.of.name.text).is_some_and(|it| orders.contains_key(&it))
        };
        found.extend(read.filter(|it| !has_order(it)).cloned());
    }
    for derivative in found {
        let Some(state) = model.find(&derivative.of.name.text) else { continue };
        let (symbol, order) = (&model.symbols[state], orders.get(&state).copied().unwrap_or(0));
        let is_new = !model.implicit.contains(&state);
        let can_rise = !symbol.is_in_part && (symbol.rank == 0 || order == 0 || !is_new);
        if !matches!(symbol.role, Role::State(_)) || derivative.order <= order || !can_rise {
            continue;
        }
        orders.insert(state, derivative.order);
        if is_new && symbol.rank > symbol.sizes.len() {
            let (name, sizes) = (&symbol.name.text, crate::syntax::sample_sizes(symbol.rank));
            let message = format!(
                "the size of `{name}` does not follow from its equations; declare `state {name}{sizes}`"
            );
            errors.add(symbol.name.place, message);
            model.incomplete = true;
        }
        model.implicit.extend(is_new.then_some(state));
        for equation in equations.iter_mut() {
            equation.subject.take_if(|subject| subject.of.binding == Binding::Symbol(state));
        }
    }
}

/// The symbol that is differentiated, which is added as a state if it is not declared.
fn find_or_imply(model: &mut Model, derivative: &Derivative) -> usize {
    let name = &derivative.of.name;
    model.find(&name.text).unwrap_or_else(|| {
        let symbol = Symbol::new(name.clone(), Role::State(Vec::new()));
        model.insert(Symbol {
            rank: derivative.of.indices.len().min(RANK),
            implied: true,
            ..symbol
        })
    })
}

/// Rejects an assignment from another language, which would pass for an algebraic equation.
fn is_meant(
    model: &Model,
    equation: &Equation,
    differentiated: &HashSet<String>,
    unread: &mut Vec<String>,
    errors: &mut Errors,
) -> bool {
    if equation.subject.is_some() || !derivatives(&equation.left).is_empty() {
        return true;
    }
    let by = &model.independent;
    let mut words = Vec::new();
    equation.left.walk(&mut |part| match &part.kind {
        Kind::Variable(variable) => words.push(variable.name.text.clone()),
        Kind::Call(crate::syntax::Callee::Named { name, .. }, _) => words.push(name.text.clone()),
        _ => {}
    });
    let Some(first) = words.first() else { return true };
    if first.contains('.') && model.find(first).is_none()
        || first == super::species::PRODUCTION && !model.reactions.is_empty()
    {
        return true;
    }
    let symbol = model.find(first).map(|symbol| &model.symbols[symbol]);
    let stem = first
        .strip_prefix('d')
        .map(|rest| rest.strip_suffix(&format!("d{by}")).unwrap_or(rest).trim_end_matches('_'));
    let stem = stem.filter(|stem| {
        !stem.is_empty()
            && (stem.chars().count() <= 2
                || stem.len() + 1 < first.len()
                || model.find(stem).is_some())
    });
    let stem = stem.or_else(|| first.strip_suffix("dot").map(|stem| stem.trim_end_matches('_')));
    let message = match (&equation.left.kind, symbol, stem) {
        (Kind::Variable(_), None, _) if differentiated.contains(first) => {
            format!("an initial value is written `state {first} = …`")
        }
        (Kind::Product(_), None, Some(_)) if words.last().is_some_and(|w| w.starts_with('d')) => {
            format!("this is not a derivative; write `dx/d{by}`, `d2x/d{by}2` or `du[i]/d{by}`")
        }
        (Kind::Variable(_) | Kind::Call(..), None, Some(stem)) if !stem.is_empty() => {
            unread.push(stem.to_owned());
            format!(
                "`{first}` is not a derivative; write `d{stem}/d{by} = …`, or `let {first} = …`"
            )
        }
        (Kind::Variable(_), None, _) => format!(
            "`{first}` is not declared; write `let {first} = …` for an intermediate, \
             `param {first} = …` for a parameter, or declare `state {first}` for an algebraic state"
        ),
        (Kind::Variable(_), Some(symbol), _) if symbol.is_field() => format!(
            "`{first}` is a parameter; give its default in `param {first} = …`, or write an \
             algebraic equation as `0 = …`"
        ),
        (Kind::Call(_, arguments), _, _)
            if crate::functions::arity(first).is_none()
                && symbol.is_none_or(Symbol::is_state)
                && matches!(arguments[..], [Expr { kind: Kind::Number(..), .. }]) =>
        {
            format!("an initial value is written `state {first} = …`")
        }
        _ => return true,
    };
    errors.add(equation.left.place, message);
    unread.extend(words);
    false
}

/// Makes the subject of an equation a state; `false` if the equation has to be dropped.
fn declare(
    model: &mut Model,
    subject: &mut Derivative,
    orders: &mut HashMap<usize, usize>,
    errors: &mut Errors,
) -> bool {
    if subject.of.name.is_dotted() {
        let message = format!(
            "`{}` has its equation in its part; bind a parameter of the part to act on it",
            subject.of
        );
        errors.add(subject.of.name.place.to(subject.by.place), message);
        return false;
    }
    let (state, name) = (find_or_imply(model, subject), &subject.of.name);
    subject.of.binding = Binding::Symbol(state);
    let (symbol, text) = (&model.symbols[state], &name.text);
    let message = match orders.get(&state) {
        _ if !symbol.is_state() || symbol.is_discrete() => format!(
            "`{text}` is {}, and only a state can be differentiated; declare it with `state`",
            symbol.noun()
        ),
        Some(_) if symbol.rank == 0 => format!("`{text}` has two equations; remove one"),
        Some(&order) if order != subject.order => format!(
            "`{text}` has equations of order {order} and {}; give all its cells the same order",
            subject.order
        ),
        _ => {
            orders.insert(state, subject.order);
            return true;
        }
    };
    errors.add(name.place.to(subject.by.place), message);
    false
}

/// Finds or adds the states that hold the derivatives of `base` below its order.
fn extend_chain(
    model: &mut Model,
    base: usize,
    order: usize,
    orders: &HashMap<usize, usize>,
    errors: &mut Errors,
) {
    let mut chain = vec![base];
    for lower in 1..order {
        let Symbol { name: of, rank, .. } = &model.symbols[base];
        let text = Derivative::state_name(&of.text, lower, &model.independent);
        let (name, rank) = (Name::implied(&text, of.place), *rank);
        let state = model.find(&text).unwrap_or_else(|| {
            model.insert(Symbol {
                rank,
                implied: true,
                ..Symbol::new(name, Role::State(Vec::new()))
            })
        });
        let (symbol, of) = (&model.symbols[state], model.name(base));
        let is_continuous = symbol.is_state() && !symbol.is_discrete();
        if !is_continuous || symbol.rank != rank || orders.contains_key(&state) {
            let message = format!(
                "`{text}` names a derivative of `{of}`; declare it as a state of the same size \
                 with no equation of its own, or choose another name"
            );
            errors.add(symbol.name.place, message);
            model.incomplete = true;
            chain.push(base);
        } else {
            chain.push(state);
        }
    }
    model.symbols[base].role = Role::State(chain);
}
