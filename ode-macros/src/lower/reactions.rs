//! The rates of reactions, and what they add up to for a species.

use super::{Context, Lowering};
use crate::graph::{Id, Index, Loop, free_in};
use crate::limits;
use crate::syntax::{Binding, Expr, Participant, Rate, Reaction, Variable};

/// One species in one reaction.
#[derive(Clone)]
pub struct Change<'m> {
    reaction: &'m Reaction,
    /// How much of it one turn of the reaction makes.
    amount: f64,
    /// The reaction's own loops, and the cell in terms of them.
    loops: Vec<Loop>,
    at: Vec<Index>,
}

impl<'m> Lowering<'m, '_> {
    /// Finds the cells that each reaction changes, all of which have to exist.
    pub fn find_changes(&mut self) {
        for reaction in &self.model.reactions {
            self.apart(Context::new(), |this| {
                if this.enter_statement(&reaction.loops).is_none() {
                    return;
                }
                for (amount, species) in reaction.changes() {
                    let (Binding::Symbol(symbol), Some(at)) =
                        (species.binding, this.indices(&species.indices))
                    else {
                        continue;
                    };
                    this.read(symbol, at.clone(), species.name.place);
                    let loops = this.context.loops.clone();
                    this.changes[symbol].push(Change { reaction, amount, loops, at });
                }
            });
        }
    }

    /// The rate at which the reactions make a species.
    pub fn production(&mut self, species: &'m Variable, expr: &'m Expr) -> Id {
        let (Binding::Symbol(symbol), Some(at)) = (species.binding, self.indices(&species.indices))
        else {
            return Id::ERROR;
        };
        self.read(symbol, at.clone(), expr.place);
        self.changes[symbol].clone().iter().fold(Id::ZERO, |sum, change| {
            if usize::from(self.context.depth) + change.loops.len() > limits::LOOPS.into() {
                return self.fail(expr.place, "too many ranges are nested here; use fewer");
            }
            let term = self.apart(self.context.clone(), |this| this.contribution(change, &at));
            self.g().add(sum, term)
        })
    }

    /// What a reaction adds to the cell `at`. An index of the reaction that the cell determines is solved for, and
    /// the others are summed over.
    fn contribution(&mut self, change: &Change<'m>, at: &[Index]) -> Id {
        let outer = self.context.loops.len();
        let mut open: Vec<(&Index, &Index)> = change.at.iter().zip(at).collect();
        let (mut values, mut applies) = (Vec::new(), Id::TRUE);
        for (over, range) in change.loops.iter().zip(&change.reaction.loops.ranges) {
            let [start, end] = [&over.start, &over.end].map(|bound| bound.substitute(&values));
            let value = if let Some(value) = solve_for(over, &mut open, &values) {
                for gap in [value.minus(&start), end.minus(&value).shifted(-1)] {
                    let is_inside = self.not_negative_here(gap);
                    applies = self.g().and(applies, is_inside);
                }
                value
            } else {
                let summed = Loop { depth: self.context.depth, start, end };
                self.context.depth += 1;
                self.context.loops.push(summed.clone());
                summed.index()
            };
            let index = self.g().whole(value.clone());
            self.locals.push((&range.index.text, index));
            values.push(value);
        }
        for (own, wanted) in open {
            let is_same = self.g().is_zero(own.substitute(&values).minus(wanted));
            applies = self.g().and(applies, is_same);
        }
        self.assume(applies, true);
        if let Some(filter) = &change.reaction.loops.filter {
            let filter = self.condition(filter);
            self.assume(filter, true);
            applies = self.g().and(applies, filter);
        }
        let (rate, amount) = (self.net_rate(change.reaction), self.g().number(change.amount));
        let term = self.g().mul(amount, rate);
        let term = self.g().select(applies, term, Id::ZERO);
        let summed = self.context.loops.split_off(outer);
        summed.into_iter().rev().fold(term, |term, over| self.g().sum(over, term))
    }

    /// `index >= 0`, which the loops around may settle.
    fn not_negative_here(&mut self, index: Index) -> Id {
        let least = index.extreme(false, &self.context.loops).and_then(|least| least.literal());
        if least.is_some_and(|least| least >= 0) { Id::TRUE } else { self.g().not_negative(index) }
    }

    fn net_rate(&mut self, reaction: &'m Reaction) -> Id {
        let rates: Vec<Id> =
            reaction.directions().map(|(rate, side)| self.rate(rate, side)).collect();
        self.g().sub(rates[0], rates.get(1).copied().unwrap_or(Id::ZERO))
    }

    fn rate(&mut self, rate: &'m Rate, consumed: &'m [Participant]) -> Id {
        let written = self.value(&rate.expr);
        consumed.iter().filter(|_| rate.is_mass_action).fold(written, |product, participant| {
            let species = self.value(&participant.species);
            let order = self.g().number(participant.coefficient.value());
            let power = self.g().pow(species, order);
            self.g().mul(product, power)
        })
    }
}

/// The pass of `over` on which one of the `open` pairs of indices agree, if that follows from the `values` of the
/// loops around it. That pair is then removed.
fn solve_for(over: &Loop, open: &mut Vec<(&Index, &Index)>, values: &[Index]) -> Option<Index> {
    let (axis, value) = open.iter().enumerate().find_map(|(axis, (own, wanted))| {
        let (sign, rest) = own.linear_in(over.depth)?;
        let is_known = free_in(std::slice::from_ref(&rest)) < over.bit();
        (sign.abs() == 1 && is_known)
            .then(|| (axis, wanted.minus(&rest.substitute(values)).times(&sign.into())))
    })?;
    open.remove(axis);
    Some(value)
}
