//! Making a model from its defaults or from the surrounding scope, and making a state.

use super::Emitter;
use super::code::{Access, Code, Store};
use super::layout::Buffer;
use super::members::Group;
use super::names::{Names, float};
use crate::equations::Start;
use crate::graph::Index;
use crate::resolve::{Role, Symbol};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

impl Emitter<'_> {
    /// Statements that give each field of `__model` with a default its value.
    pub fn defaults(&self) -> TokenStream {
        let graph = &self.system.graph;
        let starts =
            self.system.starts.iter().filter(|start| self.model.symbols[start.0].is_field());
        let (owner, group) = (quote!(__model), self.names.parameters());
        let assignments = starts.map(|(position, start)| {
            let symbol = &self.model.symbols[*position];
            let access =
                Access { written: vec![Buffer::Result], from_fields: true, ..Access::default() };
            let mut code = Code::new(graph, &self.names, &self.layout, access);
            let value = match (start, &symbol.role) {
                (Start::Formula(size), Role::Size) => {
                    self.names.position(&graph.as_index(*size).unwrap_or_default())
                }
                (Start::Formula(value), _) if symbol.rank == 0 => {
                    graph.literal(*value).map(float).unwrap_or_else(|| {
                        code.define([*value]);
                        let value = code.operand(*value);
                        let statements = code.statements();
                        quote!({ #statements #value })
                    })
                }
                _ => {
                    let extent = match start {
                        Start::List(_, lengths) => {
                            lengths.iter().map(|&n| Index::from(n as i64)).collect()
                        }
                        Start::Formula(_) => self.system.extent(*position).to_vec(),
                    };
                    code.run(&Store::starting(start, &extent, Buffer::Result, &Index::default()));
                    let (extent, statements) = (self.names.wholes(&extent), code.statements());
                    quote!(__ode::filled(#extent, |__result| { #statements }))
                }
            };
            self.names.assign((&owner, &group), *position, &value)
        });
        quote!(let (__a, __signals) = (__ode::Plain, __ode::NO_SIGNALS); #(#assignments)*)
    }

    /// A state of `__model` full of zeros, whose arrays are empty if the model is not valid.
    pub fn blank_state(&self) -> TokenStream {
        let (names, owner) = (&self.names, quote!(__state));
        let group = names.states();
        let blank = names.literal(&group, &|state| names.blank(state));
        if self.layout.is_scalar {
            return blank;
        }
        let arrays = self.model.states.iter().filter(|&&state| self.model.symbols[state].rank > 0);
        let arrays = arrays.map(|&state| {
            let extent = names.wholes(self.system.extent(state));
            names.assign((&owner, &group), state, &quote!(__ode::filled(#extent, |_| {})))
        });
        quote!({
            let mut __state = #blank;
            if __ode::Equations::shape(__model).is_ok() { #(#arrays)* }
            __state
        })
    }
}

impl Names<'_> {
    /// The fields of the model's struct.
    pub fn parameters(&self) -> Group {
        self.group(&self.model_type, &self.model.those(Symbol::is_field))
    }

    /// The fields of the state's struct.
    pub fn states(&self) -> Group {
        self.group(&self.state_type, &self.model.states)
    }

    /// The model, with `given` for each field that has no default.
    pub fn built(&self, given: impl Fn(usize) -> TokenStream) -> TokenStream {
        let value = |field: usize| match self.model.symbols[field].value {
            None => given(field),
            Some(_) => self.blank(field),
        };
        let (model, blank) = (&self.model_type, self.literal(&self.parameters(), &value));
        quote!(#model::__with_defaults(#blank))
    }

    /// The value of the expression form.
    pub fn captured(&self) -> TokenStream {
        let krate = self.krate;
        self.built(|position| {
            let symbol = &self.model.symbols[position];
            let name = &symbol.name.ident;
            // With the user's span, a variable of the wrong type is blamed where it is used.
            let borrowed = quote_spanned!(name.span()=> &#name);
            match (&symbol.role, symbol.rank) {
                (Role::Size, _) => quote!(#krate::__private::size(#borrowed)),
                (Role::Parameter, 0) => quote!(#krate::__private::Real::real(#borrowed)),
                (Role::Parameter, 1) => quote!(#krate::__private::vector(&#name[..])),
                (Role::Parameter, 2) => quote!(#krate::__private::grid(&#name[..])),
                (Role::Parameter, _) => quote!(#krate::__private::volume(&#name[..])),
                (Role::Table, _) => quote!(<#krate::Table as ::core::clone::Clone>::clone(&#name)),
                // What cannot be cloned is borrowed, since then it is the reference that is cloned.
                _ => quote!((&#name).clone()),
            }
        })
    }
}
