//! What the generated LU needs at run time: its pivot check, and its table-driven form.

use crate::number::{Arith, Field};

/// How far elimination may outgrow a diagonal entry, and so multiply its rounding error.
const MAX_GROWTH: f64 = 1e4;

/// Judges a factorisation without pivoting. It has no branch, so that it runs in SIMD lanes.
pub struct PivotCheck<A: Arith, F: Field<A>> {
    field: F,
    /// The growth that the shift allows.
    allowance: A::Num,
    bounded: A::Mask,
    pivots: f64,
    /// Minus the sum of each pivot times its inverse, which is `-pivots` unless one is zero,
    /// infinite or NaN, or its inverse over- or underflowed.
    balance: F::Elem,
}

impl<A: Arith, F: Field<A>> PivotCheck<A, F> {
    /// A check that has seen no row.
    #[inline(always)]
    pub fn new(field: F, shift: F::Elem) -> Self {
        let a = field.arith();
        let zero = a.splat(0.0);
        let allowance = a.splat(MAX_GROWTH) * field.magnitude(shift);
        Self { field, allowance, bounded: a.le(zero, zero), pivots: 0.0, balance: field.real(zero) }
    }

    /// Takes in a pivot and its computed inverse.
    #[inline(always)]
    pub fn pivot(&mut self, pivot: F::Elem, inverse: F::Elem) {
        self.pivots += 1.0;
        self.balance = self.field.sub_mul(self.balance, pivot, inverse);
    }

    /// Takes in the summed magnitudes of the updates to a diagonal entry, which began as the
    /// Jacobian's `diagonal` and, if `shifted`, the shift.
    #[inline(always)]
    pub fn growth(&mut self, updates: A::Num, shifted: bool, diagonal: A::Num) {
        let a = self.field.arith();
        let allowance = if shifted { self.allowance } else { a.splat(0.0) };
        let limit = a.mul_add(a.splat(MAX_GROWTH), a.abs(diagonal), allowance);
        self.bounded = self.bounded & a.le(updates, limit);
    }

    /// Where the factors are sound.
    #[inline(always)]
    pub fn passed(self) -> A::Mask {
        let a = self.field.arith();
        let missing = self.field.sub_real(self.balance, a.splat(-self.pivots));
        self.bounded & a.lt(self.field.magnitude(missing), a.splat(0.5))
    }
}

/// The structure of factors `L D U` too large to unroll.
///
/// Each row is stored as its part of `L`, its inverted pivot and its part of `U`.
#[derive(Clone, Copy, Debug)]
pub struct Elimination<'a> {
    /// The states in the order of their elimination.
    pub order: &'a [u16],
    /// For each state, the elements at which its row starts, has its pivot, and ends.
    pub rows: &'a [[u32; 3]],
    /// The state in whose column each element lies; within a row, in the order of elimination.
    pub columns: &'a [u16],
}

