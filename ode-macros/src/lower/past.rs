//! Values at an earlier time: `x(t - tau)`.

use super::Lowering;
use crate::equations::Lag;
use crate::graph::{Cell, Facts, Graph, Id, Loop, Op};
use crate::hash::HashMap;
use crate::syntax::{Binding, Expr, Variable};

/// What differs from one time to another.
const VARYING: u16 = Facts::TIME | Facts::STATE | Facts::DISCRETE;

/// `time - t`, without the rounding errors and the range of `t`, if `t` is one of the terms of `time`.
fn without_present(graph: &mut Graph, time: Id) -> Option<Id> {
    let (mut rest, mut node) = (Id::ZERO, time);
    while node != Id::TIME {
        let has_time = |id: Id| graph.facts(id).has(Facts::TIME);
        (node, rest) = match (&graph[node].op, &graph[node].args[..]) {
            (Op::Sub, &[x, y]) => (x, graph.sub(rest, y)),
            (Op::Add, &[x, y] | &[y, x]) if has_time(x) => (x, graph.add(rest, y)),
            _ => return None,
        };
    }
    Some(rest)
}

impl<'m> Lowering<'m, '_> {
    /// The value that a state, a discrete variable or a `let` had at `argument`.
    pub fn past(&mut self, variable: &'m Variable, argument: &'m Expr, expr: &'m Expr) -> Id {
        let Binding::Symbol(symbol) = variable.binding else { return Id::ERROR };
        let time = self.value(argument);
        let present = self.scoped(|this| {
            // What a `when` block has assigned does not change the past.
            if time != Id::TIME {
                this.context.changed.clear();
            }
            this.variable(variable, expr)
        });
        if self.is_error(time) || self.is_error(present) {
            return Id::ERROR;
        }
        let [of_time, of_value] = [time, present].map(|id| self.system.graph.facts(id));
        // On paper `x(1 - x)` is a product. Only a `history` shows that such an argument is meant as a time.
        // A `let` of a part may be constant only because of how its parameters are bound.
        let own = &self.model.symbols[symbol];
        if of_value.is_constant() && (!own.is_in_part || own.is_bound())
            || !of_time.has(Facts::TIME) && self.model.history(symbol).is_none()
        {
            let mut message = format!(
                "`{variable}` is not a function; to multiply, write `{variable}*({argument})`"
            );
            if self.model.symbols[symbol].is_state() {
                message += ", or give it a `history` if that is an earlier time";
            }
            return self.fail(variable.name.place, message);
        }
        if time == Id::TIME {
            return present;
        } else if of_value.has(Facts::DERIVATIVE) {
            let message = format!(
                "`{variable}` holds a derivative that is being solved for, which cannot be read at \
                 an earlier time; delay a state instead"
            );
            return self.fail(expr.place, message);
        }
        let lead = without_present(&mut self.system.graph, time);
        if of_value.has(Facts::STATE | Facts::DISCRETE) {
            if lead.and_then(|lead| self.system.graph.literal(lead)).is_some_and(|lead| lead > 0.0)
            {
                let message = format!(
                    "`{expr}` lies ahead, and only the past can be read; to multiply, write \
                     `{variable}*({argument})`"
                );
                return self.fail(expr.place, message);
            }
            self.note_lag(lead.filter(|_| !of_value.has(Facts::PAST)));
        }
        self.shifted(present, time, expr)
    }

    /// Notes how far back a value is read, given the time of it less the present if that is known.
    fn note_lag(&mut self, lead: Option<Id>) {
        let graph = &mut self.system.graph;
        let bounded = lead.filter(|&lead| !graph.facts(lead).has(Facts::PAST)).and_then(|lead| {
            let cells = Loop::bounding(&self.context.loops, graph.facts(lead).free)?;
            Some(Lag { value: graph.neg(lead), cells })
        });
        let lag =
            bounded.unwrap_or_else(|| Lag { value: graph.number(f64::NAN), cells: Vec::new() });
        if !self.system.lags.contains(&lag) {
            self.system.lags.push(lag);
        }
    }

    /// `value` with everything in it taken at `time`.
    fn shifted(&mut self, value: Id, time: Id, expr: &'m Expr) -> Id {
        let graph = &self.system.graph;
        let mut earlier = HashMap::from_iter([(Id::TIME, time)]);
        for leaf in graph.reach([value], |id| graph.facts(id).has(VARYING)) {
            if let Op::State(cell) | Op::Discrete(cell) = self.system.graph[leaf].op.clone() {
                earlier.insert(leaf, self.recalled(cell, time, expr));
            }
        }
        self.system.at_another_time(value, VARYING, |_, leaf| earlier.get(&leaf).copied())
    }

    /// A cell at `time`: from the solution, or before its start from the `history`.
    fn recalled(&mut self, cell: Cell, time: Id, expr: &'m Expr) -> Id {
        let segment = self.g().insert(Op::Segment, [time, Id::TIME]);
        self.system.jumps.entry(segment).or_insert(expr);
        let cell = Cell { dense: false, ..cell };
        let solved = self.g().insert(Op::Past(cell.clone(), 0), [time, segment]);
        let Some(history) = self.model.history(cell.symbol) else { return solved };
        let cell = self.read(history, cell.at, expr.place);
        let formula = self.defined(cell, expr);
        let before = self.system.at_another_time(formula, Facts::TIME, |_, _| Some(time));
        let has_started = self.g().less(Id::ZERO, segment);
        self.g().select(has_started, solved, before)
    }

    /// Refuses a `history` that reads the solution.
    pub fn check_history(&mut self, history: usize, value: Id) {
        if self.system.graph.facts(value).has(Facts::STATE | Facts::DISCRETE | Facts::DERIVATIVE) {
            let message = format!(
                "a `history` cannot read a state; write it in terms of `{}` and the parameters",
                self.model.independent
            );
            self.fail(self.model.symbols[history].name.place, message);
        }
    }
}
