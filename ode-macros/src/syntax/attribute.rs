//! Attributes, read with syn and sorted by what the macro does with them.

use super::cursor::Cursor;
use super::{Attribute, AttributeKind, DerivedTrait, Token};
use proc_macro2::TokenTree;
use quote::ToTokens;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Meta, MetaList, Path};

impl Cursor<'_> {
    /// Reads any number of `#[…]`, and reports and drops those that are malformed.
    pub fn attributes(&mut self) -> Vec<Attribute> {
        let mut attributes = Vec::new();
        while self.text(0) == "#" && self.text(1) == "[" {
            let start = self.place();
            let tokens = Token::stream(self.advance(2));
            let place = start.to(self.previous);
            let parsed = match syn::Attribute::parse_outer.parse2(tokens.clone()) {
                Ok(parsed) => parsed,
                Err(error) => {
                    self.report(place, format!("this is not an attribute: {error}"));
                    continue;
                }
            };
            for syn::Attribute { meta, .. } in parsed {
                match kind(&meta) {
                    Ok(kind) => attributes.push(Attribute {
                        kind,
                        names_serde_trait: names_serde_trait(&meta),
                        tokens: tokens.clone(),
                        place,
                    }),
                    Err(message) => self.report(place, message),
                }
            }
        }
        attributes
    }

    /// Reports and drops the attributes that mean something only on the `struct` line.
    pub fn refuse_struct_attributes(&mut self, attributes: &mut Vec<Attribute>) {
        let misplaced = |it: &mut Attribute| matches!(it.kind, AttributeKind::NoSerde { .. });
        for Attribute { place, .. } in attributes.extract_if(.., misplaced) {
            self.report(place, "`#[ode(…)]` belongs on the `struct` line; move it there");
        }
    }
}

fn kind(meta: &Meta) -> Result<AttributeKind, &'static str> {
    let name = meta.path().get_ident().map(ToString::to_string).unwrap_or_default();
    match name.as_str() {
        "doc" => Ok(AttributeKind::Doc),
        "cfg" => Ok(AttributeKind::Cfg),
        "derive" => derived_traits(meta)
            .map(AttributeKind::Derive)
            .map_err(|_| "`derive` takes a list of traits; write `#[derive(Hash, PartialOrd)]`"),
        "ode" => no_serde(meta).ok_or(
            "expected `#[ode(no_serde)]`, `#[ode(no_serde(model))]` or `#[ode(no_serde(state))]`",
        ),
        _ => Ok(AttributeKind::Other),
    }
}

fn last_name(path: &Path) -> String {
    path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default()
}

fn paths(list: &MetaList) -> syn::Result<Punctuated<Path, syn::Token![,]>> {
    list.parse_args_with(|input: ParseStream<'_>| {
        Punctuated::parse_terminated_with(input, Path::parse_mod_style)
    })
}

fn derived_traits(meta: &Meta) -> syn::Result<Vec<DerivedTrait>> {
    let derived =
        |path: &Path| DerivedTrait { name: last_name(path), path: path.to_token_stream() };
    Ok(paths(meta.require_list()?)?.iter().map(derived).collect())
}

/// Reads `ode(no_serde)`, which is short for `ode(no_serde(model, state))`.
fn no_serde(meta: &Meta) -> Option<AttributeKind> {
    let option: Meta = meta.require_list().ok()?.parse_args().ok()?;
    if !option.path().is_ident("no_serde") {
        return None;
    }
    if let Meta::Path(_) = option {
        return Some(AttributeKind::NoSerde { model: true, state: true });
    }
    let listed = paths(option.require_list().ok()?).ok()?;
    let model = listed.iter().any(|path| path.is_ident("model"));
    let state = listed.iter().any(|path| path.is_ident("state"));
    let all_known = listed.len() == usize::from(model) + usize::from(state);
    (all_known && !listed.is_empty()).then_some(AttributeKind::NoSerde { model, state })
}

/// Looks at every depth, since `cfg_attr` and attribute macros can hold a derive.
fn names_serde_trait(meta: &Meta) -> bool {
    let search = |input: ParseStream<'_>| {
        let mut found = false;
        while !input.is_empty() {
            // The arguments of an attribute can be any tokens, so those that are no `Meta` are skipped.
            if input.fork().parse::<Meta>().is_ok() {
                found |= names_serde_trait(&input.parse()?);
            } else {
                input.parse::<TokenTree>()?;
            }
        }
        Ok(found)
    };
    match meta {
        Meta::Path(path) => matches!(last_name(path).as_str(), "Serialize" | "Deserialize"),
        Meta::List(list) => list.parse_args_with(search).unwrap_or(false),
        Meta::NameValue(_) => false,
    }
}
