//! Orders the nodes of one function into statements and loops.
//!
//! A node is computed in the outermost loop that gives all its indices. That is safe even where
//! its value is not wanted, because a read that may be out of range yields a zero.

use super::batches::{batches, method_for_each};
use super::layout::{Buffer, Layout};
use super::names::{Names, loop_index};
use crate::graph::{Graph, Id, Index, Loop, Op};
use crate::hash::{HashMap, HashSet};
use crate::order::grouped;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// Up to this many operations, a function is copied into every stage of a method.
const MAX_INLINED: usize = 60;
/// rustc takes more than linear time over a long function, and recurses over its `let`s.
const CHUNK: usize = 400;

/// Writes `value` on each pass of `loops` on which `guard` holds.
#[derive(Clone)]
pub struct Store {
    pub buffer: Buffer,
    /// `None` for the position after the last one written.
    pub position: Option<Index>,
    pub loops: Vec<Loop>,
    pub guard: Id,
    pub value: Id,
    pub write: Write,
    /// It leaves out the interior of its loops.
    pub rim: Option<Rim>,
}

/// The cells near the ends of some loops.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Rim {
    pub width: usize,
    /// Whether the outer indices are in the interior, so that only the ends of the innermost loop are left.
    pub is_inside: Id,
}

/// What a store does to its element.
#[derive(Clone, Copy, PartialEq)]
pub enum Write {
    Set,
    Add,
    /// The same for an element that may not exist, in which case the value is zero.
    AddIfPresent,
}

/// The terms that depend on parameters alone, which are computed once for a solve.
#[derive(Default)]
pub struct Hoisted {
    pub terms: Vec<Id>,
    pub slots: HashMap<Id, usize>,
    /// No more are taken in.
    pub is_closed: bool,
}

/// How a function may read.
#[derive(Default)]
pub struct Access {
    /// The buffers that it writes. With arrays they are slices of `Cell`, which windows can share.
    pub written: Vec<Buffer>,
    /// The indexed `let`s that are in memory.
    pub stored: HashSet<usize>,
    /// Its loops are not those of the equations, so it cannot trust [`crate::graph::Cell::dense`].
    pub checks_bounds: bool,
    /// Discrete variables come from the state, which may be changing, and not from the constants.
    pub discrete_in_state: bool,
    /// Parameters come from the model's fields.
    pub from_fields: bool,
    /// Calls may share a vector register, which can change their last bit.
    pub batches_calls: bool,
    /// The outermost loops that write the result are cut down to the frame's share.
    pub takes_share: bool,
}

struct Line {
    defines: Vec<Id>,
    uses: Vec<Id>,
    tokens: TokenStream,
}

#[derive(Default)]
struct Scope {
    over: Option<Loop>,
    /// Tells its counter and windows from those of other loops.
    number: usize,
    rim: Option<Rim>,
    is_shared_out: bool,
    defined: HashSet<Id>,
    windows: Vec<(Buffer, Index)>,
    lines: Vec<Line>,
}

pub struct Code<'a> {
    pub graph: &'a Graph,
    pub names: &'a Names<'a>,
    pub layout: &'a Layout,
    pub hoisted: Option<&'a mut Hoisted>,
    pub access: Access,
    scopes: Vec<Scope>,
    loop_count: usize,
    /// The function holds a vector kernel, which is too long to copy into every stage.
    has_batches: bool,
    /// The variables mentioned since the last line.
    mentioned: Vec<Id>,
}

fn variable(id: Id) -> Ident {
    format_ident!("__v{}", id.0)
}

impl<'a> Code<'a> {
    pub fn new(graph: &'a Graph, names: &'a Names, layout: &'a Layout, access: Access) -> Self {
        let (scopes, mentioned) = (vec![Scope::default()], Vec::new());
        Self {
            graph,
            names,
            layout,
            hoisted: None,
            access,
            scopes,
            loop_count: 0,
            has_batches: false,
            mentioned,
        }
    }

    /// The variable that holds `id`.
    pub fn mention(&mut self, id: Id) -> Ident {
        self.mentioned.push(id);
        variable(id)
    }

    fn level(&self, id: Id) -> usize {
        let free = self.graph.facts(id).free;
        let binds = |scope: &Scope| scope.over.as_ref().is_some_and(|over| over.bit() & free != 0);
        self.scopes.iter().rposition(binds).unwrap_or(0)
    }

    fn is_defined(&self, id: Id) -> bool {
        self.scopes[self.level(id)].defined.contains(&id)
    }

    fn push(&mut self, level: usize, defines: impl IntoIterator<Item = Id>, tokens: TokenStream) {
        let (scope, defines) = (&mut self.scopes[level], Vec::from_iter(defines));
        scope.defined.extend(&defines);
        scope.lines.push(Line { defines, uses: std::mem::take(&mut self.mentioned), tokens });
    }

    /// Adds a statement to the innermost loop.
    pub fn statement(&mut self, tokens: TokenStream) {
        self.push(self.scopes.len() - 1, None, tokens);
    }

