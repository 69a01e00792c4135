//! Conditions and the functions with jumps or corners: which become switches, and which do not.

use super::{Lowering, Regime};
use crate::graph::{Facts, Id, IndexOp, Loop, Op, Switch};
use crate::syntax::{Binding, Callee, Expr, Kind, Operator, Relation};

impl<'m> Lowering<'m, '_> {
    /// Whether a jump in a function of something with these facts is a switch.
    fn is_switch(&self, facts: Facts) -> bool {
        facts.is_continuous()
            && match self.context.regime {
                Regime::Event => true,
                // A front that moves through an array would stop the solver at every cell.
                Regime::Equation => facts.free == 0 || !facts.follows_state(),
                Regime::Point | Regime::Index => false,
            }
    }

    /// A loop for each index that `argument` reads, wide enough for every pass.
    fn cells(&self, argument: Id) -> Option<Vec<Loop>> {
        let (free, loops) = (self.system.graph.facts(argument).free, &self.context.loops);
        let widened = loops.iter().filter(|over| over.bit() & free != 0).map(|over| {
            let (start, end) = (over.start.extreme(false, loops)?, over.end.extreme(true, loops)?);
            Some(Loop { depth: over.depth, start, end })
        });
        widened.collect()
    }

    fn mode(&mut self, switch: Switch, argument: Id, expr: &'m Expr) -> Id {
        let Some(cells) = self.cells(argument) else {
            let message = "this switches in each cell, so the ranges around it must be linear in \
                           the outer indices; widen the range and add an `if` filter";
            return self.fail(expr.place, message);
        };
        let mode = self.g().insert(Op::Mode(switch, cells), [argument]);
        self.system.words.entry(mode).or_insert(expr);
        mode
    }

    pub fn condition(&mut self, expr: &'m Expr) -> Id {
        let expr = expr.bare();
        self.limited(expr, |this| match &expr.kind {
            Kind::Compare(relation, left, right) => this.comparison(*relation, left, right, expr),
            Kind::All(parts) => this.scoped(|this| this.joined(parts, true)),
            Kind::Any(parts) => this.scoped(|this| this.joined(parts, false)),
            Kind::Not(inner) => {
                let inner = this.condition(inner);
                this.g().not(inner)
            }
            _ => match this.value(expr) {
                Id::ONE => Id::TRUE,
                Id::ZERO => Id::FALSE,
                value if this.is_error(value) => Id::ERROR,
                value => this.system.graph.indicated(value).unwrap_or_else(|| {
                    let message =
                        format!("expected a condition; write `{expr} != 0` or `{expr} > 0`");
                    this.fail(expr.place, message)
                }),
            },
        })
    }

    /// `&&` or `||`. Each part is read knowing that those before it did not settle the outcome.
    pub fn joined(&mut self, parts: impl IntoIterator<Item = &'m Expr>, all: bool) -> Id {
        parts.into_iter().fold(if all { Id::TRUE } else { Id::FALSE }, |joined, part| {
            let part = self.condition(part);
            self.assume(part, all);
            if all { self.g().and(joined, part) } else { self.g().or(joined, part) }
        })
    }

    fn comparison(
        &mut self,
        relation: Relation,
        left: &'m Expr,
        right: &'m Expr,
        expr: &'m Expr,
    ) -> Id {
        let (x, y) = (self.value(left), self.value(right));
        let equal = match relation {
            Relation::Less => return self.exceeds(y, x, true, expr),
            Relation::AtMost => return self.exceeds(y, x, false, expr),
            Relation::Greater => return self.exceeds(x, y, true, expr),
            Relation::AtLeast => return self.exceeds(x, y, false, expr),
            Relation::Equal | Relation::Unequal => {
                let gap = self.g().sub(x, y);
                if self.context.regime == Regime::Event
                    && self.system.graph.facts(gap).is_continuous()
                {
                    let periodic = self.phase(left, y, expr).or_else(|| self.phase(right, x, expr));
                    let mode = self.mode(Switch::Crossing, periodic.unwrap_or(gap), expr);
                    self.g().compare(Op::Equal, mode, Id::ZERO)
                } else {
                    self.g().compare(Op::Equal, x, y)
                }
            }
        };
        if relation == Relation::Equal { equal } else { self.g().not(equal) }
    }

    /// For `a % m == r`, something that passes smoothly through zero. The remainder itself jumps
    /// to 0 without crossing it.
    fn phase(&mut self, side: &'m Expr, target: Id, expr: &'m Expr) -> Option<Id> {
        let (a, m) = match &side.bare().kind {
            Kind::Product(factors) => match factors.split_last()? {
                ((Operator::Remainder, m), a) => (self.product(a, side), self.value(m)),
                _ => return None,
            },
            Kind::Call(Callee::Named { name, binding: Binding::BuiltIn, .. }, arguments) => {
                match (name.text.as_str(), &arguments[..]) {
                    ("rem_euclid", [a, m]) => (self.value(a), self.value(m)),
                    ("fract", [a]) => (self.value(a), Id::ONE),
                    _ => return None,
                }
            }
            _ => return None,
        };
        let shifted = self.g().sub(a, target);
        let turns = self.g().div(shifted, m);
        let nearest = self.stepped("round", turns, expr);
        Some(self.g().sub(turns, nearest))
    }

    /// `x > y` if `strict`, else `x >= y`.
    fn exceeds(&mut self, x: Id, y: Id, strict: bool, expr: &'m Expr) -> Id {
        let lead = self.g().sub(x, y);
        if !self.is_switch(self.system.graph.facts(lead)) {
            return self.g().compare(if strict { Op::Less } else { Op::AtMost }, y, x);
        }
        let (own, opposite) = match strict {
            true => (Switch::Positive, Switch::NonNegative),
            false => (Switch::NonNegative, Switch::Positive),
        };
        // `x > y` and `x <= y` in equations share a switch, so that they can never disagree.
        let lag = self.g().sub(y, x);
        let opposite = self
            .cells(lag)
            .and_then(|cells| self.system.graph.find(Op::Mode(opposite, cells), [lag]));
        match opposite.filter(|_| self.context.regime == Regime::Equation) {
            Some(mode) => self.g().compare(Op::AtMost, mode, Id::ZERO),
            None => {
                let mode = self.mode(own, lead, expr);
                self.g().less(Id::ZERO, mode)
            }
        }
    }

    /// `x > y`, for a choice whose two values meet. Error control copes with such a corner in a
    /// state, but could step over a whole pulse in time.
    fn corner(&mut self, x: Id, y: Id, expr: &'m Expr) -> Id {
        let lead = self.g().sub(x, y);
        if self.system.graph.facts(lead).has(Facts::STATE) {
            return self.g().less(y, x);
        }
        self.exceeds(x, y, true, expr)
    }

    /// `floor`, `ceil`, `round` or `trunc`.
    fn stepped(&mut self, name: &str, x: Id, expr: &'m Expr) -> Id {
        if matches!(self.system.graph[x].op, Op::Whole(_)) {
            return x;
        }
        if !self.is_switch(self.system.graph.facts(x)) {
            return self.g().apply(name, x);
        }
        let switch = match name {
            "floor" => Switch::Floor,
            "ceil" => Switch::Ceil,
            "trunc" => Switch::Trunc,
            _ => Switch::Round,
        };
        self.mode(switch, x, expr)
    }

    pub fn remainder(&mut self, x: Id, m: Id, expr: &'m Expr) -> Id {
        let quotient = self.g().div(x, m);
        let turns = self.stepped("trunc", quotient, expr);
        let whole = self.g().mul(m, turns);
        self.g().sub(x, whole)
    }

    fn absolute(&mut self, x: Id, expr: &'m Expr) -> Id {
        let (facts, opposite) = (self.system.graph.facts(x), self.g().neg(x));
        if let Some((x, opposite)) = self.system.graph.as_indices(x, opposite) {
            return self.g().whole(x.combine(IndexOp::Max, &opposite));
        }
        if facts.has(Facts::STATE) || !self.is_switch(facts) {
            return self.g().apply("abs", x);
        }
        let positive = self.exceeds(x, Id::ZERO, false, expr);
        self.g().select(positive, x, opposite)
    }

    fn signum(&mut self, x: Id, expr: &'m Expr) -> Id {
        let (positive, down) = (self.exceeds(x, Id::ZERO, false, expr), self.g().number(-1.0));
        self.g().select(positive, Id::ONE, down)
    }

    /// The greater or lesser. A tie or a NaN gives `x`, so that `max(c, 0)` hides no failure.
    fn extreme(&mut self, op: IndexOp, x: Id, y: Id, expr: &'m Expr) -> Id {
        if let Some((x, y)) = self.system.graph.as_indices(x, y) {
            return self.g().whole(x.combine(op, &y));
        }
        let (x, y) = if self.system.graph.facts(x).is_constant() { (y, x) } else { (x, y) };
        let beaten =
            if op == IndexOp::Max { self.corner(y, x, expr) } else { self.corner(x, y, expr) };
        self.g().select(beaten, y, x)
    }

    /// The remaining functions of the language.
    pub fn piecewise(&mut self, name: &str, values: &[Id], expr: &'m Expr) -> Id {
        match (name, values) {
            ("abs", &[x]) => self.absolute(x, expr),
            ("signum", &[x]) => self.signum(x, expr),
            ("copysign", &[x, sign]) => {
                let (size, sign) = (self.absolute(x, expr), self.signum(sign, expr));
                self.g().mul(size, sign)
            }
            ("min" | "max", &[first, ref others @ ..]) => {
                let op = if name == "min" { IndexOp::Min } else { IndexOp::Max };
                others.iter().fold(first, |best, &next| self.extreme(op, best, next, expr))
            }
            ("clamp", &[x, low, high]) => {
                let raised = self.extreme(IndexOp::Max, x, low, expr);
                self.extreme(IndexOp::Min, raised, high, expr)
            }
            ("floor" | "ceil" | "round" | "round_ties_even" | "trunc", &[x]) => {
                self.stepped(name, x, expr)
            }
            ("fract", &[x]) => self.remainder(x, Id::ONE, expr),
            ("rem_euclid" | "div_euclid", &[x, m]) => {
                self.euclidean(name == "rem_euclid", x, m, expr)
            }
            (_, &[x]) => self.g().apply(name, x),
            _ => Id::ERROR,
        }
    }

    fn euclidean(&mut self, remainder: bool, x: Id, m: Id, expr: &'m Expr) -> Id {
        if let Some((x, m)) = self.system.graph.as_indices(x, m) {
            let op = if remainder { IndexOp::Remainder } else { IndexOp::Quotient };
            return self.g().whole(x.combine(op, &m));
        }
        let period = self.absolute(m, expr);
        let quotient = self.g().div(x, period);
        let turns = self.stepped("floor", quotient, expr);
        let scale = if remainder { period } else { self.signum(m, expr) };
        let scaled = self.g().mul(scale, turns);
        if remainder { self.g().sub(x, scaled) } else { scaled }
    }

    /// A table, or a captured function of one argument that may turn out to be one.
    pub fn signal(&mut self, symbol: usize, x: Id, expr: &'m Expr) -> Id {
        let mut args = vec![self.context.live, x];
        if self.is_switch(self.system.graph.facts(x)) {
            args.push(self.mode(Switch::Knots(symbol), x, expr));
        }
        self.g().insert(Op::Signal { symbol, slope: false }, args)
    }
}
