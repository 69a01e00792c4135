//! The functions of `Equations` that tell the solver what things are called.

use super::Emitter;
use super::layout::Layout;
use crate::graph::volume;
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

    pub fn descriptions(&self) -> TokenStream {
        let model = self.model;
        let parameters = model.those(Layout::is_parameter);
        let variables = [
            self.variables("state_variables", &model.states),
            self.variables("parameter_variables", &parameters),
            self.variables("output_variables", &self.output_symbols()),
        ];
        let (independent, independent_unit) =
            (&model.independent, unit(model.independent_unit.as_ref().map(|unit| &unit.text)));
        let (write, read) = self.names.copies(&quote!(__model), &parameters);
        let discrete = model.states.iter().filter(|&&state| model.symbols[state].is_discrete());
        let discrete = discrete.map(|&symbol| {
            let first = &self.layout.home(symbol).1;
            let end = first.plus(&volume(self.system.extent(symbol)));
            let (first, end) = (self.names.position(first), self.names.position(&end));
            quote!(__visit(#first..#end);)
        });
        let hidden = self.system.hidden.iter().zip(model.symbols.len()..).map(|(name, symbol)| {
            let extent = self.names.wholes(self.system.extent(symbol));
            quote!((#name, ::core::option::Option::None, #extent))
        });
        let hidden = (!self.system.hidden.is_empty()).then(|| {
            quote! {
                fn hidden_variables(__model: &Self) -> __ode::Vec<__ode::Variable> {
                    __ode::variables(&[#(#hidden),*])
                }
            }
        });
        quote! {
            #(#variables)*
            #hidden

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

            #[inline]
            fn each_discrete(
                __model: &Self,
                mut __visit: impl ::core::ops::FnMut(::core::ops::Range<usize>),
            ) {
                #(#discrete)*
            }
        }
    }
}
