//! Checks that units agree, and infers those that are not declared. Nothing is ever converted.
//!
//! Each expression is given a [`Term`], whose unit may hold unknowns. Wherever two units have to
//! agree, the [`Solver`] gets an equation. `docs/units.md` states the rules.

mod agree;
mod catalogue;
mod explain;
mod expression;
mod names;
mod parse;
mod reactions;
mod solver;
mod term;
#[cfg(test)]
mod tests;
mod unit;

use crate::errors::{Errors, Place};
use crate::resolve::{Definition, Model, Role};
use crate::syntax::{Action, Expr, Formula, Kind, Loops, When};
use agree::Side;
use solver::{Atom, Solver};
use std::collections::HashMap;
use term::Term;
use unit::Unit;

struct Checker<'m, 'e> {
    model: &'m Model,
    errors: &'e mut Errors,
    solver: Solver,
    independent: Term,
    symbols: Vec<names::Known>,
    /// The cells of arrays that have no one unit, by symbol and by the words that pick them.
    cells: HashMap<(usize, String), Term>,
    scope: Scope<'m>,
    /// The `fn`s being written out, outermost first, with the place of each call.
    calls: Vec<(usize, Place)>,
    nesting: usize,
    /// How many nodes of `fn` bodies have been visited for calls.
    expanded: usize,
    mismatches: usize,
}

/// What holds within one statement, or one call of a `fn`.
#[derive(Default)]
struct Scope<'m> {
    locals: Vec<(&'m str, Term)>,
    /// Words that fix the meaning of the indices.
    ranges: String,
    /// The units of powers such as `c^n`, by the unit of the base and the text of the exponent.
    powers: HashMap<(Unit, String), Unit>,
}

/// Runs even on a model with other mistakes, whose definitions may be partial or cyclic.
pub fn check(model: &Model, errors: &mut Errors) {
    if model.independent_unit.is_none() && model.symbols.iter().all(|s| s.unit.is_none()) {
        return;
    }
    let mut solver = Solver::default();
    let independent = Term::of(match &model.independent_unit {
        Some(unit) => parse::parse(unit, &mut solver, errors),
        None => Some(solver.add(Atom::Unknown(model.independent.clone()))),
    });
    let mut checker = Checker {
        model,
        errors,
        solver,
        independent,
        symbols: Vec::new(),
        cells: HashMap::new(),
        scope: Scope::default(),
        calls: Vec::new(),
        nesting: 0,
        expanded: 0,
        mismatches: 0,
    };
    checker.time_units();
    checker.declarations();
    checker.statements();
}

