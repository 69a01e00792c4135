//! The units of reactions. A rate is in the unit of its species per unit of time.

use super::Checker;
use super::agree::{Side, Subject};
use super::term::Term;
use crate::syntax::Reaction;

impl<'m> Checker<'m, '_> {
    pub fn reaction(&mut self, reaction: &'m Reaction) {
        let model = self.model;
        let changed: Vec<&str> = reaction.changes().iter().map(|it| &*it.1.name.text).collect();
        let species = reaction.signed().map(|(_, species)| species).filter(|species| {
            let symbol = species.symbol().map(|symbol| &model.symbols[symbol]);
            symbol.is_some_and(|it| it.is_continuous() && changed.contains(&&*it.name.text))
        });
        let sides: Vec<Side<'m>> = species.map(|species| self.side(species)).collect();
        let amount = self.alike(&sides);
        let net = self.rate(amount, 1);
        for (rate, consumed) in reaction.directions() {
            let (mut term, mut order) = (net.clone(), 0.0);
            for participant in consumed.iter().filter(|_| rate.is_mass_action) {
                let power = participant.coefficient.value();
                term = term.times(&self.term(&participant.species).raised(-power));
                order += power;
            }
            let subject = Subject::Reaction(rate.is_mass_action.then_some(order));
            self.expect(&rate.expr, &Side { subject, term: Term::of(term.unit) });
        }
    }
}
