//! The functions of `Equations` that describe, test and run the `when` blocks.

use super::Emitter;
use super::code::Store;
use super::function::{Style, function, listed, of_state, stage};
use super::layout::Buffer;
use super::names::loop_index;
use crate::equations::{Event, Piece, Step};
use crate::graph::IndexOp;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

impl Emitter<'_> {
    pub fn events(&mut self) -> TokenStream {
        if self.system.events.is_empty() {
            return TokenStream::new();
        }
        TokenStream::from_iter([self.whens(), self.conditions(), self.act(), self.delays()])
    }

    /// Lists the events, block by block and cell by cell.
    fn whens(&self) -> TokenStream {
        let blocks = self.system.events.iter().zip(&self.model.whens).enumerate();
        let pushes = blocks.map(|(block, (event, written))| {
            let Event { loops, guard, stops, steps, .. } = event;
            let after = written.delay.as_ref().map(|delay| format!(" after {delay}"));
            let (is_delayed, text) =
                (after.is_some(), written.condition.to_string() + &after.unwrap_or_default());
            let assigns = steps.iter().any(|step| matches!(step, Step::Assign(_)));
            let names = written.loops.ranges.iter().map(|range| &range.index.text);
            let cell = loops.iter().map(|over| loop_index(over.depth));
            let push = quote! {
                __whens.push(__ode::When {
                    block: #block,
                    text: #text,
                    indices: &[#(#names),*],
                    cell: __ode::vec![#(#cell),*],
                    stops: #stops,
                    assigns: #assigns,
                    is_delayed: #is_delayed,
                });
            };
            self.names.nest(loops, self.names.guarded(&self.system.graph, *guard, push))
        });
        quote! {
            fn whens(__model: &Self) -> __ode::Vec<__ode::When> {
                let mut __whens = __ode::Vec::new();
                #(#pushes)*
                __whens
            }
        }
    }

    /// Writes the conditions in the order in which [`Self::whens`] lists them.
    fn conditions(&mut self) -> TokenStream {
        let stores = self.system.events.iter().map(|event| Store {
            position: None,
            loops: event.loops.clone(),
            guard: event.guard,
            ..Store::at(Buffer::Result, 0.into(), event.condition)
        });
        self.truth_function("conditions", stores.collect())
    }

    /// An assignment over a range takes all its values from the array as it was, by way of the
    /// scratch buffer.
    fn assignment(&mut self, piece: &Piece) -> TokenStream {
        let position = self.layout.cell(piece.symbol, &piece.at).1;
        let mut written = vec![(Buffer::States, self.layout.states.clone())];
        if piece.loops.is_empty() {
            let stores = vec![Store::of(piece, Buffer::States, position, piece.value)];
            return self.body(vec![stage(stores)], &written, Style::Cold, None);
        }
        self.layout.scratch = self.layout.scratch.combine(IndexOp::Max, &self.layout.states);
        written.push((Buffer::Scratch, self.layout.states.clone()));
        let stores = vec![Store::of(piece, Buffer::Scratch, position.clone(), piece.value)];
        let computed = self.body(vec![stage(stores)], &written, Style::Cold, None);
        let position = self.names.position(&position);
        let copy = quote!(__y[#position] = __scratch[#position];);
        let copied = self
            .names
            .nest(&piece.loops, self.names.guarded(&self.system.graph, piece.guard, copy));
        quote!({ #computed } #copied)
    }

    fn step(&mut self, step: &Step) -> TokenStream {
        match step {
            Step::Assign(piece) => {
                let assignment = self.assignment(piece);
                quote!({ #assignment })
            }
            Step::Let(local, value) => {
                let name = format_ident!("__local{local}");
                let written = [(Buffer::Result, 1.into())];
                let body = self.body(vec![stage(listed([*value]))], &written, Style::Cold, None);
                quote! {
                    let mut __result = [__t];
                    { #body }
                    let [#name] = __result;
                }
            }
        }
    }

    /// Runs what `body` gives for the block and the cell of `__when`.
    fn for_when(&mut self, body: impl Fn(&mut Self, usize) -> TokenStream) -> TokenStream {
        let mut arms = TokenStream::new();
        for block in 0..self.system.events.len() {
            let loops = &self.system.events[block].loops;
            let indices: Vec<_> = loops.iter().map(|over| loop_index(over.depth)).collect();
            let (axes, body) = (0..indices.len(), body(self, block));
            arms.extend(quote!(#block => { #(let #indices = __when.cell[#axes];)* #body }));
        }
        quote!(match __when.block { #arms _ => {} })
    }

    fn act(&mut self) -> TokenStream {
        let body = self.for_when(|this, block| {
            this.system.events[block].steps.clone().iter().map(|step| this.step(step)).collect()
        });
        let rest = quote!(__when: &__ode::When, __t: __A::Num, __y: &mut [__A::Num]);
        function("act", false, &rest, &body)
    }

    fn delays(&mut self) -> TokenStream {
        if self.system.events.iter().all(|event| event.delay.is_none()) {
            return TokenStream::new();
        }
        let body = self.for_when(|this, block| {
            let stores = listed(this.system.events[block].delay);
            this.body(vec![stage(stores)], &[(Buffer::Result, 1.into())], Style::Cold, None)
        });
        let reading = of_state();
        function("delay", false, &quote!(__when: &__ode::When, #reading), &body)
    }
}
