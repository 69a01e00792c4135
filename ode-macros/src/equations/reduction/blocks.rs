//! Solves the differentiated equations for the highest derivatives and the algebraic states, block by block.
//!
//! | A block that is | becomes |
//! |---|---|
//! | a constant mass matrix | rows that serve whatever its rank: see [`constant_mass`] |
//! | small and linear | a formula for each unknown |
//! | anything else | algebraic rows, with a hidden state for each unknown derivative |

use super::structure::{Block, Structure};
use super::{Reduction, Solved, VARIABLE, constant_mass, dense};
use crate::equations::linear::split;
use crate::equations::{Piece, Row, RowKind, within_limit};
use crate::errors::listed;
use crate::graph::{Facts, Id, Op, total_derivatives};
use crate::hash::{HashMap, HashSet};

impl Reduction<'_, '_> {
    pub(super) fn solve_blocks(
        &mut self,
        structure: &Structure,
        derivatives: &[Vec<Id>],
    ) -> Option<()> {
        for block in &structure.blocks {
            let residual = |&number: &usize| {
                let count = structure.differentiations[number];
                let mut residual = derivatives[number][count];
                if count == 0 {
                    // As it was written, it does not divide by a mass that may be zero.
                    residual = self.equations[number].residual;
                } else if let Some(Solved { variable, .. }) = self.equations[number].solved {
                    let leaf = self.leaf(variable, self.variables[variable].order + count);
                    residual = self.system.graph.sub(leaf, residual);
                }
                self.in_states(residual)
            };
            let residuals: Vec<Id> = block.equations.iter().map(residual).collect();
            self.solve_block(structure, block, &residuals);
        }
        let dependents = self.add_remaining_rows(structure);
        let known = std::mem::take(&mut self.known);
        // Events and outputs go on reading the state that an algebraic unknown has.
        self.system.replace_everywhere(Facts::DERIVATIVE, |_, leaf| known.get(&leaf).copied());
        self.system.replace_in_equations(VARIABLE, |_, leaf| known.get(&leaf).copied());
        self.add_dependent_rows(dependents)
    }

    fn solve_block(&mut self, structure: &Structure, block: &Block, residuals: &[Id]) {
        let unknowns: Vec<Id> =
            block.variables.iter().map(|&it| self.leaf(it, structure.orders[it])).collect();
        let is_constrained = !self.system.invariants.is_empty();
        if let ([number], [variable]) = (&block.equations[..], &block.variables[..])
            && let Some(solved) = &self.equations[*number].solved
            && solved.variable == *variable
            && structure.differentiations[*number] == 0
        {
            self.system.rows.extend((!is_constrained).then(|| solved.row.clone()));
            let value = self.in_states(solved.derivative);
            self.known.insert(unknowns[0], value);
            return;
        }
        let has_derivative = block.variables.iter().any(|&it| structure.orders[it] > 0);
        if (has_derivative || is_constrained)
            && let Some(rows) = self.linear_rows(residuals, &unknowns)
            && (self.add_constant_mass(structure, block, &rows)
                || self.solve_linear(structure, block, rows, &unknowns).is_some())
        {
            return;
        }
        let state = |&variable: &usize| match structure.orders[variable] {
            0 => self.variables[variable].chain[0],
            order => self.hide(variable, order),
        };
        let states: Vec<usize> = block.variables.iter().map(state).collect();
        for ((state, &residual), &number) in states.into_iter().zip(residuals).zip(&block.equations)
        {
            self.add_row(state, residual, RowKind::Algebraic, self.equations[number].place);
        }
    }

    /// The coefficients and the right-hand side of each equation, if all are linear and they are not too many.
    fn linear_rows(&mut self, residuals: &[Id], unknowns: &[Id]) -> Option<Vec<Vec<Id>>> {
        if unknowns.len() > dense::MAX_UNKNOWNS {
            return None;
        }
        let graph = &mut self.system.graph;
        let row = |&residual: &Id| {
            let (mut row, mut rest) = (Vec::new(), residual);
            for &wanted in unknowns {
                let unit = |leaf| if leaf == wanted { Id::ONE } else { Id::ZERO };
                let linear = split(graph, residual, VARIABLE, |_, it| {
                    unknowns.contains(&it).then(|| unit(it))
                })?;
                row.push(linear.terms);
                rest = linear.rest;
            }
            row.push(graph.neg(rest));
            Some(row)
        };
        residuals.iter().map(row).collect()
    }

    fn solve_linear(
        &mut self,
        structure: &Structure,
        block: &Block,
        rows: Vec<Vec<Id>>,
        unknowns: &[Id],
    ) -> Option<()> {
        // The index of a sum in a formula could be mistaken for that of an array's equation which reads it.
        let has_arrays = self.model.states.iter().any(|&state| self.model.symbols[state].rank > 0);
        if has_arrays && rows.iter().flatten().any(|&it| self.system.graph.facts(it).height > 0) {
            return None;
        }
        let solved = dense::solve(&mut self.system.graph, rows)?;
        let names = listed(block.variables.iter().map(|&it| self.name(it, structure.orders[it])));
        for determinant in solved.determinants {
            // A quotient keeps the sign of its denominator outside.
            for signed in [determinant, self.system.graph.neg(determinant)] {
                self.system.determinants.insert(signed, names.clone());
            }
        }
        self.known.extend(unknowns.iter().copied().zip(solved.values));
        Some(())
    }

