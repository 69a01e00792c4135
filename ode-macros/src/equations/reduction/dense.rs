//! Small linear systems, solved in the graph.
//!
//! Nothing here chooses a pivot at run time, so the solution is one smooth formula, with a Jacobian and a series.

use crate::graph::{Graph, Id, Op};

/// The most unknowns in a system, and the most that may be left once those with safe pivots are eliminated. The
/// formulas grow like the cube of the second number, and their Jacobian like its fourth power.
pub const MAX_UNKNOWNS: usize = 24;
const MAX_DENSE: usize = 4;
/// A row depends on the earlier ones if less than this fraction of its length is left of it.
pub const DEPENDENT: f64 = 1e-14;

/// The values of the unknowns, and the numbers that are zero where the matrix is singular.
pub struct Solved {
    pub values: Vec<Id>,
    pub determinants: Vec<Id>,
}

/// What is known of a row that has been made orthogonal to the earlier ones.
pub struct Orthogonal {
    pub length_sq: Id,
    /// The condition that nothing is left of it.
    pub is_dependent: Id,
}

pub fn dot(g: &mut Graph, x: &[Id], y: &[Id]) -> Id {
    x.iter().zip(y).fold(Id::ZERO, |sum, (&x, &y)| {
        let product = g.mul(x, y);
        g.add(sum, product)
    })
}

fn subtract_multiple(g: &mut Graph, row: &mut [Id], factor: Id, other: &[Id]) {
    for (entry, &other) in row.iter_mut().zip(other) {
        let product = g.mul(factor, other);
        *entry = g.sub(*entry, product);
    }
}

/// The modified Gram-Schmidt process on the first `width` entries of `rows`. Any further entries undergo the same
/// operations. With `finds_rank` the rows may depend on each other.
pub fn orthogonalise(
    g: &mut Graph,
    rows: &mut [Vec<Id>],
    width: usize,
    finds_rank: bool,
) -> Vec<Orthogonal> {
    let mut done: Vec<Orthogonal> = Vec::new();
    for k in 0..rows.len() {
        let (earlier, row) = rows.split_at_mut(k);
        let row = &mut row[0];
        let written_sq = dot(g, &row[..width], &row[..width]);
        for (other, known) in earlier.iter().zip(&done) {
            let overlap = dot(g, &row[..width], &other[..width]);
            let factor = g.div(overlap, known.length_sq);
            let factor = g.select(known.is_dependent, Id::ZERO, factor);
            subtract_multiple(g, row, factor, other);
        }
        let length_sq = dot(g, &row[..width], &row[..width]);
        let least = g.number(DEPENDENT * DEPENDENT);
        let least = g.mul(least, written_sq);
        let is_dependent =
            if finds_rank { g.compare(Op::AtMost, length_sq, least) } else { Id::FALSE };
        done.push(Orthogonal { length_sq, is_dependent });
    }
    done
}

/// Solves the system whose `rows` each end with their right-hand side; `None` if it is too large.
pub fn solve(g: &mut Graph, mut rows: Vec<Vec<Id>>) -> Option<Solved> {
    let n = rows.len();
    let mut columns: Vec<usize> = (0..n).collect();
    let mut eliminated = Vec::new();
    while let Some((which, column)) = safe_pivot(g, &rows, &columns) {
        let pivot_row = rows.remove(which);
        columns.retain(|&other| other != column);
        for row in &mut rows {
            let factor = g.div(row[column], pivot_row[column]);
            subtract_multiple(g, row, factor, &pivot_row);
            row[column] = Id::ZERO;
        }
        eliminated.push((column, pivot_row));
    }
    let narrowed = |row: &Vec<Id>| columns.iter().chain([&n]).map(|&column| row[column]).collect();
    let rest = solve_without_pivots(g, rows.iter().map(narrowed).collect())?;
    let mut values = vec![Id::ZERO; n];
    columns.iter().zip(rest.values).for_each(|(&column, value)| values[column] = value);
    for (column, row) in eliminated.into_iter().rev() {
        let known = dot(g, &row[..n], &values);
        let remainder = g.sub(row[n], known);
        values[column] = g.div(remainder, row[column]);
    }
    Some(Solved { values, ..rest })
}

/// The row and the column of the entry that causes the least fill, among those that cannot vanish on the way. These
/// are ±1, and a constant in a row whose other entries all vary, as a mass is beside the forces of constraints.
fn safe_pivot(g: &Graph, rows: &[Vec<Id>], columns: &[usize]) -> Option<(usize, usize)> {
    let is_constant = |entry: Id| entry != Id::ZERO && g.facts(entry).is_constant();
    let mut candidates = Vec::new();
    for (which, row) in rows.iter().enumerate() {
        let held = || columns.iter().copied().filter(|&column| row[column] != Id::ZERO);
        let has_one_constant = held().filter(|&column| is_constant(row[column])).count() == 1;
        for column in held() {
            let is_unit = g.literal(row[column]).is_some_and(|entry| entry.abs() == 1.0);
            if is_unit || rows.len() > 2 && has_one_constant && is_constant(row[column]) {
                let height = rows.iter().filter(|row| row[column] != Id::ZERO).count();
                candidates.push((!is_unit, (height - 1) * (held().count() - 1), which, column));
            }
        }
    }
    candidates.into_iter().min().map(|(_, _, which, column)| (which, column))
}

fn solve_without_pivots(g: &mut Graph, mut rows: Vec<Vec<Id>>) -> Option<Solved> {
    let n = rows.len();
    let is_constant = rows.iter().flat_map(|row| &row[..n]).all(|&it| g.facts(it).is_constant());
    if n == 1 {
        return Some(Solved {
            values: vec![g.div(rows[0][1], rows[0][0])],
            determinants: vec![rows[0][0]],
        });
    } else if n == 2 {
        // Cramer's rule, which is stable for two unknowns.
        let mut minor = |i: usize, j: usize| {
            let products = [g.mul(rows[0][i], rows[1][j]), g.mul(rows[0][j], rows[1][i])];
            g.sub(products[0], products[1])
        };
        let (determinant, numerators) = (minor(0, 1), [minor(2, 1), minor(0, 2)]);
        let values = numerators.map(|numerator| g.div(numerator, determinant)).into();
        return Some(Solved { values, determinants: vec![determinant] });
    } else if n > MAX_DENSE && !is_constant {
        return None;
    }
    // Once the rows are orthogonal, the solution is the sum of its projections onto them.
    let determinants: Vec<Id> =
        orthogonalise(g, &mut rows, n, false).into_iter().map(|row| row.length_sq).collect();
    let shares: Vec<Id> =
        rows.iter().zip(&determinants).map(|(row, &length_sq)| g.div(row[n], length_sq)).collect();
    let value =
        |column: usize| dot(g, &shares, &Vec::from_iter(rows.iter().map(|row| row[column])));
    Some(Solved { values: (0..n).map(value).collect(), determinants })
}
