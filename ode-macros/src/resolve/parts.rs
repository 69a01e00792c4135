//! Parts, as the model that holds them sees them.
//!
//! A part is resolved in its own scope first. Its symbols then join the parent's under dotted names, but without
//! their expressions, so that the passes over the parent meet only what the parent's author wrote. That includes the
//! value of a bound parameter, which becomes a `let`. Afterwards [`super::flatten`] brings in the rest.

use super::{Definition, HISTORY, Model, Role, Symbol};
use crate::errors::{Errors, Place, counted, listed};
use crate::limits::RANK;
use crate::spelling;
use crate::syntax::{
    self, Binding, Bound, Callee, Declaration, Expr, Formula, Kind, Loops, Name, Path, Range,
};

/// The line that declares a part.
#[derive(Debug)]
pub struct Part {
    pub name: Name,
    pub path: Path,
    /// That of the path.
    pub place: Place,
    /// The ranges of an array of parts.
    pub loops: Loops,
    /// The model, until it has been flattened. It is missing after a mistake.
    pub model: Option<Model>,
    /// The position of its first symbol among the parent's.
    pub first: usize,
    /// For each of its symbols, whether all parts of an array share it, as they do their sizes.
    pub shared: Vec<bool>,
}

/// Resolves a part, and declares its symbols in `parent`.
pub fn declare(parent: &mut Model, written: syntax::Part, errors: &mut Errors) {
    let syntax::Part { name, path, place, bindings, loops, source } = written;
    let earlier = parent.find(&name.text).map(|symbol| parent.symbols[symbol].noun());
    let earlier = earlier.or(parent.part(&name.text).map(|_| "a part"));
    if let Some(noun) = earlier {
        let message = format!("`{}` is already declared as {noun}; rename one of them", name.text);
        errors.add(name.place, message);
    }
    let model = source.filter(|_| earlier.is_none()).map(|source| super::resolve(*source, errors));
    let model = model.filter(|model| has_room_for_indices(model, &name, &loops, errors));
    let first = parent.symbols.len();
    let mut part = Part { name, path, place, loops, model: None, first, shared: Vec::new() };
    if let Some(model) = model {
        part.shared = shared_symbols(&model);
        for (symbol, &is_shared) in model.symbols.iter().zip(&part.shared) {
            let outline = part.outline(symbol, is_shared);
            if let Some(own) = parent.find(&outline.name.text).map(|own| &parent.symbols[own]) {
                let state = own.history_of().unwrap_or_default();
                errors
                    .add(own.name.place, format!("`{state}` has a `history` already; remove one"));
            }
            parent.insert(outline);
        }
        for bound in bindings {
            part.bind(parent, &model, bound, errors);
        }
        part.fix_sizes(parent, &model);
        part.model = Some(model);
    } else {
        parent.incomplete = true;
        bindings.iter().for_each(|bound| parent.mark_used(&bound.value));
    }
    parent.parts.push(part);
}

fn has_room_for_indices(model: &Model, name: &Name, loops: &Loops, errors: &mut Errors) -> bool {
    let widest = model.symbols.iter().max_by_key(|symbol| symbol.rank);
    let Some(widest) = widest.filter(|widest| widest.rank + loops.ranges.len() > RANK) else {
        return true;
    };
    let message = format!(
        "with those of `{}`, `{}` would have more than three indices; combine two into one",
        name.text, widest.name.text
    );
    errors.add(name.place, message);
    false
}

/// Marks the sizes, and whatever the sizes of arrays are made from.
fn shared_symbols(model: &Model) -> Vec<bool> {
    let mut pending = model.those(Symbol::is_whole);
    for size in model.symbols.iter().flat_map(|symbol| &symbol.sizes) {
        size.walk(&mut |part| pending.extend(part.symbol()));
    }
    let mut shared = vec![false; model.symbols.len()];
    while let Some(symbol) = pending.pop() {
        if !std::mem::replace(&mut shared[symbol], true) {
            pending.extend(&model.uses[symbol]);
            let default = model.symbols[symbol].value.iter();
            default.for_each(|it| it.expr.walk(&mut |part| pending.extend(part.symbol())));
        }
    }
    let is_table = |symbol: &Symbol| matches!(symbol.role, Role::Table);
    shared.iter().zip(&model.symbols).map(|(&shared, it)| shared || is_table(it)).collect()
}

