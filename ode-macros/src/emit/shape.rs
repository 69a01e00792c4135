//! The functions of `Equations` that give sizes and positions, and check them.

use super::Emitter;
use super::layout::cell_count;
use crate::analyse::{Analysis, Entry};
use crate::elimination::{self, Generated};
use crate::equations::{Piece, RowKind, Start};
use crate::graph::{Facts, Id, Index, IndexOp, Loop, volume};
use crate::order::grouped;
use crate::resolve::{Role, Symbol};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// The most states that the solvers keep on the stack.
const MAX_FIXED_STATES: usize = 64;
/// The most numbers in any other buffer on the stack.
const MAX_FIXED_BUFFER: i64 = 1024;

fn cells(symbol: usize) -> Ident {
    format_ident!("__cells{symbol}")
}

pub fn state_size(count: usize, scalar: bool) -> TokenStream {
    if scalar && count <= MAX_FIXED_STATES {
        quote!(__ode::Const<#count>)
    } else {
        quote!(__ode::Dyn)
    }
}

impl Emitter<'_> {
    fn size(&self, length: Option<i64>) -> TokenStream {
        let small = self.layout.is_scalar && self.system.rows.len() <= MAX_FIXED_STATES;
        match length.filter(|length| small && (0..=MAX_FIXED_BUFFER).contains(length)) {
            Some(length) => {
                let length = length as usize;
                quote!(__ode::Const<#length>)
            }
            None => quote!(__ode::Dyn),
        }
    }

    fn position(&self, symbol: usize, at: &[Index]) -> Index {
        self.layout.cell(symbol, at).1
    }

    fn row(&self, entry: &Entry) -> Index {
        let piece = &self.system.rows[entry.row].piece;
        self.position(piece.symbol, &piece.at)
    }

    /// The positions of a scalar model's entries.
    fn positions(&self) -> Vec<(usize, usize)> {
        let position = |entry: &Entry| {
            (
                self.row(entry).constant as usize,
                self.position(entry.column.symbol, &[]).constant as usize,
            )
        };
        self.analysis.entries.iter().map(position).collect()
    }

    pub fn structure(&self) -> TokenStream {
        let (analysis, layout, graph) = (self.analysis, &self.layout, &self.system.graph);
        let algebraic: Vec<bool> =
            self.system.rows.iter().map(|row| row.kind == RowKind::Algebraic).collect();
        let Generated { factors, items } = match layout.is_scalar {
            true => {
                elimination::emit(algebraic.len(), &self.positions(), &algebraic, self.names.krate)
            }
            false => Generated::default(),
        };
        let constants = layout.fixed_constants.shifted(layout.hoisted as i64);
        let (whens, lags) = (self.system.events.len(), self.lag_stores().1);
        let (denominators, inputs) = (self.denominator_stores().1, self.input_stores().1);
        let [entries_size, factors_size] =
            [analysis.entries.len(), factors].map(|length| self.size(Some(length as i64)));
        let [constants_size, denominators_size, inputs_size, switches_size] =
            [&constants, &denominators, &inputs, &layout.switches]
                .map(|length| self.size(length.literal()));
        let lengths = [
            ("states", &layout.states),
            ("hidden", &layout.hidden),
            ("lags", &lags),
            ("parameters", &layout.parameters),
            ("discrete", &layout.discrete),
            ("constants", &constants),
            ("scratch", &layout.scratch),
            ("switches", &layout.switches),
            ("denominators", &denominators),
            ("inputs", &inputs),
        ];
        let lengths = lengths.map(|(name, length)| {
            let (name, length) = (format_ident!("{name}"), self.names.position(length));
            quote!(#name: #length)
        });
        let has_algebraic = algebraic.contains(&true);
        let holds_branches = analysis.switches.iter().any(|switch| switch.rate.is_some());
        let mut modes = analysis.switches.iter().map(|switch| graph.facts(switch.mode));
        let (on_time, on_states) =
            (modes.clone().any(|facts| !facts.follows_state()), modes.any(Facts::follows_state));
        let has_inputs = !analysis.inputs.is_empty();
        let Analysis { may_hide_jumps, is_steep, .. } = analysis;
        let autonomous = self.is_autonomous();
        let is_hybrid =
            !analysis.switches.is_empty() || whens > 0 || layout.discrete != Index::default();
        let signals = self.model.those(Symbol::is_signal);
        let is_shared = |it: &Symbol| matches!(it.role, Role::Parameter) || it.is_signal();
        let lanes = !layout.has_arrays
            && !self.is_constrained()
            && self.system.lags.is_empty()
            && self.model.symbols.iter().all(|it| !it.is_field() || is_shared(it));
        let plain = lanes && signals.is_empty() && !is_hybrid;
        let signals = self.signals(&signals);
        let (checks, entries) = (self.checks(), self.entry_count());
        let (pattern, check_state, is_algebraic) =
            (self.pattern(), self.check_state(), self.is_algebraic());
        quote! {
            type Constants = #constants_size;
            type Entries = #entries_size;
            type Factors = #factors_size;
            type Denominators = #denominators_size;
            type Switches = #switches_size;
            type Inputs = #inputs_size;
            const ALGEBRAIC: bool = #has_algebraic;
            const HOLDS_BRANCHES: bool = #holds_branches;
            const SWITCHES_ON_TIME: bool = #on_time;
            const SWITCHES_ON_STATES: bool = #on_states;
            const MAY_HIDE_JUMPS: bool = #may_hide_jumps;
            const STEEP: bool = #is_steep;
            const INPUTS: bool = #has_inputs;
            const AUTONOMOUS: bool = #autonomous;
            const PLAIN: bool = #plain;
            const LANES: bool = #lanes;
            #signals

            #[inline]
            fn shape(__model: &Self) -> ::core::result::Result<__ode::Shape, __ode::ModelError> {
                #checks
                ::core::result::Result::Ok(__ode::Shape {
                    #(#lengths,)*
                    entries: #entries,
                    factors: #factors,
                    whens: #whens,
                })
            }

            fn pattern(__model: &Self, __pattern: &mut __ode::Pattern) {
                #pattern
            }

            #check_state
            #is_algebraic
            #items
        }
    }

    fn signals(&self, signals: &[usize]) -> Option<TokenStream> {
        let (count, members) = (signals.len(), signals.iter().map(|&it| self.names.member(it)));
        (count > 0).then(|| {
            quote! {
                const SIGNALS: usize = #count;

                #[inline]
                fn each_signal<'__m>(
                    __model: &'__m Self,
                    mut __visit: impl ::core::ops::FnMut(&'__m dyn __ode::Signal),
                ) {
                    #(__visit(&#members);)*
                }
            }
        })
    }

    /// Sizes first, then which cells are defined, then which are read.
    fn checks(&self) -> TokenStream {
        let (names, graph) = (&self.names, &self.system.graph);
        let arrays = self.model.those(|symbol| symbol.rank > 0);
        let mut checks = TokenStream::new();
        for &symbol in &arrays {
            let (cells, name) = (cells(symbol), self.model.name(symbol));
            let extent = names.wholes(self.system.extent(symbol));
            checks.extend(quote!(let mut #cells = __ode::Cells::new(#name, #extent)?;));
            if self.model.symbols[symbol].is_field() {
                checks.extend(names.check(&quote!(__model), symbol, &extent));
            }
        }
        let watched = [
            ("switches", self.layout.switches.clone()),
            ("denominators", self.denominator_stores().1),
            ("inputs", self.input_stores().1),
            ("lags", self.lag_stores().1),
        ];
        let events = self.system.events.iter().filter_map(|event| {
            Some(("events", cell_count(&Loop::bounding(&event.loops, u32::MAX)?)))
        });
        for (name, count) in watched.into_iter().chain(events) {
            if count.literal().is_none_or(|count| count > MAX_FIXED_BUFFER) {
                let count = names.whole(&count);
                checks.extend(quote!(__ode::Cells::new(#name, &[#count])?;));
            }
        }
        for (symbol, start) in &self.system.starts {
            if let (Start::List(_, lengths), true) = (start, self.model.symbols[*symbol].is_state())
            {
                let cells = cells(*symbol);
                checks.extend(quote!(#cells.fit(&[#(#lengths),*])?;));
            }
        }
        // A hidden state has the cells of one of the user's.
        let rows = self.system.rows.iter().map(|row| &row.piece);
        let rows = rows.filter(|piece| piece.symbol < self.model.symbols.len());
        for piece in rows.chain(&self.system.arrays).filter(|piece| !piece.at.is_empty()) {
            let (cells, at) = (cells(piece.symbol), names.wholes(&piece.at));
            checks.extend(names.nest(
                &piece.loops,
                names.guarded(graph, piece.guard, quote!(#cells.define(#at)?;)),
            ));
        }
        let (complete, partial): (Vec<usize>, Vec<usize>) = arrays.iter().partition(|&&symbol| {
            !matches!(self.model.symbols[symbol].role, Role::Let { public: false, .. })
        });
        for symbol in complete.into_iter().filter(|&symbol| !self.model.symbols[symbol].is_field())
        {
            let cells = cells(symbol);
            checks.extend(quote!(#cells.complete()?;));
        }
        for group in grouped(&self.system.reads, |read| &read.loops) {
            let reads = group.iter().map(|read| {
                let (cells, at) = (cells(read.symbol), names.wholes(&read.at));
                let check =
                    if partial.contains(&read.symbol) { quote!(defined) } else { quote!(locate) };
                names.guarded(graph, read.guard, quote!(#cells.#check(#at)?;))
            });
            checks.extend(names.nest(&group[0].loops, reads.collect()));
        }
        for &(symbol, condition) in &self.system.degenerate {
            let array = self.model.name(symbol);
            let error = quote!(__ode::ModelError::InvalidSize { array: #array });
            checks.extend(names.guarded(
                graph,
                condition,
                quote!(return ::core::result::Result::Err(#error);),
            ));
        }
        if !self.layout.is_scalar {
            let states = names.whole(&self.layout.states);
            checks.extend(quote! {
                if #states == 0 {
                    return ::core::result::Result::Err(__ode::ModelError::Empty);
                }
            });
        }
        checks
    }

    fn entry_count(&self) -> TokenStream {
        let (names, entries) = (&self.names, &self.analysis.entries);
        if self.layout.is_scalar {
            return names.position(&(entries.len() as i64).into());
        }
        let counts =
            grouped(entries, |entry| (&entry.loops, entry.guard)).into_iter().map(|group| {
                let Entry { loops, guard, .. } = group[0];
                let (mut loops, mut count) = (&loops[..], Index::from(group.len() as i64));
                // Loops that nothing inside them depends on are counted without being run.
                let guarded = self.system.graph.facts(*guard).free;
                while let Some((last, outer)) = loops.split_last()
                    && (guarded | count.free()) & last.bit() == 0
                {
                    (loops, count) = (outer, count.times(&last.length()));
                }
                let count = names.position(&count);
                let add = quote!(__count = usize::saturating_add(__count, #count););
                names.nest(loops, names.guarded(&self.system.graph, *guard, add))
            });
        quote!({ let mut __count = 0usize; #(#counts)* __count })
    }

    /// Walks the entries in the order in which [`super::code::Code::run`] writes them.
    fn pattern(&self) -> TokenStream {
        let names = &self.names;
        if self.layout.is_scalar {
            let (rows, columns): (Vec<usize>, Vec<usize>) = self.positions().into_iter().unzip();
            return quote! {
                let __positions: &[(usize, usize)] = &[#((#rows, #columns)),*];
                for &(__row, __column) in __positions {
                    __pattern.push(__row, __column);
                }
            };
        }
        let groups =
            grouped(&self.analysis.entries, |entry| &entry.loops).into_iter().map(|group| {
                let pushes = group.iter().map(|entry| {
                    let row = names.position(&self.row(entry));
                    let column =
                        names.position(&self.position(entry.column.symbol, &entry.column.at));
                    names.guarded(
                        &self.system.graph,
                        entry.guard,
                        quote!(__ode::push_entry(__pattern, #row, #column);),
                    )
                });
                names.nest(&group[0].loops, pushes.collect())
            });
        groups.collect()
    }

    fn check_state(&self) -> TokenStream {
        let arrays = self.model.states.iter().filter(|&&state| self.model.symbols[state].rank > 0);
        let checks = arrays.map(|&state| {
            self.names.check(&quote!(__state), state, &self.names.wholes(self.system.extent(state)))
        });
        quote! {
            #[inline]
            fn check_state(
                __model: &Self, _: &__ode::Shape, __state: &Self::Values,
            ) -> ::core::result::Result<(), __ode::ModelError> {
                #(#checks)*
                ::core::result::Result::Ok(())
            }
        }
    }

    fn is_algebraic(&self) -> TokenStream {
        // The flat position is the index of a loop, as far as the graph is concerned.
        let flat = Index::from(crate::graph::Atom::Loop(0));
        let mut graph = crate::graph::Graph::new();
        let rows = self.system.rows.iter().filter(|row| row.kind == RowKind::Algebraic);
        let tests = rows.map(|row| {
            let (extent, first) =
                (self.system.extent(row.piece.symbol), &self.layout.home(row.piece.symbol).1);
            let cell = flat.minus(first);
            let at = match extent {
                [_, columns] => [IndexOp::Quotient, IndexOp::Remainder]
                    .map(|op| cell.combine(op, columns))
                    .into(),
                _ => vec![cell.clone(); extent.len()],
            };
            let (values, covered) =
                Piece { guard: Id::TRUE, ..row.piece.clone() }.covers(&mut graph, &at);
            let (covered, guard) = (
                self.names.test(&graph, covered),
                self.names.test(&self.system.graph, row.piece.guard),
            );
            let indices = (0..values.len() as u8).map(super::names::loop_index);
            let values = values.iter().map(|value| self.names.whole(value));
            let (cell, count) = (self.names.whole(&cell), self.names.whole(&volume(extent)));
            quote! {
                if (0..#count).contains(&#cell) && #covered {
                    let (#(#indices,)*) = (#(#values,)*);
                    if #guard {
                        return true;
                    }
                }
            }
        });
        let tests: Vec<_> = tests.collect();
        quote! {
            #[inline]
            fn is_algebraic(__model: &Self, __index: usize) -> bool {
                let __i0 = __index as i64;
                #(#tests)*
                false
            }
        }
    }
}
