//! From the graph to Rust.
//!
//! Generated locals start with `__`, since no hygiene keeps a user's constant from being taken for
//! a pattern. `__ode` is the runtime's hidden module.

mod adjoint;
mod batches;
mod code;
mod constraints;
mod construct;
mod describe;
mod evaluate;
mod events;
mod function;
mod interior;
mod layout;
mod members;
mod methods;
mod names;
mod network;
mod operations;
mod series;
mod shape;
mod structs;
mod warnings;
mod watched;

use crate::analyse::Analysis;
use crate::equations::System;
use crate::errors::Errors;
use crate::resolve::Model;
use layout::Layout;
use names::Names;
use proc_macro2::TokenStream;
use quote::quote;

/// Everything known about a sound model.
struct Emitter<'m> {
    model: &'m Model,
    system: System<'m>,
    analysis: &'m Analysis,
    names: Names<'m>,
    layout: Layout,
}

pub fn model<'m>(
    krate: &'m TokenStream,
    model: &'m Model,
    system: System<'m>,
    analysis: &'m Analysis,
    assertions: &TokenStream,
) -> TokenStream {
    let docs = model.header.as_ref().map(|_| crate::rustdoc::text(model, &system, analysis));
    let mut names = Names::new(krate, model, system.paths.clone());
    names.hidden = system.hidden.len();
    let layout = Layout::new(model, &system, analysis);
    let mut emitter = Emitter { model, system, analysis, names, layout };
    // The evaluations settle how many constants there are, so they come first.
    let mut equations = emitter.evaluations();
    equations.extend([emitter.structure(), emitter.descriptions(), emitter.network()]);
    let (defaults, blank) = (emitter.defaults(), emitter.blank_state());
    let Emitter { names, .. } = emitter;
    let items = names.items(docs.as_deref(), &equations, &defaults, &blank);
    let warnings = warnings::unused_parameters(&names);
    if model.header.is_some() {
        return quote!(#items #assertions #warnings);
    }
    let value = names.captured();
    quote!({ #items #assertions #warnings #value })
}

/// The errors, with enough of the items that uses of the model cause no more of them.
pub fn failure(krate: &TokenStream, model: &Model, errors: &Errors) -> TokenStream {
    let errors = errors.to_tokens();
    if model.header.is_none() {
        // An expression that is an error has no type for rustc to complain about.
        return quote!({ #errors });
    }
    let series = series::without_series();
    let equations = quote! {
        #series
        type Constants = __ode::Dyn;
        type Entries = __ode::Dyn;
        type Factors = __ode::Dyn;
        type Denominators = __ode::Dyn;
        type Switches = __ode::Dyn;
        type Inputs = __ode::Dyn;
        fn shape(_: &Self) -> ::core::result::Result<__ode::Shape, __ode::ModelError> {
            ::core::unreachable!()
        }
        fn state_variables(_: &Self) -> __ode::Vec<__ode::Variable> {
            ::core::unreachable!()
        }
        fn pattern(_: &Self, _: &mut __ode::Pattern) {}
        fn rhs<__A: __ode::Arith>(
            _: __A, _: &Self, _: __ode::Frame<'_, __A::Num>, _: __A::Num, _: &[__A::Num],
            _: &mut [__A::Num],
        ) {}
    };
    // Unlike `unreachable!()`, this draws no warning.
    let blank = quote!(::core::option::Option::None.unwrap());
    let items = Names::new(krate, model, Vec::new()).items(None, &equations, &quote!(), &blank);
    quote!(#errors #items)
}
