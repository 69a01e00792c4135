//! Writes the body of one generated function from the values that it stores.

use super::Emitter;
use super::code::{Access, Code, Hoisted, Store, Write};
use super::interior;
use super::layout::{Buffer, pass_number};
use crate::equations::{Piece, Start};
use crate::graph::{Id, Index, Loop, flatten, fuse_products, lean};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// Stores that can be carried out together, and the indexed `let` that they complete.
pub struct Stage {
    pub stores: Vec<Store>,
    pub completes: Option<usize>,
}

/// How a function is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// In every step: as fast as rounding allows.
    Hot,
    /// The same for the right-hand side, whose loops over a grid are worth more code, and can be shared among threads.
    Rhs,
    /// For what the solver watches: rounded as written, and over cells that may not all exist.
    Watched,
    /// For the terms of series, which are computed in two places only, so that it is always inlined.
    Series,
    /// Away from the steps: once for a solve, for output, or in an event.
    Cold,
    /// The same, but over cells that may not all exist.
    Bounded,
}

impl Store {
    pub fn at(buffer: Buffer, position: Index, value: Id) -> Self {
        let (position, loops) = (Some(position), Vec::new());
        Self { buffer, position, loops, guard: Id::TRUE, value, write: Write::Set, rim: None }
    }

    pub fn of(piece: &Piece, buffer: Buffer, position: Index, value: Id) -> Self {
        Self { loops: piece.loops.clone(), guard: piece.guard, ..Self::at(buffer, position, value) }
    }

    /// Writes a result for each of `cells`, one after another from position `first` on.
    pub fn over(cells: &[Loop], first: &Index, value: Id) -> Self {
        let position = first.plus(&pass_number(cells));
        Self { loops: cells.to_vec(), ..Self::at(Buffer::Result, position, value) }
    }

    /// The stores of a default or initial value, from position `first` on.
    pub fn starting(start: &Start, extent: &[Index], buffer: Buffer, first: &Index) -> Vec<Self> {
        match start {
            Start::Formula(value) => {
                let loops = Loop::over(extent);
                let at: Vec<_> = loops.iter().map(Loop::index).collect();
                vec![Self { loops, ..Self::at(buffer, first.plus(&flatten(&at, extent)), *value) }]
            }
            Start::List(values, _) => values
                .iter()
                .zip(0..)
                .map(|(&value, k)| Self::at(buffer, first.shifted(k), value))
                .collect(),
        }
    }
}

pub fn stage(stores: Vec<Store>) -> Stage {
    Stage { stores, completes: None }
}

pub fn listed(values: impl IntoIterator<Item = Id>) -> Vec<Store> {
    values
        .into_iter()
        .zip(0..)
        .map(|(value, k)| Store::at(Buffer::Result, k.into(), value))
        .collect()
}

/// The arguments after the usual ones, for a function of the time and the state.
pub fn of_state() -> TokenStream {
    quote!(__t: __A::Num, __y: &[__A::Num], __result: &mut [__A::Num])
}

/// Binds the parts of `__frame`.
pub fn open_frame() -> TokenStream {
    quote! {
        let __ode::Frame {
            constants: __constants, modes: __modes, scratch: __scratch, signals: __signals,
            past: __past, share: __share,
        } = __frame;
    }
}

