//! The messages for units that disagree.

use super::Checker;
use super::agree::{Side, Subject};
use super::solver::{Atom, Mismatch};
use super::term::Origin;
use super::unit::{Measure, Ratio, Unit};
use crate::errors::Place;
use crate::resolve::Role;
use crate::syntax::{Binding, Callee, Derivative, Expr, Kind, Operator, Variable};

/// A longer expression is not repeated in a message, since it is underlined anyway.
const MAX_QUOTED: usize = 60;
/// Later mismatches would not be shown, and describing one takes time.
const MAX_DESCRIBED: usize = 200;
const MAX_INFERRED: usize = 3;

impl<'m> Checker<'m, '_> {
    /// A mistake inside a `fn` belongs to the call whose arguments bring it about.
    fn report(&mut self, place: Place, message: String) {
        self.mismatches += 1;
        match (self.calls.first(), self.calls.last()) {
            (Some(&(_, call)), Some(&(function, _))) => {
                let function = self.model.name(function);
                self.errors.add(call, format!("in this call of `{function}`, {message}"));
            }
            _ => self.errors.add(place, message),
        }
    }

    pub fn mismatch(&mut self, mismatch: Mismatch, found: &Side<'m>, wanted: &Side<'m>) {
        if self.mismatches > MAX_DESCRIBED {
            self.mismatches += 1;
            return;
        }
        let [own, other] = [found, wanted].map(|side| {
            side.term.unit.as_ref().and_then(|unit| self.solver.resolve(unit)).unwrap_or_default()
        });
        let first = self.describe(found.subject, &own, "this");
        let second = self.describe(wanted.subject, &other, "the other side");
        let advice = match mismatch {
            Mismatch::Dimension => self.missing_factor(found.subject, &own, &other),
            Mismatch::Scale(scale) => self.conversion(found.subject, wanted.subject, scale),
            Mismatch::Backwards(number) => format!(
                "the {} converts the wrong way, so swap multiplying and dividing by it",
                figure(number)
            ),
        };
        let open = own.powers().iter().find_map(|power| match self.solver.atom(power.0) {
            Atom::Unknown(name) => Some(format!(", whatever the unit `[{name}]` is")),
            _ => None,
        });
        let inferred = self.inferred([found.subject, wanted.subject]) + &open.unwrap_or_default();
        let message = format!("units differ: {first}, but {second}{inferred}; {advice}");
        self.report(place(found.subject), message);
    }

    pub fn mixed_origins(&mut self, found: &Side<'m>, wanted: &Side<'m>) {
        let (own, other, change) = match found.term.origin {
            Origin::Celsius => ("degC", "K", "add 273.15 to"),
            _ => ("K", "degC", "subtract 273.15 from"),
        };
        let message = format!(
            "units differ: {} counts from 0 {own}, but {} from 0 {other}; {change} the \
             temperature, or declare both in the same unit",
            self.words(found.subject, "this"),
            self.words(wanted.subject, "the other side"),
        );
        self.report(place(found.subject), message);
    }

    pub fn needs_absolute(&mut self, expr: &'m Expr) {
        let message = format!(
            "{} counts from 0 degC, but an absolute temperature is needed here; add 273.15 to the \
             temperature, or declare it in `K`",
            self.words(Subject::Expr(expr), "this")
        );
        self.report(expr.place, message);
    }

    fn words(&self, subject: Subject<'_>, otherwise: &str) -> String {
        let (model, by) = (self.model, &self.model.independent);
        match subject {
            Subject::Expr(expr) | Subject::Base(expr) => {
                quoted(expr.bare()).map_or(otherwise.to_owned(), |text| format!("`{text}`"))
            }
            Subject::Product(..) => "the product".to_owned(),
            Subject::Dividend(_) => "what stands before the `%`".to_owned(),
            Subject::Declaration(symbol, _) => format!("`{}`", model.name(symbol)),
            Subject::Rate(state, 1) => format!("`d{}/d{by}`", model.name(state)),
            Subject::Rate(state, n) => format!("`d{n}{}/d{by}{n}`", model.name(state)),
            Subject::Lookup(table) => format!("the argument of `{}` elsewhere", model.name(table)),
            Subject::Argument(function) => format!("the argument of `{function}`"),
            Subject::Independent => format!("`{by}`"),
            Subject::Reaction(None) => "the rate of this reaction".to_owned(),
            Subject::Reaction(Some(order)) => format!("a rate constant of order {order}"),
            Subject::Exponent => "an exponent".to_owned(),
            Subject::One => "the 1 beside it".to_owned(),
        }
    }

    fn describe(&self, subject: Subject<'_>, unit: &Unit, otherwise: &str) -> String {
        let words = self.words(subject, otherwise);
        match (subject, self.spell(unit)) {
            (Subject::Argument(_) | Subject::Exponent, _) => {
                format!("{words} has to be a pure number")
            }
            (_, unit) if unit == "1" => format!("{words} is a pure number"),
            (_, unit) => format!("{words} is in `{unit}`"),
        }
    }

    /// A resolved unit in the user's spellings, with `[x]` for the unknown unit of `x`.
    fn spell(&self, unit: &Unit) -> String {
        let shown = |&(atom, power): &(usize, Ratio)| match self.solver.atom(atom) {
            Atom::Named(name, _) => Some((name.clone(), power)),
            Atom::Unknown(name) => Some((format!("[{name}]"), power)),
            Atom::Coefficient | Atom::Conversion(_) => None,
        };
        fraction(unit.powers().iter().filter_map(shown))
    }

    fn missing_factor(&self, found: Subject<'_>, own: &Unit, other: &Unit) -> String {
        if let Subject::Declaration(..) = found {
            return format!("declare it in `{}`", self.spell(other));
        }
        let gap = other.clone().over(own).unwrap_or_default();
        let measure = self.solver.named_part(&gap);
        let bases = Measure::BASES.iter().zip(measure.dimension);
        let in_si = fraction(bases.filter_map(|(&base, x)| Some((base.into(), Ratio::of(x)?))));
        let as_written = self.spell(&gap);
        let simpler = measure.scale.abs() < Measure::TOLERANCE && in_si.len() < as_written.len();
        let lack = format!("it lacks a factor in `{}`", if simpler { in_si } else { as_written });
        let uses = |name: &str| {
            let mut atoms = gap.powers().iter().map(|power| self.solver.atom(power.0));
            atoms.any(|atom| matches!(atom, Atom::Named(own, _) if own == name))
        };
        match bare_factor(found) {
            _ if uses("C") && measure.dimension[4] != 0.0 => {
                "`C` is the coulomb; write `degC` for degrees Celsius".to_owned()
            }
            Some(number) => format!("{lack}: if {number} has that unit, make it a `param`"),
            None => lack,
        }
    }

    fn conversion(&self, found: Subject<'_>, wanted: Subject<'_>, scale: f64) -> String {
        let factor = figure(10f64.powf(scale.abs()));
        let (operator, verb) = if scale > 0.0 { ('*', "multiply") } else { ('/', "divide") };
        let (Subject::Expr(expr) | Subject::Base(expr)) = found else {
            return format!("they are a factor of {factor} apart, so declare them alike");
        };
        let degrees = (scale - 1f64.to_radians().log10()).abs() < Measure::TOLERANCE;
        let remedy = match (quoted(expr.bare()), found, &expr.bare().kind) {
            (None, ..) => format!("{verb} it by {factor}"),
            (Some(text), ..) if degrees => format!("write `to_radians({text})`"),
            (Some(text), Subject::Base(_), _) => format!("write `({text}{operator}{factor})`"),
            (Some(text), _, Kind::Sum(_) | Kind::If(_)) => {
                format!("write `({text}){operator}{factor}`")
            }
            (Some(text), ..) => format!("write `{text}{operator}{factor}`"),
        };
        let fixed = matches!(wanted, Subject::Argument(_) | Subject::Exponent | Subject::One);
        let otherwise = if fixed { "" } else { " or declare them alike" };
        format!("they are a factor of {factor} apart, so {remedy}{otherwise}")
    }

    /// The units that the user did not write, and so may not expect.
    fn inferred(&mut self, subjects: [Subject<'m>; 2]) -> String {
        let mut bindings = Vec::new();
        for subject in subjects {
            let Subject::Expr(expr) = subject else { continue };
            expr.walk(&mut |part| match &part.kind {
                Kind::Variable(Variable { binding, .. })
                | Kind::Call(Callee::Named { binding, .. }, _) => bindings.push(*binding),
                Kind::Derivative(Derivative { of, .. }) => {
                    bindings.extend([of.binding, Binding::Independent]);
                }
                _ => {}
            });
        }
        let (model, mut notes) = (self.model, Vec::new());
        for binding in bindings {
            let (name, term) = match binding {
                Binding::Independent if model.independent_unit.is_none() => {
                    (&*model.independent, self.independent.clone())
                }
                Binding::Symbol(symbol) if model.symbols[symbol].unit.is_none() => {
                    match model.symbols[symbol].role {
                        Role::Let { .. } => continue,
                        _ => (model.name(symbol), self.value_of(symbol)),
                    }
                }
                _ => continue,
            };
            let known = term.measure(&mut self.solver).and(term.unit);
            let Some(unit) = known.and_then(|unit| self.solver.resolve(&unit)) else { continue };
            let note = format!("`{name}` in `{}`", self.spell(&unit));
            if notes.len() < MAX_INFERRED && !notes.contains(&note) {
                notes.push(note);
            }
        }
        match notes.is_empty() {
            true => String::new(),
            false => format!(" (other uses put {})", notes.join(", ")),
        }
    }
}

