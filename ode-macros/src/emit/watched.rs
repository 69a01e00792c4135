//! The functions of `Equations` for what the solver watches: switches, denominators and inputs.

use super::Emitter;
use super::code::{Hoisted, Store};
use super::function::{Style, function, of_state, stage};
use super::layout::{Buffer, cell_count};
use crate::analyse::Watched;
use crate::graph::{Id, Index, Op, Switch, SwitchKind};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

impl Emitter<'_> {
    pub fn watched_values(&mut self, hoisted: &mut Hoisted) -> TokenStream {
        let graph = &self.system.graph;
        let arguments = self.switch_stores(|switch| Some(graph[switch.mode].args[0]));
        let rates = self.switch_stores(|switch| switch.rate);
        let live = self.switch_stores(|switch| Some(switch.live).filter(|&live| live != Id::TRUE));
        let switches = self.layout.switches.clone();

        let mut all = self.switches();
        all.extend(self.values("arguments", &of_state(), (arguments, switches.clone()), hoisted));
        let with_derivatives =
            quote!(__t: __A::Num, __y: &[__A::Num], __dy: &[__A::Num], __result: &mut [__A::Num]);
        all.extend(self.values("rates", &with_derivatives, (rates, switches), hoisted));
        if !live.is_empty() {
            all.extend(self.truth_function("live_switches", live));
        }
        all.extend(self.each_denominator());
        all.extend(self.values("denominators", &of_state(), self.denominator_stores(), hoisted));
        all.extend(self.values("inputs", &of_state(), self.input_stores(), hoisted));
        all
    }

    /// A function that carries out stores into a result of the given length, if there are any.
    pub fn values(
        &mut self,
        name: &str,
        arguments: &TokenStream,
        (stores, length): (Vec<Store>, Index),
        hoisted: &mut Hoisted,
    ) -> TokenStream {
        if stores.is_empty() {
            return TokenStream::new();
        }
        let written = [(Buffer::Result, length)];
        let body = self.body(vec![stage(stores)], &written, Style::Watched, Some(hoisted));
        function(name, matches!(name, "arguments" | "denominators"), arguments, &body)
    }

    /// Writes a value in the place of each switch that has one.
    pub fn switch_stores(&self, value: impl Fn(&Watched) -> Option<Id>) -> Vec<Store> {
        let store = |switch: &Watched| {
            let Op::Mode(Switch { cells, .. }) = &self.system.graph[switch.mode].op else {
                return None;
            };
            let position = self.layout.mode(switch.mode, cells);
            Some(Store {
                loops: cells.clone(),
                ..Store::at(Buffer::Result, position, value(switch)?)
            })
        };
        self.analysis.switches.iter().filter_map(store).collect()
    }

    fn switches(&self) -> TokenStream {
        let graph = &self.system.graph;
        let switches = self.analysis.switches.iter().filter_map(|switch| {
            let Op::Mode(Switch { kind, cells, in_equations }) = &graph[switch.mode].op else {
                return None;
            };
            let time_only = !graph.facts(switch.mode).follows_state();
            let kind = match kind {
                SwitchKind::Knots(symbol) => {
                    let member = self.names.member(*symbol);
                    quote!(Knots(__ode::knots(&#member, #time_only)))
                }
                SwitchKind::Segments => quote!(Segments(::core::default::Default::default())),
                other => {
                    let name = format_ident!("{other:?}");
                    quote!(#name)
                }
            };
            let (count, text) = (self.names.position(&cell_count(cells)), &switch.text);
            Some(quote! {
                __switches.resize(__switches.len() + #count, __ode::Switch {
                    kind: __ode::SwitchKind::#kind,
                    time_only: #time_only,
                    in_equations: #in_equations,
                    text: #text,
                });
            })
        });
        quote! {
            fn switches(__model: &Self) -> __ode::Vec<__ode::Switch> {
                let mut __switches = __ode::Vec::new();
                #(#switches)*
                __switches
            }
        }
    }

    /// The stores of the denominators, one component after another, and how many numbers they write.
    pub fn denominator_stores(&self) -> (Vec<Store>, Index) {
        let (mut stores, mut count) = (Vec::new(), Index::default());
        for denominator in &self.analysis.denominators {
            for &component in &denominator.components {
                stores.push(Store::over(&denominator.cells, &count, component));
                count = count.plus(&cell_count(&denominator.cells));
            }
        }
        (stores, count)
    }

    fn each_denominator(&self) -> TokenStream {
        let mut first = Index::default();
        let visits = self.analysis.denominators.iter().map(|denominator| {
            let (text, components) = (&denominator.text, denominator.components.len());
            let (count, is_determinant) =
                (cell_count(&denominator.cells), denominator.is_determinant);
            let (start, cells) = (self.names.position(&first), self.names.position(&count));
            first = first.plus(&count.times(&(components as i64).into()));
            quote! {
                __visit(__ode::Denominator {
                    text: #text, first: #start, cells: #cells, components: #components,
                    is_determinant: #is_determinant,
                });
            }
        });
        quote! {
            #[inline(always)]
            fn each_denominator(__model: &Self, mut __visit: impl ::core::ops::FnMut(__ode::Denominator)) {
                #(#visits)*
            }
        }
    }

    /// The stores of the inputs, and how many numbers they write.
    pub fn input_stores(&self) -> (Vec<Store>, Index) {
        let (mut stores, mut count) = (Vec::new(), Index::default());
        for input in &self.analysis.inputs {
            stores.push(Store::over(&input.cells, &count, input.value));
            count = count.plus(&cell_count(&input.cells));
        }
        (stores, count)
    }
}
