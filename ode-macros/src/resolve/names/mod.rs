//! Binds each name to its declaration or, in the expression form, to the surrounding scope.

mod calls;

use super::{Model, Role, Symbol};
use crate::errors::{Errors, counted};
use crate::functions;
use crate::limits::RANK;
use crate::spelling;
use crate::syntax::{
    Action, Binding, Callee, Derivative, Expr, Formula, Kind, Loops, Name, Variable,
};
use std::collections::HashSet;
use std::mem::{replace, take};

/// Each suggestion looks at every name, so only the first mistakes get one.
const MAX_SUGGESTIONS: usize = 100;

pub fn bind(model: &mut Model, unread: &[String], errors: &mut Errors) {
    let declared = model.symbols.len();
    let has_reactions = !model.reactions.is_empty() || model.header.is_some();
    let mut binder = Binder {
        captures: model.header.is_none(),
        model,
        unread,
        errors,
        locals: Vec::new(),
        in_index: false,
        in_reaction: false,
        has_reactions,
        uses: Vec::new(),
        counted: Vec::new(),
        unknown: HashSet::new(),
    };
    let mut uses: Vec<_> = (0..declared).map(|symbol| binder.symbol(symbol)).collect();
    for number in 0..binder.model.parts.len() {
        let mut loops = take(&mut binder.model.parts[number].loops);
        binder.within(&mut loops, |_| {});
        binder.model.parts[number].loops = loops;
    }
    binder.reactions(&mut uses);
    let mut equations = take(&mut binder.model.equations);
    for equation in &mut equations {
        binder.within(&mut equation.loops, |binder| {
            binder.expr(&mut equation.left);
            binder.expr(&mut equation.right);
            if let Some(subject) = &mut equation.subject {
                binder.indices(&mut subject.of.indices);
            }
        });
        let used = take(&mut binder.uses);
        if let Some(Binding::Symbol(state)) = equation.subject.as_ref().map(|s| s.of.binding) {
            uses[state].extend(used);
        }
    }
    let mut whens = take(&mut binder.model.whens);
    for when in &mut whens {
        binder.within(&mut when.loops, |binder| {
            binder.expr(&mut when.condition);
            when.delay.iter_mut().for_each(|delay| binder.expr(delay));
            when.actions.iter_mut().for_each(|action| binder.action(action));
        });
    }
    let counted = binder.counted;
    (model.equations, model.whens) = (equations, whens);
    uses.resize(model.symbols.len(), Vec::new());
    mark_sizes(model, counted, &uses);
    model.uses = uses;
}

/// A captured variable that an index reads, directly or through `let`s, is a whole number.
fn mark_sizes(model: &mut Model, mut counted: Vec<usize>, uses: &[Vec<usize>]) {
    let mut seen = HashSet::new();
    while let Some(position) = counted.pop() {
        let symbol = &mut model.symbols[position];
        match symbol.role {
            _ if symbol.rank > 0 || !seen.insert(position) => {}
            Role::Parameter if symbol.implied => symbol.role = Role::Size,
            Role::Let { .. } | Role::Function { .. } => counted.extend(&uses[position]),
            _ => {}
        }
    }
}

struct Binder<'a> {
    model: &'a mut Model,
    unread: &'a [String],
    errors: &'a mut Errors,
    captures: bool,
    locals: Vec<String>,
    in_index: bool,
    in_reaction: bool,
    /// `production` is not a name of the surrounding scope.
    has_reactions: bool,
    /// What the current statement needs the definition of; a state stands for its equation.
    uses: Vec<usize>,
    /// The symbols read in indices, sizes and ranges.
    counted: Vec<usize>,
    unknown: HashSet<String>,
}

