//! What each name stands for, and which derivative each equation gives.

mod declare;
mod derivatives;
mod flatten;
mod names;
mod parts;
mod species;
mod states;

use crate::errors::{Errors, Place};
use crate::syntax::{
    Attribute, Equation, Expr, Formula, Header, Name, Reaction, Source, Unit, When,
};
use parts::{Part, Was};
use std::collections::HashMap;
use std::ops::Range;

/// A `history` is kept as a `let`, whose name is the state's after these letters.
const HISTORY: &str = "history ";

/// The syntax tree with its names bound. After a mistake it may be partial or cyclic.
#[derive(Debug, Default)]
pub struct Model {
    pub header: Option<Header>,
    pub independent: String,
    pub independent_unit: Option<Unit>,
    pub symbols: Vec<Symbol>,
    /// The states and the discrete variables, in flat order.
    pub states: Vec<usize>,
    /// Every symbol, after those that its definition or its equations use.
    pub order: Vec<usize>,
    pub equations: Vec<Equation>,
    /// The differentiated states that no one equation is for.
    pub implicit: Vec<usize>,
    pub whens: Vec<When>,
    pub reactions: Vec<Reaction>,
    /// Those written in the model itself. Their contents are among the model's own.
    pub parts: Vec<Part>,
    /// The units that parts declare for the independent variable, each with the name of the part's model.
    pub time_units: Vec<(String, Unit)>,
    /// The positions of the tokens of the model, or of any part, that declares no unit. Those are not checked.
    pub without_units: Vec<Range<usize>>,
    /// A statement was dropped after a mistake, so something that seems missing may not be.
    pub incomplete: bool,
    /// A function is called by its path, or captured.
    pub calls_rust: bool,
    /// What the definition of each symbol needs. A state stands for its equation.
    uses: Vec<Vec<usize>>,
    by_name: HashMap<String, usize>,
}

#[derive(Debug)]
pub struct Symbol {
    pub name: Name,
    pub role: Role,
    pub attributes: Vec<Attribute>,
    pub unit: Option<Unit>,
    /// The number of indices.
    pub rank: usize,
    /// The declared sizes. An array without them takes its own from its definitions or its value.
    pub sizes: Vec<Expr>,
    /// A parameter's default or a state's initial value.
    pub value: Option<Formula>,
    /// It was not declared: it is a captured variable, or a state known from its derivative.
    pub implied: bool,
    pub used: bool,
    pub is_in_part: bool,
    /// It is a state that nothing but the reactions gives an equation.
    pub follows_reactions: bool,
    /// It is a state such as `dx_dt` that was not declared, and follows the one below it.
    is_link: bool,
    /// It was a parameter of a part, and is now a `let` or a `fn`.
    bound: Option<Was>,
}

#[derive(Debug)]
pub enum Role {
    /// A real parameter, or an array of them.
    Parameter,
    /// A `usize` parameter.
    Size,
    Table,
    /// A captured function with this many arguments. With one, it may also be a table.
    Closure(usize),
    /// Holds the states `x`, `dx_dt`, … of a differentiated `x`, as many as its order. The list is
    /// empty for an algebraic state, and for `dx_dt` itself.
    State(Vec<usize>),
    /// A field of the state that only events change.
    Discrete,
    Let {
        public: bool,
        definitions: Vec<Definition>,
    },
    Function {
        arguments: Vec<Name>,
        body: Expr,
    },
}

/// One `let` statement. An array can have several.
#[derive(Debug)]
pub struct Definition {
    pub name: Name,
    pub indices: Vec<Expr>,
    pub value: Formula,
}

impl Symbol {
    fn new(name: Name, role: Role) -> Self {
        Self {
            name,
            role,
            attributes: Vec::new(),
            unit: None,
            rank: 0,
            sizes: Vec::new(),
            value: None,
            implied: false,
            used: false,
            is_in_part: false,
            follows_reactions: false,
            is_link: false,
            bound: None,
        }
    }

    /// Whether it is a `usize` parameter, or was one before it was bound.
    pub fn is_whole(&self) -> bool {
        matches!(self.role, Role::Size) || self.bound == Some(Was::Size)
    }

    pub fn is_bound(&self) -> bool {
        self.bound.is_some()
    }

    /// Whether it is something that a part keeps to itself.
    fn is_private(&self) -> bool {
        let is_inner = matches!(self.role, Role::Let { public: false, .. } | Role::Function { .. });
        self.is_in_part && is_inner && !self.is_bound()
    }

    /// Whether it is a state that is not discrete.
    pub fn is_continuous(&self) -> bool {
        matches!(self.role, Role::State(_))
    }

    /// Whether it is a field of the model's struct.
    pub fn is_field(&self) -> bool {
        matches!(self.role, Role::Parameter | Role::Size | Role::Table | Role::Closure(_))
    }

    /// Whether it is a field that is called with one argument.
    pub fn is_signal(&self) -> bool {
        matches!(self.role, Role::Table | Role::Closure(1))
    }

