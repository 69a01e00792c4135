//! Tokens in a form that is quick to look at more than once.

use crate::errors::{Errors, Place};
use crate::limits;
use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

#[derive(Clone, Debug)]
pub struct Token {
    pub tree: TokenTree,
    /// The spelling; for a group, its opening bracket. An invisible group counts as `(`.
    pub text: String,
    /// The contents of a group.
    pub inner: Vec<Token>,
    pub place: Place,
}

impl Token {
    pub fn is_word(&self) -> bool {
        matches!(self.tree, TokenTree::Ident(_))
    }

    pub fn is_literal(&self) -> bool {
        matches!(self.tree, TokenTree::Literal(_))
    }

    pub fn is_group(&self) -> bool {
        matches!(self.tree, TokenTree::Group(_))
    }

    /// Whether it is punctuation that touches the next punctuation.
    pub fn is_joint(&self) -> bool {
        matches!(&self.tree, TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint)
    }

    fn closing_bracket(&self) -> char {
        match self.text.as_str() {
            "[" => ']',
            "{" => '}',
            _ => ')',
        }
    }

    /// The tokens' text with no spaces but those between words.
    pub fn spell(tokens: &[Self]) -> String {
        let mut text = String::new();
        for token in tokens {
            if token.text.starts_with(char::is_alphanumeric)
                && text.ends_with(char::is_alphanumeric)
            {
                text.push(' ');
            }
            text += &token.text;
            if token.is_group() {
                text += &Self::spell(&token.inner);
                text.push(token.closing_bracket());
            }
        }
        text
    }

    pub fn stream(tokens: &[Self]) -> TokenStream {
        tokens.iter().map(|token| token.tree.clone()).collect()
    }
}

/// What has been read of a model.
pub struct Read {
    pub tokens: Vec<Token>,
    /// The limits on size and nesting have allowed all of it.
    pub is_complete: bool,
    pub positions: std::ops::Range<usize>,
}

/// Reads `stream`, numbering its tokens from `first`. Those of a part all take the spans of its `origin`.
pub fn read(stream: TokenStream, origin: Option<Place>, first: usize, errors: &mut Errors) -> Read {
    let mut reader = Reader { errors, origin, count: first - 1, stopped: false };
    let tokens = reader.read(stream, 0);
    Read { tokens, is_complete: !reader.stopped, positions: first..reader.count + 1 }
}

/// Text that is read as the same model.
pub fn spell_without_attributes(stream: TokenStream) -> String {
    let mut text = String::new();
    write(&read(stream, None, 1, &mut Errors::default()).tokens, &mut text);
    text
}

fn write(tokens: &[Token], text: &mut String) {
    let mut tokens = tokens.iter();
    while let Some(token) = tokens.next() {
        match token.text.as_str() {
            "#" => drop(tokens.next()),
            "$crate" => *text += "crate",
            // A literal that another macro made can hold its sign.
            signed if token.is_literal() && signed.starts_with('-') => {
                *text += &format!("({signed})")
            }
            other => *text += other,
        }
        if token.is_group() {
            write(&token.inner, text);
            text.push(token.closing_bracket());
        }
        text.extend((!token.is_joint()).then_some(' '));
    }
}

struct Reader<'a> {
    errors: &'a mut Errors,
    origin: Option<Place>,
    count: usize,
    stopped: bool,
}

pub fn too_deep() -> String {
    format!(
        "the expression is nested more than {} levels deep; name a part of it with `let`",
        limits::NESTING
    )
}

impl Reader<'_> {
    fn read(&mut self, stream: TokenStream, depth: usize) -> Vec<Token> {
        let mut tokens = Vec::new();
        for tree in stream {
            if self.stopped {
                break;
            }
            self.count += 1;
            let own = Place { first: tree.span(), last: tree.span(), position: self.count };
            let place = Place { position: self.count, ..self.origin.unwrap_or(own) };
            if self.count > limits::TOKENS {
                let limit = limits::TOKENS;
                self.stop(
                    place,
                    format!(
                        "the model is longer than {limit} tokens; write repeated equations once, \
                         with an index"
                    ),
                );
            } else if depth > limits::NESTING {
                self.stop(place, too_deep());
            }
            let TokenTree::Group(group) = &tree else {
                tokens.push(Token { text: tree.to_string(), tree, inner: Vec::new(), place });
                continue;
            };
            let inner = self.read(group.stream(), depth + 1);
            let text = match group.delimiter() {
                Delimiter::None if !needs_brackets(&inner) => {
                    tokens.extend(inner);
                    continue;
                }
                Delimiter::None | Delimiter::Parenthesis => "(",
                Delimiter::Bracket => "[",
                Delimiter::Brace => "{",
            };
            tokens.push(Token { tree, text: text.to_owned(), inner, place });
        }
        tokens
    }

    fn stop(&mut self, place: Place, message: String) {
        self.errors.add(place, message);
        self.stopped = true;
    }
}

/// Whether a fragment from `macro_rules!` is a compound expression, rather than a single token, a
/// path, a visibility or a range.
fn needs_brackets(tokens: &[Token]) -> bool {
    let path = tokens.iter().all(|token| token.is_word() || token.text == ":");
    let visibility = tokens.first().is_some_and(|token| token.text == "pub");
    let range = tokens.windows(2).any(|pair| pair[0].text == "." && pair[1].text == ".");
    tokens.len() > 1 && !path && !visibility && !range
}
