//! Finds the rows of a matrix that depend on each other whatever the values in it, by trying arbitrary ones.
//!
//! Only arithmetic is carried out. Any other node, such as a call, counts as one more arbitrary number. So a
//! dependence that is found is an identity, and one that rests on the properties of a function is not found.

use super::dense::DEPENDENT;
use crate::graph::{Graph, Id, Node, Op};
use crate::hash::HashMap;

/// A row plays no part in a dependence if it contributes less than this fraction to it.
const NEGLIGIBLE: f64 = 1e-10;

/// A number between 1 and 2 for each node and each trial, from the finaliser of SplitMix64.
fn arbitrary(id: Id, trial: u32) -> f64 {
    let mut bits = u64::from(id.0) << 32 | u64::from(trial);
    for factor in [0xbf58_476d_1ce4_e5b9_u64, 0x94d0_49bb_1331_11eb] {
        bits = (bits ^ bits >> 30).wrapping_mul(factor);
    }
    1.0 + (bits >> 11) as f64 / (1_u64 << 53) as f64
}

/// The entries of a matrix in the trial with this number.
pub fn evaluate(graph: &Graph, matrix: &[Vec<Id>], trial: u32) -> Vec<Vec<f64>> {
    let mut values: HashMap<Id, f64> = HashMap::default();
    for id in graph.reach(matrix.iter().flatten().copied(), |_| true) {
        let Node { op, args } = &graph[id];
        let arg = |k: usize| values[&args[k]];
        let value = match op {
            Op::Number(bits) => f64::from_bits(*bits),
            Op::Add => arg(0) + arg(1),
            Op::Sub => arg(0) - arg(1),
            Op::Mul | Op::VanishingMul => arg(0) * arg(1),
            Op::Div => arg(0) / arg(1),
            Op::Neg => -arg(0),
            Op::Square => arg(0) * arg(0),
            _ => arbitrary(id, trial),
        };
        values.insert(id, value);
    }
    matrix.iter().map(|row| row.iter().map(|entry| values[entry]).collect()).collect()
}

fn length(row: &[f64]) -> f64 {
    row.iter().fold(0.0, |length, entry| entry.hypot(length))
}

/// For each row that depends on the earlier ones, the weights of a combination of the rows that is zero. The row's
/// own weight is 1, and is the last.
pub fn dependences(matrix: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let n = matrix.len();
    let scale = |column: usize| length(&Vec::from_iter(matrix.iter().map(|row| row[column])));
    let scales: Vec<f64> = (0..n).map(|column| scale(column).max(f64::MIN_POSITIVE)).collect();
    let (mut basis, mut lengths, mut found) = (Vec::<Vec<f64>>::new(), Vec::new(), Vec::new());
    for (k, written) in matrix.iter().enumerate() {
        let scaled = written.iter().zip(&scales).map(|(entry, scale)| entry / scale);
        let mut row: Vec<f64> = scaled.chain((0..n).map(|other| f64::from(other == k))).collect();
        lengths.push(length(&row[..n]));
        for other in &basis {
            let overlap: f64 = row.iter().zip(&other[..n]).map(|(x, y)| x * y).sum();
            row.iter_mut().zip(other).for_each(|(entry, other)| *entry -= overlap * other);
        }
        let left = length(&row[..n]);
        if left <= DEPENDENT * lengths[k] {
            let matters =
                |other: usize| (row[n + other] * lengths[other]).abs() >= NEGLIGIBLE * lengths[k];
            found.push(
                (0..=k).map(|other| if matters(other) { row[n + other] } else { 0.0 }).collect(),
            );
        } else {
            basis.push(row.iter().map(|entry| entry / left).collect());
        }
    }
    found
}
