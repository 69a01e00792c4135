//! From the syntax tree to the graph.
//!
//! A `fn` or an indexed `let` is written out where it is used, so that the chain rule needs no
//! case for it. Results are remembered, so shared definitions stay shared.

mod arrays;
mod definitions;
mod expression;
mod statements;
mod switches;

use crate::errors::{Errors, Place};
use crate::graph::{Graph, Id, Index, Loop};
use crate::hash::{HashMap, HashSet};
use crate::limits;
use crate::resolve::Model;
use crate::syntax::{Expr, Path};
use definitions::Head;

/// A model as nodes of one graph.
pub struct System<'m> {
    pub graph: Graph,
    /// The sizes of each symbol; `None` after a mistake in them.
    pub extents: Vec<Option<Vec<Index>>>,
    /// The symbols that lost a statement to a mistake.
    pub broken: HashSet<usize>,
    /// The derivative of each differential state.
    pub rates: Vec<Piece>,
    pub constraints: Vec<Constraint>,
    /// The indexed `let`s, each after those it uses.
    pub arrays: Vec<Piece>,
    pub outputs: Vec<Piece>,
    /// The defaults and initial values, each after those it uses.
    pub starts: Vec<(usize, Start)>,
    pub events: Vec<Event>,
    pub reads: Vec<Read>,
    /// Conditions on sizes under which a cell of this symbol would depend on itself.
    pub degenerate: Vec<(usize, Id)>,
    /// The Rust constants and functions, and how many arguments each of the functions takes.
    pub paths: Vec<(&'m Path, Option<usize>)>,
    /// The user's words for a node.
    pub words: HashMap<Id, &'m Expr>,
}

/// `symbol[at] = value`, on each pass of `loops` on which `guard` holds.
///
/// Each loop's index, plus something fixed, is one of `at`; the rest of `at` is fixed.
#[derive(Clone, Debug)]
pub struct Piece {
    pub symbol: usize,
    pub at: Vec<Index>,
    pub loops: Vec<Loop>,
    pub guard: Id,
    pub value: Id,
    pub place: Place,
}

/// `0 = residual`.
pub struct Constraint {
    pub loops: Vec<Loop>,
    pub guard: Id,
    pub residual: Id,
    pub place: Place,
}

pub enum Start {
    /// The value of each cell of [`Loop::over`] the extent.
    Formula(Id),
    /// Row by row, with the length of each axis.
    List(Vec<Id>, Vec<usize>),
}

pub struct Event {
    pub condition: Id,
    pub text: String,
    pub stops: bool,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub enum Step {
    /// Gives [`crate::graph::Op::Local`] its value.
    Let(usize, Id),
    Assign(Piece),
}

/// A cell that has to exist.
pub struct Read {
    pub symbol: usize,
    pub at: Vec<Index>,
    pub loops: Vec<Loop>,
    pub guard: Id,
    pub place: Place,
}

impl Start {
    pub fn values(&self) -> Vec<Id> {
        match self {
            Self::Formula(value) => vec![*value],
            Self::List(values, _) => values.clone(),
        }
    }
}

impl System<'_> {
    pub fn extent(&self, symbol: usize) -> &[Index] {
        self.extents[symbol].as_deref().unwrap_or_default()
    }
}

/// How jumps are treated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Regime {
    /// In an equation they are switches where they can be.
    Equation,
    /// In the condition of a `when` they all are.
    Event,
    /// Elsewhere they are evaluated where they stand.
    Point,
    /// In an index, numbers are whole and division rounds down.
    Index,
}

/// Everything but local names that bears on the meaning of an expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Context {
    regime: Regime,
    loops: Vec<Loop>,
    /// The depth of the next loop.
    depth: u8,
    /// What is known of the indices here.
    guard: Id,
    /// When the value is used. Rust functions are called only then.
    live: Id,
    /// Cells read here have to be checked, rather than being checked with their definition.
    checks: bool,
    /// Cells read here exist wherever `guard` holds.
    sure: bool,
    /// The state and cell whose derivative is being solved for.
    unknown: Option<(usize, Vec<Index>)>,
    /// The states that the `when` block has assigned so far.
    changed: Vec<usize>,
}

