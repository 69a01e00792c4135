//! The part of `Equations` that gives the Taylor series of the solution.

use super::Emitter;
use super::code::{Hoisted, Store};
use super::function::{Style, of_state, open_frame};
use super::layout::Buffer;
use crate::equations::RowKind;
use crate::graph::Id;
use crate::hash::HashSet;
use crate::series::{self, Obstacle, Summary};
use proc_macro2::TokenStream;
use quote::quote;

/// The most slots whose series are kept on the stack, and the most whose newest terms are.
const MAX_SLOTS_ON_STACK: usize = 48;
const MAX_FIXED_SLOTS: usize = 256;
/// A series costs time for each state and each slot at every order, but calls a function such as `exp` once
/// where a Runge-Kutta step calls it at every stage. It was measured to be the faster up to this many states
/// and slots together, and this many more for each call.
const WORTHWHILE_SIZE: usize = 10;
const WORTH_OF_A_CALL: usize = 8;

/// The items of a model that has no series.
pub fn without_series() -> TokenStream {
    quote! {
        type Slots = __ode::Const<0>;
        type Tape = __ode::Const<0>;
    }
}

impl Emitter<'_> {
    pub fn series(&mut self, hoisted: &mut Hoisted) -> TokenStream {
        let values: Vec<Id> = self.system.rows.iter().map(|row| row.piece.value).collect();
        let obstacles = series::obstacles(self.model, &self.system, &values);
        let graph = &self.system.graph;
        let modes = self.analysis.switches.iter().map(|switch| switch.mode);
        let scanned = modes.filter(|&mode| graph.facts(mode).follows_state());
        let is_affine = series::is_affine(graph, scanned.map(|mode| graph[mode].args[0]));
        let mut items = self.obstacle(&obstacles);
        items.extend(quote!(const AFFINE_SWITCHES: bool = #is_affine;));
        if obstacles.iter().any(|obstacle| !matches!(obstacle, Obstacle::UnlessTable(_)))
            || self.system.rows.iter().any(|row| row.kind == RowKind::Algebraic)
        {
            items.extend(without_series());
            return items;
        }

        let mut stores = self.row_stores(Buffer::Result, values.into_iter());
        let arguments = if is_affine { Vec::new() } else { self.argument_stores() };
        let expands_arguments = !arguments.is_empty();
        stores.extend(arguments);
        let (body, summary) = self.recurrences(stores, expands_arguments, hoisted);
        let (reading, frame, is_guarded) = (of_state(), open_frame(), summary.is_guarded);
        let size = self.system.states(self.model).count() + summary.slots;
        let prefers_series = obstacles.is_empty()
            && !self.layout.has_arrays
            && summary.slots <= MAX_SLOTS_ON_STACK
            && size <= WORTHWHILE_SIZE + WORTH_OF_A_CALL * summary.calls;
        items.extend(self.slot_sizes(&summary));
        items.extend(quote! {
            const GUARDS_SERIES: bool = #is_guarded;
            const EXPANDS_ARGUMENTS: bool = #expands_arguments;
            const PREFERS_SERIES: bool = #prefers_series;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn recurrences<__A: __ode::Arith, const __IS_FIRST: bool>(
                __a: __A, __model: &Self, __frame: __ode::Frame<'_, __A::Num>,
                __terms: &mut __ode::Terms<'_, __A, __IS_FIRST>, #reading,
                __arguments: &mut [__A::Num],
            ) {
                #frame
                #body
            }
        });
        items
    }

    fn obstacle(&self, obstacles: &[Obstacle]) -> TokenStream {
        let tests = obstacles.iter().map(|obstacle| {
            let (stands, name) = match obstacle {
                Obstacle::Certain(name) => (quote!(true), name.as_str()),
                Obstacle::Delay => (quote!(true), "a delay"),
                Obstacle::UnlessTable(symbol) => {
                    let member = self.names.member(*symbol);
                    (quote!(__ode::Signal::table(&#member).is_none()), self.model.name(*symbol))
                }
            };
            quote! {
                if #stands {
                    return ::core::option::Option::Some(#name);
                }
            }
        });
        quote! {
            #[inline]
            fn call_without_series(__model: &Self) -> ::core::option::Option<&'static str> {
                #(#tests)*
                ::core::option::Option::None
            }
        }
    }

    /// The stores of the switches' arguments that follow a state and have a series.
    fn argument_stores(&self) -> Vec<Store> {
        let graph = &self.system.graph;
        let stores = self.switch_stores(|switch| {
            let argument = graph[switch.mode].args[0];
            let has_series = || series::obstacles(self.model, &self.system, &[argument]).is_empty();
            (graph.facts(switch.mode).follows_state() && has_series()).then_some(argument)
        });
        stores.into_iter().map(|store| Store { buffer: Buffer::Arguments, ..store }).collect()
    }

    fn recurrences(
        &mut self,
        stores: Vec<Store>,
        expands_arguments: bool,
        hoisted: &mut Hoisted,
    ) -> (TokenStream, Summary) {
        let mut stages = self.with_scratch(stores);
        let graph = &mut self.system.graph;
        // An indexed `let` that stands still in every cell keeps its values, and any other its terms.
        let moves = |store: &Store| graph.facts(store.value).is_continuous();
        let moving = stages.iter().filter(|stage| stage.stores.iter().any(moves));
        let mut moving: HashSet<usize> = moving.filter_map(|stage| stage.completes).collect();
        for stage in &stages {
            let read = graph.evaluated(stage.stores.iter().map(|store| store.value));
            let is_moving = |&id: &Id| matches!(&graph[id].op, crate::graph::Op::Stored(cell) if moving.contains(&cell.symbol));
            if read.iter().any(is_moving) {
                moving.extend(stage.completes);
            }
        }
        let expanded =
            stages.iter_mut().filter(|it| it.completes.is_none_or(|s| moving.contains(&s)));
        let stores: Vec<&mut Store> = expanded.flat_map(|stage| &mut stage.stores).collect();
        let mut values: Vec<Id> = stores.iter().map(|store| store.value).collect();
        let summary = series::expand(graph, &mut values, &moving);
        stores.into_iter().zip(values).for_each(|(store, value)| store.value = value);

        let mut written = vec![
            (Buffer::Result, self.layout.states.clone()),
            (Buffer::Scratch, self.layout.scratch.clone()),
        ];
        written
            .extend(expands_arguments.then(|| (Buffer::Arguments, self.layout.switches.clone())));
        (self.body(stages, &written, Style::Series, Some(hoisted)), summary)
    }

    fn slot_sizes(&self, summary: &Summary) -> TokenStream {
        let slots = summary.slots;
        // The slots fill whole vector registers.
        let width = if slots <= 2 { slots } else { slots.next_multiple_of(4) };
        let fixed =
            |is_small: bool, length: TokenStream| match is_small && !summary.has_slots_in_loops {
                true => quote!(__ode::Const<#length>),
                false => quote!(__ode::Dyn),
            };
        let newest = fixed(width <= MAX_FIXED_SLOTS, quote!(#width));
        let tape = fixed(width <= MAX_SLOTS_ON_STACK, quote!({ __ode::tape_length(#width) }));
        quote! {
            type Slots = #newest;
            type Tape = #tape;
            const SLOTS_OUTSIDE_LOOPS: usize = #slots;
        }
    }
}
