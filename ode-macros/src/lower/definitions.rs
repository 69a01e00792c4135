//! Writing out `let`s, `fn`s and the derivatives that equations give.

use super::{Context, Lowering, Piece, Regime};
use crate::errors::listed;
use crate::graph::{Cell, Facts, Graph, Id, Index, Node, Op, Size};
use crate::hash::HashMap;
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
            return Id::UNKNOWN;
        }
        let cell = self.read(base, at, expr.place);
        self.defined(cell, expr)
    }

    fn label(&self, symbol: usize) -> String {
        match self.heads[symbol].first().map(|head| head.body) {
            Some(Body::Equation(_, subject)) => subject.to_string(),
            _ => self.model.name(symbol).to_owned(),
        }
    }

    /// Reports the cycle, if definition number `which` of `symbol` is already being written out.
    fn closes_cycle(&mut self, symbol: usize, which: usize, expr: &Expr) -> bool {
        let Some(start) = self.open.iter().position(|&open| open == (symbol, which)) else {
            return false;
        };
        let cycle = &self.open[start..];
        // The same cycle is met again from each of its members.
        if cycle.iter().all(|member| self.cyclic.insert(*member)) {
            let others = cycle[1..].iter().take(5).map(|&(other, _)| self.label(other));
            let through = if cycle.len() > 1 {
                format!(" through {}", listed(others))
            } else {
                String::new()
            };
            let advice = match &self.model.symbols[symbol] {
                symbol if symbol.is_state() => {
                    "solve the equations so that each gives one derivative"
                }
                symbol if symbol.rank > 0 => "write a running total with `sum(… for j in 0..i)`",
                _ if matches!(self.model.symbols[symbol].role, Role::Function { .. }) => {
                    "write it without recursion"
                }
                _ => "break the cycle, or make it a state with an equation `0 = …`",
            };
            let message = format!("`{}` depends on itself{through}; {advice}", self.label(symbol));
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
        if !self.context.changed.is_empty() {
            let read = self.system.graph.symbols_under([value]);
            if let Some(&state) = self.context.changed.iter().find(|state| read.contains(state)) {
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
        let shallow = (symbol, Vec::new(), Context::new(self.context.regime));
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
                    this.body(symbol, which, values)
                })
            };
            value = self.g().select(covered, own, value);
        }
        self.known.insert(key, value);
        value
    }

    /// Whether a statement would reach itself only at freak sizes, which are then refused. With
    /// `f[0] = f[1]` and `f[n-1] = f[n-2]`, that is `n = 2`.
    fn is_degenerate(&mut self, symbol: usize, which: usize, covered: Id) -> bool {
        if !self.open.contains(&(symbol, which)) {
            return false;
        }
        let graph = &self.system.graph;
        let is_freak = |&part: &Id| {
            graph.facts(part).free == 0 && graph.holds(part, &[], &Size::trial) == Some(false)
        };
        let freak = graph.conjuncts(covered).into_iter().find(is_freak);
        self.system.degenerate.extend(freak.map(|condition| (symbol, condition)));
        freak.is_some()
    }

    /// What statement number `which` of `symbol` gives, with its loops at `values`.
    fn body(&mut self, symbol: usize, which: usize, values: Vec<Index>) -> Id {
        let Head { cells, body } = &self.heads[symbol][which];
        let own = cells.iter().flat_map(|cells| &cells.at);
        let (at, body) = (own.map(|index| index.substitute(&values)).collect(), *body);
        for (range, value) in body.loops().ranges.iter().zip(values) {
            let value = self.g().whole(value);
            self.locals.push((&range.index.text, value));
        }
        self.open.push((symbol, which));
        let value = match body {
            Body::Let(definition) => self.value(&definition.value.expr),
            Body::Equation(equation, subject) => {
                self.context.unknown = Some((symbol, at));
                self.solve(equation, subject)
            }
        };
        self.open.pop();
        value
    }

    fn solve(&mut self, equation: &'m Equation, subject: &Derivative) -> Id {
        let sides = [&equation.left, &equation.right].map(|side| (self.value(side), side));
        if sides.iter().any(|&(value, _)| self.is_error(value)) {
            return Id::ERROR;
        }
        let mut parts = Vec::new();
        for (value, side) in sides {
            let Some(part) = linear_parts(self.g(), value) else {
                let message = format!(
                    "the equation is not linear in `{subject}`, its highest derivative; solve it \
                     for `{subject}`"
                );
                return self.fail(side.place, message);
            };
            parts.push(part);
        }
        let coefficient = self.g().sub(parts[0].0, parts[1].0);
        if coefficient == Id::ZERO {
            let message =
                format!("`{subject}` drops out of this equation; write `0 = …` if it is algebraic");
            return self.fail(equation.left.place, message);
        }
        let rest = self.g().sub(parts[1].1, parts[0].1);
        self.g().div(rest, coefficient)
    }

    /// The pieces of an indexed `let` or of a state's derivative, each in its own loops.
    pub fn pieces(&mut self, symbol: usize, regime: Regime) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for which in 0..self.heads[symbol].len() {
            let Some(cells) = self.heads[symbol][which].cells.clone() else { continue };
            let (loops, depth) = (cells.loops.clone(), cells.loops.len() as u8);
            let value = self.apart(Context { loops, depth, ..Context::new(regime) }, |this| {
                this.assume(cells.guard, true);
                let values = cells.loops.iter().map(|over| over.index()).collect();
                this.body(symbol, which, values)
            });
            if cells.at.is_empty() {
                self.known.insert((symbol, Vec::new(), Context::new(regime)), value);
            }
            pieces.push(Piece { value, ..cells });
        }
        pieces
    }
}

/// `a` and `b`, if `root` is `a*u + b` in the unknown derivative `u`.
fn linear_parts(g: &mut Graph, root: Id) -> Option<(Id, Id)> {
    let mut parts = HashMap::from_iter([(Id::UNKNOWN, (Id::ONE, Id::ZERO))]);
    for id in g.reach([root], |id| g.facts(id).has(Facts::UNKNOWN)) {
        if id == Id::UNKNOWN || !g.facts(id).has(Facts::UNKNOWN) {
            continue;
        }
        let Node { op, args } = g[id].clone();
        let part = |k: usize| parts.get(&args[k]).copied().unwrap_or((Id::ZERO, args[k]));
        let is_known = |k: usize| !parts.contains_key(&args[k]);
        let new = match op {
            Op::Add => (g.add(part(0).0, part(1).0), g.add(part(0).1, part(1).1)),
            Op::Sub => (g.sub(part(0).0, part(1).0), g.sub(part(0).1, part(1).1)),
            Op::Neg => (g.neg(part(0).0), g.neg(part(0).1)),
            Op::Mul if is_known(0) => (g.mul(args[0], part(1).0), g.mul(args[0], part(1).1)),
            Op::Mul if is_known(1) => (g.mul(args[1], part(0).0), g.mul(args[1], part(0).1)),
            Op::Div if is_known(1) => (g.div(part(0).0, args[1]), g.div(part(0).1, args[1])),
            Op::Select => {
                (g.select(args[0], part(1).0, part(2).0), g.select(args[0], part(1).1, part(2).1))
            }
            _ => return None,
        };
        parts.insert(id, new);
    }
    Some(parts.get(&root).copied().unwrap_or((Id::ZERO, root)))
}
