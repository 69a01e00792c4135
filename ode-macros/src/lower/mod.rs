//! From the syntax tree to the graph.
//!
//! A `fn` or an indexed `let` is written out where it is used, so that the chain rule needs no
//! case for it. Results are remembered, so shared definitions stay shared.

mod arrays;
mod conditions;
mod definitions;
mod events;
mod expression;
mod past;
mod reactions;
mod statements;

use crate::equations::System;
use crate::errors::{Errors, Place};
use crate::graph::{Graph, Id, Index, Loop};
use crate::hash::{HashMap, HashSet};
use crate::resolve::Model;
use definitions::Head;

/// Everything but local names that bears on the meaning of an expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Context {
    /// In an index, numbers are whole and division rounds down.
    in_index: bool,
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
    fn new() -> Self {
        Self {
            in_index: false,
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
    /// What the reactions do to each symbol.
    changes: Vec<Vec<reactions::Change<'m>>>,
    known: HashMap<(usize, Vec<Id>, Context), Id>,
    /// The symbols being written out, with which of their definitions.
    open: Vec<(usize, usize)>,
    /// Those that have been reported as part of a cycle.
    cyclic: HashSet<(usize, usize)>,
    /// The states whose derivatives have turned out to depend on each other.
    coupled: Vec<usize>,
    seen_reads: HashSet<(usize, Vec<Index>, Vec<Loop>, Id)>,
    nesting: usize,
    steps: usize,
}

/// A derivative that one equation gives is written out where others read it. If that goes round in a circle, the
/// states on it are made implicit, and the lowering begins again.
pub fn lower<'m>(model: &'m Model, errors: &mut Errors) -> System<'m> {
    let mut implicit = model.implicit.clone();
    loop {
        let mut found = Errors::default();
        let mut lowering = Lowering::new(model, &mut found);
        lowering.system.implicit.clone_from(&implicit);
        lowering.statements();
        let Lowering { system, coupled, .. } = lowering;
        if coupled.is_empty() {
            errors.extend(found);
            return system;
        }
        implicit.extend(coupled);
        implicit.sort_unstable();
        implicit.dedup();
    }
}

impl<'m, 'e> Lowering<'m, 'e> {
    fn new(model: &'m Model, errors: &'e mut Errors) -> Self {
        Self {
            model,
            errors,
            system: System::new(model.symbols.len()),
            context: Context::new(),
            locals: Vec::new(),
            heads: vec![Vec::new(); model.symbols.len()],
            changes: vec![Vec::new(); model.symbols.len()],
            known: HashMap::default(),
            open: Vec::new(),
            cyclic: HashSet::default(),
            coupled: Vec::new(),
            seen_reads: HashSet::default(),
            nesting: 0,
            steps: 0,
        }
    }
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
