//! The order of Runge-Kutta weights, from Butcher's conditions: one for each rooted tree.

use crate::method::coefficients::Butcher;
use alloc::vec;
use alloc::vec::Vec;

/// No explicit method in use has a higher order.
const HIGHEST: usize = 14;
/// How far a condition may be missed.
pub const SLACK: f64 = 1e-10;

struct Tree {
    /// Butcher's `γ`: the weights must give its reciprocal.
    density: f64,
    /// The size and the number of the root's last subtree. Subtrees are attached in ascending
    /// order, so that each tree is made once.
    last: (usize, usize),
    /// The tree's elementary weight at each stage, and the matrix times those.
    stages: Vec<f64>,
    lifted: Vec<f64>,
}

/// The order of `weights` on the stages of `butcher`, whose nodes are its row sums.
#[inline]
pub fn order(butcher: Butcher<'_>, weights: &[f64]) -> usize {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let tree = |density: f64, last, stages: Vec<f64>| {
        let lifted = (0..stages.len()).map(|i| dot(butcher.row(i), &stages)).collect();
        let holds = (dot(weights, &stages) - 1.0 / density).abs() <= SLACK;
        holds.then_some(Tree { density, last, stages, lifted })
    };
    let Some(root) = tree(1.0, (0, 0), vec![1.0; weights.len()]) else { return 0 };
    let mut by_size = vec![Vec::new(), vec![root]];
    for size in 2..=HIGHEST {
        let mut trees = Vec::new();
        for part in 1..size {
            for (number, branch) in by_size[part].iter().enumerate() {
                for stem in by_size[size - part].iter().filter(|it| it.last <= (part, number)) {
                    let density =
                        stem.density / (size - part) as f64 * branch.density * size as f64;
                    let stages = stem.stages.iter().zip(&branch.lifted).map(|(a, b)| a * b);
                    match tree(density, (part, number), stages.collect()) {
                        Some(tree) => trees.push(tree),
                        None => return size - 1,
                    }
                }
            }
        }
        by_size.push(trees);
    }
    HIGHEST
}

#[cfg(test)]
mod tests {
    use super::order;
    use crate::method::explicit::Explicit;
    use crate::method::*;
    use alloc::vec::Vec;

    #[test]
    fn built_in_weights_have_the_orders_they_declare() {
        let tables = [
            Euler.butcher(),
            Matsuno.butcher(),
            Heun.butcher(),
            Midpoint.butcher(),
            Ralston.butcher(),
            MidpointKutta.butcher(),
            Rk4.butcher(),
            Butcher5.butcher(),
            BogackiShampine.butcher(),
            Dopri5.butcher(),
            Tsit5.butcher(),
            Vern7.butcher(),
            Dop853.butcher(),
            Vern9.butcher(),
        ];
        for table in tables {
            assert_eq!(order(table, table.b), table.order);
            if !table.e.is_empty() && table.e_coarse.is_empty() {
                let embedded: Vec<_> = table.b.iter().zip(table.e).map(|(b, e)| b - e).collect();
                assert_eq!(order(table, &embedded), table.error_order);
            }
        }
    }
}