    /// Adds the rows of a block, if it is a constant mass matrix that is or may be singular.
    fn add_constant_mass(
        &mut self,
        structure: &Structure,
        block: &Block,
        rows: &[Vec<Id>],
    ) -> bool {
        let n = rows.len();
        let mass: Vec<Vec<Id>> = rows.iter().map(|row| row[..n].to_vec()).collect();
        if !self.is_constant_mass(structure, block, &mass) {
            return false;
        }
        let is_always_singular = self.dependence(&mass).is_some();
        if !is_always_singular
            && mass.iter().flatten().all(|&it| self.system.graph.literal(it).is_some())
        {
            return false;
        }
        let top =
            |&variable: &usize| self.variables[variable].chain[structure.orders[variable] - 1];
        let visible: Vec<usize> = block.variables.iter().map(top).collect();
        let momentum = |&state: &usize| {
            self.system.add_hidden(format!("M*{}", self.model.name(state)), Vec::new())
        };
        let hidden: Vec<usize> = visible[..n - 1].iter().map(momentum).collect();
        let [states, momenta] = [&visible, &hidden]
            .map(|all| Vec::from_iter(all.iter().map(|&it| self.system.state(it))));
        let forces: Vec<Id> = rows.iter().map(|row| row[n]).collect();
        let equations = constant_mass::Block {
            mass: &mass,
            forces: &forces,
            states: &states,
            momenta: &momenta,
            is_always_singular,
        };
        let found = constant_mass::rows(&mut self.system.graph, &equations);

        let (kind, inertia) = match found.is_singular {
            Id::TRUE => (RowKind::Algebraic, Id::ONE),
            is_singular => {
                (RowKind::Differential, self.system.graph.select(is_singular, Id::ZERO, Id::ONE))
            }
        };
        for (k, &number) in block.equations.iter().enumerate() {
            let place = self.equations[number].place;
            let piece = Piece::scalar(visible[k], found.of_states[k], place);
            self.system.rows.push(Row { piece, kind, inertia });
            if let Some(&momentum) = hidden.get(k) {
                self.add_row(momentum, found.of_momenta[k], RowKind::Differential, place);
                self.system.completions.push(Piece::scalar(momentum, found.momenta[k], place));
            }
        }
        true
    }

    /// Gives each of the user's states that has no row yet the next derivative. Returns the exceptions, which are the
    /// algebraic states that have a formula.
    fn add_remaining_rows(&mut self, structure: &Structure) -> Vec<Piece> {
        let done: HashSet<usize> = self.system.rows.iter().map(|row| row.piece.symbol).collect();
        let mut dependents = Vec::new();
        for (variable, &highest) in structure.orders.iter().enumerate() {
            let (chain, place) = (self.variables[variable].chain.clone(), self.place_of(variable));
            for (order, state) in chain.into_iter().enumerate().filter(|(_, it)| !done.contains(it))
            {
                let leaf = self.leaf(variable, highest.min(order + 1));
                if highest == 0 {
                    dependents.push(Piece::scalar(state, self.in_states(leaf), place));
                } else {
                    self.add_row(state, leaf, RowKind::Differential, place);
                }
            }
        }
        dependents
    }

    /// No equation reads these states any longer, but the user sees them. If the model has no algebraic row, each is
    /// given the derivative of its formula, so that explicit methods apply and interpolate it. The solver resets it to
    /// the formula after each step.
    fn add_dependent_rows(&mut self, dependents: Vec<Piece>) -> Option<()> {
        let formulas: Vec<Id> = dependents.iter().map(|piece| piece.value).collect();
        let is_exact = |id: Id| match &self.system.graph[id].op {
            Op::State(cell) => cell.at.is_empty(),
            Op::Signal { symbol, .. } => self.is_table(*symbol),
            op => !matches!(op, Op::Call(..) | Op::Past(..)),
        };
        let are_exact =
            self.system.graph.reach(formulas.iter().copied(), |_| true).into_iter().all(is_exact);
        let system = &mut *self.system;
        if !are_exact
            || system
                .rows
                .iter()
                .any(|row| row.kind == RowKind::Algebraic || row.inertia != Id::ONE)
        {
            for piece in dependents {
                let state = system.state(piece.symbol);
                let value = system.graph.sub(piece.value, state);
                system.rows.push(Row::new(Piece { value, ..piece }, RowKind::Algebraic));
            }
            return Some(());
        }
        let slopes: HashMap<usize, Id> =
            system.rows.iter().map(|row| (row.piece.symbol, row.piece.value)).collect();
        let rates = within_limit(total_derivatives(&mut system.graph, &formulas), self.errors)?;
        for (piece, rate) in dependents.into_iter().zip(rates) {
            let value =
                system.replaced(rate, Facts::DERIVATIVE, |graph, leaf| match &graph[leaf].op {
                    Op::Derivative(cell, _) => slopes.get(&cell.symbol).copied(),
                    _ => None,
                });
            system.rows.push(Row::new(Piece { value, ..piece.clone() }, RowKind::Differential));
            system.completions.push(piece);
        }
        Some(())
    }
}
