//! A model as equations over one expression graph, and the passes that prepare them for a solver.
//!
//! `lower` writes each equation as it stands, with both sides. The passes then run in this order:
//!
//! 1. `solve` turns each differential equation into a row that gives its derivative.
//! 2. `matching` finds the state that each algebraic equation determines.
//! 3. `coverage` checks that each cell has exactly one row.
//! 4. `switches` decides which jumps the solver locates.

mod continuity;
mod coverage;
mod matching;
mod piece;
mod saturation;
mod solve;
mod switches;

pub use piece::Piece;
pub use solve::explicit;

use crate::errors::{Errors, Place};
use crate::graph::{Cell, Graph, Id, Index, Loop};
use crate::hash::{HashMap, HashSet};
use crate::limits;
use crate::resolve::Model;
use crate::syntax::{Expr, Path};

/// A model as nodes of one graph.
pub struct System<'m> {
    pub graph: Graph,
    /// The sizes of each symbol; `None` after a mistake in them.
    pub extents: Vec<Option<Vec<Index>>>,
    /// The symbols that lost a statement to a mistake.
    pub broken: HashSet<usize>,
    pub equations: Vec<Equation>,
    /// What the passes make of the equations, in the order of the states.
    pub rows: Vec<Row>,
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
    /// The expression of which a node is the value.
    pub words: HashMap<Id, &'m Expr>,
    /// The smallest expression that holds a jump, for the jump's node and for its switch.
    pub jumps: HashMap<Id, &'m Expr>,
    /// For a comparison `a % m == r`, a function that passes smoothly through a whole number where it holds.
    pub turns: HashMap<Id, Id>,
    /// Some jump that depends on a state has no switch.
    pub has_unlocated_jump: bool,
}

/// `left = right`, on each pass of `loops` on which `guard` holds.
pub struct Equation {
    pub left: Side,
    pub right: Side,
    pub loops: Vec<Loop>,
    pub guard: Id,
    /// The derivative that the equation gives; none if it is algebraic. Any other derivative in it
    /// has been replaced by what its own equation gives.
    pub subject: Option<Subject>,
    pub place: Place,
}

#[derive(Clone, Copy)]
pub struct Side {
    pub value: Id,
    pub place: Place,
}

/// The first derivative of the state in `cell`.
pub struct Subject {
    pub cell: Cell,
    /// The user's words, such as `d2x/dt2`.
    pub text: String,
}

/// Some cells of the right-hand side.
#[derive(Clone)]
pub struct Row {
    pub piece: Piece,
    pub kind: RowKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowKind {
    /// The value is the state's derivative.
    Differential,
    /// The value is the residual of an equation that determines the state.
    Algebraic,
    /// The value is zero, and no other row depends on the state within a step.
    Discrete,
}

pub enum Start {
    /// The value of each cell of [`Loop::over`] the extent.
    Formula(Id),
    /// Row by row, with the length of each axis.
    List(Vec<Id>, Vec<usize>),
}

/// A `when` block, which is one event for each pass of `loops` on which `guard` holds.
pub struct Event {
    pub condition: Id,
    pub loops: Vec<Loop>,
    pub guard: Id,
    pub stops: bool,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub enum Step {
    /// Gives [`crate::graph::Op::Local`] its value.
    Let(usize, Id),
    /// Its loops are those inside the block's own.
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
    /// A system of `symbols` names, so far without statements.
    pub fn new(symbols: usize) -> Self {
        Self {
            graph: Graph::new(),
            extents: vec![None; symbols],
            broken: HashSet::default(),
            equations: Vec::new(),
            rows: Vec::new(),
            arrays: Vec::new(),
            outputs: Vec::new(),
            starts: Vec::new(),
            events: Vec::new(),
            reads: Vec::new(),
            degenerate: Vec::new(),
            paths: Vec::new(),
            words: HashMap::default(),
            jumps: HashMap::default(),
            turns: HashMap::default(),
            has_unlocated_jump: false,
        }
    }

    pub fn extent(&self, symbol: usize) -> &[Index] {
        self.extents[symbol].as_deref().unwrap_or_default()
    }
}

/// Runs the passes. Unless there are errors afterwards, each cell of each state has one row.
pub fn prepare(model: &Model, system: &mut System, errors: &mut Errors) {
    system.rows = solve::rows(model, system, errors);
    let algebraic = matching::rows(model, system, errors);
    let complete = algebraic.is_some();
    system.rows.extend(algebraic.into_iter().flatten());
    coverage::check(model, system, complete, errors);
    if !errors.is_empty() {
        return;
    }
    let position: HashMap<usize, usize> = model.states.iter().copied().zip(0..).collect();
    system.rows.sort_by_key(|row| position[&row.piece.symbol]);
    switches::locate(system, errors);
}

pub fn too_large() -> String {
    format!(
        "the model and its Jacobian come to more than {} operations; write repeated equations \
         once, with an index",
        limits::OPERATIONS
    )
}
