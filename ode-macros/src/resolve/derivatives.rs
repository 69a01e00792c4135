//! Tells derivatives from quotients: `dx/dt` is one, and `depth/density` is not.

use super::Model;
use crate::errors::{Errors, Place};
use crate::limits;
use crate::syntax::{Binding, Derivative, Expr, Kind, Name, Operator, Variable};
use std::collections::HashSet;

/// Two factors that are spelled like a derivative.
struct Candidate {
    derivative: Derivative,
    above: String,
    below: String,
    place: Place,
    /// `dx/dt^2`, which could mean a square or a second derivative.
    raised: bool,
    /// `a/dx/dt`, which could divide by the derivative or by both names.
    divisor: bool,
}

fn unsigned(expr: &Expr) -> &Expr {
    if let Kind::Negate(inner) = &expr.kind { unsigned(inner) } else { expr }
}

fn candidate(first: &(Operator, Expr), second: &(Operator, Expr)) -> Option<Candidate> {
    let numerator = unsigned(&first.1);
    let (Kind::Variable(above), Operator::Over) = (&numerator.kind, second.0) else { return None };
    let (below, exponent) = match &second.1.kind {
        Kind::Power(base, exponent) => (&base.kind, Some(exponent)),
        other => (other, None),
    };
    let Kind::Variable(Variable { name: below, indices, .. }) = below else { return None };
    if !indices.is_empty() || !above.name.text.starts_with('d') || !below.text.starts_with('d') {
        return None;
    }
    let joined = exponent.map(|exponent| format!("{}{exponent}", below.text));
    let higher = joined.as_ref().and_then(|below| Derivative::split(&above.name.text, below));
    let higher = higher.filter(|&(_, order, _)| order > 1);
    let (of, order, by) = higher.or_else(|| Derivative::split(&above.name.text, &below.text))?;
    let name = Name::implied(of, above.name.place);
    let of = Variable { name, indices: above.indices.clone(), binding: Binding::Unknown };
    Some(Candidate {
        derivative: Derivative { of, order, by: Name::implied(by, below.place) },
        above: above.name.text.clone(),
        below: below.text.clone(),
        place: numerator.place.to(second.1.place),
        raised: exponent.is_some() && higher.is_none(),
        divisor: first.0 != Operator::Times,
    })
}

/// The derivatives that `expr` may hold, each with how many of its two names are declared.
fn candidates(model: &Model, expr: &Expr) -> Vec<(Derivative, usize)> {
    let mut found = Vec::new();
    expr.walk(&mut |part| match &part.kind {
        Kind::Derivative(derivative) => found.push((derivative.clone(), 0)),
        Kind::Product(factors) => {
            for c in factors.windows(2).filter_map(|pair| candidate(&pair[0], &pair[1])) {
                let declared = [&c.above, &c.below].into_iter().filter_map(|n| model.find(n));
                found.push((c.derivative, declared.count()));
            }
        }
        _ => {}
    });
    found
}

/// Settles the independent variable, and replaces each quotient that is a derivative.
pub fn recognise(model: &mut Model, unread: &mut Vec<String>, errors: &mut Errors) {
    // The right of an equation introduces a state only if the left does not.
    let leading = model.equations.iter().map(|equation| {
        let left = candidates(model, &equation.left);
        if !left.is_empty() {
            return (left, true);
        }
        let mut right = candidates(model, &equation.right);
        right.retain(|(derivative, declared)| {
            *declared == 0
                && model.find(&derivative.of.name.text).is_none_or(|s| model.symbols[s].is_state())
        });
        (right, false)
    });
    let leading: Vec<_> = leading.collect();
    if model.independent.is_empty() {
        let all = leading.iter().flat_map(|(found, left)| found.iter().map(move |c| (c, !left)));
        let surest = all.min_by_key(|((_, declared), right)| (*right, *declared));
        // `dx2/dt2` would pass for the first derivative of `x2` by `t2`.
        if let Some(((Derivative { of, order: 1, by }, _), _)) = surest
            && let Some((state, variable)) =
                of.name.text.strip_suffix('2').zip(by.text.strip_suffix('2'))
        {
            let message = format!(
                "a second derivative is written `d2{state}/d{variable}2`; for a first derivative, \
                 declare `independent {variable}2;`"
            );
            errors.add(of.name.place.to(by.place), message);
            unread.extend([state, variable].map(str::to_owned));
        }
        let of_parts = model.parts.iter().find_map(|part| part.model.as_ref());
        let usual = of_parts.map_or("t", |part| &part.independent);
        model.independent = surest.map_or(usual, |((surest, _), _)| &surest.by.text).to_owned();
    }
    let mut states: HashSet<String> =
        model.symbols.iter().filter(|s| s.is_state()).map(|s| s.name.text.clone()).collect();
    for (found, left) in &leading {
        let proper = |derivative: &Derivative| derivative.by.text == model.independent;
        let alone = *left && !found.iter().any(|(derivative, _)| proper(derivative));
        for (derivative, declared) in found {
            let meant = if proper(derivative) {
                *declared < 2 || found.len() == 1
            } else {
                alone && *declared < 2
            };
            states.extend(meant.then(|| derivative.of.name.text.clone()));
        }
    }
    let mut recogniser = Recogniser {
        independent: model.independent.clone(),
        declared: model.by_name.keys().cloned().collect(),
        captures: model.header.is_none(),
        states,
        unread,
        errors,
        on_left: true,
    };
    for equation in &mut model.equations {
        recogniser.rewrite(&mut equation.left);
    }
    recogniser.on_left = false;
    model.each_expr(&mut |expr| recogniser.rewrite(expr));
}

