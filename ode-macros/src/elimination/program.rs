//! A plan as straight-line operations.

use super::plan::Plan;

/// The number of the operation that computes a value.
pub type Value = usize;

/// The latency of a division, in multiplications.
const DIVISION_LATENCY: usize = 4;

/// An operation on elements of the field.
pub enum Op {
    /// `shift` or zero, less the sum of these entries of the Jacobian.
    Assemble { shifted: bool, entries: Vec<usize> },
    /// An element of the factors.
    Factor(usize),
    /// A component of the right-hand side.
    Given(usize),
    /// `x*y`.
    Mul(Value, Value),
    /// `z - x*y`, as `(z, x, y)`.
    SubMul(Value, Value, Value),
    /// `1/x`.
    Recip(Value),
}

/// What decides whether one pivot is sound.
pub struct Check {
    /// Whether the shift is part of the diagonal entry.
    pub shifted: bool,
    /// The entries of the Jacobian that are.
    pub entries: Vec<usize>,
    /// The products that elimination subtracted from it.
    pub updates: Vec<(Value, Value)>,
    pub pivot: Value,
    pub inverse: Value,
}

/// The body of `factor` or of `substitute`.
#[derive(Default)]
pub struct Program {
    pub ops: Vec<Op>,
    /// When each value is ready, given unlimited parallelism.
    ready: Vec<usize>,
    /// The value of each element of the output.
    pub outputs: Vec<Value>,
    pub checks: Vec<Check>,
}

impl Program {
    /// Computes the factors row by row.
    pub fn factor(plan: &Plan) -> Self {
        let mut program = Self { outputs: vec![0; plan.elements], ..Self::default() };
        let mut entries = vec![Vec::new(); plan.elements];
        for (entry, &(row, column)) in plan.positions.iter().enumerate() {
            entries[plan.element(row, column)].push(entry);
        }
        let mut pending = vec![Vec::new(); plan.order.len()];
        for &state in &plan.order {
            let row = plan.rows[state];
            for element in row.start..row.end {
                let column = plan.columns[element];
                let shifted = column == state && !plan.algebraic[state];
                let entries = std::mem::take(&mut entries[element]);
                let updates = std::mem::take(&mut pending[column]);
                let start = program.push(Op::Assemble { shifted, entries: entries.clone() });
                let value = program.subtract(start, updates.clone());
                program.outputs[element] = if column == state {
                    let inverse = program.push(Op::Recip(value));
                    program.checks.push(Check { shifted, entries, updates, pivot: value, inverse });
                    inverse
                } else {
                    let pivot = plan.rows[if element < row.pivot { column } else { state }].pivot;
                    program.push(Op::Mul(value, program.outputs[pivot]))
                };
                if element < row.pivot {
                    for above in plan.rows[column].upper() {
                        pending[plan.columns[above]].push((value, program.outputs[above]));
                    }
                }
            }
        }
        program
    }

    /// Solves with the factors, forwards and then backwards.
    pub fn substitute(plan: &Plan) -> Self {
        let mut program = Self { outputs: vec![0; plan.order.len()], ..Self::default() };
        for &state in &plan.order {
            let given = program.push(Op::Given(state));
            program.outputs[state] = program.reduce(plan, given, plan.rows[state].lower());
        }
        for &state in plan.order.iter().rev() {
            let inverse = program.push(Op::Factor(plan.rows[state].pivot));
            let scaled = program.push(Op::Mul(program.outputs[state], inverse));
            program.outputs[state] = program.reduce(plan, scaled, plan.rows[state].upper());
        }
        program
    }

    /// Solves with the transposed factors, in which each row's elements act on the unknowns of their columns.
    pub fn substitute_transposed(plan: &Plan) -> Self {
        let mut program = Self { outputs: vec![0; plan.order.len()], ..Self::default() };
        let mut pending = vec![Vec::new(); plan.order.len()];
        for is_forward in [true, false] {
            for step in 0..plan.order.len() {
                let state = plan.order[if is_forward { step } else { plan.order.len() - 1 - step }];
                let row = plan.rows[state];
                let (start, elements) = if is_forward {
                    (program.push(Op::Given(state)), row.upper())
                } else {
                    let inverse = program.push(Op::Factor(row.pivot));
                    (program.push(Op::Mul(program.outputs[state], inverse)), row.lower())
                };
                let known = program.subtract(start, std::mem::take(&mut pending[state]));
                program.outputs[state] = known;
                for element in elements {
                    pending[plan.columns[element]].push((program.push(Op::Factor(element)), known));
                }
            }
        }
        program
    }

    /// `start`, less each of `elements` times the unknown of its column.
    fn reduce(&mut self, plan: &Plan, start: Value, elements: std::ops::Range<usize>) -> Value {
        let term = |element| (self.push(Op::Factor(element)), self.outputs[plan.columns[element]]);
        let terms = elements.map(term).collect();
        self.subtract(start, terms)
    }

    /// `start`, less the products, of which the one that is ready last comes last.
    fn subtract(&mut self, start: Value, mut products: Vec<(Value, Value)>) -> Value {
        products.sort_by_key(|&(x, y)| self.ready[x].max(self.ready[y]));
        products.into_iter().fold(start, |z, (x, y)| self.push(Op::SubMul(z, x, y)))
    }

    fn push(&mut self, op: Op) -> Value {
        let ready = &self.ready;
        let time = match op {
            Op::Assemble { .. } | Op::Factor(_) | Op::Given(_) => 0,
            Op::Mul(x, y) => ready[x].max(ready[y]) + 1,
            Op::SubMul(z, x, y) => ready[z].max(ready[x]).max(ready[y]) + 1,
            Op::Recip(x) => ready[x] + DIVISION_LATENCY,
        };
        self.ready.push(time);
        self.ops.push(op);
        self.ops.len() - 1
    }
}
