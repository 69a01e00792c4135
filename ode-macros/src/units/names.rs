//! The units of names, of cells and derivatives, and of calls to `fn`s and tables.

use super::agree::{Side, Subject};
use super::solver::Atom;
use super::term::{Content, Factor, Origin, Term, is_offset};
use super::{Checker, Scope, parse};
use crate::limits;
use crate::resolve::{Role, Symbol};
use crate::syntax::{Binding, Expr, Kind, Name, Variable};
use std::f64::consts::PI;

/// `fn`s that each call the next twice cost time that doubles with their number. Calls past this
/// many nodes are left alone.
const MAX_EXPANDED: usize = 300_000;

pub enum Known {
    /// The same for every cell.
    Whole(Term),
    /// An array with no declared unit may hold, say, positions and then velocities.
    Cells,
    /// The state that holds a derivative of this state, of this order.
    Derivative(usize, usize),
    Table {
        argument: Term,
        value: Term,
    },
    /// A `fn` whose body is sound for some units of its arguments.
    Function,
}

impl<'m> Checker<'m, '_> {
    pub fn declarations(&mut self) {
        let model = self.model;
        self.symbols = model.symbols.iter().map(|symbol| self.declared(symbol)).collect();
        for (base, symbol) in model.symbols.iter().enumerate() {
            let links = symbol.chain().iter().enumerate().filter(|&(_, &link)| link != base);
            for (order, &link) in links {
                let Some(unit) = &model.symbols[link].unit else {
                    self.symbols[link] = Known::Derivative(base, order);
                    continue;
                };
                if matches!(self.symbols[base], Known::Cells) {
                    self.symbols[base] = Known::Whole(self.unknown(&symbol.name.text));
                }
                let of = self.whole(base).term;
                let wanted =
                    Side { subject: Subject::Rate(base, order), term: self.rate(of, order) };
                let term = self.whole(link).term;
                self.agree(
                    &Side { subject: Subject::Declaration(link, unit.place), term },
                    &wanted,
                );
            }
        }
    }

    fn unknown(&mut self, name: &str) -> Term {
        Term::of(Some(self.solver.add(Atom::Unknown(name.to_owned()))))
    }

    fn declared(&mut self, symbol: &Symbol) -> Known {
        let name = &symbol.name.text;
        let mut term = match (&symbol.unit, &symbol.role) {
            (Some(unit), _) => Term::of(parse::parse(unit, &mut self.solver, self.errors)),
            (None, Role::Size) => Term::count(),
            (None, Role::Table) => {
                return Known::Table { argument: self.unknown("…"), value: self.unknown(name) };
            }
            (None, _) if symbol.rank > 0 => return Known::Cells,
            (None, Role::Parameter | Role::State(_) | Role::Discrete) => self.unknown(name),
            (None, _) => Term::default(),
        };
        let is_parameter = matches!(symbol.role, Role::Parameter);
        if is_parameter && term.measure(&mut self.solver).is_some_and(|m| !m.is_dimensionless()) {
            term.content = Content::Parameters;
        }
        let default = symbol.value.as_ref().filter(|_| is_parameter).map(|value| &value.expr.kind);
        term.origin = match (symbol.unit.as_ref().map(|unit| &*unit.text), default) {
            (Some("degC"), _) => Origin::Celsius,
            (_, Some(Kind::Number(value, _))) if is_offset(*value) => Origin::Offset,
            (Some("K"), _) => Origin::Kelvin,
            _ => Origin::None,
        };
        Known::Whole(term)
    }

    /// A symbol, with the unit of all its cells if they share one.
    pub fn whole(&mut self, symbol: usize) -> Side<'m> {
        let term = match self.symbols[symbol] {
            Known::Whole(ref term) => term.clone(),
            Known::Derivative(base, order) if !self.is_derivative(base) => {
                let of = self.whole(base).term;
                self.rate(of, order)
            }
            _ => Term::default(),
        };
        Side { subject: Subject::Declaration(symbol, self.model.symbols[symbol].name.place), term }
    }

    /// The value of a table, or of anything else that has one unit.
    pub fn value_of(&mut self, symbol: usize) -> Term {
        match &self.symbols[symbol] {
            Known::Table { value, .. } => value.clone(),
            _ => self.whole(symbol).term,
        }
    }

    /// Only after a mistake is a state with an equation also the derivative of another.
    fn is_derivative(&self, symbol: usize) -> bool {
        matches!(self.symbols[symbol], Known::Derivative(..))
    }

    pub fn define(&mut self, symbol: usize, term: Term) {
        self.symbols[symbol] = Known::Whole(term);
    }

    pub fn define_cell(&mut self, symbol: usize, indices: &[Expr], term: Term) {
        self.cells.insert((symbol, self.cell_key(indices)), term);
    }

    /// A `let` with a declared unit counts as a parameter if it is made of parameters or numbers.
    pub fn learn_content(&mut self, symbol: usize, value: &Term) {
        if let Known::Whole(term) = &mut self.symbols[symbol]
            && value.content != Content::Variables
            && term.measure(&mut self.solver).is_some_and(|measure| !measure.is_dimensionless())
        {
            term.content = Content::Parameters;
            if value.origin == Origin::Offset {
                term.origin = Origin::Offset;
            }
        }
    }

    /// The value of a `let` or of an argument. A number that is given a name may have any unit.
    pub fn named_value(&mut self, expr: &'m Expr) -> Term {
        let term = self.term(expr);
        if term.is_number() && !expr.is_condition() { Term { unit: None, ..term } } else { term }
    }

    /// Cells are known to be the same if they have the same index in the same ranges.
    fn cell_key(&self, indices: &[Expr]) -> String {
        let literal = indices.iter().all(|index| matches!(index.kind, Kind::Number(..)));
        let key: String = indices.iter().map(|index| format!("[{index}]")).collect();
        if literal { key } else { key + &self.scope.ranges }
    }

    pub fn variable(&mut self, variable: &Variable) -> Term {
        match variable.binding {
            Binding::Symbol(symbol) => self.cell(symbol, &variable.indices),
            Binding::Independent => self.independent.clone(),
            Binding::BuiltIn => self.mathematical_constant(PI),
            Binding::Local => {
                let local = self.scope.locals.iter().rfind(|local| local.0 == variable.name.text);
                local.map(|local| local.1.clone()).unwrap_or_default()
            }
            Binding::Unknown => Term::default(),
        }
    }

    pub fn mathematical_constant(&mut self, value: f64) -> Term {
        Term { factor: Factor::Round, ..Term::number(value, &mut self.solver) }
    }

    fn cell(&mut self, symbol: usize, indices: &[Expr]) -> Term {
        match self.symbols[symbol] {
            Known::Cells => {
                let key = (symbol, self.cell_key(indices));
                if !self.cells.contains_key(&key) {
                    let term = self.unknown(self.model.name(symbol));
                    self.cells.insert(key.clone(), term);
                }
                self.cells[&key].clone()
            }
            Known::Derivative(base, order) if !self.is_derivative(base) => {
                let of = self.cell(base, indices);
                self.rate(of, order)
            }
            _ => self.whole(symbol).term,
        }
    }

    pub fn rate(&self, of: Term, order: usize) -> Term {
        Term::of(of.times(&self.independent.clone().raised(-(order as f64))).unit)
    }

    /// Finds the mistakes of a body that do not depend on the call, so that each is reported once.
    pub fn function(&mut self, symbol: usize, arguments: &'m [Name], body: &'m Expr) {
        let locals = arguments.iter().map(|name| (&*name.text, self.unknown(&name.text))).collect();
        let (ranges, before) = (format!(" in {symbol}"), self.mismatches);
        self.apart(Scope { locals, ranges, ..Scope::default() }, |this| this.term(body));
        if self.mismatches == before {
            self.symbols[symbol] = Known::Function;
        }
    }

    /// A call of something that the model declares or captures.
    pub fn own_call(&mut self, symbol: usize, values: &'m [Expr], call: &'m Expr) -> Term {
        if let (Known::Table { argument, value }, [at]) = (&self.symbols[symbol], values) {
            let wanted = Side { subject: Subject::Lookup(symbol), term: argument.clone() };
            let value = value.clone();
            self.expect(at, &wanted);
            return value;
        }
        let values: Vec<Term> = values.iter().map(|value| self.named_value(value)).collect();
        let (Known::Function, Role::Function { arguments, body }) =
            (&self.symbols[symbol], &self.model.symbols[symbol].role)
        else {
            return Term::default();
        };
        let recursive = self.calls.iter().any(|open| open.0 == symbol);
        if recursive || self.expanded > MAX_EXPANDED || self.nesting > limits::NESTING {
            return Term::default();
        }
        let locals = arguments.iter().map(|name| &*name.text).zip(values).collect();
        let scope = Scope { locals, ranges: format!(" at {}", self.expanded), ..Scope::default() };
        let before = self.mismatches;
        self.calls.push((symbol, call.place));
        let term = self.apart(scope, |this| this.open_term(body));
        self.calls.pop();
        if self.mismatches == before { term } else { Term::default() }
    }
}
