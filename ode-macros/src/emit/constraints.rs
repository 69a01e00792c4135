//! The functions of `Equations` for mass matrices that may be singular, for constraints and for delays.

use super::Emitter;
use super::code::{Hoisted, Store};
use super::function::{Style, function, listed, of_state, stage};
use super::layout::{Buffer, cell_count};
use crate::equations::{Piece, Row};
use crate::graph::{Id, Index};
use proc_macro2::TokenStream;
use quote::quote;

impl Emitter<'_> {
    /// Writes `value` in the place that the cells of `piece` have in the state.
    fn state_store(&self, piece: &Piece, value: Id) -> Store {
        Store::of(piece, Buffer::Result, self.layout.cell(piece.symbol, &piece.at).1, value)
    }

    fn scalar_position(&self, symbol: usize) -> TokenStream {
        self.names.position(&self.layout.home(symbol).1)
    }

    pub fn inertias(&mut self) -> TokenStream {
        let rows = self.system.rows.iter().filter(|row| row.inertia != Id::ONE);
        let stores: Vec<Store> =
            rows.map(|Row { piece, inertia, .. }| self.state_store(piece, *inertia)).collect();
        if stores.is_empty() {
            return TokenStream::new();
        }
        let written = [(Buffer::Result, self.layout.states.clone())];
        let body = self.body(vec![stage(stores)], &written, Style::Cold, None);
        let inertias = function("inertias", false, &of_state(), &body);
        quote!(const MAY_DEGENERATE: bool = true; #inertias)
    }

    pub fn completion(&mut self, hoisted: &mut Hoisted) -> TokenStream {
        let stores =
            self.system.completions.iter().map(|piece| self.state_store(piece, piece.value));
        let stores = (stores.collect(), self.layout.states.clone());
        self.values("complete", &of_state(), stores, hoisted)
    }

    /// The user's states that are set from the others after each step.
    fn dependents(&self) -> impl Iterator<Item = usize> {
        let symbols = self.system.completions.iter().map(|piece| piece.symbol);
        symbols.filter(|&symbol| symbol < self.model.symbols.len())
    }

    pub fn is_constrained(&self) -> bool {
        !self.system.invariants.is_empty() || self.dependents().next().is_some()
    }

    pub fn constraints(&mut self, hoisted: &mut Hoisted) -> TokenStream {
        if !self.is_constrained() {
            return TokenStream::new();
        }
        let (invariants, slopes) = (&self.system.invariants, &self.analysis.invariant_slopes);
        let rows = invariants.iter().map(|invariant| {
            let (text, order) = (&invariant.text, invariant.order);
            quote!(__ode::Constraint { text: #text, order: #order })
        });
        let entries = slopes.iter().map(|slope| {
            let (row, column) = (slope.row, self.scalar_position(slope.column.symbol));
            quote!((#row, #column))
        });
        let guesses = self.system.guesses.iter().map(|&symbol| self.scalar_position(symbol));
        let dependents = self.dependents().map(|symbol| self.scalar_position(symbol));
        let description = quote! {
            const CONSTRAINED: bool = true;

            fn constraints(__model: &Self) -> __ode::Constraints {
                __ode::Constraints {
                    rows: &[#(#rows),*],
                    entries: __ode::vec![#(#entries),*],
                    guesses: __ode::vec![#(#guesses),*],
                    dependents: __ode::vec![#(#dependents),*],
                }
            }
        };
        let values =
            invariants.iter().map(|it| it.piece.value).chain(slopes.iter().map(|it| it.value));
        let stores = listed(values);
        let count = Index::from(stores.len() as i64);
        let values = self.values("constraint_values", &of_state(), (stores, count), hoisted);
        quote!(#description #values)
    }

    /// The stores of the lags, and how many numbers they write.
    pub fn lag_stores(&self) -> (Vec<Store>, Index) {
        let (mut stores, mut count) = (Vec::new(), Index::default());
        for lag in &self.system.lags {
            stores.push(Store::over(&lag.cells, &count, lag.value));
            count = count.plus(&cell_count(&lag.cells));
        }
        (stores, count)
    }

    pub fn lags(&mut self) -> TokenStream {
        let (stores, count) = self.lag_stores();
        if stores.is_empty() {
            return TokenStream::new();
        }
        let body = self.body(vec![stage(stores)], &[(Buffer::Result, count)], Style::Bounded, None);
        let lags = function("lags", false, &of_state(), &body);
        quote!(const DELAYED: bool = true; #lags)
    }
}