impl Part {
    /// The name that a symbol of the part has in the parent.
    pub fn dotted(&self, inner: &str, is_shared: bool) -> String {
        let (keyword, inner) = inner.strip_prefix(HISTORY).map_or(("", inner), |it| (HISTORY, it));
        let indices = if is_shared { 0 } else { self.loops.ranges.len() };
        format!("{keyword}{}{}.{inner}", self.name.text, "[]".repeat(indices))
    }

    /// The indices of an array of parts, as expressions.
    pub fn indices(&self) -> Vec<Expr> {
        self.loops.ranges.iter().map(|range| Expr::local(&range.index)).collect()
    }

    /// A symbol of the part without its expressions.
    fn outline(&self, symbol: &Symbol, is_shared: bool) -> Symbol {
        let text = self.dotted(&symbol.name.text, is_shared);
        let name = Name { text, place: self.place, ident: symbol.name.ident.clone() };
        let mut rank = symbol.rank + if is_shared { 0 } else { self.loops.ranges.len() };
        let role = match &symbol.role {
            Role::Parameter => Role::Parameter,
            Role::Size => Role::Size,
            Role::Table => Role::Table,
            Role::Discrete => Role::Discrete,
            Role::Closure(arity) => Role::Closure(*arity),
            Role::State(chain) => Role::State(chain.iter().map(|it| it + self.first).collect()),
            Role::Let { public, .. } => Role::Let { public: *public, definitions: Vec::new() },
            Role::Function { .. } => {
                rank = 0;
                Role::Function { arguments: Vec::new(), body: Expr::error(self.place) }
            }
        };
        Symbol {
            rank,
            unit: symbol.unit.clone(),
            used: symbol.used,
            implied: symbol.sizes.len() < symbol.rank,
            is_in_part: true,
            bound: symbol.bound,
            follows_reactions: symbol.follows_reactions,
            ..Symbol::new(name, role)
        }
    }

    /// The position in `model` of the parameter that a binding names.
    fn parameter(&self, model: &Model, name: &Name, errors: &mut Errors) -> Option<usize> {
        let (text, of) = (&name.text, &self.path.text);
        let message = match model.find(text).map(|position| (position, &model.symbols[position])) {
            Some((position, symbol)) if symbol.is_field() => return Some(position),
            Some((_, symbol)) if symbol.is_state() => format!(
                "`{text}` is {} of `{of}`, and only a parameter can be bound; for its initial value \
                 write `state {}.{text} = …`",
                symbol.noun(),
                self.name.text.clone() + &syntax::sample_indices(self.loops.ranges.len())
            ),
            Some((_, symbol)) => {
                format!("`{text}` is {} of `{of}`, which cannot be bound here", symbol.noun())
            }
            None => {
                let fields = model.symbols.iter().filter(|symbol| symbol.is_field());
                let names: Vec<&str> = fields.map(|symbol| &*symbol.name.text).collect();
                format!("`{of}` has no parameter `{text}`; {}", spelling::advice(text, &names))
            }
        };
        errors.add(name.place, message);
        None
    }

