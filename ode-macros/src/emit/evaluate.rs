//! The functions of `Equations` that compute the equations, their Jacobian and their outputs.

use super::Emitter;
use super::code::{Hoisted, Store};
use super::function::{Stage, Style, function, listed, of_state, stage};
use super::layout::Buffer;
use crate::equations::Piece;
use crate::graph::{Cell, Id, Index, Op, flatten, volume};
use crate::resolve::Role;
use proc_macro2::TokenStream;
use quote::quote;

impl Emitter<'_> {
    pub fn evaluations(&mut self) -> TokenStream {
        let mut hoisted = Hoisted::default();
        let reading = of_state();
        let mut all = function("rhs", true, &reading, &self.rhs(&mut hoisted));
        all.extend(self.rhs_on_threads());
        let jacobian = self.jacobian(&mut hoisted);
        all.extend(function("jacobian", true, &quote!(#reading, __ft: &mut [__A::Num]), &jacobian));
        all.extend(self.watched_values(&mut hoisted));
        all.extend([self.completion(&mut hoisted), self.constraints(&mut hoisted)]);
        all.extend([self.inertias(), self.lags()]);
        all.extend([self.series(&mut hoisted), self.adjoint(&mut hoisted)]);
        if !self.system.outputs.is_empty() {
            all.extend(function("outputs", false, &reading, &self.outputs()));
        }
        all.extend([self.initial(), self.events()]);
        self.layout.hoisted = hoisted.terms.len();
        all.extend(self.constants(hoisted.terms));
        all
    }

    /// Writes one of `values` for each row.
    pub fn row_stores(&self, buffer: Buffer, values: impl Iterator<Item = Id>) -> Vec<Store> {
        let store = |(piece, value): (&Piece, Id)| {
            Store::of(piece, buffer, self.layout.cell(piece.symbol, &piece.at).1, value)
        };
        self.system.rows.iter().map(|row| &row.piece).zip(values).map(store).collect()
    }

    /// `last`, after those of the varying indexed `let`s that it needs.
    pub fn with_scratch(&self, last: Vec<Store>) -> Vec<Stage> {
        let graph = &self.system.graph;
        let read: Vec<usize> = graph
            .evaluated(last.iter().map(|store| store.value))
            .into_iter()
            .filter_map(|id| {
                if let Op::Stored(Cell { symbol, .. }) = graph[id].op { Some(symbol) } else { None }
            })
            .collect();
        let mut stages = self.fills(Buffer::Scratch);
        stages.retain(|stage| stage.completes.is_some_and(|symbol| read.contains(&symbol)));
        stages.push(stage(last));
        stages
    }

    fn rhs(&mut self, hoisted: &mut Hoisted) -> TokenStream {
        let values = self.system.rows.iter().map(|row| row.piece.value);
        let stages = self.with_scratch(self.row_stores(Buffer::Result, values));
        let written = [
            (Buffer::Result, self.layout.states.clone()),
            (Buffer::Scratch, self.layout.scratch.clone()),
        ];
        self.body(stages, &written, Style::Rhs, Some(hoisted))
    }

    /// Only for a model that holds and calls no Rust code, which might not expect other threads.
    fn rhs_on_threads(&self) -> Option<TokenStream> {
        let has_closures =
            self.model.symbols.iter().any(|symbol| matches!(symbol.role, Role::Closure(_)));
        let calls = self.system.paths.iter().any(|path| path.1.is_some());
        (!self.layout.is_scalar && !has_closures && !calls && self.system.lags.is_empty()).then(|| quote! {
            #[inline]
            fn rhs_on_threads<__A: __ode::Scalar>(
                __a: __A, __model: &Self, __frame: __ode::Frame<'_, f64>, __threads: &mut __ode::Threads,
                __at: (f64, &[f64]), __result: &mut [f64],
            ) -> bool {
                __threads.rhs(__a, __model, __frame, __at, __result)
            }
        })
    }

    fn jacobian(&mut self, hoisted: &mut Hoisted) -> TokenStream {
        let entries = &self.analysis.entries;
        let mut stores = listed(entries.iter().map(|entry| entry.value));
        let mut written = vec![(Buffer::Scratch, self.layout.scratch.clone())];
        if self.layout.is_scalar {
            written.push((Buffer::Result, (entries.len() as i64).into()));
        } else {
            for (store, entry) in stores.iter_mut().zip(entries) {
                (store.position, store.loops, store.guard) =
                    (None, entry.loops.clone(), entry.guard);
            }
        }
        if !self.is_autonomous() {
            let values = self.analysis.time_derivatives.iter().copied();
            stores.extend(self.row_stores(Buffer::TimeDerivatives, values));
            written.push((Buffer::TimeDerivatives, self.layout.states.clone()));
        }
        self.body(self.with_scratch(stores), &written, Style::Hot, Some(hoisted))
    }

    pub fn is_autonomous(&self) -> bool {
        self.analysis.time_derivatives.iter().all(|&value| value == Id::ZERO)
    }

    /// The `pub let`s that follow from the state, with the model's own before those of its parts.
    pub fn output_symbols(&self) -> Vec<usize> {
        let symbols = self.system.outputs.iter().map(|piece| piece.symbol);
        symbols.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    fn outputs(&mut self) -> TokenStream {
        let (mut stores, mut count) = (Vec::new(), Index::default());
        for symbol in self.output_symbols() {
            let extent = self.system.extent(symbol);
            let pieces = self.system.outputs.iter().filter(|piece| piece.symbol == symbol);
            let position = |piece: &Piece| count.plus(&flatten(&piece.at, extent));
            stores.extend(
                pieces.map(|piece| Store::of(piece, Buffer::Result, position(piece), piece.value)),
            );
            count = count.plus(&volume(extent));
        }
        self.body(vec![stage(stores)], &[(Buffer::Result, count)], Style::Cold, None)
    }

    fn initial(&mut self) -> TokenStream {
        let starts =
            self.system.starts.iter().filter(|start| self.model.symbols[start.0].is_state());
        let stages = starts.map(|(state, start)| {
            let first = &self.layout.home(*state).1;
            stage(Store::starting(start, self.system.extent(*state), Buffer::States, first))
        });
        let (stages, written) = (stages.collect(), [(Buffer::States, self.layout.states.clone())]);
        let body = self.body(stages, &written, Style::Cold, None);
        function("initial", false, &quote!(__y: &mut [__A::Num]), &body)
    }

    fn constants(&mut self, terms: Vec<Id>) -> TokenStream {
        let first = &self.layout.fixed_constants;
        let written = [(Buffer::Constants, first.shifted(terms.len() as i64))];
        let terms = terms.into_iter().zip(0..);
        let stores = terms.map(|(term, k)| Store::at(Buffer::Constants, first.shifted(k), term));
        let mut stages = self.fills(Buffer::Constants);
        stages.push(stage(stores.collect()));
        let body = self.body(stages, &written, Style::Cold, None);
        quote! {
            #[inline]
            fn constants<__A: __ode::Arith>(__a: __A, __model: &Self, __constants: &mut [__A::Num]) {
                let __signals = __ode::NO_SIGNALS;
                #body
            }
        }
    }
}
