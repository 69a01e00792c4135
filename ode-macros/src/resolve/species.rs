//! The species of the reactions, and their equations.

use super::{Model, Role, Symbol};
use crate::errors::Errors;
use crate::limits::RANK;
use crate::syntax::{
    Binding, Callee, Derivative, Equation, Expr, Kind, Loops, Name, Range, Variable,
};
use std::collections::HashSet;

pub const PRODUCTION: &str = "production";

fn participants(model: &Model) -> Vec<Variable> {
    let all = model.reactions.iter().flat_map(|reaction| reaction.signed());
    all.filter_map(|(_, species)| species.as_variable().cloned()).collect()
}

/// Adds each species that is not declared, as a state. Any other kind of symbol is a species that the reactions read
/// and do not change.
pub fn declare(model: &mut Model) {
    for Variable { name, indices, .. } in participants(model) {
        if model.find(&name.text).is_none() && model.part(name.root()).is_none() {
            let symbol = Symbol::new(name, Role::State(Vec::new()));
            model.insert(Symbol { rank: indices.len().min(RANK), implied: true, ..symbol });
        }
    }
}

fn differentiated(expr: &Expr) -> Vec<&str> {
    let mut found = Vec::new();
    expr.walk(&mut |part| {
        if let Kind::Derivative(derivative) = &part.kind {
            found.push(derivative.of.name.text.as_str());
        }
    });
    found
}

/// The states whose derivatives an equation is written for.
fn determined(equation: &Equation) -> Vec<&str> {
    let left = differentiated(&equation.left);
    if left.is_empty() { differentiated(&equation.right) } else { left }
}

/// The states that have an equation of their own. That may be algebraic, as `0 = production(B)` is, unless it holds
/// some state that needs it more.
fn with_own_equation<'m>(model: &'m Model, species: &[Variable]) -> HashSet<&'m str> {
    let mut found: HashSet<&str> = model.equations.iter().flat_map(determined).collect();
    let mut resting = Vec::new();
    for equation in model.equations.iter().filter(|it| determined(it).is_empty()) {
        let (mut produced, mut is_taken) = (None, false);
        for side in [&equation.left, &equation.right] {
            side.walk(&mut |part| match &part.kind {
                Kind::Call(Callee::Named { name, .. }, arguments) if name.text == PRODUCTION => {
                    produced = produced.or(arguments.first().and_then(Expr::as_variable));
                }
                Kind::Variable(Variable { name, .. }) => {
                    let symbol = model.find(&name.text).map(|symbol| &model.symbols[symbol]);
                    is_taken |= symbol.is_some_and(|it| it.is_continuous() && !it.is_in_part)
                        && !found.contains(&*name.text)
                        && species.iter().all(|other| other.name.text != name.text);
                }
                _ => {}
            });
        }
        resting.extend(produced.filter(|_| !is_taken).map(|it| it.name.text.as_str()));
    }
    found.extend(resting);
    found
}

/// Gives `dA/dt = production(A)` to each species that has no equation of its own.
pub fn add_equations(model: &mut Model, errors: &mut Errors) {
    let species = participants(model);
    let own = with_own_equation(model, &species).into_iter();
    let mut settled: HashSet<String> = own.map(str::to_owned).collect();
    for Variable { name, .. } in species {
        let Some(position) = model.find(&name.text) else { continue };
        let symbol = &mut model.symbols[position];
        if !symbol.is_continuous() || symbol.is_in_part || !settled.insert(name.text.clone()) {
            continue;
        }
        let place = name.place;
        if symbol.sizes.len() < symbol.rank {
            let (text, sizes) = (&name.text, crate::syntax::sample_sizes(symbol.rank));
            let message = format!(
                "the size of `{text}` does not follow from its reactions; declare `state {text}{sizes}`"
            );
            errors.add(place, message);
            model.incomplete = true;
            continue;
        }
        symbol.follows_reactions = true;
        let range =
            |(axis, size): (usize, &Expr)| Range::up_to(Name::of_axis(axis, place), size.clone());
        let ranges: Vec<Range> = symbol.sizes.iter().enumerate().map(range).collect();
        let indices = ranges.iter().map(|range| Expr::local(&range.index)).collect();
        let of = Variable { name, indices, binding: Binding::Unknown };
        let right = Expr { kind: Kind::Production(of.clone()), place };
        let by = Name::implied(&model.independent, place);
        let left = Expr { kind: Kind::Derivative(Derivative { of, order: 1, by }), place };
        let loops = Loops { ranges, filter: None };
        model.equations.push(Equation { left, right, loops, subject: None });
    }
    model.equations.sort_by_key(|equation| equation.left.place.position);
}

/// Whether an equation reads the production of `species`, directly or through `let`s and `fn`s.
fn reads_production(model: &Model, equation: &Equation, species: usize) -> bool {
    let (mut pending, mut seen) = (vec![&equation.left, &equation.right], HashSet::new());
    let mut is_read = false;
    while let Some(expr) = pending.pop() {
        expr.walk(&mut |part| {
            // A mistake may stand where the production was meant.
            is_read |= match &part.kind {
                Kind::Production(of) => of.binding == Binding::Symbol(species),
                kind => matches!(kind, Kind::Error),
            };
            match part.symbol().filter(|&it| seen.insert(it)).map(|it| &model.symbols[it].role) {
                Some(Role::Let { definitions, .. }) => {
                    pending.extend(definitions.iter().map(|it| &it.value.expr));
                }
                Some(Role::Function { body, .. }) => pending.push(body),
                _ => {}
            }
        });
    }
    is_read
}

/// Checks that no change that a reaction makes is lost.
pub fn check(model: &Model, errors: &mut Errors) {
    let mut seen = HashSet::new();
    for (_, variable) in model.reactions.iter().flat_map(|reaction| reaction.changes()) {
        let Binding::Symbol(species) = variable.binding else { continue };
        let (symbol, name) = (&model.symbols[species], model.name(species));
        if !symbol.is_continuous() || symbol.follows_reactions && !symbol.is_in_part {
            continue;
        } else if symbol.is_in_part {
            let message = format!(
                "`{variable}` has its equation in its part, so a reaction here cannot change it; \
                 bind a parameter of the part to the rate"
            );
            errors.add(variable.name.place, message);
        } else if seen.insert(species) {
            let own = model.equations.iter().filter(|it| determined(it).contains(&name));
            check_equations(model, species, &own.collect::<Vec<_>>(), errors);
        }
    }
}

fn check_equations(model: &Model, species: usize, own: &[&Equation], errors: &mut Errors) {
    let is_read = own.iter().any(|equation| reads_production(model, equation, species));
    for equation in own {
        let is_alone =
            equation.subject.as_ref().is_some_and(|it| it.of.binding == Binding::Symbol(species));
        // `dA[0]/dt = 0` holds a cell on a boundary.
        let is_held =
            model.symbols[species].rank > 0 && matches!(equation.right.kind, Kind::Number(0.0, _));
        let is_for_another = equation.subject.is_some() && !is_alone;
        if is_held
            || is_for_another
            || is_read && !is_alone
            || reads_production(model, equation, species)
        {
            continue;
        }
        let subject = equation.subject.as_ref().map(|subject| subject.of.to_string());
        let name = subject.unwrap_or_else(|| model.name(species).to_owned());
        let message = format!(
            "reactions change `{name}`, but its equation leaves them out; add `{PRODUCTION}({name})`"
        );
        errors.add(equation.left.place, message);
        if !is_alone {
            return;
        }
    }
}