    /// Turns a parameter into a `let` of the parent, or a table into a `fn`.
    fn bind(&self, parent: &mut Model, model: &Model, bound: Bound, errors: &mut Errors) {
        let Bound { parameter, value } = bound;
        parent.mark_used(&value);
        let Some(position) = self.parameter(model, &parameter.name, errors) else {
            parent.incomplete = true;
            return;
        };
        let (inner, place) = (&model.symbols[position], parameter.name.place);
        let (symbol, text) = (&mut parent.symbols[self.first + position], &inner.name.text);
        let named: Vec<&Name> = parameter.indices.iter().filter_map(Expr::as_name).collect();
        let varies = self.loops.ranges.iter().any(|range| value.mentions(&range.index.text));
        let mistake = if symbol.bound.is_some() {
            Some(format!("`{text}` is bound twice; remove one"))
        } else if !parameter.indices.is_empty()
            && [named.len(), parameter.indices.len()] != [inner.rank; 2]
        {
            Some(format!(
                "`{text}` has {}; an array is bound as a whole, as in `k[j]: 1 + j`",
                counted(inner.rank, "index", "indices")
            ))
        } else if varies && self.shared[position] {
            Some(format!("all the parts of `{}` have the same `{text}`", self.name.text))
        } else if inner.is_signal() && value.as_name().is_none() {
            Some(format!("`{text}` is a table; bind it to the name of a table or of a `fn`"))
        } else {
            None
        };
        let value = mistake.map_or(value, |message| {
            errors.add(place, message);
            Expr::error(place)
        });
        symbol.name.place = place;
        if inner.is_signal() {
            (symbol.role, symbol.bound) = (forwarding(value), Some(Was::Table));
            return;
        }
        let own = (0..inner.rank).map(|axis| {
            over_axis(named.get(axis).map_or_else(|| Name::of_axis(axis, place), |&it| it.clone()))
        });
        let outer = self.loops.ranges.iter().filter(|_| !self.shared[position]).cloned();
        let ranges: Vec<Range> = outer.chain(own).collect();
        let indices = ranges.iter().map(|range| Expr::local(&range.index)).collect();
        let value = Formula { expr: value, loops: Loops { ranges, filter: None } };
        let definitions = vec![Definition { name: symbol.name.clone(), indices, value }];
        symbol.bound = Some(if inner.is_whole() { Was::Size } else { Was::Real });
        symbol.role = Role::Let { public: false, definitions };
    }

    /// Sizes are the same throughout an array of parts, so they are no fields of its elements.
    fn fix_sizes(&self, parent: &mut Model, model: &Model) {
        let symbols = parent.symbols[self.first..].iter_mut().zip(&model.symbols);
        for (symbol, inner) in symbols.filter(|it| it.0.is_field() && !self.loops.ranges.is_empty())
        {
            if inner.value.is_some() && inner.is_whole() {
                symbol.role = Role::Let { public: false, definitions: Vec::new() };
                symbol.bound = Some(Was::Size);
            }
        }
    }
}

/// What a parameter was before it was bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Was {
    Real,
    Size,
    Table,
}

/// A range over an axis of an array in a part. Its end is missing until the sizes come in with the rest of the part.
fn over_axis(index: Name) -> Range {
    let end = Expr::error(index.place);
    Range::up_to(index, end)
}

/// A `fn` that calls the one that `name` names.
fn forwarding(name: Expr) -> Role {
    let argument = Name::of_axis(0, name.place);
    let kind = name.as_name().map_or(Kind::Error, |name| {
        let callee = Callee::Named { name: name.clone(), binding: Binding::Unknown, method: false };
        Kind::Call(callee, vec![Expr::local(&argument)])
    });
    Role::Function { arguments: vec![argument], body: Expr { kind, place: name.place } }
}

/// `state first.c = 1` or `param first.V = 2`, which replaces the value that the part declares.
pub fn replace_value(model: &mut Model, written: Declaration, is_state: bool, errors: &mut Errors) {
    let Declaration { name, sizes: indices, annotation, mut value, .. } = written;
    let Some(position) = model.find(&name.text) else {
        value.iter().for_each(|value| model.mark_used(&value.expr));
        model.report_unknown_member(&name, errors);
        return;
    };
    let (symbol, text) = (&mut model.symbols[position], &name.text);
    let keyword = if is_state { "state" } else { "param" };
    if let Some(value) = value.as_mut().filter(|it| it.loops.ranges.is_empty() && !symbol.implied) {
        let indices = indices.iter().filter_map(Expr::as_name);
        value.loops.ranges = indices.map(|index| over_axis(index.clone())).collect();
    }
    let is_whole = |value: &Formula| {
        syntax::is_box(&indices, &value.loops)
            && (indices.len() == symbol.rank || indices.is_empty())
    };
    let message = if !(if is_state { symbol.is_state() } else { symbol.is_field() }) {
        format!("`{text}` is {}, so `{keyword}` cannot give it a value", symbol.noun())
    } else if symbol.value.is_some() {
        format!("`{text}` is given a value twice; remove one")
    } else if value.as_ref().is_some_and(is_whole)
        && matches!(annotation, syntax::Annotation::Real)
        && !symbol.is_signal()
    {
        symbol.value = value;
        return;
    } else {
        let indices = &syntax::INDICES[..symbol.rank.min(RANK)];
        let ranged = indices.iter().filter(|_| symbol.implied);
        let ranges: String = ranged.map(|i| format!(" for {i} in 0..n")).collect();
        let name = syntax::indexed(text, indices);
        format!(
            "the part has declared this; to give all of it a value, write `{keyword} {name} = …{ranges}`"
        )
    };
    errors.add(name.place, message);
}

