//! Equations that are singular in their highest derivatives although their pattern is not.
//!
//! Some combination of them is free of those derivatives. It replaces one of them, and the analysis begins again.
//! This is the linear combination method of G. Tan, N. S. Nedialkov and J. D. Pryce (BIT 57 (2017) 845-865).

use super::structure::{Block, Structure};
use super::{Equation, Reduction, VARIABLE, constant_mass, dense, rank};
use crate::errors::listed;
use crate::graph::{Gradient, Id};

/// A larger block is taken to be regular, since the test takes cubic time.
const MAX_TESTED: usize = 200;
/// Weights that agree to this fraction in two trials are numbers.
const AGREEMENT: f64 = 1e-12;

/// The weights of the first combination of the rows that vanishes, in two trials.
type Dependence = [Vec<f64>; 2];

impl Reduction<'_, '_> {
    /// Converts equations until each block is regular, or is a constant mass matrix that the solver can take.
    pub(super) fn regular_structure(&mut self) -> Option<Structure> {
        // Each conversion lowers the number of initial values that are free, so this ends.
        'again: loop {
            let residuals: Vec<Id> =
                self.equations.iter().map(|equation| equation.residual).collect();
            let gradients = self.gradients(&residuals)?;
            let structure = self.structure(&gradients)?;
            for block in structure.blocks.iter().filter(|it| it.equations.len() <= MAX_TESTED) {
                // The combination replaces its last equation, which must be one of the least differentiated.
                let mut equations = block.equations.clone();
                equations.sort_by_key(|&number| usize::MAX - structure.differentiations[number]);
                let block = Block { equations, variables: block.variables.clone() };
                let matrix = self.jacobian(&structure, &block, &gradients, 0);
                let Some(dependence) = self.dependence(&matrix) else { continue };
                let lower = self
                    .is_constant_mass(&structure, &block, &matrix)
                    .then(|| self.jacobian(&structure, &block, &gradients, 1));
                if !lower.is_some_and(|lower| self.has_index_one(&matrix, &lower)) {
                    self.convert(&structure, &block, &matrix, &dependence)?;
                    continue 'again;
                }
            }
            return Some(structure);
        }
    }

    /// The derivatives of a block's equations by its unknowns, or by the derivatives that are `below` them in order.
    /// Differentiating an equation in time does not change those by its unknowns.
    fn jacobian(
        &mut self,
        structure: &Structure,
        block: &Block,
        gradients: &[Gradient],
        below: usize,
    ) -> Vec<Vec<Id>> {
        let mut entry = |equation: usize, variable: usize| {
            let order = structure.orders[variable]
                .checked_sub(structure.differentiations[equation] + below)?;
            let leaf = self.leaf(variable, order);
            gradients[equation].iter().find(|(key, _)| key.column == leaf).map(|(_, &entry)| entry)
        };
        let row = |&equation: &usize| {
            block.variables.iter().map(|&it| entry(equation, it).unwrap_or(Id::ZERO)).collect()
        };
        block.equations.iter().map(row).collect()
    }

    pub(super) fn dependence(&self, matrix: &[Vec<Id>]) -> Option<Dependence> {
        let [first, second] = [0, 1].map(|trial| {
            rank::dependences(&rank::evaluate(&self.system.graph, matrix, trial)).into_iter().next()
        });
        Some([first?, second?])
    }

    /// Whether a block is `M y' = f` with a constant `M`, in a model where nothing else needs `y'`.
    pub(super) fn is_constant_mass(
        &mut self,
        structure: &Structure,
        block: &Block,
        matrix: &[Vec<Id>],
    ) -> bool {
        let is_as_written = structure.differentiations.iter().all(|&count| count == 0)
            && block.variables.iter().all(|&it| structure.orders[it] > 0);
        let is_constant =
            matrix.iter().flatten().all(|&it| self.system.graph.facts(it).is_constant());
        if !(is_as_written
            && is_constant
            && (2..=constant_mass::MAX_UNKNOWNS).contains(&matrix.len()))
        {
            return false;
        }
        let others =
            self.equations.iter().enumerate().filter(|(k, _)| !block.equations.contains(k));
        let mut read = self.system.derivatives_under(others.map(|(_, equation)| equation.residual));
        read.extend(self.system.derivatives_read_elsewhere());
        block.variables.iter().all(|&it| !read.contains(&self.leaf(it, structure.orders[it])))
    }

    /// Whether the algebraic equations that a singular `mass` leaves determine what its other rows do not. `slopes`
    /// are the derivatives of the equations by the states.
    fn has_index_one(&self, mass: &[Vec<Id>], slopes: &[Vec<Id>]) -> bool {
        let [mut matrix, slopes] =
            [mass, slopes].map(|it| rank::evaluate(&self.system.graph, it, 0));
        for weights in rank::dependences(&matrix) {
            let entry =
                |j: usize| weights.iter().zip(&slopes).map(|(weight, row)| weight * row[j]).sum();
            matrix[weights.len() - 1] = (0..slopes.len()).map(entry).collect();
        }
        rank::dependences(&matrix).is_empty()
    }

    /// The weights of the `involved` rows as formulas.
    fn weights(
        &mut self,
        matrix: &[Vec<Id>],
        involved: &[usize],
        [first, second]: &Dependence,
    ) -> Vec<Id> {
        let graph = &mut self.system.graph;
        let is_close = |x: f64, y: f64| (x - y).abs() <= AGREEMENT * x.abs();
        if involved.iter().all(|&k| second.get(k).is_some_and(|&other| is_close(first[k], other))) {
            let tidy = |x: f64| if is_close(x, x.round()) { x.round() } else { x };
            return involved.iter().map(|&k| graph.number(tidy(first[k]))).collect();
        }
        let extended = |&k: &usize| {
            let unit = involved.iter().map(|&other| if other == k { Id::ONE } else { Id::ZERO });
            matrix[k].iter().copied().chain(unit).collect()
        };
        let mut rows: Vec<Vec<Id>> = involved.iter().map(extended).collect();
        dense::orthogonalise(graph, &mut rows, matrix.len(), false);
        rows[involved.len() - 1][matrix.len()..].to_vec()
    }

    fn convert(
        &mut self,
        structure: &Structure,
        block: &Block,
        matrix: &[Vec<Id>],
        dependence: &Dependence,
    ) -> Option<()> {
        let involved: Vec<usize> =
            (0..dependence[0].len()).filter(|&k| dependence[0][k] != 0.0).collect();
        let weights = self.weights(matrix, &involved, dependence);
        let numbers: Vec<usize> = involved.iter().map(|&k| block.equations[k]).collect();
        let replaced = *numbers.last()?;
        let (least, place) = (structure.differentiations[replaced], self.equations[replaced].place);
        let texts: Vec<String> =
            numbers.iter().map(|&it| self.equations[it].text.clone()).collect();

        let mut cancelled = Vec::new();
        for &variable in &block.variables {
            cancelled.extend(
                structure.orders[variable].checked_sub(least).map(|it| self.leaf(variable, it)),
            );
        }
        let is_too_high = |id: Id| {
            self.variable_of(id).is_some_and(|(variable, order)| {
                block.variables.contains(&variable) && order + least >= structure.orders[variable]
            })
        };
        if self.system.graph.reach(weights.iter().copied(), |_| true).into_iter().any(is_too_high) {
            let message = format!(
                "{} depend on each other in their highest derivatives; replace one of them by a \
                 combination in which those cancel",
                listed(&texts)
            );
            self.errors.add(place, message);
            return None;
        }
        let mut terms = Vec::new();
        for &number in &numbers {
            let count = structure.differentiations[number] - least;
            let term = self.derivatives_of(self.equations[number].residual, count, place)?[count];
            // These leaves cancel in the sum, so any value will do for them.
            terms.push(
                self.system
                    .replaced(term, VARIABLE, |_, it| cancelled.contains(&it).then_some(Id::ZERO)),
            );
        }
        let residual = dense::dot(&mut self.system.graph, &weights, &terms);
        let text = texts.join("` combined with `");
        self.equations[replaced] = Equation { residual, solved: None, text, place };
        Some(())
    }
}
