//! Writing out `let`s, `fn`s and the derivatives that equations give.

use super::{Context, Lowering};
use crate::equations::{self, Piece, Side, Subject};
use crate::errors::listed;
use crate::graph::{Cell, Facts, Id, Index, Loop, Op, Size};
use crate::resolve::{Definition, Role};
use crate::syntax::{Binding, Derivative, Equation, Expr, Loops};

/// A statement that defines cells, whose value has yet to be worked out.
#[derive(Clone)]
pub struct Head<'m> {
    /// `None` after a mistake.
    pub cells: Option<Piece>,
    pub body: Body<'m>,
}

#[derive(Clone, Copy)]
pub enum Body<'m> {
    Let(&'m Definition),
    Equation(&'m Equation, &'m Derivative),
}

impl<'m> Body<'m> {
    pub fn loops(self) -> &'m Loops {
        match self {
            Self::Let(definition) => &definition.value.loops,
            Self::Equation(equation, _) => &equation.loops,
        }
    }
}

impl<'m> Lowering<'m, '_> {
    pub fn derivative(&mut self, derivative: &'m Derivative, expr: &'m Expr) -> Id {
        let (Binding::Symbol(base), Some(at)) =
            (derivative.of.binding, self.indices(&derivative.of.indices))
        else {
            return Id::ERROR;
        };
        if let Some(&state) = self.model.symbols[base].chain().get(derivative.order) {
            let cell = self.read(state, at, expr.place);
            return self.g().insert(Op::State(cell), []);
        }
        if self.context.unknown.as_ref().is_some_and(|unknown| unknown.0 == base && unknown.1 == at)
        {
            let cell = self.highest_state(base, at);
            return self.g().insert(Op::Derivative(cell, 1), []);
        }
        let cell = self.read(base, at, expr.place);
        if !self.system.implicit.contains(&base) {
            return self.defined(cell, expr);
        }
        let cell = Cell { dense: cell.dense, ..self.highest_state(base, cell.at) };
        let unknown = self.g().insert(Op::Derivative(cell, 1), []);
        self.unless_changed(unknown, expr)
    }

    /// The cell whose first derivative is the highest derivative of `base[at]`.
    fn highest_state(&self, base: usize, at: Vec<Index>) -> Cell {
        let symbol = self.model.symbols[base].chain().last().copied().unwrap_or(base);
        Cell { symbol, at, dense: false }
    }

    /// Reports the cycle, if definition number `which` of `symbol` is already being written out.
    fn closes_cycle(&mut self, symbol: usize, which: usize, expr: &Expr) -> bool {
        let Some(start) = self.open.iter().position(|&open| open == (symbol, which)) else {
            return false;
        };
        let cycle = &self.open[start..];
        let states =
            cycle.iter().map(|member| member.0).filter(|&it| self.model.symbols[it].is_state());
        let before = self.coupled.len();
        self.coupled.extend(states);
        // The same cycle is met again from each of its members.
        if self.coupled.len() == before && cycle.iter().all(|member| self.cyclic.insert(*member)) {
            let others = cycle[1..].iter().take(5).map(|&(other, _)| self.model.name(other));
            let through = if cycle.len() > 1 {
                format!(" through {}", listed(others))
            } else {
                String::new()
            };
            let advice = match &self.model.symbols[symbol] {
                symbol if symbol.is_in_part && symbol.rank > 0 => {
                    "in an array of parts, an output that follows its input at once cannot feed \
                     the same array; put an array of states in between, with equations `0 = …`"
                }
                _ if cycle.iter().any(|member| self.model.symbols[member.0].is_in_part) => {
                    "the parts form an algebraic loop; to have it solved, declare a state for one \
                     of these, bind that, and give it an equation `0 = …`"
                }
                symbol if symbol.rank > 0 => "write a running total with `sum(… for j in 0..i)`",
                _ if matches!(self.model.symbols[symbol].role, Role::Function { .. }) => {
                    "write it without recursion"
                }
                _ => "break the cycle, or make it a state with an equation `0 = …`",
            };
            let message =
                format!("`{}` depends on itself{through}; {advice}", self.model.name(symbol));
            self.errors.add(expr.place, message);
        }
        true
    }

    /// A call of a `fn`.
    pub fn expand(&mut self, symbol: usize, values: Vec<Id>, expr: &'m Expr) -> Id {
        let Role::Function { arguments, body } = &self.model.symbols[symbol].role else {
            return Id::ERROR;
        };
        // A sum in the body must not take the index of a sum in an argument.
        let heights = values.iter().map(|&value| self.system.graph.facts(value).height);
        let depth = heights.fold(self.context.depth, u8::max);
        let key = (symbol, values, Context { depth, ..self.context.clone() });
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        if self.closes_cycle(symbol, 0, expr) {
            return Id::ERROR;
        }
        self.open.push((symbol, 0));
        let value = self.apart(key.2.clone(), |this| {
            let names = arguments.iter().map(|argument| argument.text.as_str());
            this.locals.extend(names.zip(key.1.iter().copied()));
            this.value(body)
        });
        self.open.pop();
        self.known.insert(key, value);
        value
    }

    /// The value of a `let`, or the highest derivative of a state.
    pub fn defined(&mut self, cell: Cell, expr: &'m Expr) -> Id {
        let symbol = cell.symbol;
        let value =
            if cell.at.is_empty() { self.scalar(symbol, expr) } else { self.indexed(cell, expr) };
        self.unless_changed(value, expr)
    }

    /// `value`, unless it depends on something that the `when` block has assigned.
    fn unless_changed(&mut self, value: Id, expr: &'m Expr) -> Id {
        if !self.context.changed.is_empty() {
            let read = self.system.graph.symbols_under([value]);
            let reads_all = self.system.graph.facts(value).has(Facts::DERIVATIVE);
            if let Some(&state) =
                self.context.changed.iter().find(|it| reads_all || read.contains(it))
            {
                let message = format!(
                    "`{expr}` depends on `{}`, which this block has already changed; for its \
                     earlier value start the block with `let before = {expr};`, or write it out",
                    self.model.name(state)
                );
                return self.fail(expr.place, message);
            }
        }
        value
    }

    pub fn scalar(&mut self, symbol: usize, expr: &'m Expr) -> Id {
        let shallow = (symbol, Vec::new(), Context::new());
        let known = self.known.get(&shallow).copied();
        if let Some(known) = known.filter(|&known| self.system.graph.facts(known).height == 0) {
            return known;
        }
        // Its sums need indices that differ from those of the loops around this use.
        let context = Context { depth: self.context.depth, ..shallow.2 };
        self.written_out(symbol, &[], context, expr)
    }

    fn indexed(&mut self, cell: Cell, expr: &'m Expr) -> Id {
        let context = Context {
            guard: Id::TRUE,
            checks: false,
            sure: cell.dense,
            unknown: None,
            changed: Vec::new(),
            ..self.context.clone()
        };
        let value = self.written_out(cell.symbol, &cell.at, context, expr);
        let trivial = self.system.graph[value].args.is_empty();
        if trivial || self.model.symbols[cell.symbol].is_state() {
            return value;
        }
        self.g().insert(Op::Stored(cell), [value])
    }

    fn written_out(&mut self, symbol: usize, at: &[Index], context: Context, expr: &'m Expr) -> Id {
        let key = (symbol, at.iter().map(|index| self.g().whole(index.clone())).collect(), context);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let mut candidates = Vec::new();
        for (which, head) in self.heads[symbol].iter().enumerate() {
            let Some(cells) = &head.cells else { return Id::ERROR };
            let (values, covered) = cells.covers(&mut self.system.graph, at);
            candidates.extend((covered != Id::FALSE).then_some((which, values, covered)));
        }
        candidates.retain(|&(which, _, covered)| !self.is_degenerate(symbol, which, covered));
        // Where no statement applies, a `let` is reported as undefined, and the cell of a state is
        // algebraic and has no derivative to give.
        let mut value = self.g().number(f64::NAN);
        let is_let = !self.model.symbols[symbol].is_state();
        if let Some(last) = candidates.last_mut().filter(|_| is_let) {
            last.2 = Id::TRUE;
        }
        let certain = matches!(candidates[..], [(_, _, Id::TRUE)]);
        for (which, values, covered) in candidates.into_iter().rev() {
            let own = if self.closes_cycle(symbol, which, expr) {
                Id::ERROR
            } else {
                self.apart(Context { sure: key.2.sure && certain, ..key.2.clone() }, |this| {
                    if !certain && let Some(cells) = &this.heads[symbol][which].cells {
                        let (_, applies) = cells.covers(&mut this.system.graph, at);
                        this.assume(applies, true);
                    }
                    this.body(symbol, which, &values)
                })
            };
            value = self.g().select(covered, own, value);
        }
        self.known.insert(key, value);
        value
    }

    /// Whether a statement would reach itself only at a few small sizes, which are then refused. With
    /// `f[0] = f[1]` and `f[n-1] = f[n-2]`, that is `n = 2`.
    fn is_degenerate(&mut self, symbol: usize, which: usize, covered: Id) -> bool {
        if !self.open.contains(&(symbol, which)) {
            return false;
        }
        let graph = &self.system.graph;
        let is_exceptional = |&part: &Id| {
            graph.facts(part).free == 0 && graph.holds(part, &[], &Size::trial) == Some(false)
        };
        let exception = graph.conjuncts(covered).into_iter().find(is_exceptional);
        self.system.degenerate.extend(exception.map(|condition| (symbol, condition)));
        exception.is_some()
    }

    /// Runs `lower` inside statement number `which` of `symbol`, with its loops at `values`.
    fn inside<T>(
        &mut self,
        symbol: usize,
        which: usize,
        values: &[Index],
        lower: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let loops = self.heads[symbol][which].body.loops();
        for (range, value) in loops.ranges.iter().zip(values) {
            let value = self.g().whole(value.clone());
            self.locals.push((&range.index.text, value));
        }
        self.open.push((symbol, which));
        let value = lower(self);
        self.open.pop();
        value
    }

    /// What statement number `which` of `symbol` gives, with its loops at `values`.
    fn body(&mut self, symbol: usize, which: usize, values: &[Index]) -> Id {
        if let Body::Let(definition) = self.heads[symbol][which].body {
            let (expr, is_whole) = (&definition.value.expr, self.model.symbols[symbol].is_whole());
            return self.inside(symbol, which, values, |this| match is_whole {
                true => this.index(expr).map_or(Id::ERROR, |size| this.g().whole(size)),
                false => this.value(expr),
            });
        }
        match self.differential_equation(symbol, which, values) {
            Some(equation) => equations::explicit(&mut self.system.graph, &equation, self.errors),
            None => Id::ERROR,
        }
    }

    /// Equation number `which` of the state `base`, with its loops at `values`.
    fn differential_equation(
        &mut self,
        base: usize,
        which: usize,
        values: &[Index],
    ) -> Option<equations::Equation> {
        let Head { cells: Some(cells), body: Body::Equation(equation, subject) } =
            self.heads[base][which].clone()
        else {
            return None;
        };
        let at: Vec<Index> = cells.at.iter().map(|index| index.substitute(values)).collect();
        self.context.unknown = Some((base, at.clone()));
        let [left, right] = self.inside(base, which, values, |this| this.sides(equation));
        let subject = Subject { cell: self.highest_state(base, at), text: subject.to_string() };
        let Piece { loops, guard, place, .. } = cells;
        Some(equations::Equation { left, right, loops, guard, subject: Some(subject), place })
    }

    pub fn sides(&mut self, equation: &'m Equation) -> [Side; 2] {
        [&equation.left, &equation.right]
            .map(|side| Side { value: self.value(side), place: side.place })
    }

    /// Runs `lower` for each statement of `symbol` in its own loops, with the statement's number, its
    /// cells and the indices of the loops.
    fn each_statement<T>(
        &mut self,
        symbol: usize,
        lower: impl Fn(&mut Self, usize, Piece, &[Index]) -> T,
    ) -> Vec<T> {
        let mut all = Vec::new();
        for which in 0..self.heads[symbol].len() {
            let Some(cells) = self.heads[symbol][which].cells.clone() else { continue };
            let (loops, depth) = (cells.loops.clone(), cells.loops.len() as u8);
            all.push(self.apart(Context { loops, depth, ..Context::new() }, |this| {
                this.assume(cells.guard, true);
                let indices: Vec<Index> = cells.loops.iter().map(Loop::index).collect();
                lower(this, which, cells, &indices)
            }));
        }
        all
    }

    /// Keeps the value of a scalar, so that a long chain of definitions does not recurse.
    fn remember(&mut self, symbol: usize, value: Id) {
        if self.model.symbols[symbol].rank == 0 {
            self.known.insert((symbol, Vec::new(), Context::new()), value);
        }
    }

    /// The pieces of a `let`.
    pub fn pieces(&mut self, symbol: usize) -> Vec<Piece> {
        self.each_statement(symbol, |this, which, cells, indices| {
            let value = this.body(symbol, which, indices);
            this.remember(symbol, value);
            Piece { value, ..cells }
        })
    }

    /// The equations that give the highest derivative of `base`.
    pub fn equations_of(&mut self, base: usize) -> Vec<equations::Equation> {
        let all = self.each_statement(base, |this, which, _, indices| {
            let equation = this.differential_equation(base, which, indices)?;
            let value = equations::explicit(&mut this.system.graph, &equation, this.errors);
            this.remember(base, value);
            // It is coupled to whatever derivative is left in it.
            this.coupled
                .extend(this.system.graph.facts(value).has(Facts::DERIVATIVE).then_some(base));
            Some(equation)
        });
        all.into_iter().flatten().collect()
    }
}
