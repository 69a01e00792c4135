//! Conditions. Which of them the solver locates is decided later, on the equations.

use super::Lowering;
use crate::graph::{Id, Op};
use crate::syntax::{Binding, Callee, Expr, Kind, Operator, Relation};

impl<'m> Lowering<'m, '_> {
    pub fn condition(&mut self, expr: &'m Expr) -> Id {
        let expr = expr.bare();
        self.limited(expr, |this| match &expr.kind {
            Kind::Compare(relation, left, right) => this.comparison(*relation, left, right),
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

    fn comparison(&mut self, relation: Relation, left: &'m Expr, right: &'m Expr) -> Id {
        let (x, y) = (self.value(left), self.value(right));
        let equal = match relation {
            Relation::Less => return self.g().compare(Op::Less, x, y),
            Relation::AtMost => return self.g().compare(Op::AtMost, x, y),
            Relation::Greater => return self.g().compare(Op::Less, y, x),
            Relation::AtLeast => return self.g().compare(Op::AtMost, y, x),
            Relation::Equal | Relation::Unequal => self.g().compare(Op::Equal, x, y),
        };
        if self.system.graph.facts(equal).is_continuous()
            && let Some(turns) = self.turns(left, y).or_else(|| self.turns(right, x))
        {
            self.system.turns.insert(equal, turns);
        }
        if relation == Relation::Equal { equal } else { self.g().not(equal) }
    }

    /// For `a % m == r`, something that passes smoothly through a whole number. The remainder itself
    /// jumps to 0 without crossing it.
    fn turns(&mut self, side: &'m Expr, target: Id) -> Option<Id> {
        let (a, m) = match &side.bare().kind {
            Kind::Product(factors) => match factors.split_last()? {
                ((Operator::Remainder, m), a) => (self.product(a), self.value(m)),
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
        Some(self.g().div(shifted, m))
    }
}
