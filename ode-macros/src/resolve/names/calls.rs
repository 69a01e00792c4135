//! What is written like a call: a function, an earlier value, or a production.

use super::Binder;
use crate::errors::counted;
use crate::resolve::species::PRODUCTION;
use crate::resolve::{Role, Symbol};
use crate::syntax::{Binding, Callee, Expr, Kind, MODULES, Name, Variable};
use crate::{functions, spelling};

impl Binder<'_> {
    /// Whether the symbol with this name changes with time, and so has earlier values.
    fn has_past(&self, name: &Name) -> bool {
        let symbol = self.model.find(&name.text).filter(|_| !self.locals.contains(&name.text));
        let symbol = symbol.map(|symbol| &self.model.symbols[symbol]);
        symbol.is_some_and(|symbol| symbol.is_state() || matches!(symbol.role, Role::Let { .. }))
    }

    /// Tells `x(t - tau)` from a call.
    pub fn recognise_past(&self, expr: &mut Expr) {
        if let Kind::Call(Callee::Named { name, method: false, .. }, arguments) = &mut expr.kind
            && arguments.len() == 1
            && self.has_past(name)
            && functions::arity(&name.text).is_none()
            && self.model.find(&name.text).is_some_and(|it| self.model.symbols[it].rank == 0)
        {
            let variable =
                Variable { name: name.clone(), indices: Vec::new(), binding: Binding::Unknown };
            expr.kind = Kind::Past(variable, Box::new(arguments.remove(0)));
        }
    }

    /// Tells `production(A)` from a call.
    pub fn recognise_production(&mut self, expr: &mut Expr) {
        let Kind::Call(Callee::Named { name, method: false, .. }, arguments) = &expr.kind else {
            return;
        };
        if name.text != PRODUCTION || !self.has_reactions || self.is_declared(&name.text) {
            return;
        }
        let message = match &arguments[..] {
            _ if self.in_reaction => "a rate cannot read a production, which is made of the rates",
            [Expr { kind: Kind::Variable(species), .. }] => {
                expr.kind = Kind::Production(species.clone());
                return;
            }
            _ => "`production` takes one species, as in `production(A)`",
        };
        self.errors.add(expr.place, message);
        expr.kind = Kind::Error;
    }

    pub fn production(&mut self, species: &mut Variable) -> bool {
        if !self.variable(species) {
            return false;
        }
        let name = &species.name.text;
        let mut all = self.model.reactions.iter().flat_map(|reaction| reaction.signed());
        let is_named = |it: &Expr| it.as_variable().is_some_and(|it| it.name.text == *name);
        let symbol = self.model.find(name).map(|symbol| &self.model.symbols[symbol]);
        let is_species =
            symbol.is_some_and(|it| it.follows_reactions) || all.any(|(_, other)| is_named(other));
        if !is_species && !self.model.incomplete {
            let message = format!("`{name}` takes part in no reaction of this model");
            self.errors.add(species.name.place, message);
        }
        is_species
    }

    pub fn past(&mut self, variable: &mut Variable, time: &mut Expr) -> bool {
        self.expr(time);
        let is_bound = self.variable(variable);
        if is_bound && !self.has_past(&variable.name) {
            self.errors.add(time.place, format!("missing `*`; write `{variable}*({time})`"));
            return false;
        }
        is_bound
    }

    pub fn callee(&mut self, name: &Name, method: bool, arguments: &mut [Expr]) -> Option<Binding> {
        let (text, count) = (name.text.as_str(), arguments.len());
        if method
            && let Kind::Variable(Variable { name: owner, .. }) = &arguments[0].kind
            && MODULES.contains(&owner.text.as_str())
            && self.model.find(&owner.text).is_none()
        {
            let message = match functions::translation(text) {
                Some(translation) => format!("write {translation}, without `{}.`", owner.text),
                None => format!("write `{text}(…)` without `{}.`", owner.text),
            };
            self.errors.add(owner.place.to(name.place), message);
            arguments[0].kind = Kind::Error;
            return None;
        }
        if !method && self.is_out_of_reach(name) {
            return None;
        }
        let mut symbol = self.model.find(text);
        // The special functions came later than the others, and so give way to every name of the user's.
        let is_free =
            method || !self.captures && !self.is_declared(text) && text != self.model.independent;
        let built_in =
            functions::arity(text).or((is_free && functions::is_special(text)).then_some(1..=1));
        let is_value =
            self.locals.contains(&name.text) || text == self.model.independent || text == "pi";
        if self.captures && !method && !is_value && built_in.is_none() && symbol.is_none() {
            self.model.calls_rust = true;
            symbol = Some(self.capture(name, Role::Closure(count), 0));
        }
        let declared = symbol.and_then(|symbol| match &self.model.symbols[symbol].role {
            Role::Function { arguments, .. } => Some((symbol, arguments.len())),
            Role::Closure(arity) => Some((symbol, *arity)),
            Role::Table => Some((symbol, 1)),
            _ => None,
        });
        let (binding, arity) = match (declared, built_in) {
            (Some((symbol, arity)), _) => (self.use_symbol(symbol), arity..=arity),
            (None, Some(arity)) => (Binding::BuiltIn, arity),
            (None, None) if symbol.is_some() || is_value => {
                self.errors.add(name.place, self.not_a_function(text, arguments));
                return None;
            }
            (None, None) => {
                self.unknown_function(name);
                return None;
            }
        };
        // Julia and Mathematica put the base first.
        if let (Binding::BuiltIn, "log", [base, x]) = (binding, text, &*arguments)
            && matches!(base.kind, Kind::Number(2.0 | 10.0, _))
            && !matches!(x.kind, Kind::Number(..))
        {
            let message = format!(
                "the base of `log` comes second; write `log{base}({x})`, or `ln({base})/ln({x})` \
                 if the base is `{x}`"
            );
            self.errors.add(name.place, message);
            return None;
        }
        if arity.contains(&count) {
            return Some(binding);
        }
        let expected = match (*arity.start(), *arity.end()) {
            (least, usize::MAX) => format!("at least {least} arguments"),
            (least, most) if least < most => format!("{least} or {most} arguments"),
            (exact, _) => counted(exact, "argument", "arguments"),
        };
        let receiver = if method { ", counting the one before the dot" } else { "" };
        self.errors.add(name.place, format!("`{text}` takes {expected}, not {count}{receiver}"));
        None
    }

    fn not_a_function(&self, text: &str, arguments: &[Expr]) -> String {
        let symbol = self.model.find(text).map(|symbol| &self.model.symbols[symbol]);
        let by = &self.model.independent;
        let argument = arguments.first().map(Expr::to_string).unwrap_or_default();
        match symbol {
            Some(symbol) if symbol.rank > 0 => {
                format!("`{text}` is an array; write `{text}[…]`, counting from 0 rather than 1")
            }
            Some(Symbol { role: Role::Parameter, .. }) if argument == *by => format!(
                "`{text}` is a number; write `{text}*{by}` to multiply, or declare \
                 `param {text}: Table` for measured data"
            ),
            _ => format!("`{text}` is not a function; to multiply, write `{text}*({argument})`"),
        }
    }

    fn unknown_function(&mut self, name: &Name) {
        let text = name.text.as_str();
        if self.is_excused(text) || !self.unknown.insert(name.text.clone()) {
            return;
        }
        let own = self.model.symbols.iter();
        let own = own.filter(|symbol| matches!(symbol.role, Role::Function { .. } | Role::Table));
        let mut known: Vec<&str> = functions::names().collect();
        known.extend(own.map(|symbol| symbol.name.text.as_str()));
        let advice = match (
            functions::translation(text),
            spelling::nearest(text, known.into_iter()),
        ) {
            _ if text.strip_prefix('d') == Some(&self.model.independent) => format!(
                "a derivative has an earlier value only if it is a state, as `dx_{text}` is in an \
                 equation of second order"
            ),
            (Some(translation), _) => format!("write {translation}"),
            (None, Some(nearest)) => format!("did you mean `{nearest}`?"),
            (None, None) => format!(
                "define it with `fn {text}(x) = …;`, or write `self::{text}(…)` for a Rust function"
            ),
        };
        self.errors.add(name.place, format!("unknown function `{text}`; {advice}"));
    }
}
