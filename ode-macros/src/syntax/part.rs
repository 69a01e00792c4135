//! `part` statements, and the dotted names that reach into parts.
//!
//! The text of a dotted name has `[]` for each index of an array of parts. So `tank[i].u[j]` is the name `tank[].u`
//! with two indices.

use super::cursor::Cursor;
use super::{Binding, Bound, Expr, Kind, Loops, Name, Part, Token, Variable};
use crate::functions;
use std::collections::BTreeSet;

/// The names of the parts, which may be used before they are declared.
pub fn names(tokens: &[Token]) -> BTreeSet<String> {
    let declares = |run: &&[Token]| {
        run[0].text == "part" && run[1].is_word() && matches!(&*run[2].text, ":" | "[")
    };
    let name = |run: &[Token]| run[1].text.trim_start_matches("r#").to_owned();
    tokens.windows(3).filter(declares).map(name).collect()
}

impl Cursor<'_> {
    /// Reads what follows `part`.
    pub fn part(&mut self) -> Option<Part> {
        let name = self.name()?;
        let indices = self.indices();
        if !self.eat(":") || !self.word_at(0) && !self.sees("::") {
            let message =
                format!("a part is written `part {}: Model {{ parameter: value }};`", name.text);
            self.fail(name.place, message);
            return None;
        }
        let start = self.place();
        let path = self.path()?;
        let place = start.to(self.previous);
        let bindings = match self.text(0) {
            "{" => self.inside(|this| this.separated(Self::bound)),
            _ => Vec::new(),
        };
        let bindings = bindings.into_iter().collect::<Option<_>>()?;
        let loops = self.loops();
        if !is_box(&indices, &loops) {
            let message = format!(
                "an array of parts is written `part {}[i]: {} for i in 0..n`, with one range from 0 \
                 for each index and no filter",
                name.text, path.text
            );
            self.fail(name.place, message);
        }
        (!self.lost).then_some(Part { name, path, place, bindings, loops, source: None })
    }

    /// `V: 500`, `k[j]: rates[j]`, or `flow` for `flow: flow`.
    fn bound(&mut self) -> Option<Bound> {
        let name = self.name()?;
        let own = Variable { name: name.clone(), indices: Vec::new(), binding: Binding::Unknown };
        let parameter = self.members(name)?;
        let value = if self.eat(":") {
            self.expression()
        } else if matches!(self.text(0), "," | "") && parameter.to_string() == own.name.text {
            Expr { place: own.name.place, kind: Kind::Variable(own) }
        } else {
            self.fail(self.place(), format!("a parameter is bound with `{parameter}: value`"));
            return None;
        };
        Some(Bound { parameter, value })
    }

    /// Whether `name` begins a dotted name, as `first` does in `first.c` and `dfirst` in `dfirst.c/dt`.
    pub fn is_part(&self, name: &Name) -> bool {
        let of = name.text.strip_prefix('d').map(|of| of.trim_start_matches(char::is_numeric));
        self.part_names.contains(&name.text) || of.is_some_and(|of| self.part_names.contains(of))
    }

    /// Reads the indices and the members that follow `name`.
    pub fn members(&mut self, mut name: Name) -> Option<Variable> {
        let (mut indices, mut latest) = (Vec::new(), self.indices());
        while self.text(0) == "." && self.word_at(1) && !(name.is_dotted() && self.sees_method()) {
            self.advance(1);
            let member = self.name()?;
            name = Name {
                text: format!("{}{}.{}", name.text, "[]".repeat(latest.len()), member.text),
                place: name.place.to(member.place),
                ident: member.ident,
            };
            indices.append(&mut latest);
            latest = self.indices();
        }
        indices.append(&mut latest);
        Some(Variable { name, indices, binding: Binding::Unknown })
    }

    /// Tells `.sqrt()` and `.powi(2)` from the `.c(t - 1)` of a part within a part.
    fn sees_method(&self) -> bool {
        let has_one_argument = |call: &Token| {
            !call.inner.is_empty() && call.inner.iter().all(|token| token.text != ",")
        };
        self.text(2) == "("
            && (!has_one_argument(&self.rest[2])
                || functions::arity(self.text(1)).is_some_and(|arity| arity.contains(&2)))
    }
}

/// Whether `indices` are those of `loops`, which start at 0 and do not depend on each other.
pub fn is_box(indices: &[Expr], loops: &Loops) -> bool {
    let Loops { ranges, filter } = loops;
    filter.is_none()
        && indices.len() == ranges.len()
        && indices.iter().zip(ranges).all(|(index, range)| {
            index.to_string() == range.index.text
                && matches!(range.start.kind, Kind::Number(0.0, _))
                && !ranges.iter().any(|other| range.end.mentions(&other.index.text))
        })
}
