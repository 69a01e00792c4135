//! Sparse factorisations by faer: Cholesky where the matrix allows, and otherwise LU.

use super::layout::Layout;
use super::matrix::{OUTSIDE, invert_norms};
use crate::linear::element::Element;
use crate::linear::memory::{OutOfMemory, collected, filled, reserved};
use crate::model::Pattern;
use alloc::vec::Vec;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::lu::{
    LuRef, LuSymbolicParams, NumericLu, SymbolicLu, factorize_symbolic_lu,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

/// A band with fewer diagonals on each side is not worth analysing.
const MIN_WIDTH: usize = 56;
/// How many times smaller than half the band a Cholesky factor must be. It stands in for the LU
/// factors, which are larger and slower per entry.
const MIN_SAVING: usize = 3;
/// The relative difference up to which two entries count as equal but for rounding.
const MAX_ASYMMETRY: f64 = 1e-13;
/// Row scales further from 1 than this could make a solve overflow.
const MAX_SCALE: f64 = 1e30;

/// The factors of a matrix whose rows were scaled.
///
/// A row with nothing off the diagonal, such as a fixed boundary value, is solved for first and
/// its column taken out. What remains of a diffusion problem is then symmetric and positive
/// definite, or becomes so by scaling its rows, and Cholesky's method is several times as fast.
pub struct Sparse<T> {
    structure: Structure,
    /// The values of `structure`, followed by those of `couplings`.
    values: Vec<T>,
    /// The element of `values` for each term of the core.
    targets: Vec<usize>,
    /// `(row, column)` of the entries in the columns taken out.
    couplings: Vec<(usize, usize)>,
    scales: Vec<f64>,
    cholesky: SymbolicCholesky<usize>,
    cholesky_values: Vec<T>,
    /// Analysed when first needed.
    lu: Option<(SymbolicLu<usize>, NumericLu<usize, T>)>,
    /// Whether the last factorisation was Cholesky's.
    pub definite: bool,
    scratch: MemBuffer,
    work: Vec<T>,
}

/// A symmetric pattern with a full diagonal, by columns.
struct Structure {
    starts: Vec<usize>,
    rows: Vec<usize>,
}

impl Structure {
    fn new(
        dim: usize,
        positions: impl Iterator<Item = (usize, usize)> + Clone,
    ) -> Result<Self, OutOfMemory> {
        let mut all = reserved(2 * positions.clone().count())?;
        all.extend(positions.flat_map(|(i, j)| [(i as u32, j as u32), (j as u32, i as u32)]));
        all.sort_unstable();
        all.dedup();
        let mut starts = filled(dim + 1, 0)?;
        all.iter().for_each(|&(column, _)| starts[column as usize + 1] += 1);
        (0..dim).for_each(|column| starts[column + 1] += starts[column]);
        Ok(Self { starts, rows: collected(all.iter().map(|&(_, row)| row as usize))? })
    }

    fn column(&self, column: usize) -> core::ops::Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    fn element(&self, row: usize, column: usize) -> usize {
        self.starts[column] + self.rows[self.column(column)].partition_point(|&other| other < row)
    }

    fn view(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let dim = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_checked(dim, dim, &self.starts, None, &self.rows)
    }
}

impl<T: Element> Sparse<T> {
    /// `None` if a band or a full matrix is likely to be faster.
    pub fn if_cheaper(
        pattern: &Pattern,
        layout: &Layout,
        rank: &[u32],
    ) -> Result<Option<Self>, OutOfMemory> {
        let dim = layout.order.len();
        let width = ((layout.below + layout.above) / 2).min(dim / 2);
        let affordable = dim.saturating_mul(width) / MIN_SAVING;
        if width < MIN_WIDTH || pattern.positions().len() / 2 > affordable {
            return Ok(None);
        }
        // The same positions in the same order as `Matrix::core_terms`.
        let positions = (pattern.positions().chain((0..rank.len()).map(|i| (i, i))))
            .filter(|&(i, j)| rank[i] != OUTSIDE && rank[j] != OUTSIDE)
            .map(|(i, j)| (rank[i] as usize, rank[j] as usize));
        let mut alone = filled(dim, true)?;
        positions.clone().for_each(|(i, j)| alone[i] &= i == j);
        let is_coupling = |&(i, j): &(usize, usize)| i != j && alone[j];

        let structure = Structure::new(dim, positions.clone().filter(|at| !is_coupling(at)))?;
        let cholesky = factorize_symbolic_cholesky(
            structure.view(),
            Side::Lower,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .map_err(|_| OutOfMemory)?;
        if cholesky.len_val() > affordable {
            return Ok(None);
        }
        let mut couplings = reserved(positions.clone().filter(is_coupling).count())?;
        let mut targets = reserved(pattern.positions().len() + dim)?;
        for (i, j) in positions {
            if is_coupling(&(i, j)) {
                targets.push(structure.rows.len() + couplings.len());
                couplings.push((i, j));
            } else {
                targets.push(structure.element(i, j));
            }
        }
        Ok(Some(Self {
            values: filled(structure.rows.len() + couplings.len(), T::ZERO)?,
            structure,
            targets,
            couplings,
            scales: filled(dim, 0.0)?,
            cholesky,
            cholesky_values: Vec::new(),
            lu: None,
            definite: false,
            scratch: MemBuffer::new(StackReq::EMPTY),
            work: filled(dim, T::ZERO)?,
        }))
    }

    /// Factors the sum of the core's terms; `false` if it is singular or not finite.
    pub fn factor(&mut self, terms: impl Iterator<Item = T>) -> bool {
        self.values.fill(T::ZERO);
        terms.zip(&self.targets).for_each(|(value, &target)| self.values[target] += value);
        if !self.values.iter().all(T::is_finite) {
            return false;
        }
        self.definite = self.find_symmetric_scales().is_some() && self.factor_cholesky().is_some();
        if !self.definite && self.factor_lu().is_none() {
            return false;
        }
        // faer reports only structural singularity; a zero pivot shows in a solve.
        let mut trial = core::mem::take(&mut self.work);
        trial.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x = T::from_real(1.0 / scale));
        self.solve(&mut trial);
        self.work = trial;
        self.work.iter().all(T::is_finite)
    }

    /// Overwrites `x` with the solution.
    pub fn solve(&mut self, x: &mut [T]) {
        let coupled = &self.values[self.structure.rows.len()..];
        for (&(i, j), &value) in self.couplings.iter().zip(coupled) {
            let known = x[j] * self.values[self.structure.starts[j]].reciprocal();
            x[i] -= value * known;
        }
        x.iter_mut().zip(&self.scales).for_each(|(value, &scale)| *value = value.scale(scale));
        let x = MatMut::from_column_major_slice_mut(x, self.scales.len(), 1);
        let stack = MemStack::new(&mut self.scratch);
        if self.definite {
            let factors = LltRef::new(&self.cholesky, &self.cholesky_values);
            factors.solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
        } else if let Some((symbolic, numeric)) = &self.lu {
            let factors = LuRef::new_unchecked(symbolic, numeric);
            factors.solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
        }
    }

    /// Looks for row scales that make the matrix real and symmetric with a positive diagonal. Each
    /// follows from a neighbour's, so one search of the graph finds and verifies them.
    fn find_symmetric_scales(&mut self) -> Option<()> {
        let Self { structure, values, scales, .. } = self;
        values.iter().all(|value| value.imaginary() == 0.0).then_some(())?;
        scales.fill(0.0);
        let mut queue = reserved(scales.len()).ok()?;
        let mut next = 0;
        for root in 0..scales.len() {
            if scales[root] == 0.0 {
                scales[root] = values[structure.element(root, root)].real().signum();
                queue.push(root);
            }
            while let Some(&j) = queue.get(next) {
                next += 1;
                for at in structure.column(j) {
                    let i = structure.rows[at];
                    let entry = values[at].real();
                    let mirror = scales[j] * values[structure.element(j, i)].real();
                    if scales[i] == 0.0 && entry != 0.0 {
                        scales[i] = mirror / entry;
                        (1.0 / MAX_SCALE..MAX_SCALE).contains(&scales[i].abs()).then_some(())?;
                        queue.push(i);
                    }
                    let symmetric =
                        (scales[i] * entry - mirror).abs() <= MAX_ASYMMETRY * mirror.abs();
                    (symmetric && (i != j || mirror > 0.0)).then_some(())?;
                }
            }
        }
        Some(())
    }

    fn factor_cholesky(&mut self) -> Option<()> {
        if self.cholesky_values.is_empty() {
            self.cholesky_values = filled(self.cholesky.len_val(), T::ZERO).ok()?;
        }
        let need = self.cholesky.factorize_numeric_llt_scratch::<T>(Par::Seq, Default::default());
        grow(&mut self.scratch, need.or(self.cholesky.solve_in_place_scratch::<T>(1, Par::Seq)))?;
        let scaled = self.scaled()?;
        let outcome = self.cholesky.factorize_numeric_llt(
            &mut self.cholesky_values,
            SparseColMatRef::new(self.structure.view(), &scaled),
            Side::Lower,
            Default::default(),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        outcome.ok().map(drop)
    }

    fn factor_lu(&mut self) -> Option<()> {
        self.scales.fill(0.0);
        for (&row, value) in self.structure.rows.iter().zip(&self.values) {
            self.scales[row] += value.size();
        }
        invert_norms(&mut self.scales).then_some(())?;
        let scaled = self.scaled()?;
        if self.lu.is_none() {
            // By default faer leaves grids of a few thousand cells to its slower simplicial method.
            let parameters = LuSymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
                ..Default::default()
            };
            self.lu = Some((
                factorize_symbolic_lu(self.structure.view(), parameters).ok()?,
                NumericLu::new(),
            ));
        }
        let (symbolic, numeric) = self.lu.as_mut()?;
        let need = symbolic.factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default());
        grow(&mut self.scratch, need.or(symbolic.solve_in_place_scratch::<T>(1, Par::Seq)))?;
        let matrix = SparseColMatRef::new(self.structure.view(), &scaled);
        let stack = MemStack::new(&mut self.scratch);
        symbolic
            .factorize_numeric_lu(numeric, matrix, Par::Seq, stack, Default::default())
            .ok()
            .map(drop)
    }

    fn scaled(&self) -> Option<Vec<T>> {
        let entries = self.structure.rows.iter().zip(&self.values);
        collected(entries.map(|(&row, value)| value.scale(self.scales[row]))).ok()
    }
}

fn grow(scratch: &mut MemBuffer, need: StackReq) -> Option<()> {
    if !MemStack::new(scratch).can_hold(need) {
        *scratch = MemBuffer::try_new(need).ok()?;
    }
    Some(())
}
