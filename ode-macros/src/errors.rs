//! Mistakes in a model, collected so that one build reports them all.

use proc_macro2::{Delimiter, Group, Literal, Span, TokenStream};
use quote::quote_spanned;
use std::collections::BTreeMap;

/// More than this many messages would bury the first.
const MAX_REPORTED: usize = 100;

/// A stretch of the user's tokens. Spans cannot be joined on stable Rust, so both ends are kept.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub first: Span,
    pub last: Span,
    /// How many tokens come before it.
    pub position: usize,
}

impl Place {
    /// The whole invocation.
    pub fn call_site() -> Self {
        Self { first: Span::call_site(), last: Span::call_site(), position: 0 }
    }

    /// From the start of `self` to the end of `end`.
    pub fn to(self, end: Self) -> Self {
        Self { last: end.last, ..self }
    }
}

/// The mistakes found so far, in source order.
#[derive(Debug, Default)]
pub struct Errors {
    // A definition is visited once for each use; the key keeps its mistake from being repeated.
    found: BTreeMap<(usize, String), Place>,
}

impl Errors {
    pub fn add(&mut self, place: Place, message: impl Into<String>) {
        self.found.insert((place.position, message.into()), place);
    }

    pub fn extend(&mut self, other: Self) {
        self.found.extend(other.found);
    }

    pub fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    #[cfg(test)]
    pub fn messages(&self) -> Vec<String> {
        self.found.keys().map(|(_, message)| message.clone()).collect()
    }

    /// A `compile_error!` for each mistake, which rustc underlines from its first token to its last.
    pub fn to_tokens(&self) -> TokenStream {
        let reported = self.found.iter().take(MAX_REPORTED).map(|((_, message), place)| {
            let mut text = Literal::string(message);
            text.set_span(place.last);
            let mut body = Group::new(Delimiter::Brace, quote_spanned!(place.last=> #text));
            body.set_span(place.last);
            quote_spanned!(place.first=> ::core::compile_error! #body)
        });
        reported.collect()
    }
}

/// Names in backticks, as a list in prose.
pub fn listed(names: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    let mut names: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    match names.pop() {
        Some(last) if names.is_empty() => last,
        Some(last) => format!("{} and {last}", names.join(", ")),
        None => String::new(),
    }
}

/// `1 index`, `2 indices`.
pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
