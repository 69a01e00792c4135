//! Indices, ranges and sums.

use super::Lowering;
use crate::equations::{Piece, Read};
use crate::errors::Place;
use crate::graph::{Cell, Id, Index, Loop, free_in};
use crate::limits;
use crate::resolve::Role;
use crate::syntax::{Binding, Expr, Formula, Kind, Loops};

impl<'m> Lowering<'m, '_> {
    pub fn index(&mut self, expr: &'m Expr) -> Option<Index> {
        let outer = std::mem::replace(&mut self.context.in_index, true);
        let value = self.value(expr);
        self.context.in_index = outer;
        let index = self.system.graph.as_index(value);
        if index.is_none() && !self.is_error(value) {
            let mut real = None;
            expr.walk(&mut |part| {
                if let Kind::Variable(variable) = &part.kind
                    && let Binding::Symbol(symbol) = variable.binding
                    && let symbol = &self.model.symbols[symbol]
                    && matches!(symbol.role, Role::Parameter)
                    && symbol.rank == 0
                {
                    real = Some(&symbol.name.text);
                }
            });
            let advice = match real {
                Some(name) => format!("declare `param {name}: usize`"),
                None => "build it from loop indices, `usize` parameters, `+`, `-`, `*`, `/`, `%`, \
                         `min` and `max`"
                    .to_owned(),
            };
            self.fail(expr.place, format!("`{expr}` has to be a whole number here; {advice}"));
        }
        index
    }

    pub fn indices(&mut self, exprs: &'m [Expr]) -> Option<Vec<Index>> {
        let all: Vec<_> = exprs.iter().map(|expr| self.index(expr)).collect();
        all.into_iter().collect()
    }

    /// Notes that the cell has to exist.
    pub fn read(&mut self, symbol: usize, at: Vec<Index>, place: Place) -> Cell {
        let (context, graph) = (&self.context, &mut self.system.graph);
        let in_innermost = context.loops.last().is_some_and(|over| free_in(&at) & over.bit() != 0);
        let dense = in_innermost && context.sure && context.guard == Id::TRUE;
        if context.checks && !at.is_empty() && context.guard != Id::FALSE {
            // Leaving out the loops that it does not depend on keeps the check as cheap as the
            // evaluation, which hoists the read out of them.
            let (mut guard, mut loops) = (context.guard, Vec::new());
            let mut needed = free_in(&at) | graph.facts(guard).free;
            for over in context.loops.iter().rev() {
                if needed & over.bit() != 0 {
                    loops.insert(0, over.clone());
                    needed |= over.free();
                } else if !dense {
                    let runs = graph.not_negative(over.end.minus(&over.start).shifted(-1));
                    guard = graph.and(guard, runs);
                    needed |= over.free();
                }
            }
            if self.seen_reads.insert((symbol, at.clone(), loops.clone(), guard)) {
                self.system.reads.push(Read { symbol, at: at.clone(), loops, guard, place });
            }
        }
        Cell { symbol, at, dense }
    }

    /// Enters `loops`, up to the end of the scope, and gives their filter; `None` after a mistake.
    pub fn enter(&mut self, loops: &'m Loops) -> Option<Id> {
        let mut sound = true;
        for range in &loops.ranges {
            let bounds = (self.index(&range.start), self.index(&range.end));
            let depth = self.context.depth;
            if depth == limits::LOOPS {
                let message = format!("more than {depth} ranges are nested here; use fewer");
                self.fail(range.index.place, message);
                return None;
            }
            let index = if let (Some(start), Some(end)) = bounds {
                let over = Loop { depth, start, end: end.shifted(range.inclusive.into()) };
                self.context.depth += 1;
                self.context.loops.push(over.clone());
                self.g().whole(over.index())
            } else {
                sound = false;
                Id::ERROR
            };
            self.locals.push((&range.index.text, index));
        }
        let filter = loops.filter.as_ref().map_or(Id::TRUE, |filter| self.condition(filter));
        self.assume(filter, true);
        (sound && !self.is_error(filter)).then_some(filter)
    }

    /// Enters the loops of a statement, whose filter says which cells it is for.
    pub fn enter_statement(&mut self, loops: &'m Loops) -> Option<Id> {
        let filter = self.enter(loops)?;
        if let Some(expr) =
            loops.filter.as_ref().filter(|_| !self.system.graph.facts(filter).is_index_condition())
        {
            let message = "this filter chooses cells, so it can test only indices and sizes; put \
                           other conditions in an `if` on the right";
            self.fail(expr.place, message);
            return None;
        }
        Some(filter)
    }

    pub fn series(&mut self, series: &'m Formula) -> Id {
        self.scoped(|this| {
            let outer = this.context.loops.len();
            let filter = this.enter(&series.loops);
            let term = this.value(&series.expr);
            let Some(filter) = filter.filter(|_| !series.loops.ranges.is_empty()) else {
                return Id::ERROR;
            };
            let term = this.g().select(filter, term, Id::ZERO);
            let loops = this.context.loops.split_off(outer);
            loops.into_iter().rev().fold(term, |term, over| this.g().sum(over, term))
        })
    }

    /// Enters the loops of a statement about `symbol[indices]`, and gives its cells.
    pub fn target(
        &mut self,
        symbol: usize,
        indices: &'m [Expr],
        loops: &'m Loops,
        place: Place,
    ) -> Option<Piece> {
        let outer = self.context.loops.len();
        let guard = self.enter_statement(loops);
        let at = self.indices(indices).filter(|at| at.len() == self.model.symbols[symbol].rank);
        let (guard, at) = guard.zip(at)?;
        if !Piece::is_regular(&at, &self.context.loops[outer..]) {
            let name = self.model.name(symbol);
            let message = match at.len() {
                0 => format!(
                    "`{name}` has no index for this `for`; write `{name}[i]`, or `sum(… for …)` \
                     for a total"
                ),
                _ => "on the left, each range needs an index of its own, such as `i` or `i + 1`; \
                      to skip cells add a filter, as in `for i in 0..n if i % 2 == 0`"
                    .to_owned(),
            };
            self.fail(place, message);
            return None;
        }
        Some(Piece {
            symbol,
            at,
            loops: self.context.loops[outer..].to_vec(),
            guard,
            value: Id::ERROR,
            place,
        })
    }
}
