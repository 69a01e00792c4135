//! The `struct` line, visibilities and paths, which are Rust's own syntax.
//!
//! The cursor only marks off the tokens, and syn reads them. A mistake thus stays within its
//! statement, and is reported along with the others.

use super::cursor::Cursor;
use super::{Attribute, AttributeKind, Header, Path, Token};
use proc_macro2::TokenStream;
use syn::parse::Parser;

impl Cursor<'_> {
    /// Empty if there is none.
    pub fn visibility(&mut self) -> TokenStream {
        if self.text(0) != "pub" {
            return TokenStream::new();
        }
        let start = self.place();
        let length = if self.text(1) == "(" { 2 } else { 1 };
        let tokens = Token::stream(self.advance(length));
        if syn::parse2::<syn::Visibility>(tokens.clone()).is_ok() {
            return tokens;
        }
        let message = "a visibility is `pub`, `pub(crate)`, `pub(super)` or `pub(in path)`";
        self.report(start.to(self.previous), message);
        // Plain `pub` keeps uses of the model from causing more errors.
        quote::quote!(pub)
    }

    /// Reads what follows `struct`. The name is one of the model's, so a keyword needs no `r#`.
    pub fn header(
        &mut self,
        attributes: Vec<Attribute>,
        visibility: TokenStream,
    ) -> Option<Header> {
        let name = self.name()?;
        // The user's derives go on both structs, and would conflict with generated impls.
        let derives_serde = attributes.iter().any(|attribute| attribute.names_serde_trait);
        let mut serde_for_model = !derives_serde;
        let mut serde_for_state = !derives_serde;
        for attribute in &attributes {
            if let AttributeKind::NoSerde { model, state } = attribute.kind {
                serde_for_model &= !model;
                serde_for_state &= !state;
            }
        }
        Some(Header { attributes, visibility, name, serde_for_model, serde_for_state })
    }

    pub fn sees_path(&self) -> bool {
        self.sees("::") || self.word_at(0) && self.text(1) == ":" && self.text(2) == ":"
    }

    /// Reads a path without generic arguments, since a `<` after it is a comparison.
    pub fn path(&mut self) -> Option<Path> {
        // A word that follows a word, such as `for`, is past the end.
        let continues = |&ahead: &usize| {
            let follows_word = ahead > 0 && self.word_at(ahead - 1);
            self.text(ahead) == ":" || self.word_at(ahead) && !follows_word
        };
        let length = (0..).take_while(continues).count();
        let start = self.place();
        let taken = self.advance(length);
        if !taken.last().is_some_and(Token::is_word) {
            self.expected("a name");
            return None;
        }
        let text = Token::spell(taken).replace("$crate", "crate");
        let path = Path { tokens: Token::stream(taken), key: crate::library::key(&text), text };
        if syn::Path::parse_mod_style.parse2(path.tokens.clone()).is_err() {
            let message = format!(
                "`{}` is not a Rust path; join names with `::`, and write `r#` before a keyword",
                path.text
            );
            self.fail(start.to(self.previous), message);
            return None;
        }
        Some(path)
    }
}