struct Recogniser<'a> {
    independent: String,
    states: HashSet<String>,
    declared: HashSet<String>,
    captures: bool,
    on_left: bool,
    unread: &'a mut Vec<String>,
    errors: &'a mut Errors,
}

impl Recogniser<'_> {
    fn rewrite(&mut self, expr: &mut Expr) {
        if let Kind::Product(factors) = &mut expr.kind {
            let mut kept: Vec<(Operator, Expr)> = Vec::with_capacity(factors.len());
            for factor in factors.drain(..) {
                let found = kept.last().and_then(|last| candidate(last, &factor));
                match (found.and_then(|found| self.judge(found)), kept.last_mut()) {
                    (Some(derivative), Some((_, last))) => replace_unsigned(last, derivative),
                    _ => kept.push(factor),
                }
            }
            *factors = kept;
            if factors.len() == 1 {
                *expr = factors.remove(0).1;
            }
        }
        if let Kind::Derivative(derivative) = &mut expr.kind {
            self.check(derivative, expr.place);
        }
        for child in expr.children_mut() {
            self.rewrite(child);
        }
    }

    /// Reports what is wrong with a derivative, and carries on with what was probably meant.
    fn check(&mut self, derivative: &mut Derivative, place: Place) {
        let (by, independent) = (&derivative.by.text, &self.independent);
        if by != independent {
            let message = format!(
                "this derivative is with respect to `{by}`, but the independent variable is \
                 `{independent}`; a model has only one"
            );
            self.errors.add(derivative.by.place, message);
            self.unread.push(std::mem::replace(&mut derivative.by.text, independent.clone()));
        }
        if derivative.order > limits::ORDER {
            let limit = limits::ORDER;
            self.errors.add(place, format!("the order is above {limit}; add states of your own"));
            derivative.order = 1;
        }
    }

    /// What stands for the two factors, unless they are a quotient.
    fn judge(&mut self, candidate: Candidate) -> Option<Expr> {
        let Candidate { derivative, above, below, place, raised, divisor } = candidate;
        let of = &derivative.of.name.text;
        let [has_above, has_below] = [&above, &below].map(|name| self.declared.contains(name));
        let is_derivative = if derivative.by.text == self.independent {
            let known = self.declared.contains(of) || *of == self.independent;
            self.states.contains(of) || !has_above && (known || !self.captures && !has_below)
        } else {
            self.states.contains(of) && !has_below && (self.on_left || !self.captures)
        };
        if !is_derivative {
            return None;
        }
        if has_above && has_below {
            let message = format!(
                "`{above}/{below}` could be a derivative or a quotient, since `{above}` and \
                 `{below}` are both declared; rename one of them"
            );
            self.errors.add(place, message);
        } else if raised {
            let by = &derivative.by.text;
            let message = format!(
                "a power of `{below}` is ambiguous; write `({derivative})^2` for a square, or \
                 `d2{of}/d{by}2` for the second derivative"
            );
            self.errors.add(place, message);
        } else if divisor {
            let message =
                format!("division by a derivative needs brackets; write `({derivative})`");
            self.errors.add(place, message);
        }
        Some(Expr { kind: Kind::Derivative(derivative), place })
    }
}

fn replace_unsigned(expr: &mut Expr, new: Expr) {
    expr.place = expr.place.to(new.place);
    match &mut expr.kind {
        Kind::Negate(inner) => replace_unsigned(inner, new),
        _ => *expr = new,
    }
}
