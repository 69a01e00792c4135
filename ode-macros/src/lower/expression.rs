//! Arithmetic, names and calls.

use super::Lowering;
use crate::equations::too_large;
use crate::functions;
use crate::graph::{self, Atom, Facts, Id, IndexOp, Op, Size};
use crate::limits;
use crate::resolve::Role;
use crate::syntax::{Binding, Callee, Expr, Kind, Operator, Path, Sign, Variable};
use std::f64::consts::PI;

impl<'m> Lowering<'m, '_> {
    /// Counts one more level of recursion, unless that would pass a limit.
    pub fn limited(&mut self, expr: &'m Expr, lower: impl FnOnce(&mut Self) -> Id) -> Id {
        self.steps += 1;
        if self.steps > limits::OPERATIONS {
            return Id::ERROR;
        }
        if self.steps == limits::OPERATIONS {
            return self.fail(expr.place, too_large());
        }
        if self.nesting == limits::EXPANDED_NESTING {
            self.steps = limits::OPERATIONS;
            let message = format!(
                "with the definitions that it uses written out, this is nested more than {} levels \
                 deep; shorten the chain of definitions",
                limits::EXPANDED_NESTING
            );
            return self.fail(expr.place, message);
        }
        self.nesting += 1;
        let first = self.system.graph.size();
        let id = lower(self);
        self.nesting -= 1;
        if self.system.graph.facts(id).has(Facts::PIECEWISE) {
            self.name_jumps(first, expr);
        }
        id
    }

    /// Gives the words of `expr` to the jumps from node number `first` on that have none yet.
    fn name_jumps(&mut self, first: usize, expr: &'m Expr) {
        for id in (first..self.system.graph.size()).map(|number| Id(number as u32)) {
            if self.system.graph[id].op.is_piecewise() {
                self.system.jumps.entry(id).or_insert(expr);
            }
        }
    }

    pub fn value(&mut self, expr: &'m Expr) -> Id {
        let id = self.limited(expr, |this| this.compute(expr));
        if !self.system.graph.facts(id).is_constant() {
            self.system.words.entry(id).or_insert(expr);
        }
        id
    }

    fn compute(&mut self, expr: &'m Expr) -> Id {
        match &expr.kind {
            Kind::Error => Id::ERROR,
            Kind::Number(x, _) => self.number(*x),
            Kind::Variable(variable) => self.variable(variable, expr),
            Kind::Path(path) => self.constant(path),
            Kind::Derivative(derivative) => self.derivative(derivative, expr),
            Kind::Past(variable, time) => self.past(variable, time, expr),
            Kind::Production(species) => self.production(species, expr),
            Kind::Brackets(inner) => self.value(inner),
            Kind::List(items) if items.len() == 1 => self.value(&items[0]),
            Kind::List(_) => self.fail(
                expr.place,
                "a list can only be the whole default or initial value of an array; write \
                 `param m[3] = [1, 2, 3];` and use `m[i]`",
            ),
            Kind::Negate(inner) => {
                let inner = self.value(inner);
                self.g().neg(inner)
            }
            Kind::Sum(terms) => self.sum(terms),
            Kind::Product(factors) => self.product(factors),
            Kind::Power(base, exponent) => {
                let (base, exponent) = (self.value(base), self.value(exponent));
                self.g().pow(base, exponent)
            }
            Kind::Compare(..) | Kind::All(_) | Kind::Any(_) | Kind::Not(_) => {
                let condition = self.condition(expr);
                self.g().select(condition, Id::ONE, Id::ZERO)
            }
            Kind::If(parts) => self.choice(parts),
            Kind::Call(callee, arguments) => self.call(callee, arguments, expr),
            Kind::Series(series) => self.series(series),
        }
    }

    fn number(&mut self, x: f64) -> Id {
        if self.context.in_index && x.fract() == 0.0 && x < 2f64.powi(53) {
            self.g().whole((x as i64).into())
        } else {
            self.g().number(x)
        }
    }

    fn path_number(&mut self, path: &'m Path, arity: Option<usize>) -> usize {
        let paths = &mut self.system.paths;
        let same = |known: &(&Path, Option<usize>)| known.0.key == path.key && known.1 == arity;
        paths.iter().position(same).unwrap_or_else(|| {
            paths.push((path, arity));
            paths.len() - 1
        })
    }

    fn constant(&mut self, path: &'m Path) -> Id {
        let number = self.path_number(path, None);
        if self.context.in_index {
            self.g().whole(Atom::Size(Size::Path(number)).into())
        } else {
            self.g().insert(Op::Path(number), [])
        }
    }

    pub fn variable(&mut self, variable: &'m Variable, expr: &'m Expr) -> Id {
        let symbol = match variable.binding {
            Binding::Symbol(symbol) => symbol,
            Binding::Unknown => return Id::ERROR,
            Binding::Independent => return Id::TIME,
            Binding::BuiltIn => return self.g().number(PI),
            Binding::Local => {
                let local = self.locals.iter().rfind(|(name, _)| *name == variable.name.text);
                return local.map_or(Id::ERROR, |&(_, value)| value);
            }
        };
        let Some(at) = self.indices(&variable.indices) else { return Id::ERROR };
        let cell = self.read(symbol, at, expr.place);
        match self.model.symbols[symbol].role {
            Role::Size => self.g().whole(Atom::Size(Size::Parameter(symbol)).into()),
            Role::Parameter => self.g().insert(Op::Parameter(cell), []),
            Role::State(_) => self.g().insert(Op::State(cell), []),
            Role::Discrete => self.g().insert(Op::Discrete(cell), []),
            Role::Let { .. } => self.defined(cell, expr),
            _ => Id::ERROR,
        }
    }

    /// Terms are added in the order written, which a model may rely on to keep its digits.
    fn sum(&mut self, terms: &'m [(Sign, Expr)]) -> Id {
        terms.iter().fold(Id::ZERO, |sum, (sign, term)| {
            let term = self.value(term);
            if *sign == Sign::Plus { self.g().add(sum, term) } else { self.g().sub(sum, term) }
        })
    }

    /// A condition among the factors works like an `if` around the others.
    pub fn product(&mut self, factors: &'m [(Operator, Expr)]) -> Id {
        let plain = factors.iter().all(|(operator, _)| *operator != Operator::Remainder);
        let (gates, others): (Vec<_>, Vec<_>) = factors.iter().partition(|(operator, factor)| {
            plain && *operator == Operator::Times && factor.is_condition()
        });
        if gates.is_empty() {
            return self.multiply(&others);
        }
        self.scoped(|this| {
            let open = this.joined(gates.iter().map(|(_, gate)| gate), true);
            let product = this.multiply(&others);
            this.g().select(open, product, Id::ZERO)
        })
    }

    fn multiply(&mut self, factors: &[&'m (Operator, Expr)]) -> Id {
        factors.iter().fold(Id::ONE, |product, (operator, factor)| {
            let factor = self.value(factor);
            let rounds = self.context.in_index;
            match (operator, self.system.graph.as_indices(product, factor)) {
                (Operator::Times, _) => self.g().mul(product, factor),
                (Operator::Over, Some((x, y))) if rounds => {
                    self.g().whole(x.combine(IndexOp::Quotient, &y))
                }
                (Operator::Over, _) => self.g().div(product, factor),
                (Operator::Remainder, Some((x, y))) => {
                    self.g().whole(x.combine(IndexOp::Remainder, &y))
                }
                (Operator::Remainder, None) => functions::remainder(self.g(), product, factor),
            }
        })
    }

    fn choice(&mut self, [condition, yes, no]: &'m [Expr; 3]) -> Id {
        let condition = self.condition(condition);
        let [yes, no] = [(yes, true), (no, false)].map(|(branch, holds)| {
            self.scoped(|this| {
                this.assume(condition, holds);
                this.value(branch)
            })
        });
        self.g().select(condition, yes, no)
    }

    fn call(&mut self, callee: &'m Callee, arguments: &'m [Expr], expr: &'m Expr) -> Id {
        let values: Vec<Id> = arguments.iter().map(|argument| self.value(argument)).collect();
        let callee = match callee {
            Callee::Path(path) => graph::Callee::Path(self.path_number(path, Some(values.len()))),
            Callee::Named { name, binding: Binding::BuiltIn, .. } => {
                return self.g().call(&name.text, &values);
            }
            Callee::Named { binding: Binding::Symbol(symbol), .. } => {
                match self.model.symbols[*symbol].role {
                    Role::Function { .. } => return self.expand(*symbol, values, expr),
                    Role::Table | Role::Closure(1) => {
                        let args = [self.context.live, values[0]];
                        return self.g().insert(Op::Signal { symbol: *symbol, order: 0 }, args);
                    }
                    _ => graph::Callee::Closure(*symbol),
                }
            }
            Callee::Named { .. } => return Id::ERROR,
        };
        let args: Vec<Id> = [self.context.live].into_iter().chain(values).collect();
        self.g().insert(Op::Call(callee, Vec::new()), args)
    }
}
