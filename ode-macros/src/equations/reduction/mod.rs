//! Scalar equations whose derivatives are coupled, or whose index is above 1.
//!
//! `structure` tells how often to differentiate each equation, so that together they determine the highest
//! derivatives and the algebraic states. Where that system is singular although its pattern is not, `conversion`
//! first replaces an equation by a better one. `blocks` then solves it, piece by piece.
//!
//! The equations that were differentiated remain as *invariants*, onto which the solver projects each step. All the
//! user's states are integrated and none is picked as a coordinate, so no choice of coordinates can fail on the way.

mod blocks;
mod constant_mass;
mod conversion;
mod dense;
mod rank;
mod structure;

use super::matching::Constraint;
use super::{Invariant, Piece, Row, RowKind, System, solve, within_limit};
use crate::errors::{Errors, Place, counted, listed};
use crate::graph::{Cell, Facts, Gradient, Graph, Id, Op, Seed, differentiate, total_derivatives};
use crate::hash::HashMap;
use crate::resolve::{Model, Role};
use structure::{Incidence, Singular, Structure};

/// What a leaf has to be for its value to be replaced.
const VARIABLE: u16 = Facts::STATE | Facts::DERIVATIVE;
/// A message lists no more names than this.
const MAX_LISTED: usize = 6;

/// A scalar state, with its derivatives.
struct Variable {
    /// The user's states for it, from the variable itself upwards.
    chain: Vec<usize>,
    /// The highest derivative that the user wrote; 0 for an algebraic state.
    order: usize,
}

struct Equation {
    residual: Id,
    /// For an equation that gives one derivative.
    solved: Option<Solved>,
    /// The user's words.
    text: String,
    place: Place,
}

struct Solved {
    variable: usize,
    derivative: Id,
    row: Row,
}

struct Reduction<'r, 'm> {
    model: &'r Model,
    system: &'r mut System<'m>,
    errors: &'r mut Errors,
    variables: Vec<Variable>,
    equations: Vec<Equation>,
    /// For each of the user's scalar states, its variable and which derivative of it the state is.
    places: HashMap<usize, (usize, usize)>,
    /// What stands for a leaf, in terms of the states of the result.
    known: HashMap<Id, Id>,
}

/// Replaces the rows of all scalar states, given the scalar equations that have no subject.
pub fn add_rows(
    model: &Model,
    system: &mut System,
    constraints: Vec<Constraint>,
    errors: &mut Errors,
) -> Option<()> {
    let mut reduction = Reduction::new(model, system, errors);
    reduction.take_equations(constraints)?;
    let structure = reduction.regular_structure()?;
    let derivatives = reduction.differentiate_equations(&structure)?;
    reduction.add_lower_derivatives(&structure, &derivatives);
    reduction.solve_blocks(&structure, &derivatives)
}

impl<'r, 'm> Reduction<'r, 'm> {
    fn new(model: &'r Model, system: &'r mut System<'m>, errors: &'r mut Errors) -> Self {
        let links = model.symbols.iter().flat_map(|symbol| symbol.chain().iter().skip(1));
        let links: Vec<usize> = links.copied().collect();
        let (mut variables, mut places) = (Vec::new(), HashMap::default());
        for &state in model.states.iter().filter(|state| !links.contains(state)) {
            let symbol = &model.symbols[state];
            if symbol.rank == 0 && !symbol.is_discrete() {
                let order = symbol.chain().len();
                let chain = if order == 0 { vec![state] } else { symbol.chain().to_vec() };
                places.extend(chain.iter().zip(0..).map(|(&link, k)| (link, (variables.len(), k))));
                variables.push(Variable { chain, order });
            }
        }
        let (equations, known) = (Vec::new(), HashMap::default());
        Self { model, system, errors, variables, equations, places, known }
    }

    fn take_equations(&mut self, constraints: Vec<Constraint>) -> Option<()> {
        let System { graph, equations, rows, .. } = &mut *self.system;
        rows.retain(|row| !self.places.contains_key(&row.piece.symbol));
        for equation in equations.iter() {
            let Some(subject) = &equation.subject else { continue };
            let Some(&(variable, k)) = self.places.get(&subject.cell.symbol) else { continue };
            if k + 1 == self.variables[variable].order {
                let derivative = solve::explicit(graph, equation, self.errors);
                let row = solve::row(graph, equation, self.errors)?;
                self.equations.push(Equation {
                    residual: graph.sub(equation.left.value, equation.right.value),
                    solved: Some(Solved { variable, derivative, row }),
                    text: self.model.equation_at(equation.place),
                    place: equation.place,
                });
            }
        }
        self.equations.extend(constraints.into_iter().map(
            |Constraint { residual, place, .. }| Equation {
                residual,
                solved: None,
                text: self.model.equation_at(place),
                place,
            },
        ));
        self.errors.is_empty().then_some(())
    }

