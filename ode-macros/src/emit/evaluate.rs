//! The functions of `Equations` that compute real numbers.

use super::Emitter;
use super::code::{Access, Code, Hoisted, Store};
use super::layout::Buffer;
use crate::graph::{Cell, Id, Index, IndexOp, Loop, Op, flatten, lean, volume};
use crate::lower::{Piece, Start, Step};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// Stores that can be carried out together, and the indexed `let` that they complete.
struct Stage {
    stores: Vec<Store>,
    completes: Option<usize>,
}

/// How a function is written.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// In every step: as fast as rounding allows.
    Hot,
    /// In every step, but with results that decide a switch.
    Arguments,
    /// Once for a solve, or less often than steps.
    Cold,
}

impl Store {
    pub fn at(buffer: Buffer, position: Index, value: Id) -> Self {
        Self { buffer, position: Some(position), loops: Vec::new(), guard: Id::TRUE, value }
    }

    fn of(piece: &Piece, buffer: Buffer, position: Index, value: Id) -> Self {
        Self { loops: piece.loops.clone(), guard: piece.guard, ..Self::at(buffer, position, value) }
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

fn stage(stores: Vec<Store>) -> Stage {
    Stage { stores, completes: None }
}

fn listed(values: impl IntoIterator<Item = Id>) -> Vec<Store> {
    values
        .into_iter()
        .zip(0..)
        .map(|(value, k)| Store::at(Buffer::Result, k.into(), value))
        .collect()
}

/// A function with the usual first arguments, then `rest`.
fn function(name: &str, hot: bool, rest: &TokenStream, body: &TokenStream) -> TokenStream {
    let name = format_ident!("{name}");
    let inline = hot.then(|| quote!(#[cfg_attr(not(debug_assertions), inline(always))]));
    quote! {
        #inline
        fn #name<__A: __ode::Arith>(
            __a: __A, __model: &Self, __frame: __ode::Frame<'_, __A::Num>, #rest
        ) {
            let __ode::Frame { constants: __constants, modes: __modes, scratch: __scratch } = __frame;
            #body
        }
    }
}

impl Emitter<'_> {
    pub fn evaluations(&mut self) -> TokenStream {
        let mut hoisted = Hoisted::default();
        let reading = quote!(__t: __A::Num, __y: &[__A::Num], __result: &mut [__A::Num]);
        let mut all = function("rhs", true, &reading, &self.rhs(&mut hoisted));
        let jacobian = self.jacobian(&mut hoisted);
        all.extend(function("jacobian", true, &quote!(#reading, __ft: &mut [__A::Num]), &jacobian));
        if !self.analysis.poles.is_empty() {
            all.extend(function("poles", true, &reading, &self.poles(&mut hoisted)));
        }
        if !self.analysis.switches.is_empty() {
            all.extend(function("arguments", false, &reading, &self.arguments(&mut hoisted)));
        }
        if !self.system.outputs.is_empty() {
            all.extend(function("outputs", false, &reading, &self.outputs()));
        }
        all.extend([self.initial(), self.conditions(), self.act()]);
        self.layout.hoisted = hoisted.terms.len();
        all.extend(self.constants(hoisted.terms));
        all
    }

    /// The stages that fill the indexed `let`s which live in `buffer`.
    fn fills(&self, buffer: Buffer) -> Vec<Stage> {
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

    fn body(
        &mut self,
        mut stages: Vec<Stage>,
        written: &[(Buffer, Index)],
        style: Style,
        hoisted: Option<&mut Hoisted>,
    ) -> TokenStream {
        let mut values: Vec<Id> =
            stages.iter().flat_map(|s| &s.stores).map(|store| store.value).collect();
        lean(&mut self.system.graph, &mut values, style != Style::Hot);
        let stores = stages.iter_mut().flat_map(|stage| &mut stage.stores);
        stores.zip(values).for_each(|(store, value)| store.value = value);

        let writes = |buffer| written.iter().any(|written| written.0 == buffer);
        let mut prologue =
            self.prologue(written, !writes(Buffer::States) && !writes(Buffer::Constants));
        let ready = self.analysis.stored.iter().copied().filter(|&symbol| {
            self.layout.home(symbol).0 == Buffer::Constants && !writes(Buffer::Constants)
        });
        let access = Access {
            written: written.iter().map(|written| written.0).collect(),
            stored: ready.collect(),
            checks_bounds: style == Style::Arguments,
            from_fields: false,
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
        let (counter, body) =
            (counts.then(|| quote!(let mut __next = 0usize;)), code.finish(&prologue));
        quote!(#counter #body)
    }

    fn row_stores(&self, buffer: Buffer, value: impl Fn(&crate::analyse::Row) -> Id) -> Vec<Store> {
        let store = |row: &crate::analyse::Row| {
            let position = self.layout.cell(row.piece.symbol, &row.piece.at).1;
            Store::of(&row.piece, buffer, position, value(row))
        };
        self.analysis.rows.iter().map(store).collect()
    }

    /// `last`, after those of the varying indexed `let`s that it needs.
    fn with_scratch(&self, last: Vec<Store>) -> Vec<Stage> {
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
        let stages = self.with_scratch(self.row_stores(Buffer::Result, |row| row.piece.value));
        let written = [
            (Buffer::Result, self.layout.states.clone()),
            (Buffer::Scratch, self.layout.scratch.clone()),
        ];
        self.body(stages, &written, Style::Hot, Some(hoisted))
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
            stores.extend(self.row_stores(Buffer::TimeDerivatives, |row| row.time_derivative));
            written.push((Buffer::TimeDerivatives, self.layout.states.clone()));
        }
        self.body(self.with_scratch(stores), &written, Style::Hot, Some(hoisted))
    }

    pub fn is_autonomous(&self) -> bool {
        self.analysis.rows.iter().all(|row| row.time_derivative == Id::ZERO)
    }

    /// The values of a factor in the cells of a row pass through the scratch buffer.
    fn poles(&mut self, hoisted: &mut Hoisted) -> TokenStream {
        let analysis = self.analysis;
        let scalars = analysis.poles.iter().filter(|pole| pole.row.is_none());
        let stores = listed(scalars.map(|pole| pole.factor));
        let (first, written) = (stores.len(), [(Buffer::Result, (stores.len() as i64).into())]);
        let scalars = self.body(vec![stage(stores)], &written, Style::Hot, Some(hoisted));
        let mut all = quote!({ #scalars });
        let indexed = analysis.poles.iter().filter_map(|pole| Some((pole.factor, pole.row?)));
        for ((factor, row), at) in indexed.zip((first..).step_by(2)) {
            let piece = &analysis.rows[row].piece;
            let position = self.layout.cell(piece.symbol, &piece.at).1;
            self.layout.scratch = self.layout.scratch.combine(IndexOp::Max, &self.layout.states);
            let stores = vec![Store::of(piece, Buffer::Scratch, position, factor)];
            let written = [(Buffer::Scratch, self.layout.states.clone())];
            let cells = self.body(vec![stage(stores)], &written, Style::Cold, None);
            all.extend(quote! {
                __scratch.fill(__ode::Arith::splat(__a, f64::NAN));
                { #cells }
                __result[#at..][..2].copy_from_slice(&__ode::extremes(__a, __scratch));
            });
        }
        all
    }

    fn arguments(&mut self, hoisted: &mut Hoisted) -> TokenStream {
        let graph = &self.system.graph;
        let stores = self.analysis.switches.iter().filter_map(|switch| {
            let Op::Mode(_, cells) = &graph[switch.mode].op else { return None };
            let (position, argument) =
                (self.layout.mode(switch.mode, cells), graph[switch.mode].args[0]);
            Some(Store { loops: cells.clone(), ..Store::at(Buffer::Result, position, argument) })
        });
        let (stages, written) =
            (vec![stage(stores.collect())], [(Buffer::Result, self.layout.switches.clone())]);
        self.body(stages, &written, Style::Arguments, Some(hoisted))
    }

    fn outputs(&mut self) -> TokenStream {
        let (mut stores, mut count) = (Vec::new(), Index::default());
        for symbol in self.model.those(|symbol| symbol.is_output()) {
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
                #body
            }
        }
    }

    fn conditions(&mut self) -> TokenStream {
        if self.system.events.is_empty() {
            return TokenStream::new();
        }
        let mut conditions: Vec<Id> =
            self.system.events.iter().map(|event| event.condition).collect();
        lean(&mut self.system.graph, &mut conditions, true);
        let mut code = Code::new(&self.system.graph, &self.names, &self.layout, Access::default());
        code.run(&listed(conditions));
        let body = code.statements();
        quote! {
            fn conditions(__model: &Self, __frame: __ode::Frame<'_, f64>, __result: &mut [bool]) {
                let (__a, __constants, __modes) = (__ode::Plain, __frame.constants, __frame.modes);
                #body
            }
        }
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

    fn act(&mut self) -> TokenStream {
        if self.system.events.iter().all(|event| event.steps.is_empty()) {
            return TokenStream::new();
        }
        let mut arms = TokenStream::new();
        for number in 0..self.system.events.len() {
            let mut block = TokenStream::new();
            for step in self.system.events[number].steps.clone() {
                block.extend(match step {
                    Step::Assign(piece) => {
                        let assignment = self.assignment(&piece);
                        quote!({ #assignment })
                    }
                    Step::Let(local, value) => {
                        let (name, written) =
                            (format_ident!("__local{local}"), [(Buffer::Result, 1.into())]);
                        let body =
                            self.body(vec![stage(listed([value]))], &written, Style::Cold, None);
                        quote! {
                            let mut __result = [__t];
                            { #body }
                            let [#name] = __result;
                        }
                    }
                });
            }
            arms.extend(quote!(#number => { #block }));
        }
        let rest = quote!(__when: usize, __t: __A::Num, __y: &mut [__A::Num]);
        function("act", false, &rest, &quote!(match __when { #arms _ => {} }))
    }
}