    /// Whether it is a field of the state's struct.
    pub fn is_state(&self) -> bool {
        matches!(self.role, Role::State(_) | Role::Discrete)
    }

    pub fn is_discrete(&self) -> bool {
        matches!(self.role, Role::Discrete)
    }

    pub fn is_output(&self) -> bool {
        matches!(self.role, Role::Let { public: true, .. })
    }

    /// The name of the state whose `history` it is.
    pub fn history_of(&self) -> Option<&str> {
        self.name.text.strip_prefix(HISTORY)
    }

    /// The list of [`Role::State`].
    pub fn chain(&self) -> &[usize] {
        if let Role::State(chain) = &self.role { chain } else { &[] }
    }

    /// What it is, for messages.
    pub fn noun(&self) -> &'static str {
        match self.role {
            _ if self.is_bound() => "a bound parameter",
            Role::Parameter | Role::Size => "a parameter",
            Role::Table => "a table",
            Role::State(_) => "a state",
            Role::Discrete => "a discrete variable",
            Role::Let { .. } => "a `let`",
            Role::Closure(_) | Role::Function { .. } => "a function",
        }
    }
}

impl Model {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    pub fn name(&self, symbol: usize) -> &str {
        &self.symbols[symbol].name.text
    }

    /// The symbol of a state's `history`.
    pub fn history(&self, state: usize) -> Option<usize> {
        self.find(&format!("{HISTORY}{}", self.name(state)))
    }

    /// The words for the derivative of this order of a state, such as `d2x/dt2`.
    pub fn derivative_name(&self, state: usize, order: usize) -> String {
        let (name, by) = (self.name(state), &self.independent);
        match order {
            0 => name.to_owned(),
            1 => format!("d{name}/d{by}"),
            _ => format!("d{order}{name}/d{by}{order}"),
        }
    }

    /// The words of the equation in which `place` lies.
    pub fn equation_at(&self, place: Place) -> String {
        let written = self.equations.iter().rfind(|it| it.left.place.position <= place.position);
        written.map(|it| format!("{} = {}", it.left, it.right)).unwrap_or_default()
    }

    /// The positions of the symbols that pass `test`.
    pub fn those(&self, test: impl Fn(&Symbol) -> bool) -> Vec<usize> {
        (0..self.symbols.len()).filter(|&symbol| test(&self.symbols[symbol])).collect()
    }

    fn insert(&mut self, symbol: Symbol) -> usize {
        self.by_name.insert(symbol.name.text.clone(), self.symbols.len());
        self.symbols.push(symbol);
        self.symbols.len() - 1
    }

    /// Calls `visit` on every outermost expression.
    fn each_expr(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        use crate::syntax::Action;
        fn formula(formula: &mut Formula) -> Vec<&mut Expr> {
            let mut all = formula.loops.children_mut();
            all.push(&mut formula.expr);
            all
        }
        let mut all = Vec::new();
        for symbol in &mut self.symbols {
            all.extend(&mut symbol.sizes);
            all.extend(symbol.value.iter_mut().flat_map(formula));
            match &mut symbol.role {
                Role::Let { definitions, .. } => {
                    all.extend(definitions.iter_mut().flat_map(|d| formula(&mut d.value)));
                }
                Role::Function { body, .. } => all.push(body),
                _ => {}
            }
        }
        for equation in &mut self.equations {
            all.extend([&mut equation.left, &mut equation.right]);
            all.extend(equation.loops.children_mut());
        }
        for reaction in &mut self.reactions {
            let Reaction { forward, backward, loops, .. } = reaction;
            all.extend([forward].into_iter().chain(backward).map(|rate| &mut rate.expr));
            all.extend(loops.children_mut());
        }
        for when in &mut self.whens {
            all.push(&mut when.condition);
            all.extend(&mut when.delay);
            all.extend(when.loops.children_mut());
            for action in &mut when.actions {
                match action {
                    Action::Let(_, value) => all.push(value),
                    Action::Assign(target, value) => {
                        all.push(target);
                        all.extend(formula(value));
                    }
                    Action::Stop => {}
                }
            }
        }
        all.into_iter().for_each(visit);
    }
}

pub fn resolve(mut source: Source, errors: &mut Errors) -> Model {
    let mut unread = std::mem::take(&mut source.unread);
    let mut model = declare::declare(source, errors);
    species::declare(&mut model);
    derivatives::recognise(&mut model, &mut unread, errors);
    parts::check_unbound(&model, errors);
    parts::check_independent(&model, errors);
    species::add_equations(&mut model, errors);
    states::assign(&mut model, &mut unread, errors);
    declare::check_histories(&model, &unread, errors);
    names::bind(&mut model, &unread, errors);
    species::check(&model, errors);
    flatten::flatten(&mut model);
    model.order = crate::order::dependencies_first(&model.uses).0;
    model
}