impl Binder<'_> {
    /// Binds the names in the reactions. What a rate uses, the equations of its species use too.
    fn reactions(&mut self, uses: &mut [Vec<usize>]) {
        let mut reactions = take(&mut self.model.reactions);
        self.in_reaction = true;
        for reaction in &mut reactions {
            let mut loops = take(&mut reaction.loops);
            self.within(&mut loops, |binder| {
                reaction.exprs_mut().into_iter().for_each(|expr| binder.expr(expr));
            });
            reaction.loops = loops;
            let used = take(&mut self.uses);
            let species = reaction.signed().filter_map(|(_, species)| species.symbol());
            for species in species.filter(|&species| self.model.symbols[species].is_continuous()) {
                uses[species].extend(&used);
            }
        }
        (self.model.reactions, self.in_reaction) = (reactions, false);
    }

    /// Binds the names in a declaration, and returns what its definition uses.
    fn symbol(&mut self, position: usize) -> Vec<usize> {
        let symbol = &mut self.model.symbols[position];
        let (mut sizes, mut value) = (take(&mut symbol.sizes), symbol.value.take());
        let is_size = symbol.is_whole();
        self.indices(&mut sizes);
        if let Some(value) = &mut value {
            self.in_index = is_size;
            self.formula(value);
            self.in_index = false;
        }
        self.uses.clear();
        let symbol = &mut self.model.symbols[position];
        (symbol.sizes, symbol.value) = (sizes, value);
        match &mut symbol.role {
            Role::Let { definitions, .. } => {
                let mut taken = take(definitions);
                for definition in &mut taken {
                    self.within(&mut definition.value.loops, |binder| {
                        binder.indices(&mut definition.indices);
                        binder.in_index = is_size;
                        binder.expr(&mut definition.value.expr);
                        binder.in_index = false;
                    });
                }
                if let Role::Let { definitions, .. } = &mut self.model.symbols[position].role {
                    *definitions = taken;
                }
            }
            Role::Function { arguments, body } => {
                let mut taken = replace(body, Expr::error(body.place));
                for argument in arguments.clone() {
                    self.add_local(&argument, 0);
                }
                self.expr(&mut taken);
                self.locals.clear();
                if let Role::Function { body, .. } = &mut self.model.symbols[position].role {
                    *body = taken;
                }
            }
            _ => {}
        }
        take(&mut self.uses)
    }

    /// Adds a name that must differ from the locals from number `from` on.
    fn add_local(&mut self, name: &Name, from: usize) {
        if self.locals[from..].contains(&name.text) {
            let message = format!("`{}` is already in use here; rename one of them", name.text);
            self.errors.add(name.place, message);
        }
        self.locals.push(name.text.clone());
    }

    fn action(&mut self, action: &mut Action) {
        match action {
            Action::Let(name, value) => {
                self.expr(value);
                self.locals.push(name.text.clone());
            }
            Action::Assign(target, value) => self.within(&mut value.loops, |binder| {
                binder.expr(target);
                binder.expr(&mut value.expr);
            }),
            Action::Stop => {}
        }
    }

    fn within(&mut self, loops: &mut Loops, bind: impl FnOnce(&mut Self)) {
        let outer = self.locals.len();
        for range in &mut loops.ranges {
            self.indices([&mut range.start, &mut range.end]);
            self.add_local(&range.index, outer);
        }
        loops.filter.iter_mut().for_each(|filter| self.expr(filter));
        bind(self);
        self.locals.truncate(outer);
    }

    fn formula(&mut self, formula: &mut Formula) {
        self.within(&mut formula.loops, |binder| binder.expr(&mut formula.expr));
    }

    fn indices<'e>(&mut self, indices: impl IntoIterator<Item = &'e mut Expr>) {
        let outer = replace(&mut self.in_index, true);
        indices.into_iter().for_each(|index| self.expr(index));
        self.in_index = outer;
    }

    fn is_declared(&self, name: &str) -> bool {
        self.model.find(name).is_some() || self.locals.iter().any(|local| local == name)
    }

    /// Reports a name that reaches into a part and finds nothing there that it may read.
    fn is_out_of_reach(&mut self, name: &Name) -> bool {
        let is_part = self.model.part(name.root()).is_some() && !self.is_declared(name.root());
        match self.model.find(&name.text).map(|symbol| &self.model.symbols[symbol]) {
            Some(symbol) if symbol.is_private() => {
                let message = format!(
                    "`{}` is private to its part, which shows only its parameters, states and `pub let`s",
                    name.text
                );
                self.errors.add(name.place, message);
            }
            None if is_part || name.is_dotted() => {
                self.model.report_unknown_member(name, self.errors)
            }
            _ => return false,
        }
        true
    }

    fn expr(&mut self, expr: &mut Expr) {
        self.recognise_past(expr);
        self.recognise_production(expr);
        let sound = match &mut expr.kind {
            Kind::Past(variable, time) => self.past(variable, time),
            Kind::Variable(variable) => self.variable(variable),
            Kind::Production(species) => self.production(species),
            Kind::Derivative(derivative) => self.derivative(derivative),
            Kind::Series(series) => {
                self.formula(series);
                true
            }
            Kind::Call(Callee::Named { name, binding, method }, arguments) => {
                let found = self.callee(name, *method, arguments);
                *binding = found.unwrap_or(Binding::Unknown);
                arguments.iter_mut().for_each(|argument| self.expr(argument));
                found.is_some()
            }
            kind => {
                self.model.calls_rust |= matches!(kind, Kind::Call(..));
                expr.children_mut().into_iter().for_each(|child| self.expr(child));
                true
            }
        };
        if !sound {
            expr.kind = Kind::Error;
        }
    }

    fn use_symbol(&mut self, position: usize) -> Binding {
        let symbol = &mut self.model.symbols[position];
        symbol.used = true;
        self.uses.extend((!symbol.is_state()).then_some(position));
        self.counted.extend(self.in_index.then_some(position));
        Binding::Symbol(position)
    }

    fn capture(&mut self, name: &Name, role: Role, rank: usize) -> usize {
        self.model.insert(Symbol { rank, implied: true, ..Symbol::new(name.clone(), role) })
    }

    /// Whether `name` was probably declared in a statement that could not be read.
    fn is_excused(&self, name: &str) -> bool {
        self.unread.iter().any(|word| {
            let stem = word.strip_prefix('d').map(|s| s.trim_start_matches(char::is_numeric));
            word == name || stem == Some(name)
        })
    }

    fn variable(&mut self, variable: &mut Variable) -> bool {
        self.indices(&mut variable.indices);
        let (name, rank) = (&variable.name, variable.indices.len());
        let text = name.text.as_str();
        if self.is_out_of_reach(name) {
            return false;
        }
        variable.binding = if self.locals.contains(&name.text) {
            Binding::Local
        } else if let Some(symbol) = self.model.find(text) {
            self.use_symbol(symbol)
        } else if text == self.model.independent {
            Binding::Independent
        } else if matches!(text, "pi" | "π") {
            Binding::BuiltIn
        } else if self.captures && rank <= RANK && !self.is_excused(text) {
            let symbol = self.capture(name, Role::Parameter, rank);
            self.use_symbol(symbol)
        } else {
            self.unknown_name(name);
            return false;
        };
        self.has_right_indices(variable)
    }

    fn has_right_indices(&mut self, variable: &Variable) -> bool {
        let (text, found) = (&variable.name.text, variable.indices.len());
        let symbol = match variable.binding {
            Binding::Symbol(symbol) => Some(&self.model.symbols[symbol]),
            _ => None,
        };
        let rank = symbol.map_or(0, |symbol| symbol.rank);
        let message = match symbol.map(|symbol| &symbol.role) {
            Some(Role::Table) => {
                format!("`{text}` is a table; look it up with `{text}({})`", self.model.independent)
            }
            Some(Role::Function { .. }) => format!("`{text}` is a function; write `{text}(…)`"),
            Some(Role::Closure(_)) => format!(
                "`{text}` is used both as a number and as a function; if it is a number, write \
                 `{text}*(…)`"
            ),
            _ if rank == found => return true,
            _ if rank == 0 => {
                format!("`{text}` is not an array; to multiply, write `{text}*(…)`")
            }
            _ => format!(
                "`{text}` is an array with {}; write `{}`",
                counted(rank, "index", "indices"),
                crate::syntax::indexed(text, &crate::syntax::INDICES[..rank.min(RANK)])
            ),
        };
        self.errors.add(variable.name.place, message);
        false
    }

    fn unknown_name(&mut self, name: &Name) {
        let text = name.text.as_str();
        if self.is_excused(text) || !self.unknown.insert(name.text.clone()) {
            return;
        }
        let declared = self.model.symbols.iter().map(|symbol| symbol.name.text.as_str());
        let known = self.locals.iter().map(String::as_str).chain(declared);
        let known = known.chain([self.model.independent.as_str(), "pi"]);
        let nearest =
            (self.unknown.len() <= MAX_SUGGESTIONS).then(|| spelling::nearest(text, known));
        let advice = match nearest.flatten() {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None if self.in_index => format!(
                "give an index its range with `for {text} in 0..n`, or declare a size with \
                 `param {text}: usize`"
            ),
            None if text == "e" => "write `exp(x)` for a power of Euler's number".to_owned(),
            None if functions::arity(text).is_some() => format!("write `{text}(x)`"),
            None => format!(
                "declare it with `param`, `state` or `let`, or write `self::{text}` for a Rust \
                 constant"
            ),
        };
        self.errors.add(name.place, format!("unknown name `{text}`; {advice}"));
    }

    fn derivative(&mut self, derivative: &mut Derivative) -> bool {
        self.indices(&mut derivative.of.indices);
        let name = &derivative.of.name;
        let text = &name.text;
        if self.is_out_of_reach(name) {
            return false;
        }
        let Some(position) = self.model.find(text) else {
            if *text == self.model.independent {
                self.errors.add(name.place, format!("`{derivative}` is 1; write that"));
            } else {
                self.unknown_name(name);
            }
            return false;
        };
        let symbol = &self.model.symbols[position];
        let order = symbol.chain().len();
        if derivative.order <= order {
            self.uses.extend((derivative.order == order).then_some(position));
            derivative.of.binding = Binding::Symbol(position);
            return self.has_right_indices(&derivative.of);
        }
        let message = if symbol.is_discrete() {
            format!("`{text}` is a discrete variable, so `{derivative}` is 0; write that")
        } else if !symbol.is_state() {
            let noun = symbol.noun();
            format!(
                "`{text}` is {noun}, and only a state can be differentiated; write its derivative out"
            )
        } else if self.model.incomplete || self.is_excused(text) {
            return false;
        } else {
            format!("no equation gives `{derivative}`; write one with it on the left")
        };
        self.errors.add(name.place.to(derivative.by.place), message);
        false
    }
}
