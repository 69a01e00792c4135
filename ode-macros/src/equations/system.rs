//! What lowering and the passes know of a model.

use super::Piece;
use crate::errors::Place;
use crate::graph::{Cell, Facts, Graph, Id, Index, Loop, Op, replace_leaves};
use crate::hash::{HashMap, HashSet};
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
    /// The states whose highest derivatives are not given by one equation each. Those derivatives are left as
    /// unknowns, and their equations have no subject.
    pub implicit: Vec<usize>,
    /// The names of the states that the passes have added. Their symbols follow the model's, and so do their places in
    /// the solver's vectors.
    pub hidden: Vec<String>,
    pub invariants: Vec<Invariant>,
    /// The states in the invariants whose initial values are only guesses.
    pub guesses: Vec<usize>,
    /// The states that follow from the others by a formula.
    pub completions: Vec<Piece>,
    /// For a denominator that is zero where coupled equations are singular, the list of their unknowns.
    pub determinants: HashMap<Id, String>,
    pub lags: Vec<Lag>,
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
    /// The derivative that the equation gives by itself, if any. Any other derivative in it has been replaced by
    /// what its own equation gives, unless its state is [implicit](System::implicit).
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
    /// A constant. Where it turns out to be zero, a differential row is algebraic.
    pub inertia: Id,
}

impl Row {
    pub fn new(piece: Piece, kind: RowKind) -> Self {
        Self { piece, kind, inertia: Id::ONE }
    }
}

/// A constraint or one of its derivatives, whose value is zero along the solution.
pub struct Invariant {
    /// Its symbol is the state that the constraint is matched to.
    pub piece: Piece,
    /// The user's words for the constraint.
    pub text: String,
    /// How often that has been differentiated.
    pub order: usize,
}

/// How far back an earlier value is read, in each of some cells. It is NaN if nothing is known of that.
#[derive(PartialEq)]
pub struct Lag {
    pub value: Id,
    pub cells: Vec<Loop>,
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
    /// How long after that the steps are carried out.
    pub delay: Option<Id>,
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
            implicit: Vec::new(),
            hidden: Vec::new(),
            invariants: Vec::new(),
            guesses: Vec::new(),
            completions: Vec::new(),
            determinants: HashMap::default(),
            lags: Vec::new(),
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

    /// Adds a hidden state, and gives its symbol.
    pub fn add_hidden(&mut self, name: String, extent: Vec<Index>) -> usize {
        self.hidden.push(name);
        self.extents.push(Some(extent));
        self.extents.len() - 1
    }

    /// The symbols of everything that the solver integrates, in flat order.
    pub fn states(&self, model: &Model) -> impl Iterator<Item = usize> {
        model.states.iter().copied().chain(model.symbols.len()..self.extents.len())
    }

    /// The node of a scalar state.
    pub fn state(&mut self, symbol: usize) -> Id {
        self.graph.insert(Op::State(Cell::scalar(symbol)), [])
    }

    /// The [`Op::Derivative`]s that `roots` read.
    pub fn derivatives_under(&self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        let mut found = self.graph.reach(roots, |id| self.graph.facts(id).has(Facts::DERIVATIVE));
        found.retain(|&id| matches!(self.graph[id].op, Op::Derivative(..)));
        found
    }

    /// Those that the rows so far, the outputs and the events read.
    pub fn derivatives_read_elsewhere(&mut self) -> Vec<Id> {
        let mut roots: Vec<Id> = self.values_outside_equations().map(|value| *value).collect();
        roots.extend(self.rows.iter().map(|row| row.piece.value));
        self.derivatives_under(roots)
    }

    /// What is evaluated with the modes of the switches held.
    pub fn pieces_in_equations(&mut self) -> impl Iterator<Item = &mut Piece> {
        let rows = self.rows.iter_mut().map(|row| &mut row.piece);
        let invariants = self.invariants.iter_mut().map(|invariant| &mut invariant.piece);
        rows.chain(&mut self.arrays).chain(invariants).chain(&mut self.completions)
    }

    fn values_outside_equations(&mut self) -> impl Iterator<Item = &mut Id> {
        let events = self.events.iter_mut().flat_map(|event| {
            let steps = event.steps.iter_mut().map(|step| match step {
                Step::Let(_, value) | Step::Assign(Piece { value, .. }) => value,
            });
            steps.chain([&mut event.condition]).chain(&mut event.delay)
        });
        let lags = self.lags.iter_mut().map(|lag| &mut lag.value);
        self.outputs.iter_mut().map(|piece| &mut piece.value).chain(events).chain(lags)
    }

    /// [`replace_leaves`], after which the new jumps have the words of the old ones.
    fn replace(
        &mut self,
        roots: &mut Vec<Id>,
        facts: u16,
        new: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) -> Vec<(Id, Id)> {
        let count = roots.len();
        roots.extend(self.turns.values());
        let moved = replace_leaves(&mut self.graph, roots, facts, new);
        roots.truncate(count);
        let mut pairs = Vec::from_iter(moved.iter().map(|(&old, &new)| (old, new)));
        pairs.sort_unstable();
        for &(old, new) in &pairs {
            if let Some(&words) = self.jumps.get(&old) {
                self.jumps.entry(new).or_insert(words);
            }
            if let Some(turns) = self.turns.get(&old) {
                self.turns.insert(new, *moved.get(turns).unwrap_or(turns));
            }
        }
        pairs
    }

    /// The same where the new nodes have the values of the old ones, and so all their words.
    fn replace_by_equals(
        &mut self,
        roots: &mut Vec<Id>,
        facts: u16,
        new: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) {
        for (old, new) in self.replace(roots, facts, new) {
            self.pass_on_words(old, new);
        }
    }

    /// Lets messages speak of the node `new` as they would of `old`.
    pub fn pass_on_words(&mut self, old: Id, new: Id) {
        if let Some(&words) = self.words.get(&old) {
            self.words.entry(new).or_insert(words);
        }
        if let Some(unknowns) = self.determinants.get(&old) {
            self.determinants.insert(new, unknowns.clone());
        }
    }

    /// `root` with the leaves that have one of `facts` replaced by their values at another time.
    pub fn at_another_time(
        &mut self,
        root: Id,
        facts: u16,
        new: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) -> Id {
        let mut roots = vec![root];
        self.replace(&mut roots, facts, new);
        roots[0]
    }

    /// `root` with the leaves that have one of `facts` replaced by what they equal.
    pub fn replaced(
        &mut self,
        root: Id,
        facts: u16,
        new: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) -> Id {
        let mut roots = vec![root];
        self.replace_by_equals(&mut roots, facts, new);
        roots[0]
    }

    /// The same for all of [`Self::pieces_in_equations`].
    pub fn replace_in_equations(
        &mut self,
        facts: u16,
        new: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) {
        let mut roots = self.pieces_in_equations().map(|piece| piece.value).collect();
        self.replace_by_equals(&mut roots, facts, new);
        self.pieces_in_equations().zip(roots).for_each(|(piece, value)| piece.value = value);
    }

    /// The same for those, the outputs and the events.
    pub fn replace_everywhere(
        &mut self,
        facts: u16,
        mut new: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) {
        self.replace_in_equations(facts, &mut new);
        let mut roots = self.values_outside_equations().map(|value| *value).collect();
        self.replace_by_equals(&mut roots, facts, new);
        self.values_outside_equations().zip(roots).for_each(|(value, new)| *value = new);
    }
}
