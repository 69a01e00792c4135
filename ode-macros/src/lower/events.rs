//! `when` blocks.

use super::Lowering;
use crate::equations::{Event, Piece, Step};
use crate::graph::{Facts, Id, Op};
use crate::resolve::{Role, Symbol};
use crate::syntax::{Action, Binding, Expr, Formula, Kind, When};

impl<'m> Lowering<'m, '_> {
    pub fn event(&mut self, when: &'m When) -> Event {
        let guard = self.enter_statement(&when.loops).unwrap_or(Id::FALSE);
        let loops = self.context.loops.clone();
        let condition = self.condition(&when.condition);
        let delay = when.delay.as_ref().map(|delay| self.delay(delay));
        let mut steps = Vec::new();
        for action in &when.actions {
            match action {
                Action::Stop => {}
                Action::Let(name, expr) => {
                    let mut value = self.value(expr);
                    let can_change = self
                        .system
                        .graph
                        .facts(value)
                        .has(Facts::STATE | Facts::DISCRETE | Facts::DERIVATIVE);
                    if can_change && !self.is_error(value) {
                        let (number, condition) = (steps.len(), self.system.graph.indicated(value));
                        steps.push(Step::Let(number, value));
                        value = self.g().insert(Op::Local(number), []);
                        if condition.is_some() {
                            let holds = self.g().less(Id::ZERO, value);
                            value = self.g().select(holds, Id::ONE, Id::ZERO);
                        }
                    }
                    self.locals.push((&name.text, value));
                }
                Action::Assign(target, formula) => {
                    if let Some(piece) = self.scoped(|this| this.assignment(target, formula)) {
                        self.context.changed.push(piece.symbol);
                        steps.push(Step::Assign(piece));
                    }
                }
            }
        }
        let stops = when.actions.iter().any(|action| matches!(action, Action::Stop));
        Event { condition, loops, guard, delay, stops, steps }
    }

    fn delay(&mut self, expr: &'m Expr) -> Id {
        let delay = self.value(expr);
        if self.system.graph.literal(delay).is_some_and(|delay| delay < 0.0) {
            return self.fail(expr.place, "a delay cannot be negative");
        }
        delay
    }

    fn assignment(&mut self, target: &'m Expr, formula: &'m Formula) -> Option<Piece> {
        let (variable, order) = match &target.bare().kind {
            Kind::Error => return None,
            Kind::Variable(variable) => (Some(variable), 0),
            Kind::Derivative(derivative) => (Some(&derivative.of), derivative.order),
            _ => (None, 0),
        };
        let symbol = match variable.map(|variable| variable.binding) {
            Some(Binding::Symbol(symbol)) => Some(symbol),
            _ => None,
        };
        let declared = symbol.map(|symbol| &self.model.symbols[symbol]);
        let state = match declared {
            Some(declared) if order > 0 => declared.chain().get(order).copied(),
            _ => symbol.filter(|_| declared.is_some_and(Symbol::is_state)),
        };
        let (Some(state), Some(variable)) = (state, variable) else {
            let advice = match declared {
                Some(Symbol { role: Role::Parameter, name, .. }) => {
                    format!("to change `{}`, declare it with `discrete`", name.text)
                }
                _ => format!("`{target}` is not one"),
            };
            self.fail(
                target.place,
                format!("only a state or a discrete variable can be assigned; {advice}"),
            );
            return None;
        };
        let cells = self.target(state, &variable.indices, &formula.loops, target.place);
        let value = self.value(&formula.expr);
        let cells = cells?;
        self.read(state, cells.at.clone(), target.place);
        Some(Piece { value, ..cells })
    }
}
