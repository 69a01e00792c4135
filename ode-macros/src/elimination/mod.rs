//! Generates the LU factorisation of `shift*M - J` for a known pattern.
//!
//! The matrix is split as `L D U`, with `L` and `U` unit triangular and `D` stored inverted, so
//! that a solve divides nothing and each link in its dependency chain is one multiply-add.
//!
//! Pivots come from the diagonal, in an order fixed here, so the factorisation checks itself. Its
//! rounding errors amount to a change of the matrix by about `ε |L| |D| |U|`. Each diagonal entry
//! of that product is compared with `|shift| m_i + |J_ii|`, a ratio that no scaling of states or
//! equations alters. Growth off the diagonal reaches a later diagonal entry if it lies on a cycle
//! of the matrix's graph, and otherwise reflects the conditioning of the system itself.

mod plan;
mod program;
mod tables;
#[cfg(test)]
mod tests;
mod tokens;

use plan::Plan;
use proc_macro2::TokenStream;
use tables::Tables;

/// The most operations written as straight-line code, which is compiled once per arithmetic.
const MAX_UNROLLED: usize = 1200;

/// The linear algebra of one model.
#[derive(Debug, Default)]
pub struct Generated {
    /// The number of elements in the factors; 0 leaves the linear algebra to the runtime.
    pub factors: usize,
    /// `Equations::factor` and `Equations::substitute`, unless `factors` is 0.
    pub items: TokenStream,
}

/// The code for a Jacobian whose values come in the order of `positions`.
///
/// Declines where the runtime's pivoted solvers do better: under heavy fill, and where an
/// algebraic row has no diagonal entry to pivot on.
pub fn emit(
    dim: usize,
    positions: &[(usize, usize)],
    algebraic: &[bool],
    krate: &TokenStream,
) -> Generated {
    let Some(plan) = Plan::new(dim, positions, algebraic) else {
        return Generated::default();
    };
    if plan.updates + 2 * plan.elements <= MAX_UNROLLED {
        let items = tokens::unrolled(&plan, krate);
        Generated { factors: plan.elements, items }
    } else {
        // The table-driven routine keeps one row of working space behind the factors.
        Generated {
            factors: plan.elements + dim,
            items: tokens::tabled(&Tables::new(&plan), krate),
        }
    }
}
