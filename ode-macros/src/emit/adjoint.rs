//! The functions of `Equations` that differentiate the right-hand side in reverse.

use super::Emitter;
use super::code::{Hoisted, Store, Write};
use super::function::{Style, function, stage};
use super::layout::Buffer;
use crate::graph::{Cell, Index, Op, Weighted, pull_back};
use crate::order::grouped;
use proc_macro2::TokenStream;
use quote::quote;

impl Emitter<'_> {
    /// Nothing for a model whose gradients are taken in forward mode.
    pub fn adjoint(&mut self, hoisted: &mut Hoisted) -> TokenStream {
        let system = &mut self.system;
        if !system.lags.is_empty() || !system.invariants.is_empty() {
            return TokenStream::new();
        }
        let rows = system.rows.iter().map(|row| Weighted {
            node: row.piece.value,
            loops: row.piece.loops.clone(),
            guard: row.piece.guard,
            weight: system.graph.insert(Op::Derivative(row.piece.cell(), 1), []),
        });
        let rows = rows.collect();
        let Some(leaves) = pull_back(&mut system.graph, rows) else { return TokenStream::new() };
        let (by_states, by_constants) =
            leaves.into_iter().partition(|leaf| matches!(system.graph[leaf.node].op, Op::State(_)));
        let (states, constants) =
            (self.layout.states.clone(), self.layout.parameters.plus(&self.layout.discrete));
        // No solve is to compute terms that only a gradient needs.
        hoisted.is_closed = true;
        let by_states = self.pull_back("pull_back_to_states", by_states, states, hoisted);
        let by_constants =
            self.pull_back("pull_back_to_constants", by_constants, constants, hoisted);
        quote!(const REVERSIBLE: bool = true; #by_states #by_constants)
    }

    fn pull_back(
        &mut self,
        name: &str,
        leaves: Vec<Weighted>,
        length: Index,
        hoisted: &mut Hoisted,
    ) -> TokenStream {
        if leaves.is_empty() {
            return TokenStream::new();
        }
        let stores: Vec<_> = leaves.into_iter().filter_map(|leaf| self.leaf_store(leaf)).collect();
        let mut stages = self.with_scratch(stores.iter().map(|it| it.1.clone()).collect());
        stages.pop();
        // A loop that added to neighbouring cells would have to wait for its last pass, and would not vectorise.
        for group in
            grouped(&stores, |(at, store)| if store.loops.is_empty() { &[][..] } else { at })
        {
            stages.push(stage(group.into_iter().map(|it| it.1.clone()).collect()));
        }
        let written = [(Buffer::Result, length), (Buffer::Scratch, self.layout.scratch.clone())];
        let body = self.body(stages, &written, Style::Hot, Some(hoisted));
        let rest =
            quote!(__t: __A::Num, __y: &[__A::Num], __dy: &[__A::Num], __result: &mut [__A::Num]);
        function(name, true, &rest, &body)
    }

    /// The indices of a variable's cell, and the store that adds its weight to the result.
    fn leaf_store(
        &self,
        Weighted { node, loops, weight, .. }: Weighted,
    ) -> Option<(Vec<Index>, Store)> {
        let (Cell { at, dense, .. }, position) = match &self.system.graph[node].op {
            Op::State(cell) | Op::Parameter(cell) => {
                (cell, self.layout.cell(cell.symbol, &cell.at).1)
            }
            Op::Discrete(cell) => (cell, self.layout.held(cell.symbol, &cell.at)),
            _ => return None,
        };
        let write = match self.layout.has_arrays {
            true if *dense || at.is_empty() => Write::Add,
            true => Write::AddIfPresent,
            false => Write::Set,
        };
        let store = Store { loops, write, ..Store::at(Buffer::Result, position, weight) };
        Some((at.clone(), store))
    }
}
