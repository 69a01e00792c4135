//! `true` and `false`.
//!
//! They are read as the comparisons `1 > 0` and `0 > 1`, so that later phases treat them as they do
//! any other condition. The number on the left carries the word, by which it is printed.

use super::cursor::Cursor;
use super::{Expr, Kind, Relation};

pub fn is_boolean(word: &str) -> bool {
    matches!(word, "true" | "false")
}

/// The word that a comparison with this left side was read from, if any.
pub fn word_of(left: &Expr) -> Option<&str> {
    match &left.kind {
        Kind::Number(_, text) if is_boolean(text) => Some(text),
        _ => None,
    }
}

impl Cursor<'_> {
    /// A model may declare either word as a name, and then it is one throughout.
    pub fn sees_boolean(&self) -> bool {
        let word = self.text(0);
        is_boolean(word) && !self.boolean_names.contains(word)
    }

    pub fn boolean(&mut self) -> Kind {
        let word = self.text(0);
        let place = self.place();
        self.advance(1);
        let value = f64::from(word == "true");
        let opposite = 1.0 - value;
        let left = Expr { kind: Kind::Number(value, word.to_owned()), place };
        let right = Expr { kind: Kind::Number(opposite, opposite.to_string()), place };
        Kind::Compare(Relation::Greater, Box::new(left), Box::new(right))
    }
}