    /// The node for the derivative of this order of a variable.
    fn leaf(&mut self, variable: usize, order: usize) -> Id {
        let chain = &self.variables[variable].chain;
        let op = match chain.get(order) {
            Some(&state) => Op::State(Cell::scalar(state)),
            None => Op::Derivative(
                Cell::scalar(chain[chain.len() - 1]),
                (order + 1 - chain.len()) as u8,
            ),
        };
        self.system.graph.insert(op, [])
    }

    /// The reverse of [`Self::leaf`].
    fn variable_of(&self, leaf: Id) -> Option<(usize, usize)> {
        let (cell, higher) = match &self.system.graph[leaf].op {
            Op::State(cell) => (cell, 0),
            Op::Derivative(cell, order) => (cell, usize::from(*order)),
            _ => return None,
        };
        self.places.get(&cell.symbol).map(|&(variable, order)| (variable, order + higher))
    }

    fn name(&self, variable: usize, order: usize) -> String {
        self.model.derivative_name(self.variables[variable].chain[0], order)
    }

    /// The derivatives of each root by every state and derivative in it.
    fn gradients(&mut self, roots: &[Id]) -> Option<Vec<Gradient>> {
        let seed = |graph: &mut Graph, leaf: Id| {
            let is_variable = matches!(graph[leaf].op, Op::State(_) | Op::Derivative(..));
            is_variable.then_some(Seed { column: leaf, slope: Id::ONE })
        };
        let gradients =
            differentiate(&mut self.system.graph, roots, |facts| facts.has(VARIABLE), seed);
        within_limit(gradients, self.errors)
    }

    /// The structure of the equations as they stand, given their gradients.
    fn structure(&mut self, gradients: &[Gradient]) -> Option<Structure> {
        let graph = &self.system.graph;
        let incidences = |(equation, gradient): (&Equation, &Gradient)| {
            let mut found: Vec<Incidence> = Vec::new();
            for leaf in graph.reach([equation.residual], |id| graph.facts(id).has(VARIABLE)) {
                let is_smooth = gradient.keys().any(|key| key.column == leaf);
                let held = self.variable_of(leaf);
                found.extend(held.map(|(variable, order)| Incidence {
                    variable,
                    order,
                    is_smooth,
                }));
            }
            found.sort_by_key(|it| (it.variable, it.is_smooth, usize::MAX - it.order));
            found.dedup_by_key(|it| (it.variable, it.is_smooth));
            found
        };
        let incidences: Vec<_> = self.equations.iter().zip(gradients).map(incidences).collect();
        let orders = self.variables.iter().map(|variable| variable.order).collect();
        structure::analyse(&incidences, orders).map_err(|singular| self.report(&singular)).ok()
    }

    fn report(&mut self, Singular { surplus, undetermined }: &Singular) {
        let some = |mut names: Vec<String>| {
            if names.len() > MAX_LISTED {
                names.splice(MAX_LISTED - 1.., ["…".to_owned()]);
            }
            listed(names)
        };
        let variables = |all: &[usize]| some(all.iter().map(|&it| self.name(it, 0)).collect());
        let equations =
            some(surplus.equations.iter().map(|&it| self.equations[it].text.clone()).collect());
        let mut faults = Vec::new();
        if !surplus.equations.is_empty() {
            faults.push(match surplus.unknowns.len() {
                0 => format!("there is no state to be determined by {equations}"),
                _ => format!(
                    "{equations} are {} for {} alone",
                    counted(surplus.equations.len(), "equation", "equations"),
                    variables(&surplus.unknowns)
                ),
            });
        }
        if !undetermined.is_empty() {
            faults.push(format!("too few equations hold {}", variables(undetermined)));
        }
        let last = surplus.equations.iter().map(|&it| self.equations[it].place);
        let mut states = undetermined
            .iter()
            .map(|&it| self.model.symbols[self.variables[it].chain[0]].name.place);
        let place = last.max_by_key(|place| place.position).or(states.next_back());
        let message = format!(
            "the model is structurally singular: {}; each state needs an equation of its own",
            faults.join(", and ")
        );
        self.errors.add(place.unwrap_or(Place::call_site()), message);
    }

    /// `root` and its first `count` derivatives in time; `None` if it would take the derivative of an array's cell.
    fn derivatives_of(&mut self, root: Id, count: usize, place: Place) -> Option<Vec<Id>> {
        let mut all = vec![root];
        for _ in 0..count {
            let next = total_derivatives(&mut self.system.graph, &all[all.len() - 1..]);
            let next = within_limit(next, self.errors)?[0];
            let mut named = HashMap::default();
            for leaf in self.system.derivatives_under([next]) {
                let Some((variable, order)) = self.variable_of(leaf) else {
                    let message = "this equation has to be differentiated, which is done for scalar \
                                   states only, but it reads an array; differentiate it by hand";
                    self.errors.add(place, message);
                    return None;
                };
                named.insert(leaf, self.leaf(variable, order));
            }
            self.refuse_rough_derivatives(next, place)?;
            all.push(
                self.system.replaced(next, Facts::DERIVATIVE, |_, leaf| named.get(&leaf).copied()),
            );
        }
        Some(all)
    }

