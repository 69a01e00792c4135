//! The structs that users see: the model's, the state's, and those of their parts.

use super::members::{Group, Member, part_field};
use super::names::Names;
use crate::resolve::Role;
use crate::syntax::{Attribute, AttributeKind};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

pub fn is_doc(attribute: &Attribute) -> bool {
    matches!(attribute.kind, AttributeKind::Doc)
}

pub fn is_cfg(attribute: &Attribute) -> bool {
    matches!(attribute.kind, AttributeKind::Cfg)
}

/// The user's attributes that go on both structs, without their derives of `provided`.
fn user_attributes(attributes: &[Attribute], provided: &[&str]) -> TokenStream {
    let passed_on = |attribute: &Attribute| match &attribute.kind {
        AttributeKind::Doc | AttributeKind::NoSerde { .. } => TokenStream::new(),
        AttributeKind::Cfg | AttributeKind::Other => attribute.tokens.clone(),
        AttributeKind::Derive(traits) => {
            let others = traits.iter().filter(|it| !provided.contains(&it.name.as_str()));
            let paths = others.map(|it| &it.path);
            quote!(#[derive(#(#paths),*)])
        }
    };
    attributes.iter().map(passed_on).collect()
}

impl Names<'_> {
    fn attributes(&self) -> &[Attribute] {
        self.model.header.as_ref().map_or(&[], |header| &header.attributes)
    }

    pub fn attributes_where(&self, wanted: fn(&Attribute) -> bool) -> TokenStream {
        self.attributes().iter().filter(|own| wanted(own)).map(|own| own.tokens.clone()).collect()
    }

    pub fn field_type(&self, position: usize) -> TokenStream {
        let (krate, symbol) = (self.krate, &self.model.symbols[position]);
        match symbol.role {
            Role::Size => quote!(usize),
            Role::Table => quote!(#krate::Table),
            Role::Closure(_) => {
                let parameter = format_ident!("__F{position}");
                quote!(#parameter)
            }
            _ => self.array_type(quote!(f64), symbol.rank - self.outer_rank(position)),
        }
    }

    /// The name and the type of a field.
    fn declaration(&self, member: &Member) -> TokenStream {
        let (field, kind) = match member {
            Member::Symbol(symbol) => (self.fields[*symbol].clone(), self.field_type(*symbol)),
            Member::Part { name, rank, group: Group { name: element, .. } } => {
                (part_field(name), self.array_type(quote!(#element), *rank))
            }
        };
        quote!(#field: #kind)
    }

    fn is_copy(&self, group: &Group) -> bool {
        group.members.iter().all(|member| match member {
            Member::Symbol(symbol) => {
                let own = &self.model.symbols[*symbol];
                own.rank == self.outer_rank(*symbol) && !matches!(own.role, Role::Table)
            }
            Member::Part { rank, group, .. } => *rank == 0 && self.is_copy(group),
        })
    }

    /// The type parameters of the captured functions, with and without their bounds.
    pub fn generics(&self) -> (TokenStream, TokenStream) {
        let (mut bounded, mut plain) = (Vec::new(), Vec::new());
        for (position, symbol) in self.model.symbols.iter().enumerate() {
            if let Role::Closure(arity) = symbol.role {
                let (name, arguments) = (self.field_type(position), vec![quote!(f64); arity]);
                bounded.push(match arity {
                    1 => quote!(#name: __ode::Signal),
                    _ => quote!(#name: ::core::ops::Fn(#(#arguments),*) -> f64),
                });
                plain.push(name);
            }
        }
        (quote!(<#(#bounded),*>), quote!(<#(#plain),*>))
    }

    /// The user's attributes on a field or method, with a doc comment if they lack one.
    pub fn documented(&self, position: usize) -> TokenStream {
        let symbol = &self.model.symbols[position];
        let mut tokens: TokenStream =
            symbol.attributes.iter().map(|own| own.tokens.clone()).collect();
        if !symbol.attributes.iter().any(is_doc) {
            let unit = symbol.unit.as_ref().map(|unit| format!(", in `{}`", unit.text));
            let noun = if symbol.is_field() {
                "parameter"
            } else if symbol.is_discrete() {
                "discrete variable"
            } else if symbol.is_state() {
                "state"
            } else {
                "value of"
            };
            let text = format!("The {noun} `{}`{}.", symbol.name.text, unit.unwrap_or_default());
            tokens.extend(quote!(#[doc = #text]));
        }
        tokens
    }

    /// The struct of a group, which is `declared` with any type parameters, and those of its parts.
    pub fn structures(
        &self,
        group: &Group,
        declared: &TokenStream,
        docs: &TokenStream,
        has_default: bool,
    ) -> TokenStream {
        let parts = group.all().into_iter().skip(1).map(|part| {
            let (name, docs) = (&part.name, format!("A part of [`{0}`](struct@{0}).", group.name));
            let docs = quote!(#[doc = #docs] #[allow(non_camel_case_types)]);
            self.structure(part, &quote!(#name), &docs, has_default)
        });
        parts.chain([self.structure(group, declared, docs, has_default)]).collect()
    }

    fn structure(
        &self,
        group: &Group,
        name: &TokenStream,
        docs: &TokenStream,
        has_default: bool,
    ) -> TokenStream {
        let copy = self.is_copy(group);
        let optional = [("Copy", copy), ("Default", has_default)].into_iter().filter(|row| row.1);
        let provided: Vec<_> =
            ["Debug", "Clone", "PartialEq"].into_iter().chain(optional.map(|row| row.0)).collect();
        let (copy, user) =
            (copy.then(|| quote!(Copy)), user_attributes(self.attributes(), &provided));
        let visibility = self.model.header.as_ref().map(|header| &header.visibility);
        let fields = group.members.iter().map(|member| {
            let docs = match member {
                Member::Symbol(symbol) => self.documented(*symbol),
                Member::Part { name, .. } => {
                    let text = format!("The part `{name}`.");
                    quote!(#[doc = #text])
                }
            };
            let declaration = self.declaration(member);
            quote!(#docs pub #declaration)
        });
        // Without parameters the model is a value, as its `struct` line suggests.
        let body = match self.model.header {
            Some(_) if group.members.is_empty() => quote!(;),
            _ => quote!({ #(#fields),* }),
        };
        quote! {
            #docs
            #[derive(Debug, Clone, PartialEq, #copy)]
            #user
            #[allow(non_snake_case, dead_code, clippy::pedantic)]
            #visibility struct #name #body
        }
    }

    /// serde's traits for the structs of a named model, if the runtime has that feature.
    pub fn serde_impls(&self) -> TokenStream {
        let Some(header) = &self.model.header else { return TokenStream::new() };
        let krate = self.krate;
        let cfg = self.attributes_where(is_cfg);
        let impls = |group: &Group| {
            let fields = group.members.iter().map(|member| {
                let is_number = matches!(member, Member::Symbol(_));
                let with = is_number.then(|| quote!(#[serde(with = "__lossless")]));
                let declaration = self.declaration(member);
                quote!(#with #declaration)
            });
            let name = &group.name;
            quote!(#cfg #krate::__private::serde_impls! { #name { #(#fields),* } })
        };
        let model = header.serde_for_model.then(|| self.parameters());
        let state = header.serde_for_state.then(|| self.states());
        model.iter().chain(&state).flat_map(Group::all).map(impls).collect()
    }
}
