//! Sizes, equations and starting values.

use super::definitions::{Body, Head};
use super::{Context, Lowering};
use crate::equations::{Equation, Side, Start, Subject};
use crate::graph::{Atom, Cell, Facts, Id, Index, IndexOp, Loop, Op, Size};
use crate::order::dependencies_first;
use crate::resolve::{Role, Symbol};
use crate::syntax::{Binding, Expr, Formula, Kind};

impl<'m> Lowering<'m, '_> {
    pub fn statements(&mut self) {
        let model = self.model;
        self.find_heads();
        for symbol in 0..model.symbols.len() {
            self.system.extents[symbol] = self.extent(symbol);
        }
        self.find_changes();
        // In this order each definition finds those it uses done, so long chains do not recurse.
        for &symbol in &model.order {
            match &model.symbols[symbol].role {
                Role::Let { public, .. } => self.intermediate(symbol, *public),
                Role::State(chain) => self.differential_equations(symbol, chain),
                Role::Function { arguments, body } if !model.symbols[symbol].used => {
                    self.expand(symbol, vec![Id::ERROR; arguments.len()], body);
                }
                _ => {}
            }
        }
        self.equations_without_subject();
        self.starts();
        for when in &model.whens {
            let event = self.apart(Context::new(), |this| this.event(when));
            self.system.events.push(event);
        }
    }

    fn find_heads(&mut self) {
        let model = self.model;
        let mut all = Vec::new();
        for &symbol in &model.order {
            if let Role::Let { definitions, .. } = &model.symbols[symbol].role {
                all.extend(
                    definitions.iter().map(|d| (symbol, &d.indices, d.name.place, Body::Let(d))),
                );
            }
        }
        for equation in &model.equations {
            if let Some(subject) = &equation.subject
                && let Binding::Symbol(state) = subject.of.binding
            {
                let place = subject.of.name.place.to(subject.by.place);
                all.push((state, &subject.of.indices, place, Body::Equation(equation, subject)));
            }
        }
        // Ranges may use scalar `let`s.
        all.sort_by_key(|(_, indices, _, body)| indices.len() + body.loops().ranges.len() > 0);
        for (symbol, indices, place, body) in all {
            let context = Context::new();
            let cells =
                self.apart(context, |this| this.target(symbol, indices, body.loops(), place));
            self.system.broken.extend(cells.is_none().then_some(symbol));
            self.heads[symbol].push(Head { cells, body });
        }
    }

    fn extent(&mut self, symbol: usize) -> Option<Vec<Index>> {
        let Symbol { role, rank, sizes, name, .. } = &self.model.symbols[symbol];
        if *rank > crate::limits::RANK {
            return None;
        }
        if *rank == sizes.len() {
            return self.indices(sizes);
        }
        if matches!(role, Role::Parameter) {
            return Some(
                (0..*rank).map(|axis| Atom::Size(Size::Length(symbol, axis)).into()).collect(),
            );
        }
        let owner = self
            .model
            .symbols
            .iter()
            .position(|other| other.chain().get(1..).is_some_and(|c| c.contains(&symbol)));
        if let Some(owner) = owner.filter(|&owner| owner != symbol) {
            return self.extent(owner);
        }
        self.heads[symbol].first()?;
        let mut extent = vec![Index::default(); *rank];
        for head in &self.heads[symbol] {
            let cells = head.cells.as_ref()?;
            for (size, index) in extent.iter_mut().zip(&cells.at) {
                let Some(last) = index.extreme(true, &cells.loops) else {
                    let message = format!(
                        "the size of `{}` does not follow from these ranges; widen them and add \
                         an `if` filter",
                        name.text
                    );
                    self.errors.add(cells.place, message);
                    return None;
                };
                *size = size.combine(IndexOp::Max, &last.shifted(1));
            }
        }
        Some(extent)
    }

    fn intermediate(&mut self, symbol: usize, public: bool) {
        let pieces = self.pieces(symbol);
        if self.model.symbols[symbol].history_of().is_some() {
            pieces.iter().for_each(|piece| self.check_history(symbol, piece.value));
        }
        if public {
            self.system.outputs.extend(pieces.iter().cloned());
        }
        if self.model.symbols[symbol].rank > 0 {
            self.system.arrays.extend(pieces);
        }
    }

    fn differential_equations(&mut self, base: usize, chain: &[usize]) {
        for &state in chain {
            if let (Some(own), Some(wanted)) =
                (&self.system.extents[state], &self.system.extents[base])
                && own != wanted
            {
                let (name, of) = (&self.model.symbols[state].name, self.model.name(base));
                self.fail(
                    name.place,
                    format!("`{}` has to have the same size as `{of}`", name.text),
                );
            }
        }
        if self.system.implicit.contains(&base) {
            return;
        }
        for highest in self.equations_of(base) {
            for link in chain.windows(2) {
                let equation = self.lower_derivative(&highest, link[0], link[1]);
                self.system.equations.push(equation);
            }
            self.system.equations.push(highest);
        }
    }

    /// The equation `d(state)/dt = next`, over the cells of `highest`.
    fn lower_derivative(&mut self, highest: &Equation, state: usize, next: usize) -> Equation {
        let Equation { loops, guard, place, subject, .. } = highest;
        let at = subject.iter().flat_map(|subject| subject.cell.at.clone()).collect();
        let cell = Cell { symbol: state, at, dense: false };
        let dense = !loops.is_empty() && *guard == Id::TRUE;
        let ops = [
            Op::Derivative(cell.clone(), 1),
            Op::State(Cell { symbol: next, dense, ..cell.clone() }),
        ];
        let [left, right] = ops.map(|op| Side { value: self.g().insert(op, []), place: *place });
        let subject = Some(Subject { cell, text: self.model.name(next).to_owned() });
        Equation { left, right, loops: loops.clone(), guard: *guard, subject, place: *place }
    }

    /// The equations of implicit states, and then those that never had a subject.
    fn equations_without_subject(&mut self) {
        let (coupled, others): (Vec<_>, Vec<_>) =
            self.model.equations.iter().partition(|equation| equation.subject.is_some());
        let is_implicit = |equation: &&crate::syntax::Equation| {
            let state = equation.subject.as_ref().map(|subject| subject.of.binding);
            matches!(state, Some(Binding::Symbol(state)) if self.system.implicit.contains(&state))
        };
        let coupled: Vec<_> = coupled.into_iter().filter(is_implicit).collect();
        for written in coupled.into_iter().chain(others) {
            let equation = self.apart(Context::new(), |this| {
                let guard = this.enter_statement(&written.loops);
                let [mut left, right] = this.sides(written);
                if guard.is_none() {
                    left.value = Id::ERROR;
                }
                Equation {
                    left,
                    right,
                    loops: this.context.loops.clone(),
                    guard: guard.unwrap_or(Id::TRUE),
                    subject: None,
                    place: left.place.to(right.place),
                }
            });
            self.system.equations.push(equation);
        }
    }

    fn starts(&mut self) {
        let symbols = &self.model.symbols;
        let mut starts: Vec<Option<Start>> = Vec::new();
        let mut uses = vec![Vec::new(); symbols.len()];
        for (position, symbol) in symbols.iter().enumerate() {
            let Some(formula) = &symbol.value else {
                starts.push(None);
                continue;
            };
            // A default is computed before the sizes are checked, and may be replaced afterwards.
            let checks = symbol.is_state();
            let context = Context { checks, sure: false, ..Context::new() };
            let start = self.apart(context, |this| this.start(position, formula));
            uses[position] = self.needs(position, &start, &formula.expr);
            starts.push(Some(start));
        }
        let (order, cyclic) = dependencies_first(&uses);
        for symbol in cyclic.into_iter().map(|symbol| &symbols[symbol]) {
            let what = if symbol.is_state() { "initial value" } else { "default" };
            let message =
                format!("the {what} of `{}` depends on itself; break the cycle", symbol.name.text);
            self.fail(symbol.name.place, message);
        }
        let ordered = order.into_iter().filter_map(|symbol| Some((symbol, starts[symbol].take()?)));
        self.system.starts = ordered.collect();
    }

    /// The defaults and initial values that have to be known before this one.
    fn needs(&mut self, symbol: usize, start: &Start, expr: &Expr) -> Vec<usize> {
        let (symbols, graph) = (&self.model.symbols, &self.system.graph);
        let own = &symbols[symbol];
        let what = match (own.is_state(), own.is_in_part) {
            (true, false) => "an initial value".to_owned(),
            (false, false) => "a default".to_owned(),
            (true, true) => format!("the initial value of `{}`", own.name.text),
            (false, true) => format!("the default of `{}`", own.name.text),
        };
        let remedy = match (own.is_state(), own.is_in_part) {
            (_, false) => "use a `let` for something that varies".to_owned(),
            (true, true) => format!("give it another with `state {} = …`", own.name.text),
            (false, true) => "bind it too".to_owned(),
        };
        let mut needs = graph.symbols_under(start.values());
        let mut indices: Vec<&Index> = self.system.extent(symbol).iter().collect();
        for id in graph.reach(start.values(), |_| true) {
            match &graph[id].op {
                Op::Whole(index) | Op::NotNegative(index) | Op::IsZero(index) => {
                    indices.push(index)
                }
                Op::Parameter(cell) => indices.extend(&cell.at),
                Op::Sum(over) => indices.extend([&over.start, &over.end]),
                _ => {}
            }
        }
        indices.into_iter().for_each(|index| index.parameters(&mut needs));
        let unset = needs.iter().map(|&used| &symbols[used]);
        let mut unset =
            unset.filter(|used| used.is_state() && (!own.is_state() || used.value.is_none()));
        if start.values().iter().any(|&value| graph.facts(value).has(Facts::TIME)) {
            let by = &self.model.independent;
            let message = format!("{what} cannot depend on `{by}`; {remedy}");
            self.errors.add(expr.place, message);
        } else if start.values().iter().any(|&value| graph.facts(value).has(Facts::DERIVATIVE)) {
            let message = format!("{what} cannot depend on a derivative that is being solved for");
            self.errors.add(expr.place, message);
        } else if let Some(state) = unset.next() {
            let advice = if own.is_state() { "give that an initial value too" } else { &remedy };
            let message =
                format!("{what} cannot depend on the state `{}`; {advice}", state.name.text);
            self.errors.add(expr.place, message);
            needs.clear();
        }
        needs
    }

    fn start(&mut self, symbol: usize, formula: &'m Formula) -> Start {
        let Symbol { name, role, rank, .. } = &self.model.symbols[symbol];
        let Some(extent) = self.system.extents[symbol].clone() else {
            return Start::Formula(Id::ERROR);
        };
        let Formula { expr, loops } = formula;
        if let Some(first) = loops.ranges.first() {
            let Some(filter) = self.enter(loops) else { return Start::Formula(Id::ERROR) };
            if filter != Id::TRUE || self.context.loops != Loop::over(&extent) {
                let sizes = self.model.symbols[symbol].sizes.iter().zip(crate::syntax::INDICES);
                let ranges: String =
                    sizes.map(|(size, i)| format!(" for {i} in 0..{size}")).collect();
                let message = match rank {
                    0 => format!(
                        "`{}` is not an array; give it a size, or remove the `for`",
                        name.text
                    ),
                    _ => format!(
                        "this has to give every cell of `{}`; write `{}`, and use an `if` for \
                         cells that differ",
                        name.text,
                        ranges.trim_start()
                    ),
                };
                return Start::Formula(self.fail(first.index.place, message));
            }
        } else if *rank > 0 && matches!(expr.kind, Kind::List(_)) {
            return self.list(expr, &extent);
        }
        self.context.depth = self.context.depth.max(*rank as u8);
        if !matches!(role, Role::Size) {
            return Start::Formula(self.value(expr));
        }
        Start::Formula(match self.index(expr) {
            Some(size) if size.literal().is_some_and(|size| size < 0) => {
                self.fail(expr.place, "a `usize` cannot be negative")
            }
            Some(size) => self.g().whole(size),
            None => Id::ERROR,
        })
    }

    fn list(&mut self, list: &'m Expr, extent: &[Index]) -> Start {
        let (mut level, mut lengths) = (vec![list], Vec::new());
        for size in extent {
            let mut length = size.literal().and_then(|size| usize::try_from(size).ok());
            let mut next = Vec::new();
            for row in level {
                let Kind::List(items) = &row.kind else {
                    let message = "expected a row of the grid; write `[[a, b], [c, d]]`";
                    return Start::Formula(self.fail(row.place, message));
                };
                let (found, expected) = (items.len(), *length.get_or_insert(items.len()));
                if found != expected {
                    let message =
                        format!("this list has {found} values where the array needs {expected}");
                    return Start::Formula(self.fail(row.place, message));
                }
                next.extend(items);
            }
            lengths.push(length.unwrap_or_default());
            level = next;
        }
        Start::List(level.into_iter().map(|item| self.value(item)).collect(), lengths)
    }
}
