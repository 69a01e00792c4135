//! A position in the tokens, and recovery from mistakes.

use super::boolean::is_boolean;
use super::{Expr, Name, Token};
use crate::errors::{Errors, Place};
use proc_macro2::TokenTree;
use std::collections::BTreeSet;

/// Words that cannot be names. The other words of the language, such as `state` and `when`, can.
const RESERVED: [&str; 14] = [
    "_", "as", "else", "fn", "for", "if", "in", "let", "pub", "struct", "self", "Self", "super",
    "crate",
];

pub struct Cursor<'a> {
    pub rest: &'a [Token],
    /// The last token taken.
    pub previous: Place,
    pub errors: &'a mut Errors,
    /// The parser has lost its way in this statement, so what it finds next is not reported.
    pub lost: bool,
    /// An `=` lies ahead in this statement, so one is no sign of a missing `;`.
    pub before_equals: bool,
    pub depth: usize,
    /// Which of `true` and `false` the model uses as names.
    pub boolean_names: BTreeSet<String>,
    pub part_names: BTreeSet<String>,
    /// The model has a function or a table called `rate`.
    pub calls_rate: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(tokens: &'a [Token], errors: &'a mut Errors) -> Self {
        let previous = Place::call_site();
        Self {
            rest: tokens,
            previous,
            errors,
            lost: false,
            before_equals: false,
            depth: 0,
            boolean_names: BTreeSet::new(),
            part_names: super::part::names(tokens),
            calls_rate: super::reaction::calls_rate(tokens),
        }
    }

    /// The text of the token `ahead` places on; empty past the end.
    pub fn text(&self, ahead: usize) -> &'a str {
        self.rest.get(ahead).map_or("", |token| &token.text)
    }

    pub fn word_at(&self, ahead: usize) -> bool {
        self.rest.get(ahead).is_some_and(Token::is_word)
    }

    pub fn name_at(&self, ahead: usize) -> bool {
        self.word_at(ahead) && !RESERVED.contains(&self.text(ahead).trim_start_matches("r#"))
    }

    /// The next token, or the last one when there is none.
    pub fn place(&self) -> Place {
        self.rest.first().map_or(self.previous, |token| token.place)
    }

    pub fn advance(&mut self, count: usize) -> &'a [Token] {
        let (taken, rest) = self.rest.split_at(count.min(self.rest.len()));
        self.previous = taken.last().map_or(self.previous, |token| token.place);
        self.rest = rest;
        taken
    }

    /// How many tokens spell `text`, a word or a run of punctuation, if they come next.
    fn length_of(&self, text: &str) -> Option<usize> {
        if self.text(0) == text {
            return Some(1);
        }
        let tokens = self.rest.get(..text.len()).filter(|_| text.len() > 1)?;
        let spelled = tokens.iter().zip(text.bytes()).all(|(t, byte)| t.text.as_bytes() == [byte]);
        (spelled && tokens[..text.len() - 1].iter().all(Token::is_joint)).then_some(text.len())
    }

    pub fn sees(&self, text: &str) -> bool {
        self.length_of(text).is_some()
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.length_of(text).map(|length| self.advance(length)).is_some()
    }

    /// Reports a mistake after which the statement can still be read.
    pub fn report(&mut self, place: Place, message: impl Into<String>) {
        if !self.lost {
            self.errors.add(place, message);
        }
    }

    /// Reports a mistake and skips the rest of the statement, or of the brackets.
    pub fn fail(&mut self, place: Place, message: impl Into<String>) -> Expr {
        self.report(place, message);
        self.lost = true;
        let length = self.rest.iter().position(|token| token.text == ";");
        self.advance(length.unwrap_or(self.rest.len()));
        Expr::error(place)
    }

    /// Fails at the next token, with advice if it belongs to another language.
    pub fn expected(&mut self, what: &str) -> Expr {
        let message = match self.text(0) {
            "" => format!("expected {what} after this"),
            "%" | "#" => "a comment starts with `//`".to_owned(),
            "?" => "there is no `?:`; write `if condition { a } else { b }`".to_owned(),
            "if" => "the condition comes first; write `if condition { a } else { b }`".to_owned(),
            "|" => "`|` is not an operator; write `abs(x)`, or `||` for \"or\"".to_owned(),
            "~" => "`~` is not an operator; write `!` for \"not\"".to_owned(),
            "." | "&" if self.sees("...") || self.text(0) == "&" && !self.sees("&&") => {
                "a statement runs on until its `;`; remove the continuation mark".to_owned()
            }
            "/" if self.sees("/=") => "`/=` does not compare; write `!=`".to_owned(),
            "=" if self.sees("=<") || self.sees("=>") => {
                format!("the `=` comes second; write `{}=`", self.text(1))
            }
            "=" if what.contains("operator") || what == "`{`" => {
                format!("expected {what}, found `=`; to compare, write `==`")
            }
            found => format!("expected {what}, found `{found}`"),
        };
        self.fail(self.place(), message)
    }

    pub fn expect(&mut self, text: &str) -> bool {
        let found = self.eat(text);
        if !found {
            self.expected(&format!("`{text}`"));
        }
        found
    }

    pub fn name(&mut self) -> Option<Name> {
        match self.rest.first() {
            Some(Token { tree: TokenTree::Ident(ident), text, place, .. }) if self.name_at(0) => {
                self.advance(1);
                let text = text.trim_start_matches("r#").to_owned();
                if text.contains('·') {
                    let product = text.replace('·', "*");
                    self.fail(*place, format!("`{text}` is read as one name; write `{product}`"));
                    return None;
                }
                if is_boolean(&text) {
                    self.boolean_names.insert(text.clone());
                }
                Some(Name { text, ident: ident.clone(), place: *place })
            }
            Some(token) if token.is_word() => {
                let word = &token.text;
                self.fail(token.place, format!("`{word}` is reserved; choose another name"));
                None
            }
            _ => {
                self.expected("a name");
                None
            }
        }
    }

    /// Reads the contents of the group that comes next.
    pub fn inside<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let inner = self.advance(1).first().map_or(&[][..], |group| &group.inner);
        let outer = (self.rest, self.previous, self.before_equals);
        (self.rest, self.before_equals) = (inner, true);
        let value = read(self);
        if !self.rest.is_empty() {
            self.expected("an operator or a closing bracket");
        }
        (self.rest, self.previous, self.before_equals) = outer;
        value
    }

    /// Reads items separated by commas, up to the end of the brackets.
    pub fn separated<T>(&mut self, mut read: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let mut items = Vec::new();
        while !self.rest.is_empty() {
            items.push(read(self));
            if !self.eat(",") {
                break;
            }
        }
        items
    }

    /// Whether a statement that begins with a word of the language comes next.
    pub fn sees_keyword(&self) -> bool {
        match self.text(0) {
            "let" | "fn" | "pub" | "struct" => true,
            "param" | "state" | "independent" => self.word_at(1) || self.text(1) == "#",
            "discrete" => self.name_at(1) || self.text(1) == "#",
            "history" => self.name_at(1),
            "part" => self.name_at(1) && !matches!(self.text(2), ";" | ""),
            "when" => !matches!(self.text(1), "*" | "/" | "+" | "^" | "=" | ";" | ""),
            "#" => self.text(1) == "[",
            _ => false,
        }
    }

    /// Whether what comes next looks like a new statement, so that a `;` is missing before it.
    pub fn sees_statement(&self) -> bool {
        /// No left-hand side is longer, and a bound keeps recovery linear.
        const LOOKAHEAD: usize = 64;
        let ahead = self.rest.iter().take(LOOKAHEAD);
        let length = ahead.take_while(|token| !matches!(&*token.text, ";" | "," | "{")).count();
        let assigns = (1..length).any(|k| {
            self.text(k) == "="
                && !matches!(self.text(k - 1), "<" | ">" | "=" | "!" | "~" | ".")
                && self.text(k + 1) != "="
        });
        let starts = self.word_at(0) || self.rest.first().is_some_and(Token::is_literal);
        !self.before_equals && (self.sees_keyword() || self.text(0) == "stop" || starts && assigns)
    }
}
