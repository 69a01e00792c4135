//! The Rust expression for each kind of node.

use super::code::Code;
use super::layout::Buffer;
use super::names::float;
use crate::graph::{Callee, Cell, Id, Index, Node, Op, Recurrence, Switch};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};

impl Code<'_> {
    /// Whether it is computed once for a solve, and read from the constants.
    pub fn is_hoisted(&self, id: Id) -> bool {
        let (facts, op) = (self.graph.facts(id), &self.graph[id].op);
        self.hoisted
            .as_ref()
            .is_some_and(|hoisted| !hoisted.is_closed || hoisted.slots.contains_key(&id))
            && facts.is_constant()
            && facts.free == 0
            && !op.is_condition()
            && !matches!(op, Op::Number(_) | Op::Path(_) | Op::Parameter(_) | Op::Neg)
    }

    /// Whether its arguments are computed in this function.
    pub fn needs_arguments(&self, id: Id) -> bool {
        match &self.graph[id].op {
            _ if self.is_hoisted(id) || self.graph.facts(id).is_index_condition() => false,
            Op::Mode(..) => false,
            Op::Stored(cell) => !self.access.stored.contains(&cell.symbol),
            _ => true,
        }
    }

    /// Whether it is worth a variable, rather than being written where it is used.
    pub fn needs_variable(&self, id: Id) -> bool {
        match &self.graph[id].op {
            _ if self.is_hoisted(id) || self.graph.facts(id).is_index_condition() => false,
            Op::Number(_) | Op::Time | Op::Path(_) | Op::Local(_) | Op::Mode(..) | Op::Neg => false,
            Op::Recurrence(Recurrence::Slot(_)) => !self.graph[id].args.is_empty(),
            Op::State(_) | Op::Derivative(..) | Op::Discrete(_) | Op::Parameter(_) => {
                self.layout.has_arrays
            }
            _ => true,
        }
    }

    /// The value of a node that has been defined.
    pub fn operand(&mut self, id: Id) -> TokenStream {
        if self.needs_variable(id) {
            return self.mention(id).into_token_stream();
        }
        if self.is_hoisted(id)
            && let Some(hoisted) = &mut self.hoisted
        {
            let slot = *hoisted.slots.entry(id).or_insert_with(|| {
                hoisted.terms.push(id);
                hoisted.terms.len() - 1
            });
            let position = self.names.position(&self.layout.fixed_constants.shifted(slot as i64));
            return quote!(__constants[#position]);
        }
        self.operation(id, 0)
    }

    fn read(&mut self, cell: &Cell, level: usize) -> TokenStream {
        if self.access.from_fields {
            return self.names.cell(cell.symbol, &self.names.wholes(&cell.at));
        }
        let (buffer, position) = self.layout.cell(cell.symbol, &cell.at);
        self.element(cell, buffer, &position, level)
    }

    fn element(
        &mut self,
        cell: &Cell,
        buffer: Buffer,
        position: &Index,
        level: usize,
    ) -> TokenStream {
        let (name, shared) = (buffer.name(), self.is_shared(buffer));
        let window = (cell.dense && !self.access.checks_bounds)
            .then(|| self.window(level, buffer, position));
        let position = self.names.position(position);
        match window.flatten().or_else(|| cell.at.is_empty().then(|| quote!(#name[#position]))) {
            Some(element) if shared => quote!(#element.get()),
            Some(element) => element,
            None if shared => quote!(__ode::read_shared(#name, #position, __a.splat(0.0))),
            None => quote!(__ode::read(#name, #position, __a.splat(0.0))),
        }
    }

    /// The position of a switch among the modes.
    fn mode_position(&self, id: Id) -> TokenStream {
        let Op::Mode(Switch { cells, .. }) = &self.graph[id].op else { return quote!(usize::MAX) };
        self.names.position(&self.layout.mode(id, cells))
    }

    fn method(&mut self, name: &str, args: &[Id]) -> TokenStream {
        let (name, args) =
            (Ident::new(name, Span::call_site()), args.iter().map(|&arg| self.operand(arg)));
        quote!(__a.#name(#(#args),*))
    }

    fn infix(&mut self, operator: &TokenStream, args: &[Id]) -> TokenStream {
        let (x, y) = (self.operand(args[0]), self.operand(args[1]));
        quote!(#x #operator #y)
    }

    fn call(&mut self, callee: Callee, by: &[usize], args: &[Id]) -> TokenStream {
        let function = match callee {
            Callee::Path(path) => self.names.paths[path].0.tokens.clone(),
            Callee::Closure(symbol) => {
                let member = self.names.member(symbol);
                quote!((#member))
            }
        };
        let names: Vec<_> = (1..args.len()).map(|k| format_ident!("__x{k}")).collect();
        let count = names.len();
        let mut function = quote!(|[#(#names),*]: [f64; #count]| -> f64 { #function(#(#names),*) });
        for which in by {
            function = quote!(|__at| __ode::math::partial(#function, __at, #which));
        }
        let values: Vec<_> = args[1..].iter().map(|&arg| self.operand(arg)).collect();
        let live = self.operand(args[0]);
        quote!(__ode::call(__a, #live, [#(#values),*], #function))
    }

    fn lookup(&self, symbol: usize) -> TokenStream {
        let member = self.names.member(symbol);
        let number = self.names.model.symbols[..symbol].iter().filter(|it| it.is_signal()).count();
        quote!(__ode::Lookup::new(&#member, __signals, #number))
    }

    fn signal(&mut self, symbol: usize, order: u8, args: &[Id]) -> TokenStream {
        let (lookup, live, x) = (self.lookup(symbol), self.operand(args[0]), self.operand(args[1]));
        let held = args.get(2).map(|&mode| {
            let (time_only, position) =
                (!self.graph.facts(mode).follows_state(), self.mode_position(mode));
            let modes = Buffer::Modes.name();
            quote!(.held(#time_only, #modes, #position))
        });
        match order {
            0 => quote!(#lookup #held.value(__a, #live, #x)),
            _ => quote!(#lookup #held.derivative(__a, #live, #x, #order)),
        }
    }

    fn past(&mut self, cell: &Cell, order: u8, args: &[Id]) -> TokenStream {
        let position = self.names.position(&self.layout.cell(cell.symbol, &cell.at).1);
        let (time, segment) = (self.operand(args[0]), args[1]);
        if !matches!(self.graph[segment].op, Op::Mode(_)) {
            return quote!(__past.at(__a, #position, #order, #time, __t));
        }
        let (modes, mode) = (Buffer::Modes.name(), self.mode_position(segment));
        quote!(__past.in_segment(__a, #position, #order, #time, __ode::read(#modes, #mode, 0.0)))
    }

    fn function(&mut self, op: &Op, args: &[Id]) -> TokenStream {
        match op {
            Op::Pow => self.method("powf", args),
            Op::Atan2 if args.len() == 3 => self.method("held_atan2", args),
            Op::Atan2 => self.method("atan2", args),
            Op::Apply(function) => self.method(function.name, args),
            Op::Call(callee, by) => self.call(*callee, by, args),
            Op::Signal { symbol, order } => self.signal(*symbol, *order, args),
            _ => self.method("hypot", args),
        }
    }

    fn recurrence(&mut self, recurrence: &Recurrence, args: &[Id]) -> TokenStream {
        let only_first = |value| quote!(if __IS_FIRST { #value } else { __a.splat(0.0) });
        let (name, flag) = match recurrence {
            Recurrence::Slot(number) if args.is_empty() => return quote!(#number),
            Recurrence::Slot(_) => return quote!(__terms.next_slot()),
            Recurrence::After => return self.operand(args[0]),
            Recurrence::Value(op) => return only_first(self.function(op, args)),
            Recurrence::Knot { symbol, is_upper } => {
                let (lookup, x) = (self.lookup(*symbol), self.operand(args[0]));
                return only_first(quote!(#lookup.knot(__a, #x, #is_upper)));
            }
            Recurrence::Constant => ("constant", None),
            Recurrence::Product => ("product", None),
            Recurrence::Square => ("square", None),
            Recurrence::Quotient => ("quotient", None),
            Recurrence::Compose => ("compose", None),
            Recurrence::Invert => ("invert", None),
            Recurrence::Corner => ("corner", None),
            Recurrence::Slope { saturates } => ("slope", Some(saturates)),
            Recurrence::Divisor { keeps_sign } => ("divisor", Some(keeps_sign)),
        };
        let (name, args) = (format_ident!("{name}"), args.iter().map(|&arg| self.operand(arg)));
        quote!(__terms.#name(#(#args,)* #flag))
    }

    /// What computes a node from its operands, in the loop at `level`.
    pub fn operation(&mut self, id: Id, level: usize) -> TokenStream {
        let graph = self.graph;
        let Node { op, args } = &graph[id];
        let splat = |x: TokenStream| quote!(__a.splat(#x));
        match op {
            _ if graph.facts(id).is_index_condition() => {
                let test = self.names.test(graph, id);
                quote!(__ode::mask(__a, #test))
            }
            Op::Number(bits) => splat(float(f64::from_bits(*bits))),
            Op::Whole(index) => splat(self.names.real(index)),
            Op::Time => quote!(__t),
            Op::Path(path) => {
                let path = &self.names.paths[*path].0.tokens;
                splat(quote!(__ode::Real::real(&#path)))
            }
            Op::Local(number) => format_ident!("__local{number}").into_token_stream(),
            Op::Mode(..) => {
                let (modes, position) = (Buffer::Modes.name(), self.mode_position(id));
                quote!(__a.mode(#modes, #position))
            }
            Op::Stored(_) if self.needs_arguments(id) => self.operand(args[0]),
            Op::Discrete(cell) if !self.access.discrete_in_state => self.element(
                cell,
                Buffer::Constants,
                &self.layout.held(cell.symbol, &cell.at),
                level,
            ),
            Op::State(cell) | Op::Discrete(cell) | Op::Parameter(cell) | Op::Stored(cell) => {
                self.read(cell, level)
            }
            Op::Derivative(cell, 1) => {
                let position = self.layout.cell(cell.symbol, &cell.at).1;
                self.element(cell, Buffer::Derivatives, &position, level)
            }
            Op::Past(cell, order) => self.past(cell, *order, args),
            Op::Segment => {
                let time = self.operand(args[0]);
                quote!(__past.segment(__a, #time))
            }
            Op::NonZero => {
                let x = self.operand(args[0]);
                quote!(__ode::non_zero(__a, #x))
            }
            Op::Add => self.infix(&quote!(+), args),
            Op::Sub => self.infix(&quote!(-), args),
            Op::Mul => self.infix(&quote!(*), args),
            Op::Div => self.infix(&quote!(/), args),
            Op::And => self.infix(&quote!(&), args),
            Op::Or => self.infix(&quote!(|), args),
            Op::Neg => {
                let x = self.operand(args[0]);
                quote!((-#x))
            }
            Op::Not => {
                let x = self.operand(args[0]);
                quote!(!#x)
            }
            Op::Select if graph.facts(args[0]).is_index_condition() => {
                let (test, yes, no) =
                    (self.names.test(graph, args[0]), self.operand(args[1]), self.operand(args[2]));
                quote!(if #test { #yes } else { #no })
            }
            Op::Select => self.method("select", args),
            Op::Square => self.method("square", args),
            Op::MulAdd => self.method("mul_add", args),
            Op::VanishingMul => self.method("vanishing_mul", args),
            Op::Pow | Op::Atan2 | Op::Hypot | Op::Apply(_) | Op::Call(..) | Op::Signal { .. } => {
                self.function(op, args)
            }
            Op::Recurrence(recurrence) => self.recurrence(recurrence, args),
            Op::Less | Op::Corner => self.method("lt", args),
            Op::AtMost => self.method("le", args),
            Op::Equal => self.method("eq", args),
            // Sums and conditions on indices are dealt with above, and the rest are mistakes.
            Op::Sum(_)
            | Op::Truth(_)
            | Op::NotNegative(_)
            | Op::IsZero(_)
            | Op::Derivative(..)
            | Op::Error => splat(float(f64::NAN)),
        }
    }
}