impl Elimination<'_> {
    #[inline(always)]
    fn row(&self, state: usize) -> (usize, usize, usize) {
        let [start, pivot, end] = self.rows[state];
        (start as usize, pivot as usize, end as usize)
    }

    /// Factors `shift*M - J`, and tells where the pivots were sound.
    ///
    /// `targets` has the element of each entry. `factors` ends in working space for one row.
    #[inline(always)]
    pub fn factor<A: Arith, F: Field<A>>(
        self,
        field: F,
        targets: &[u32],
        algebraic: &[bool],
        shift: F::Elem,
        entries: &[A::Num],
        factors: &mut [F::Elem],
    ) -> A::Mask {
        let a = field.arith();
        a.enter(
            #[inline(always)]
            move || {
                let (factors, work) = factors.split_at_mut(self.columns.len());
                factors.fill(field.real(a.splat(0.0)));
                for (&target, &entry) in targets.iter().zip(entries) {
                    factors[target as usize] = field.sub_real(factors[target as usize], entry);
                }
                let (one, minus_one) = (field.real(a.splat(1.0)), field.real(a.splat(-1.0)));
                let mut check = PivotCheck::new(field, shift);
                for &state in self.order {
                    let state = usize::from(state);
                    let (start, pivot, end) = self.row(state);
                    for (&column, &value) in
                        self.columns[start..end].iter().zip(&factors[start..end])
                    {
                        work[usize::from(column)] = value;
                    }
                    let diagonal = field.magnitude(work[state]);
                    if !algebraic[state] {
                        work[state] = field.sub_mul(work[state], shift, minus_one);
                    }
                    let mut updates = a.splat(0.0);
                    for element in start..pivot {
                        let column = usize::from(self.columns[element]);
                        let (_, above, stop) = self.row(column);
                        let (value, before) = (work[column], work[state]);
                        let upper = above + 1..stop;
                        for (&j, &u) in self.columns[upper.clone()].iter().zip(&factors[upper]) {
                            work[usize::from(j)] = field.sub_mul(work[usize::from(j)], value, u);
                        }
                        updates =
                            updates + field.magnitude(field.sub_mul(before, work[state], one));
                        factors[element] = field.mul(value, factors[above]);
                    }
                    let inverse = field.recip(work[state]);
                    check.pivot(work[state], inverse);
                    check.growth(updates, !algebraic[state], diagonal);
                    factors[pivot] = inverse;
                    let upper = pivot + 1..end;
                    for (&j, u) in self.columns[upper.clone()].iter().zip(&mut factors[upper]) {
                        *u = field.mul(work[usize::from(j)], inverse);
                    }
                }
                check.passed()
            },
        )
    }

    /// Overwrites `x` with the solution of the system that [`Self::factor`] factored, or of its transpose.
    #[inline(always)]
    pub fn substitute<A: Arith, F: Field<A>, const IS_TRANSPOSED: bool>(
        self,
        field: F,
        factors: &[F::Elem],
        x: &mut [F::Elem],
    ) {
        field.arith().enter(
            #[inline(always)]
            move || {
                if IS_TRANSPOSED {
                    return self.substitute_by_columns(field, factors, x);
                }
                for &state in self.order {
                    let (start, pivot, _) = self.row(state.into());
                    let mut sum = x[usize::from(state)];
                    for (&j, &l) in self.columns[start..pivot].iter().zip(&factors[start..pivot]) {
                        sum = field.sub_mul(sum, l, x[usize::from(j)]);
                    }
                    x[usize::from(state)] = sum;
                }
                for &state in self.order.iter().rev() {
                    let (_, pivot, end) = self.row(state.into());
                    let mut sum = field.mul(x[usize::from(state)], factors[pivot]);
                    let upper = pivot + 1..end;
                    for (&j, &u) in self.columns[upper.clone()].iter().zip(&factors[upper]).rev() {
                        sum = field.sub_mul(sum, u, x[usize::from(j)]);
                    }
                    x[usize::from(state)] = sum;
                }
            },
        );
    }

    /// In the transposed factors, each stored row is a column.
    #[inline(always)]
    fn substitute_by_columns<A: Arith, F: Field<A>>(
        self,
        field: F,
        factors: &[F::Elem],
        x: &mut [F::Elem],
    ) {
        for &state in self.order {
            let ((_, pivot, end), known) = (self.row(state.into()), x[usize::from(state)]);
            for (&j, &u) in self.columns[pivot + 1..end].iter().zip(&factors[pivot + 1..end]) {
                x[usize::from(j)] = field.sub_mul(x[usize::from(j)], u, known);
            }
            x[usize::from(state)] = field.mul(known, factors[pivot]);
        }
        for &state in self.order.iter().rev() {
            let ((start, pivot, _), known) = (self.row(state.into()), x[usize::from(state)]);
            for (&j, &l) in self.columns[start..pivot].iter().zip(&factors[start..pivot]) {
                x[usize::from(j)] = field.sub_mul(x[usize::from(j)], l, known);
            }
        }
    }
}
