//! Moves the definitions, equations, reactions and events of the parts into the parent.
//!
//! In an array of parts, each symbol gains the array's indices before its own, and each statement its ranges.

use super::parts::Part;
use super::{Definition, Model, Role, Symbol};
use crate::errors::Place;
use crate::library;
use crate::syntax::{
    Action, Binding, Callee, Expr, Formula, Kind, Loops, Name, Path, Range, Relation, Sign,
    Variable, When,
};
use quote::quote;
use std::mem::take;

pub fn flatten(model: &mut Model) {
    // States and events keep the order in which they, or their parts, were written.
    let position = |state: usize| model.symbols[state].name.place.position;
    let mut reached = 0;
    let mut states: Vec<(usize, usize)> = Vec::new();
    for &state in &model.states {
        reached = if model.symbols[state].is_link { reached } else { position(state) };
        states.push((reached, state));
    }
    let whens = take(&mut model.whens).into_iter();
    let mut whens: Vec<_> = whens.map(|when| (when.condition.place.position, when)).collect();

    let mut parts = take(&mut model.parts);
    for part in &mut parts {
        let Some(mut inner) = part.model.take() else { continue };
        let importer = Importer::new(part, &inner);
        let at = part.name.place.position;
        states.extend(inner.states.iter().map(|state| (at, state + part.first)));
        whens.extend(take(&mut inner.whens).into_iter().map(|when| (at, importer.when(when))));
        importer.statements(model, inner);
    }
    model.parts = parts;

    states.sort_by_key(|state| state.0);
    whens.sort_by_key(|when| when.0);
    model.states = states.into_iter().map(|state| state.1).collect();
    model.whens = whens.into_iter().map(|when| when.1).collect();
}

/// Rewrites what a part has resolved in its own scope, to mean the same in the parent's.
struct Importer<'p> {
    part: &'p Part,
    /// The name of each of the part's symbols in the parent.
    names: Vec<String>,
}

impl<'p> Importer<'p> {
    fn new(part: &'p Part, inner: &Model) -> Self {
        let symbols = inner.symbols.iter().zip(&part.shared);
        let names = symbols.map(|(symbol, &is_shared)| part.dotted(&symbol.name.text, is_shared));
        Self { part, names: names.collect() }
    }

    fn statements(&self, model: &mut Model, inner: Model) {
        let first = self.part.first;
        for (position, (symbol, uses)) in inner.symbols.into_iter().zip(inner.uses).enumerate() {
            let is_shared = self.part.shared[position];
            self.symbol(&mut model.symbols[first + position], symbol, is_shared);
            model.uses[first + position].extend(uses.iter().map(|used| used + first));
        }
        for mut equation in inner.equations {
            self.statement(&mut equation.loops, [&mut equation.left, &mut equation.right]);
            if let Some(subject) = &mut equation.subject {
                subject.of.indices.iter_mut().for_each(|index| self.expr(index));
                self.variable(&mut subject.of);
            }
            model.equations.push(equation);
        }
        for mut reaction in inner.reactions {
            let mut loops = take(&mut reaction.loops);
            self.statement(&mut loops, reaction.exprs_mut());
            reaction.loops = loops;
            model.reactions.push(reaction);
        }
        model.implicit.extend(inner.implicit.iter().map(|state| state + first));
        model.calls_rust |= inner.calls_rust;
        model.incomplete |= inner.incomplete;
        model.without_units.extend(inner.without_units);
        match (&model.independent_unit, inner.independent_unit) {
            (None, unit) => model.independent_unit = unit,
            (_, unit) => model.time_units.extend(unit.map(|it| (self.part.path.text.clone(), it))),
        }
    }

    /// Completes `outline` with the expressions of `inner`, other than those that the parent has replaced.
    fn symbol(&self, outline: &mut Symbol, mut inner: Symbol, is_shared: bool) {
        let ranges = if is_shared { &[][..] } else { &self.part.loops.ranges };
        inner.sizes.iter_mut().for_each(|size| self.expr(size));
        if inner.sizes.len() == inner.rank && !matches!(outline.role, Role::Function { .. }) {
            outline.sizes = ranges.iter().map(length).chain(inner.sizes.iter().cloned()).collect();
        }
        let value = inner.value.map(|mut value| {
            self.formula(&mut value);
            if ranges.is_empty() { value } else { self.for_each_part(value, &inner.sizes) }
        });
        match (&mut outline.role, inner.role) {
            (Role::Let { definitions, .. }, Role::Let { definitions: own, .. }) => {
                definitions.extend(own.into_iter().map(|it| self.definition(it, is_shared)));
            }
            // A parameter has become a `let`: either it is bound, or it is the size of all parts of an array.
            (Role::Let { definitions, .. }, _) => match (definitions.first_mut(), value) {
                (Some(bound), _) => complete_ranges(&mut bound.value.loops, &outline.sizes),
                (None, value) => definitions.extend(value.map(|value| Definition {
                    name: outline.name.clone(),
                    indices: Vec::new(),
                    value,
                })),
            },
            (role @ Role::Function { .. }, Role::Function { mut arguments, mut body }) => {
                arguments.iter_mut().for_each(|argument| self.local(argument));
                arguments.splice(..0, ranges.iter().map(|range| range.index.clone()));
                self.expr(&mut body);
                *role = Role::Function { arguments, body };
            }
            _ => match &mut outline.value {
                Some(own) => complete_ranges(&mut own.loops, &outline.sizes),
                None => outline.value = value,
            },
        }
    }

    fn definition(&self, mut definition: Definition, is_shared: bool) -> Definition {
        definition.indices.iter_mut().for_each(|index| self.expr(index));
        self.formula(&mut definition.value);
        if !is_shared {
            definition.indices.splice(..0, self.part.indices());
            definition.value.loops.ranges.splice(..0, self.part.loops.ranges.iter().cloned());
        }
        definition
    }