impl Context {
    fn new(regime: Regime) -> Self {
        Self {
            regime,
            loops: Vec::new(),
            depth: 0,
            guard: Id::TRUE,
            live: Id::TRUE,
            checks: true,
            sure: true,
            unknown: None,
            changed: Vec::new(),
        }
    }
}

struct Lowering<'m, 'e> {
    model: &'m Model,
    errors: &'e mut Errors,
    system: System<'m>,
    context: Context,
    locals: Vec<(&'m str, Id)>,
    /// The definitions of each `let`, and the equations of each differentiated state.
    heads: Vec<Vec<Head<'m>>>,
    known: HashMap<(usize, Vec<Id>, Context), Id>,
    /// The symbols being written out, with which of their definitions.
    open: Vec<(usize, usize)>,
    /// Those that have been reported as part of a cycle.
    cyclic: HashSet<(usize, usize)>,
    seen_reads: HashSet<(usize, Vec<Index>, Vec<Loop>, Id)>,
    nesting: usize,
    steps: usize,
}

pub fn lower<'m>(model: &'m Model, errors: &mut Errors) -> System<'m> {
    let system = System {
        graph: Graph::new(),
        extents: vec![None; model.symbols.len()],
        broken: HashSet::default(),
        rates: Vec::new(),
        constraints: Vec::new(),
        arrays: Vec::new(),
        outputs: Vec::new(),
        starts: Vec::new(),
        events: Vec::new(),
        reads: Vec::new(),
        degenerate: Vec::new(),
        paths: Vec::new(),
        words: HashMap::default(),
    };
    let mut lowering = Lowering {
        model,
        errors,
        system,
        context: Context::new(Regime::Point),
        locals: Vec::new(),
        heads: vec![Vec::new(); model.symbols.len()],
        known: HashMap::default(),
        open: Vec::new(),
        cyclic: HashSet::default(),
        seen_reads: HashSet::default(),
        nesting: 0,
        steps: 0,
    };
    lowering.statements();
    lowering.system
}

pub fn too_large() -> String {
    format!(
        "the model and its Jacobian come to more than {} operations; write repeated equations \
         once, with an index",
        limits::OPERATIONS
    )
}

impl<'m> Lowering<'m, '_> {
    fn g(&mut self) -> &mut Graph {
        &mut self.system.graph
    }

    fn fail(&mut self, place: Place, message: impl Into<String>) -> Id {
        self.errors.add(place, message);
        Id::ERROR
    }

    fn is_error(&self, id: Id) -> bool {
        self.system.graph.facts(id).has(crate::graph::Facts::ERROR)
    }

    /// Runs `lower` with the context and the locals put back afterwards.
    fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (context, locals) = (self.context.clone(), self.locals.len());
        let value = lower(self);
        self.context = context;
        self.locals.truncate(locals);
        value
    }

    /// Runs `lower` away from the current locals, as the body of a definition is.
    fn apart<T>(&mut self, context: Context, lower: impl FnOnce(&mut Self) -> T) -> T {
        let context = std::mem::replace(&mut self.context, context);
        let locals = std::mem::take(&mut self.locals);
        let value = lower(self);
        (self.context, self.locals) = (context, locals);
        value
    }

    /// From here on, `condition` has the outcome `holds`.
    fn assume(&mut self, condition: Id, holds: bool) {
        let graph = &mut self.system.graph;
        let implied = graph.implied(condition, holds);
        self.context.guard = graph.and(self.context.guard, implied);
        if self.model.calls_rust {
            let outcome = if holds { condition } else { graph.not(condition) };
            self.context.live = graph.and(self.context.live, outcome);
        }
    }
}