/// A function with the usual first arguments, then `rest`.
pub fn function(name: &str, hot: bool, rest: &TokenStream, body: &TokenStream) -> TokenStream {
    let (name, frame) = (format_ident!("{name}"), open_frame());
    let inline = hot.then(|| quote!(#[cfg_attr(not(debug_assertions), inline(always))]));
    quote! {
        #inline
        fn #name<__A: __ode::Arith>(
            __a: __A, __model: &Self, __frame: __ode::Frame<'_, __A::Num>, #rest
        ) {
            #frame
            #body
        }
    }
}

impl Emitter<'_> {
    /// The stages that fill the indexed `let`s which live in `buffer`.
    pub fn fills(&self, buffer: Buffer) -> Vec<Stage> {
        let here =
            self.analysis.stored.iter().filter(|&&symbol| self.layout.home(symbol).0 == buffer);
        let fill = |&symbol: &usize| {
            let pieces = self.system.arrays.iter().filter(|piece| piece.symbol == symbol);
            let stores =
                pieces.map(|p| Store::of(p, buffer, self.layout.cell(symbol, &p.at).1, p.value));
            Stage { stores: stores.collect(), completes: Some(symbol) }
        };
        here.map(fill).collect()
    }

    /// A function that writes conditions which change only between steps.
    pub fn truth_function(&mut self, name: &str, mut stores: Vec<Store>) -> TokenStream {
        let mut values: Vec<Id> = stores.iter().map(|store| store.value).collect();
        lean(&mut self.system.graph, &mut values, true);
        stores.iter_mut().zip(values).for_each(|(store, value)| store.value = value);
        let access = Access { checks_bounds: true, ..Access::default() };
        let mut code = Code::new(&self.system.graph, &self.names, &self.layout, access);
        // One store at a time, so that those without a position keep their order.
        stores.chunks(1).for_each(|store| code.run(store));
        let (name, frame, body) = (format_ident!("{name}"), open_frame(), code.statements());
        quote! {
            fn #name(__model: &Self, __frame: __ode::Frame<'_, f64>, __result: &mut [bool]) {
                #frame
                let __a = __ode::Plain;
                let mut __next = 0usize;
                #body
            }
        }
    }

    /// Slices each buffer to its length, so that later bounds checks vanish.
    fn prologue(&self, written: &[(Buffer, Index)], reads_states: bool) -> TokenStream {
        let mut prologue = TokenStream::new();
        if reads_states {
            let count = self.names.position(&self.layout.states);
            prologue.extend(quote!(let __y = &__y[..#count];));
        }
        for (buffer, length) in written {
            let (name, length) = (buffer.name(), self.names.position(length));
            prologue.extend(match self.layout.has_arrays {
                true => quote!(let #name = __ode::shared(&mut #name[..#length]);),
                false => quote!(let #name = &mut #name[..#length];),
            });
        }
        prologue
    }

    pub fn body(
        &mut self,
        mut stages: Vec<Stage>,
        written: &[(Buffer, Index)],
        style: Style,
        hoisted: Option<&mut Hoisted>,
    ) -> TokenStream {
        let mut values: Vec<Id> =
            stages.iter().flat_map(|s| &s.stores).map(|store| store.value).collect();
        match style {
            Style::Series => fuse_products(&mut self.system.graph, &mut values),
            _ => {
                lean(&mut self.system.graph, &mut values, !matches!(style, Style::Hot | Style::Rhs))
            }
        }
        let stores = stages.iter_mut().flat_map(|stage| &mut stage.stores);
        stores.zip(values).for_each(|(store, value)| store.value = value);

        for stage in stages.iter_mut().filter(|_| style == Style::Rhs && self.layout.has_arrays) {
            stage.stores = interior::split(&mut self.system, std::mem::take(&mut stage.stores));
        }

        let writes = |buffer| written.iter().any(|written| written.0 == buffer);
        let mut prologue =
            self.prologue(written, !writes(Buffer::States) && !writes(Buffer::Constants));
        let ready = self.analysis.stored.iter().copied().filter(|&symbol| {
            self.layout.home(symbol).0 == Buffer::Constants && !writes(Buffer::Constants)
        });
        let access = Access {
            written: written.iter().map(|written| written.0).collect(),
            stored: ready.collect(),
            checks_bounds: matches!(style, Style::Watched | Style::Bounded)
                || writes(Buffer::Arguments),
            discrete_in_state: matches!(style, Style::Cold | Style::Bounded),
            from_fields: false,
            batches_calls: matches!(style, Style::Hot | Style::Rhs | Style::Series),
            takes_share: style == Style::Rhs,
        };
        let mut code = Code::new(&self.system.graph, &self.names, &self.layout, access);
        code.hoisted = hoisted;
        for stage in &stages {
            code.run(&stage.stores);
            code.access.stored.extend(stage.completes);
        }
        if let Some(hoisted) = &code.hoisted {
            let count = self.layout.fixed_constants.shifted(hoisted.terms.len() as i64);
            let count = self.names.position(&count);
            prologue.extend(quote!(let __constants = &__constants[..#count];));
        }
        let counts =
            stages.iter().flat_map(|stage| &stage.stores).any(|store| store.position.is_none());
        let (counter, body) = (
            counts.then(|| quote!(let mut __next = 0usize;)),
            code.finish(&prologue, style == Style::Series),
        );
        quote!(#counter #body)
    }
}
