//! A small constant mass matrix, `M y' = f`, whose rank may depend on the parameters.
//!
//! The rows are made orthogonal once for each solve, which gives `P y' = T f`. If `M` is regular, `y'` follows. If not,
//! a row of `P` that has vanished leaves the algebraic equation `0 = (T f)_k`. Each other row has a hidden state
//! `w = (P y)_k`, such as a capacitor's charge, and all of `y` is algebraic. Both cases are written as one linear
//! combination of `f`, `y` and `w`, whose coefficients are constants.

use super::dense::{dot, orthogonalise};
use crate::graph::{Graph, Id, Op};

/// The most unknowns, for which the coefficients take some forty thousand operations.
pub const MAX_UNKNOWNS: usize = 16;

/// The equations of a block.
pub struct Block<'b> {
    pub mass: &'b [Vec<Id>],
    pub forces: &'b [Id],
    pub states: &'b [Id],
    /// The hidden states, of which there is one fewer.
    pub momenta: &'b [Id],
    /// The matrix is known to be singular for all values of the parameters.
    pub is_always_singular: bool,
}

pub struct Rows {
    /// The condition under which the rows of the states are algebraic.
    pub is_singular: Id,
    pub of_states: Vec<Id>,
    pub of_momenta: Vec<Id>,
    /// The momenta in terms of the states.
    pub momenta: Vec<Id>,
}

fn length(g: &mut Graph, vector: &[Id]) -> Id {
    let length_sq = dot(g, vector, vector);
    let length = g.call("sqrt", &[length_sq]);
    g.non_zero(length)
}

fn column(matrix: &[Vec<Id>], j: usize) -> Vec<Id> {
    matrix.iter().map(|row| row[j]).collect()
}

/// `row/divisor` where `condition` holds, and zeros elsewhere.
fn scaled_if(g: &mut Graph, condition: Id, row: &[Id], divisor: Id) -> Vec<Id> {
    let entry = |&entry: &Id| {
        let quotient = g.div(entry, divisor);
        g.select(condition, quotient, Id::ZERO)
    };
    row.iter().map(entry).collect()
}

/// The sum of the rows of `matrix` with these weights.
fn combination(g: &mut Graph, weights: &[Id], matrix: &[Vec<Id>]) -> Vec<Id> {
    (0..matrix.len()).map(|j| dot(g, weights, &column(matrix, j))).collect()
}

pub fn rows(g: &mut Graph, block: &Block<'_>) -> Rows {
    let n = block.mass.len();
    // With columns of length 1, the rank does not depend on the units of the states.
    let scales: Vec<Id> = (0..n).map(|j| length(g, &column(block.mass, j))).collect();
    let mut rows: Vec<Vec<Id>> = Vec::new();
    for (k, row) in block.mass.iter().enumerate() {
        let scaled = row.iter().zip(&scales).map(|(&entry, &scale)| g.div(entry, scale));
        rows.push(scaled.chain((0..n).map(|j| if j == k { Id::ONE } else { Id::ZERO })).collect());
    }
    let mut orthogonal = orthogonalise(g, &mut rows, n, true);
    let earlier =
        orthogonal[..n - 1].iter().fold(Id::FALSE, |any, row| g.or(any, row.is_dependent));
    let last = &mut orthogonal[n - 1].is_dependent;
    let mut is_singular = g.or(earlier, *last);
    if block.is_always_singular {
        let is_the_one = g.not(earlier);
        *last = g.or(*last, is_the_one);
        is_singular = Id::TRUE;
    }
    let operations: Vec<Vec<Id>> = rows.iter().map(|row| row[n..].to_vec()).collect();

    // The momenta are made orthogonal once more, in the states' own units, so that the states follow from them
    // accurately even where the masses differ by many orders.
    let mut momenta: Vec<Vec<Id>> = Vec::new();
    for k in 0..n {
        let unscaled = rows[k].iter().zip(&scales).map(|(&it, &scale)| g.mul(it, scale));
        let row: Vec<Id> = unscaled.chain(operations[k].iter().copied()).collect();
        let is_independent = g.not(orthogonal[k].is_dependent);
        momenta.push(scaled_if(g, is_independent, &row, Id::ONE));
    }
    orthogonalise(g, &mut momenta, n, true);

    let (mut products, mut forcings, mut places) = (Vec::new(), Vec::new(), Vec::new());
    let mut rank = Id::ZERO;
    for k in 0..n {
        let is_independent = g.not(orthogonal[k].is_dependent);
        let has_momentum = g.and(is_singular, is_independent);
        let (row, weights) = momenta[k].split_at(n);
        let size = length(g, row);
        products.push(scaled_if(g, has_momentum, row, size));
        forcings.push(scaled_if(g, has_momentum, weights, size));
        // The row takes the first momentum that is still free.
        let place = |number: usize| {
            let number = g.number(number as f64);
            let is_next = g.compare(Op::Equal, rank, number);
            let is_own = g.and(has_momentum, is_next);
            g.select(is_own, Id::ONE, Id::ZERO)
        };
        let own = (0..=k).map(place).chain(std::iter::repeat(Id::ZERO));
        places.push(Vec::from_iter(own.take(n - 1)));
        let counted = g.select(is_independent, Id::ONE, Id::ZERO);
        rank = g.add(rank, counted);
    }

    let mut of_states = Vec::new();
    for j in 0..n {
        let share = |k: usize| {
            let divisor = g.mul(orthogonal[k].length_sq, scales[j]);
            g.div(rows[k][j], divisor)
        };
        let shares: Vec<Id> = (0..n).map(share).collect();
        let inverse = combination(g, &shares, &operations);
        let constraint = scaled_if(g, orthogonal[j].is_dependent, &operations[j], Id::ONE);
        let weights = constraint.into_iter().zip(inverse).map(|(x, y)| g.select(is_singular, x, y));
        let weights: Vec<Id> = weights.collect();
        let forces = dot(g, &weights, block.forces);
        let (product, momentum) =
            (dot(g, &products[j], block.states), dot(g, &places[j], block.momenta));
        let gap = g.sub(product, momentum);
        of_states.push(g.add(forces, gap));
    }
    let mut gather = |matrix: &[Vec<Id>], vector: &[Id]| -> Vec<Id> {
        let of_momentum = |number: usize| {
            let weights = combination(g, &column(&places, number), matrix);
            dot(g, &weights, vector)
        };
        (0..n - 1).map(of_momentum).collect()
    };
    let of_momenta = gather(&forcings, block.forces);
    Rows { is_singular, of_states, of_momenta, momenta: gather(&products, block.states) }
}