fn place(subject: Subject<'_>) -> Place {
    match subject {
        Subject::Expr(expr) | Subject::Base(expr) => expr.place,
        Subject::Product(first, last) => first.place.to(last.place),
        Subject::Dividend(place) | Subject::Declaration(_, place) => place,
        _ => Place::call_site(),
    }
}

fn quoted(expr: &Expr) -> Option<String> {
    Some(expr.to_string()).filter(|text| text.chars().count() <= MAX_QUOTED)
}

/// A number in a product that the user may have meant to have a unit.
fn bare_factor(subject: Subject<'_>) -> Option<&str> {
    let Subject::Expr(Expr { kind: Kind::Product(factors), .. }) = subject else { return None };
    factors.iter().find_map(|(operator, factor)| {
        let unsigned = if let Kind::Negate(inner) = &factor.kind { inner } else { factor };
        match &unsigned.kind {
            Kind::Number(value, text) if *operator == Operator::Times && *value != 1.0 => {
                Some(text.as_str())
            }
            _ => None,
        }
    })
}

fn fraction(powers: impl Iterator<Item = (String, Ratio)>) -> String {
    let (mut above, mut below) = (Vec::new(), Vec::new());
    for (name, power) in powers {
        if power.value() > 0.0 {
            above.push(format!("{name}{power}"));
        } else if power.value() < 0.0 {
            below.push(format!("{name}{}", power.negated()));
        }
    }
    let above = if above.is_empty() { "1".to_owned() } else { above.join("*") };
    match &below[..] {
        [] => above,
        [one] => format!("{above}/{one}"),
        all => format!("{above}/({})", all.join("*")),
    }
}

/// Ten significant digits, without the zeros at the end.
fn figure(x: f64) -> String {
    let rounded: f64 = format!("{x:.9e}").parse().unwrap_or(x);
    let (plain, scientific) = (rounded.to_string(), format!("{rounded:e}"));
    if plain.len() > scientific.len() + 2 { scientific } else { plain }
}