/// A parameter without a default is given when the model is built, which only a named model can do, and not for an
/// array of parts.
pub fn check_unbound(model: &Model, errors: &mut Errors) {
    for part in &model.parts {
        let Some(inner) = part.model.as_ref().filter(|_| !model.incomplete) else { continue };
        let is_array = !part.loops.ranges.is_empty();
        let symbols = model.symbols[part.first..].iter().zip(&inner.symbols);
        let unbound = symbols.filter(|(symbol, inner)| {
            let lacks_value = symbol.value.is_none() && inner.value.is_none();
            symbol.is_field()
                && (lacks_value && model.header.is_none()
                    || is_array && (lacks_value || inner.is_whole()))
        });
        let names: Vec<&str> = unbound.map(|(_, inner)| &*inner.name.text).collect();
        let Some(first) = names.first() else { continue };
        let message = format!(
            "there is no default for {}, so {} needs a binding; write `{} {{ {first}: … }}`",
            listed(&names),
            if is_array { "an array of parts" } else { "a model without a `struct` line" },
            part.path.text
        );
        errors.add(part.place, message);
    }
}

/// Checks that the parts have the model's independent variable.
pub fn check_independent(model: &Model, errors: &mut Errors) {
    for part in &model.parts {
        let Some(inner) = part.model.as_ref().filter(|it| it.independent != model.independent)
        else {
            continue;
        };
        let message = format!(
            "the independent variable of `{}` is `{}`, but that of this model is `{}`; a model has \
             only one",
            part.path.text, inner.independent, model.independent
        );
        errors.add(part.place, message);
    }
}

impl Model {
    pub fn part(&self, name: &str) -> Option<&Part> {
        self.parts.iter().find(|part| part.name.text == name)
    }

    /// Spares the parameters in `expr` a warning, should it be dropped after a mistake.
    fn mark_used(&mut self, expr: &Expr) {
        expr.walk(&mut |part| {
            if let Some(symbol) = part.as_name().and_then(|name| self.find(&name.text)) {
                self.symbols[symbol].used = true;
            }
        });
    }

    /// Reports a name that begins with that of a part, unless the part itself is at fault.
    pub(super) fn report_unknown_member(&self, name: &Name, errors: &mut Errors) {
        let text = &name.text;
        let Some(part) = self.part(name.root()).filter(|part| part.model.is_some()) else {
            if !self.incomplete {
                errors.add(name.place, format!("`{}` is not a part", name.root()));
            }
            return;
        };
        let members = self.symbols[part.first..][..part.shared.len()].iter();
        let members = members.filter(|symbol| !symbol.is_private());
        let names: Vec<&str> = members.map(|symbol| &*symbol.name.text).collect();
        let bare = |text: &str| text.replace("[]", "");
        let member = |text: &str| text.split_once('.').map_or("", |it| it.1).to_owned();
        let message = match names.iter().find(|known| bare(known) == bare(text)) {
            Some(known) => {
                let indices = &syntax::INDICES[..known.matches("[]").count()];
                format!("the indices do not fit; write `{}`", syntax::indexed(known, indices))
            }
            None if !name.is_dotted() => {
                let first = names.first().map(|it| it.replace("[]", "[i]")).unwrap_or_default();
                format!("`{text}` is a part; name something in it, as in `{first}`")
            }
            None => {
                let members: Vec<String> = names.iter().map(|name| member(name)).collect();
                let members: Vec<&str> = members.iter().map(String::as_str).collect();
                let advice = spelling::advice(&member(text), &members);
                format!("`{}` has nothing called `{}`; {advice}", part.path.text, member(text))
            }
        };
        errors.add(name.place, message);
    }
}