impl<'m> Checker<'m, '_> {
    /// Whether the model or part in which `expr` was written declares any unit.
    fn has_units(&self, expr: &Expr) -> bool {
        !self.model.without_units.iter().any(|tokens| tokens.contains(&expr.place.position))
    }

    /// Checks that the parts agree on the unit of the independent variable.
    fn time_units(&mut self) {
        let (model, by) = (self.model, &self.model.independent);
        let Some(own) = &model.independent_unit else { return };
        for (part, unit) in &model.time_units {
            let parsed = parse::parse(unit, &mut self.solver, self.errors);
            let pair = parsed.as_ref().zip(self.independent.unit.as_ref());
            if pair.is_some_and(|(theirs, ours)| self.solver.equate(theirs, ours).is_err()) {
                let message = format!(
                    "units differ: `{by}` is in `{}` in `{part}`, but in `{}` in this model",
                    unit.text, own.text
                );
                self.errors.add(unit.place, message);
                // Each of the part's equations would repeat this.
                self.independent = Term::default();
            }
        }
    }

    fn statements(&mut self) {
        let model = self.model;
        // In this order each definition finds those it uses done, so long chains do not recurse.
        for &symbol in &model.order {
            match &model.symbols[symbol].role {
                _ if model.symbols[symbol].history_of().is_some() => {}
                Role::Let { definitions, .. }
                    if model.symbols[symbol].is_bound() && model.symbols[symbol].unit.is_some()
                        || definitions.iter().any(|it| self.has_units(&it.value.expr)) =>
                {
                    self.definitions(symbol, definitions);
                }
                Role::Function { arguments, body } if self.has_units(body) => {
                    self.function(symbol, arguments, body);
                }
                _ => {}
            }
        }
        for reaction in &model.reactions {
            if self.has_units(&reaction.forward.expr) {
                self.statement(&reaction.loops, |this| this.reaction(reaction));
            }
        }
        for equation in &model.equations {
            if self.has_units(&equation.left) {
                self.statement(&equation.loops, |this| this.equal(&equation.left, &equation.right));
            }
        }
        for (position, symbol) in model.symbols.iter().enumerate() {
            let history = match model.history(position).map(|history| &model.symbols[history].role)
            {
                Some(Role::Let { definitions, .. }) => &definitions[..],
                _ => &[],
            };
            for Formula { expr, loops } in
                symbol.value.iter().chain(history.iter().map(|it| &it.value))
            {
                if self.has_units(expr) || symbol.unit.is_some() {
                    let wanted = self.whole(position);
                    self.statement(loops, |this| this.start(expr, &wanted));
                }
            }
        }
        for when in &model.whens {
            if !self.has_units(&when.condition) {
                continue;
            }
            self.statement(&when.loops, |this| {
                when.delay.iter().for_each(|delay| this.time(delay));
                this.when(when);
            });
        }
    }

    /// Checks that `expr` is in the unit of the independent variable.
    fn time(&mut self, expr: &'m Expr) {
        self.expect(
            expr,
            &Side { subject: agree::Subject::Independent, term: self.independent.clone() },
        );
    }

    fn apart<T>(&mut self, scope: Scope<'m>, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let value = check(self);
        self.scope = outer;
        value
    }

    fn statement<T>(&mut self, loops: &'m Loops, check: impl FnOnce(&mut Self) -> T) -> T {
        self.apart(Scope::default(), |this| this.within(loops, check))
    }

    fn within<T>(&mut self, loops: &'m Loops, check: impl FnOnce(&mut Self) -> T) -> T {
        let (locals, ranges) = (self.scope.locals.len(), self.scope.ranges.len());
        self.scope.locals.extend(loops.ranges.iter().map(|r| (&*r.index.text, Term::count())));
        self.scope.ranges += &loops.to_string();
        if let Some(filter) = &loops.filter {
            self.term(filter);
        }
        let value = check(self);
        self.scope.locals.truncate(locals);
        self.scope.ranges.truncate(ranges);
        value
    }

    fn equal(&mut self, left: &'m Expr, right: &'m Expr) {
        let left = self.side(left);
        self.expect(right, &left);
    }

    fn definitions(&mut self, symbol: usize, definitions: &'m [Definition]) {
        let declared = self.model.symbols[symbol].unit.is_some();
        let listed = definitions.len() > 1
            && definitions.iter().all(|definition| definition.value.loops.ranges.is_empty());
        let mut sides = Vec::new();
        for Definition { indices, value, .. } in definitions {
            self.statement(&value.loops, |this| {
                if declared {
                    let wanted = this.whole(symbol);
                    let found = this.expect(&value.expr, &wanted);
                    this.learn_content(symbol, &found);
                } else if listed {
                    let term = this.named_value(&value.expr);
                    this.define_cell(symbol, indices, term);
                } else {
                    sides.push(Side::of(&value.expr, this.named_value(&value.expr)));
                }
            });
        }
        if !sides.is_empty() {
            let term = if sides.len() == 1 { sides.remove(0).term } else { self.alike(&sides) };
            self.define(symbol, term);
        }
    }

    /// A default or an initial value.
    fn start(&mut self, value: &'m Expr, wanted: &Side<'m>) {
        match &value.kind {
            Kind::List(items) => items.iter().for_each(|item| self.start(item, wanted)),
            _ => drop(self.expect(value, wanted)),
        }
    }

    fn when(&mut self, when: &'m When) {
        self.term(&when.condition);
        for action in &when.actions {
            match action {
                Action::Let(name, value) => {
                    let term = self.named_value(value);
                    self.scope.locals.push((&name.text, term));
                }
                Action::Assign(target, value) => {
                    self.within(&value.loops, |this| this.equal(target, &value.expr));
                }
                Action::Stop => {}
            }
        }
    }
}
