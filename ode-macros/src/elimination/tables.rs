//! A plan as the tables that the runtime's `Elimination` follows.

use super::plan::Plan;

/// The fields of `Elimination`. The limits of a plan keep every number within its type.
pub struct Tables {
    pub order: Vec<u16>,
    pub algebraic: Vec<bool>,
    pub rows: Vec<[u32; 3]>,
    pub columns: Vec<u16>,
    pub targets: Vec<u32>,
}

impl Tables {
    pub fn new(plan: &Plan) -> Self {
        let rows = plan.rows.iter().map(|row| [row.start, row.pivot, row.end].map(|at| at as u32));
        Self {
            order: plan.order.iter().map(|&state| state as u16).collect(),
            algebraic: plan.algebraic.to_vec(),
            rows: rows.collect(),
            columns: plan.columns.iter().map(|&state| state as u16).collect(),
            targets: plan.positions.iter().map(|&(i, j)| plan.element(i, j) as u32).collect(),
        }
    }
}