    /// A default or an initial value for all parts of an array, from that for one with these sizes.
    fn for_each_part(&self, mut value: Formula, sizes: &[Expr]) -> Formula {
        let place = value.expr.place;
        if let ([size], []) = (sizes, &value.loops.ranges[..]) {
            let index = Name::of_axis(0, place);
            if let Kind::List(items) = value.expr.kind {
                // A list that does not fit the size gives NaN, which no solve accepts.
                let sides = [size.clone(), Expr::number(items.len() as f64, place)].map(Box::new);
                let [size, length] = sides;
                let fits = Expr { kind: Kind::Compare(Relation::Equal, size, length), place };
                let parts = [fits, chosen(items, 0, &index, place), Expr::number(f64::NAN, place)];
                value.expr = Expr { kind: Kind::If(Box::new(parts)), place };
            }
            value.loops.ranges.push(Range::up_to(index, size.clone()));
        }
        value.loops.ranges.splice(..0, self.part.loops.ranges.iter().cloned());
        value
    }

    fn when(&self, mut when: When) -> When {
        self.statement(&mut when.loops, [&mut when.condition].into_iter().chain(&mut when.delay));
        for action in &mut when.actions {
            match action {
                Action::Let(name, value) => {
                    self.local(name);
                    self.expr(value);
                }
                Action::Assign(target, value) => {
                    self.expr(target);
                    self.formula(value);
                }
                Action::Stop => {}
            }
        }
        when
    }

    fn statement<'e>(&self, loops: &mut Loops, exprs: impl IntoIterator<Item = &'e mut Expr>) {
        self.loops(loops);
        loops.ranges.splice(..0, self.part.loops.ranges.iter().cloned());
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn loops(&self, loops: &mut Loops) {
        loops.ranges.iter_mut().for_each(|range| self.local(&mut range.index));
        loops.children_mut().into_iter().for_each(|expr| self.expr(expr));
    }

    fn formula(&self, formula: &mut Formula) {
        self.loops(&mut formula.loops);
        self.expr(&mut formula.expr);
    }

    /// Gives a prime to a local name that would hide an index of the array.
    fn local(&self, name: &mut Name) {
        let stem = name.text.trim_end_matches('\'');
        if self.part.loops.ranges.iter().any(|range| range.index.text == stem) {
            name.text.push('\'');
        }
    }

    /// Points a name at the parent's symbol, and puts the array's indices before its own indices or arguments.
    fn reference(&self, name: &mut Name, binding: &mut Binding, indices: &mut Vec<Expr>) {
        match *binding {
            Binding::Symbol(symbol) => {
                name.text.clone_from(&self.names[symbol]);
                *binding = Binding::Symbol(self.part.first + symbol);
                if !self.part.shared[symbol] {
                    indices.splice(..0, self.part.indices());
                }
            }
            Binding::Local => self.local(name),
            _ => {}
        }
    }

    fn variable(&self, Variable { name, indices, binding }: &mut Variable) {
        self.reference(name, binding, indices);
    }

    fn expr(&self, expr: &mut Expr) {
        if let Kind::Series(series) = &mut expr.kind {
            return self.formula(series);
        }
        expr.children_mut().into_iter().for_each(|child| self.expr(child));
        match &mut expr.kind {
            Kind::Variable(variable) | Kind::Past(variable, _) | Kind::Production(variable) => {
                self.variable(variable);
            }
            Kind::Derivative(derivative) => self.variable(&mut derivative.of),
            Kind::Call(Callee::Named { name, binding, method }, arguments) => {
                *method &= *binding == Binding::BuiltIn;
                self.reference(name, binding, arguments);
            }
            Kind::Call(Callee::Path(path), arguments) => self.path(path, Some(arguments.len())),
            Kind::Path(path) => self.path(path, None),
            _ => {}
        }
    }

    /// Reaches a Rust item through the struct of the part's model.
    fn path(&self, path: &mut Path, arity: Option<usize>) {
        let (owner, lender) = (&self.part.path, library::lender(path, arity));
        let (model, call) = (&owner.tokens, arity.is_none().then(|| quote!(())));
        path.tokens = quote!(#model::#lender #call);
        path.key = library::key((owner.key, path.key));
    }
}

/// Gives the ranges over an array the ends that the parent could not know.
fn complete_ranges(loops: &mut Loops, sizes: &[Expr]) {
    let open = loops.ranges.iter_mut().zip(sizes).filter(|it| matches!(it.0.end.kind, Kind::Error));
    open.for_each(|(range, size)| range.end = size.clone());
}

/// The number of passes of a range that starts at 0.
fn length(range: &Range) -> Expr {
    let (end, place) = (range.end.clone(), range.end.place);
    if !range.inclusive {
        return end;
    }
    Expr { kind: Kind::Sum(vec![(Sign::Plus, end), (Sign::Plus, Expr::number(1.0, place))]), place }
}

/// The item with the number `index`, as a balanced tree of `if`s. The first item has the number `first`.
fn chosen(mut items: Vec<Expr>, first: usize, index: &Name, place: Place) -> Expr {
    if items.len() < 2 {
        return items.pop().unwrap_or_else(|| Expr::number(0.0, place));
    }
    let upper = items.split_off(items.len() / 2);
    let middle = first + items.len();
    let [index_now, limit] = [Expr::local(index), Expr::number(middle as f64, place)].map(Box::new);
    let is_lower = Expr { kind: Kind::Compare(Relation::Less, index_now, limit), place };
    let parts = [is_lower, chosen(items, first, index, place), chosen(upper, middle, index, place)];
    Expr { kind: Kind::If(Box::new(parts)), place }
}
