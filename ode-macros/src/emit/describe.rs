//! The functions of `Equations` that tell the solver what things are called.

use super::Emitter;
use super::layout::{Layout, cell_count};
use crate::graph::{Op, Switch};
use crate::lower::Step;
use crate::resolve::Role;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

fn unit(unit: Option<&String>) -> TokenStream {
    match unit {
        Some(text) => quote!(::core::option::Option::Some(#text)),
        None => quote!(::core::option::Option::None),
    }
}

impl Emitter<'_> {
    /// The declared unit, or for a state such as `dx_dt` the one that follows from those of `x` and `t`.
    fn unit_of(&self, symbol: usize) -> Option<String> {
        let symbols = &self.model.symbols;
        if let Some(unit) = &symbols[symbol].unit {
            return Some(unit.text.clone());
        }
        let per = &self.model.independent_unit.as_ref()?.text;
        let (of, order) = symbols.iter().find_map(|of| match &of.role {
            Role::State(chain) => Some((of, chain.iter().position(|&own| own == symbol)?)),
            _ => None,
        })?;
        let of = &of.unit.as_ref()?.text;
        let per =
            if per.chars().all(char::is_alphanumeric) { per.clone() } else { format!("({per})") };
        Some(if order == 1 { format!("{of}/{per}") } else { format!("{of}/{per}^{order}") })
    }

    /// A table and a loop, which compile faster than a call for each variable.
    fn variables(&self, function: &str, symbols: &[usize]) -> TokenStream {
        let rows = symbols.iter().map(|&symbol| {
            let (name, unit) = (self.model.name(symbol), unit(self.unit_of(symbol).as_ref()));
            let extent = self.names.wholes(self.system.extent(symbol));
            quote!((#name, #unit, #extent))
        });
        let function = format_ident!("{function}");
        quote! {
            fn #function(__model: &Self) -> __ode::Vec<__ode::Variable> {
                __ode::variables(&[#(#rows),*])
            }
        }
    }

    fn switches(&self) -> TokenStream {
        let graph = &self.system.graph;
        let switches = self.analysis.switches.iter().filter_map(|switch| {
            let Op::Mode(kind, cells) = &graph[switch.mode].op else { return None };
            let time_only = !graph.facts(switch.mode).follows_state();
            let kind = match kind {
                Switch::Knots(symbol) => {
                    let member = self.names.member(*symbol);
                    quote!(Knots(__ode::knots(&#member, #time_only)))
                }
                other => {
                    let name = format_ident!("{other:?}");
                    quote!(#name)
                }
            };
            let (count, text, in_equations) =
                (self.names.position(&cell_count(cells)), &switch.text, switch.in_equations);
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
            fn switches(__model: &Self) -> __ode::Vec<__ode::Switch<'_>> {
                let mut __switches = __ode::Vec::new();
                #(#switches)*
                __switches
            }
        }
    }

    pub fn descriptions(&self) -> TokenStream {
        let model = self.model;
        let parameters = model.those(Layout::is_parameter);
        let variables = [
            self.variables("state_variables", &model.states),
            self.variables("parameter_variables", &parameters),
            self.variables("output_variables", &model.those(|symbol| symbol.is_output())),
        ];
        let (independent, independent_unit) =
            (&model.independent, unit(model.independent_unit.as_ref().map(|unit| &unit.text)));
        let (write, read) = self.names.copies(&quote!(__model), &parameters);
        let whens = self.system.events.iter().map(|event| {
            let (text, stops) = (&event.text, event.stops);
            let assigns = event.steps.iter().any(|step| matches!(step, Step::Assign(_)));
            quote!(__ode::When { text: #text, stops: #stops, assigns: #assigns })
        });
        let switches = self.switches();
        let poles = self.analysis.poles.iter().flat_map(|pole| vec![&pole.text; pole.count()]);
        quote! {
            #(#variables)*
            #switches

            fn independent(_: &Self) -> __ode::Variable {
                __ode::variable(#independent, #independent_unit, __ode::Extent::Scalar)
            }

            #[inline]
            fn read_parameters(__model: &Self, __values: &mut [f64]) {
                #write
            }

            #[inline]
            fn write_parameters(__model: &mut Self, __values: &[f64]) {
                #read
            }

            fn whens(_: &Self) -> &'static [__ode::When] {
                &[#(#whens),*]
            }

            fn pole_texts(_: &Self) -> &'static [&'static str] {
                &[#(#poles),*]
            }
        }
    }
}
