//! How one model gets to read another, which may be in another crate.
//!
//! A macro sees only its own tokens. So each named model leaves a hidden macro under the name of its struct, which
//! appends the model's *text* to whatever it is given and passes that on. A model with parts first expands to a chain
//! of those macros, which ends in a second expansion that has all the texts.
//!
//! A text is the model's tokens in braces, followed by the text of each model that it takes as a part, also in braces.
//! It is empty if the model has mistakes.

use crate::errors::Errors;
use crate::syntax::{self, AttributeKind, Header, Part, Path, Source, Statement};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicUsize, Ordering};

/// A macro of one of these names would make the standard derive ambiguous.
const DERIVES: [&str; 9] =
    ["Clone", "Copy", "Debug", "Default", "Eq", "Hash", "Ord", "PartialEq", "PartialOrd"];

/// Exported macros share the root of their crate, so even two models that are alike need different names.
static EXPORTED: AtomicUsize = AtomicUsize::new(0);

/// A number for `value` that is the same in every crate.
pub fn key(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// The hidden method through which a model lends a Rust constant, or a function with this many arguments. The path
/// itself would mean something else in another module, and its item may be private.
pub fn lender(path: &Path, arity: Option<usize>) -> Ident {
    format_ident!("__item_{:x}_{}", path.key, arity.map_or(0, |arity| arity + 1))
}

fn is_itself(part: &Part, header: Option<&Header>) -> bool {
    let name = part.path.text.trim_start_matches("self::");
    name == "Self" || header.is_some_and(|header| header.name.text == name)
}

/// The models that `source` takes as parts, each once.
fn wanted(source: &Source) -> Vec<&Path> {
    let mut paths: Vec<&Path> = Vec::new();
    for statement in &source.statements {
        if let Statement::Part(part) = statement
            && !is_itself(part, source.header.as_ref())
            && paths.iter().all(|known| known.text != part.path.text)
        {
            paths.push(&part.path);
        }
    }
    paths
}

fn conditions(header: Option<&Header>) -> TokenStream {
    let attributes = header.iter().flat_map(|header| &header.attributes);
    let conditions = attributes.filter(|it| matches!(it.kind, AttributeKind::Cfg));
    conditions.map(|it| it.tokens.clone()).collect()
}

/// The chain of macros that fetches the texts of the parts, if there are any.
pub fn request(krate: &TokenStream, input: &TokenStream, source: &Source) -> Option<TokenStream> {
    let mut paths = wanted(source).into_iter().map(|path| &path.tokens);
    let (first, cfg) = (paths.next()?, conditions(source.header.as_ref()));
    Some(quote! {
        #cfg
        #first! { #([#paths])* [#krate::__private::expand_with_parts] #krate { #input } }
    })
}

/// Assertions that each path has led to the struct and the macro of one model. They can differ where a model hides
/// another of its name, since macros and structs are looked up apart.
pub fn identities(source: &Source, texts: &[String]) -> TokenStream {
    let cfg = conditions(source.header.as_ref());
    let assertions = wanted(source).into_iter().zip(texts).map(|(path, text)| {
        let (model, fingerprint) = (&path.tokens, key(text));
        let message =
            format!("`{}` hides another model of that name; rename one of them", path.text);
        let span = model.clone().into_iter().last().map_or_else(Span::call_site, |it| it.span());
        let check =
            quote_spanned!(span=> ::core::assert!(#model::__FINGERPRINT == #fingerprint, #message));
        quote!(#cfg const _: () = #check;)
    });
    assertions.collect()
}

/// The contents of each group in `stream`.
fn groups(stream: TokenStream) -> Vec<TokenStream> {
    let contents =
        |tree| if let TokenTree::Group(group) = tree { Some(group.stream()) } else { None };
    stream.into_iter().filter_map(contents).collect()
}

/// Gives each part of `source` the source of its model.
pub fn attach(source: &mut Source, texts: &[String], errors: &mut Errors) {
    let texts = texts.iter().map(|text| text.parse().unwrap_or_default());
    let mut position = source.positions.end;
    attach_from(source, &texts.collect::<Vec<_>>(), &mut position, errors);
}

/// Each part is read anew, with its tokens numbered on from `position`.
fn attach_from(
    source: &mut Source,
    texts: &[TokenStream],
    position: &mut usize,
    errors: &mut Errors,
) {
    let paths: Vec<String> = wanted(source).iter().map(|path| path.text.clone()).collect();
    for statement in &mut source.statements {
        let Statement::Part(part) = statement else { continue };
        let (model, place) = (&part.path.text, part.place);
        if is_itself(part, source.header.as_ref()) {
            errors.add(place, format!("`{model}` cannot be a part of itself"));
            continue;
        }
        let text = paths.iter().zip(texts).find(|(path, _)| *path == model);
        let text = text.map(|(_, text)| groups(text.clone())).unwrap_or_default();
        let Some((own, inner)) = text.split_first() else {
            errors.add(place, format!("`{model}` has mistakes of its own; mend those first"));
            continue;
        };
        let Some(mut found) = syntax::parse_part(own.clone(), place, *position, errors) else {
            return;
        };
        *position = found.positions.end;
        attach_from(&mut found, inner, position, errors);
        part.source = Some(Box::new(found));
    }
}

/// The text of a sound model, given its tokens and the texts of its parts.
pub fn text(input: TokenStream, parts: &[String]) -> String {
    let own = syntax::spell_without_attributes(input);
    [&own].into_iter().chain(parts).map(|text| format!("{{{text}}}")).collect()
}

/// The hidden macro of a named model. It comes in through a glob, so that a user's own macro of that name wins.
pub fn export(header: &Header, text: &str) -> TokenStream {
    let name = &header.name.text;
    if DERIVES.contains(&name.as_str()) {
        return TokenStream::new();
    }
    let number = EXPORTED.fetch_add(1, Ordering::Relaxed);
    let unique = format_ident!("__ode_model_{number}_{:x}", key(text));
    let (alias, visibility) = (Ident::new_raw(name, Span::call_site()), &header.visibility);
    let (export, reach) = match visibility.to_string().as_str() {
        "pub" => (quote!(#[macro_export] #[allow(non_local_definitions)]), quote!(pub)),
        _ => (quote!(), quote!(pub(crate))),
    };
    // With the user's span, an import that nothing uses would draw a warning.
    let visibility: TokenStream = visibility.clone().into_iter().map(at_call_site).collect();
    let (cfg, fingerprint) = (conditions(Some(header)), key(text));
    quote! {
        #cfg
        impl #alias {
            #[doc(hidden)]
            pub const __FINGERPRINT: u64 = #fingerprint;
        }
        #cfg
        #[doc(hidden)]
        mod #unique {
            #[doc(hidden)]
            #export
            macro_rules! #unique {
                ([$($next:tt)*] $($rest:tt)*) => { $($next)*! { $($rest)* #text } };
            }
            #[doc(hidden)]
            #[allow(unused_imports)]
            #reach use #unique as #alias;
        }
        #cfg
        #[doc(hidden)]
        #[allow(unused_imports)]
        #visibility use #unique::*;
    }
}

fn at_call_site(mut tree: TokenTree) -> TokenTree {
    tree.set_span(Span::call_site());
    tree
}
