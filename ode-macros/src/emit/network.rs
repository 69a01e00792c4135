//! The stoichiometry, from which the runtime finds the conserved totals.

use super::Emitter;
use crate::equations::Step;
use crate::hash::HashMap;
use crate::syntax::{Coefficient, Expr, Reaction, Variable};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

impl Emitter<'_> {
    /// Whether nothing but reactions changes this state.
    fn is_closed(&self, state: usize) -> bool {
        let mut steps = self.system.events.iter().flat_map(|event| &event.steps);
        self.model.symbols[state].follows_reactions
            && !steps.any(|step| matches!(step, Step::Assign(piece) if piece.symbol == state))
    }

    pub fn network(&self) -> TokenStream {
        let states = self.model.states.iter().copied().enumerate();
        let (positions, symbols): (Vec<usize>, Vec<usize>) =
            states.filter(|&(_, state)| self.is_closed(state)).unzip();
        if symbols.is_empty() {
            return TokenStream::new();
        }
        let numbers: HashMap<usize, usize> = symbols.into_iter().zip(0..).collect();
        let reactions = self.model.reactions.iter().map(|reaction| row(reaction, &numbers));
        quote! {
            const NETWORK: __ode::Network = __ode::Network {
                species: &[#(#positions),*],
                reactions: &[#(#reactions),*],
            };
        }
    }
}

fn row(reaction: &Reaction, numbers: &HashMap<usize, usize>) -> TokenStream {
    let entries = reaction.signed().filter_map(|(Coefficient { above, below }, species)| {
        let number = Literal::usize_unsuffixed(*numbers.get(&species.symbol()?)?);
        let [above, below] = [above, below].map(Literal::i64_unsuffixed);
        Some(quote!((#number, #above, #below)))
    });
    let species = reaction.signed().map(|(_, species)| species);
    let closed = species.filter(|it| it.symbol().is_some_and(|it| numbers.contains_key(&it)));
    let closed: Vec<_> = closed.filter_map(Expr::as_variable).collect();
    let index = |species: &Variable, axis: usize| species.indices.get(axis).map(Expr::to_string);
    let is_shared = |&axis: &usize| {
        closed
            .iter()
            .all(|it| index(it, axis).is_some() && index(it, axis) == index(closed[0], axis))
    };
    let shared = Literal::usize_unsuffixed((0..crate::limits::RANK).take_while(is_shared).count());
    quote!((#shared, &[#(#entries),*]))
}