    /// Computes everything that [`Self::operand`] needs for `roots`.
    pub fn define(&mut self, roots: impl IntoIterator<Item = Id>) {
        let graph = self.graph;
        let is_sum = |id: Id| matches!(graph[id].op, Op::Sum(_));
        let mut needed = graph
            .reach(roots, |id| !self.is_defined(id) && !is_sum(id) && self.needs_arguments(id));
        needed.retain(|&id| !self.is_defined(id) && !self.is_hoisted(id));
        let batches = if self.access.batches_calls { batches(graph, &needed) } else { Vec::new() };
        needed.retain(|&id| self.needs_variable(id));
        // Sums over one range share a loop, and with it their common terms.
        let sums = needed.iter().copied().filter(|&id| is_sum(id));
        for group in grouped(sums, |&id| (&graph[id].op, self.level(id))) {
            self.define_sums(group);
        }
        batches.into_iter().for_each(|batch| self.define_batch(batch));
        for id in needed {
            if !self.is_defined(id) {
                let (level, name) = (self.level(id), variable(id));
                let value = self.operation(id, level);
                self.push(level, Some(id), quote!(let #name = #value;));
            }
        }
    }

    fn define_batch(&mut self, mut calls: Vec<Id>) {
        let graph = self.graph;
        calls.retain(|&call| !self.is_defined(call));
        let Some(&first) = calls.first() else { return };
        self.define(calls.iter().flat_map(|&call| graph[call].args.iter().copied()));
        let method = format_ident!("{}", method_for_each(&graph[first].op).unwrap_or_default());
        let arrays = (0..graph[first].args.len()).map(|which| {
            let operands = calls.iter().map(|&call| self.operand(graph[call].args[which]));
            quote!([#(#operands),*])
        });
        let mut values = quote!(__a.#method(#(#arrays),*));
        if matches!(graph[first].op, Op::Recurrence(_)) {
            values = quote!(if __IS_FIRST { #values } else { [__a.splat(0.0); _] });
        }
        let names = calls.iter().map(|&call| variable(call));
        let line = quote!(let [#(#names),*] = #values;);
        self.has_batches = true;
        self.push(self.level(first), calls, line);
    }

    fn define_sums(&mut self, mut sums: Vec<Id>) {
        let graph = self.graph;
        sums.retain(|&sum| !self.is_defined(sum));
        let Some((&first, Op::Sum(over))) = sums.first().map(|id| (id, &graph[*id].op)) else {
            return;
        };
        let level = self.level(first);
        let inner = self.scopes.split_off(level + 1);
        self.open(over);
        self.define(sums.iter().map(|&sum| graph[sum].args[0]));
        for &sum in &sums {
            let (name, term) = (variable(sum), self.operand(graph[sum].args[0]));
            self.statement(quote!(#name = #name + #term;));
        }
        for sum in sums {
            let name = variable(sum);
            self.push(level, Some(sum), quote!(let mut #name = __a.splat(0.0);));
        }
        self.close();
        self.scopes.extend(inner);
    }

    fn open(&mut self, over: &Loop) {
        self.loop_count += 1;
        self.scopes.push(Scope {
            over: Some(over.clone()),
            number: self.loop_count,
            ..Scope::default()
        });
    }

    fn close(&mut self) {
        let Some(Scope { over: Some(over), number, rim, is_shared_out, windows, lines, .. }) =
            self.scopes.pop()
        else {
            return;
        };
        let [start, length, pass] =
            ["start", "length", "pass"].map(|name| format_ident!("__{name}{number}"));
        let windows = windows.iter().enumerate().map(|(k, (buffer, rest))| {
            let (window, buffer) = (format_ident!("__window{number}_{k}"), buffer.name());
            let first = self.names.position(&rest.plus(&over.start));
            quote!(let #window = &#buffer[#first..][..#length];)
        });
        let (first, count) = (self.names.whole(&over.start), self.names.position(&over.length()));
        let (index, lines) = (loop_index(over.depth), lines.into_iter().map(|line| line.tokens));
        let passes = match rim {
            Some(Rim { width, is_inside }) => {
                let is_inside = self.names.test(self.graph, is_inside);
                quote!(__ode::rim(#length, #width, #is_inside))
            }
            None if is_shared_out => quote!(__share.of(#length)),
            None => quote!(0..#length),
        };
        let tokens = quote! {
            let (#start, #length): (i64, usize) = (#first, #count);
            if #length > 0 {
                #(#windows)*
                for #pass in #passes {
                    let #index = i64::wrapping_add(#start, #pass as i64);
                    #(#lines)*
                }
            }
        };
        self.statement(tokens);
    }

    /// The element at `position` as part of a slice as long as the loop at `level`, if it advances
    /// by one on each pass. The compiler then needs no bounds check, and can vectorise.
    pub fn window(
        &mut self,
        level: usize,
        buffer: Buffer,
        position: &Index,
    ) -> Option<TokenStream> {
        let scope = &mut self.scopes[level];
        let (1, rest) = position.linear_in(scope.over.as_ref()?.depth)? else { return None };
        let wanted = (buffer, rest);
        let k = scope.windows.iter().position(|window| *window == wanted).unwrap_or_else(|| {
            scope.windows.push(wanted);
            scope.windows.len() - 1
        });
        let number = scope.number;
        let (window, pass) =
            (format_ident!("__window{number}_{k}"), format_ident!("__pass{number}"));
        Some(quote!(#window[#pass]))
    }

    pub fn is_shared(&self, buffer: Buffer) -> bool {
        self.layout.has_arrays && self.access.written.contains(&buffer)
    }

    /// Carries out `stores`, none of which may read what another writes.
    pub fn run(&mut self, stores: &[Store]) {
        for group in grouped(stores, |store| (&store.loops, store.rim)) {
            let loops = &group[0].loops;
            loops.iter().for_each(|over| self.open(over));
            if let [_, outermost, ..] = &mut self.scopes[..] {
                outermost.is_shared_out =
                    self.access.takes_share && group[0].buffer == Buffer::Result;
                self.scopes[loops.len()].rim = group[0].rim;
            }
            // Reading everything before writing anything spares the compiler doubts about overlap.
            for batch in group.chunks(if loops.is_empty() { 16 } else { group.len() }) {
                self.define(batch.iter().map(|store| store.value));
                batch.iter().for_each(|store| self.store(store));
            }
            loops.iter().for_each(|_| self.close());
        }
    }

    fn store(&mut self, store: &Store) {
        let (buffer, level) = (store.buffer.name(), self.scopes.len() - 1);
        if let (Write::AddIfPresent, Some(position)) = (store.write, &store.position) {
            let (position, value) = (self.names.position(position), self.operand(store.value));
            return self.statement(quote!(__ode::add_shared(#buffer, #position, #value);));
        }
        let place = match &store.position {
            None => quote!(#buffer[__next]),
            Some(position) => {
                let is_plain = store.guard == Id::TRUE && self.is_shared(store.buffer);
                let window = is_plain.then(|| self.window(level, store.buffer, position));
                window.flatten().unwrap_or_else(|| {
                    let position = self.names.position(position);
                    quote!(#buffer[#position])
                })
            }
        };
        let value = self.operand(store.value);
        let mut tokens = match self.is_shared(store.buffer) {
            true if store.write == Write::Add => quote!(#place.set(#place.get() + #value);),
            true => quote!(#place.set(#value);),
            false => quote!(#place = #value;),
        };
        if store.position.is_none() {
            tokens.extend(quote!(__next += 1;));
        }
        self.statement(self.names.guarded(self.graph, store.guard, tokens));
    }

    /// The statements as they are.
    pub fn statements(mut self) -> TokenStream {
        self.scopes.swap_remove(0).lines.into_iter().map(|line| line.tokens).collect()
    }

    /// The body of a function. `prologue` is repeated in each part of it that is compiled apart.
    pub fn finish(mut self, prologue: &TokenStream, prefers_inline: bool) -> TokenStream {
        let entered = |body| quote!(__a.enter(#[inline(always)] || { #prologue #body }););
        let count = self.scopes[0].lines.len();
        if self.loop_count > 0 || count <= 2 * CHUNK {
            let is_short = self.scopes[0].defined.len() <= MAX_INLINED && !self.has_batches;
            let inlined = prefers_inline || self.loop_count == 0 && is_short;
            let body = self.statements();
            return if inlined { quote!(#prologue #body) } else { entered(body) };
        }
        let (graph, lines) = (self.graph, self.scopes.swap_remove(0).lines);
        let mut chunk_of = HashMap::default();
        let (mut slots, mut counts) = (HashMap::default(), [0usize; 2]);
        let mut imports = vec![Vec::new(); count.div_ceil(CHUNK)];
        for (number, line) in lines.iter().enumerate() {
            for &used in line.uses.iter().filter(|used| chunk_of[*used] != number / CHUNK) {
                imports[number / CHUNK].push(used);
                slots.entry(used).or_insert_with(|| {
                    let kind = usize::from(graph[used].op.is_condition());
                    let (carrier, slot) = (format_ident!("__carried{kind}"), counts[kind]);
                    counts[kind] += 1;
                    quote!(#carrier[#slot])
                });
            }
            chunk_of.extend(line.defines.iter().map(|&id| (id, number / CHUNK)));
        }
        let chunks = lines.chunks(CHUNK).zip(imports).map(|(lines, imports)| {
            let (mut body, mut imports) = (TokenStream::new(), HashSet::<Id>::from_iter(imports));
            for line in lines {
                for used in line.uses.iter().filter(|used| imports.remove(used)) {
                    let (name, slot) = (variable(*used), &slots[used]);
                    body.extend(quote!(let #name = #slot;));
                }
                body.extend(line.tokens.clone());
                for (id, slot) in line.defines.iter().filter_map(|id| slots.get_key_value(id)) {
                    let name = variable(*id);
                    body.extend(quote!(#slot = #name;));
                }
            }
            entered(body)
        });
        let [numbers, masks] = counts;
        quote! {
            let mut __carried0 = [__a.splat(0.0); #numbers];
            let mut __carried1 = [__ode::mask(__a, false); #masks];
            #(#chunks)*
        }
    }
}