    /// Rust code is differentiated by differences, and differences of those are too rough to integrate.
    fn refuse_rough_derivatives(&mut self, root: Id, place: Place) -> Option<()> {
        let graph = &self.system.graph;
        let is_rough = |id: Id| match &graph[id].op {
            Op::Call(_, by) => by.len() > 1,
            Op::Signal { symbol, order } => *order > 1 && !self.is_table(*symbol),
            _ => false,
        };
        if !graph.reach([root], |_| true).into_iter().any(is_rough) {
            return Some(());
        }
        let message = "this equation has to be differentiated twice, which Rust code cannot be; write its \
                       function with `fn`, or declare it as a `Table` if it is one";
        self.errors.add(place, message);
        None
    }

    fn is_table(&self, symbol: usize) -> bool {
        matches!(self.model.symbols[symbol].role, Role::Table)
    }

    /// For each equation, its residual and all the derivatives that are needed of it. For an equation that gives one
    /// derivative they are those of its value instead.
    fn differentiate_equations(&mut self, structure: &Structure) -> Option<Vec<Vec<Id>>> {
        let each = |(number, &count): (usize, &usize)| {
            let Equation { residual, solved, place, .. } = &self.equations[number];
            let root = solved.as_ref().map_or(*residual, |solved| solved.derivative);
            self.derivatives_of(root, count, *place)
        };
        structure.differentiations.iter().enumerate().map(each).collect()
    }

    /// `root` in terms of the states of the result, as far as those are known.
    fn in_states(&mut self, root: Id) -> Id {
        self.system.replaced(root, VARIABLE, |_, leaf| self.known.get(&leaf).copied())
    }

    /// Adds a hidden state for a derivative.
    fn hide(&mut self, variable: usize, order: usize) -> usize {
        let symbol = self.system.add_hidden(self.name(variable, order), Vec::new());
        let (leaf, state) = (self.leaf(variable, order), self.system.state(symbol));
        self.known.insert(leaf, state);
        symbol
    }

    /// Settles the derivatives below the highest, and the invariants, which hold no others. An equation that gives a
    /// derivative also gives the next ones. Any other that the user has no state for gets a hidden one.
    fn add_lower_derivatives(&mut self, structure: &Structure, derivatives: &[Vec<Id>]) {
        let mut given = Vec::new();
        let mut first_hidden: Vec<usize> = self.variables.iter().map(|it| it.chain.len()).collect();
        for (equation, values) in self.equations.iter().zip(derivatives) {
            if let Some(Solved { variable, .. }) = equation.solved {
                let lower = &values[..values.len() - 1];
                given.extend(lower.iter().enumerate().map(|(k, &value)| (k, variable, value)));
                first_hidden[variable] += lower.len();
            }
        }
        for (variable, (&first, &highest)) in first_hidden.iter().zip(&structure.orders).enumerate()
        {
            if self.variables[variable].order == 0 && highest > 0 {
                self.system.guesses.push(self.variables[variable].chain[0]);
            }
            for order in first..highest {
                let symbol = self.hide(variable, order);
                self.system.guesses.push(symbol);
                let value = self.leaf(variable, order + 1);
                self.add_row(symbol, value, RowKind::Differential, self.place_of(variable));
            }
        }
        given.sort_unstable();
        for (k, variable, value) in given {
            let leaf = self.leaf(variable, self.variables[variable].order + k);
            let value = self.in_states(value);
            self.known.insert(leaf, value);
        }
        for block in &structure.blocks {
            for (&number, &variable) in block.equations.iter().zip(&block.variables) {
                let Equation { solved: None, text, place, .. } = &self.equations[number] else {
                    continue;
                };
                let (symbol, lower) =
                    (self.variables[variable].chain[0], structure.differentiations[number]);
                let invariant = |(order, &value): (usize, &Id)| Invariant {
                    piece: Piece::scalar(symbol, value, *place),
                    text: text.clone(),
                    order,
                };
                self.system
                    .invariants
                    .extend(derivatives[number][..lower].iter().enumerate().map(invariant));
            }
        }
        self.system
            .invariants
            .sort_by_key(|invariant| (invariant.order, invariant.piece.place.position));
    }

    fn place_of(&self, variable: usize) -> Place {
        self.model.symbols[self.variables[variable].chain[0]].name.place
    }

    fn add_row(&mut self, symbol: usize, value: Id, kind: RowKind, place: Place) {
        self.system.rows.push(Row::new(Piece::scalar(symbol, value, place), kind));
    }
}
