//! The order of the pivots (Markowitz, 1957) and the fill-in that follows from it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// The most states, which keeps the bit matrix small and a state's number within 16 bits.
const MAX_DIM: usize = 1 << 15;
/// The most elements of the factors, each of which is a literal in the tables.
const MAX_ELEMENTS: usize = 150_000;
/// The most multiply-adds in a factorisation.
const MAX_UPDATES: usize = 2_000_000;
/// Up to this many multiply-adds, generated code is kept however full the matrix: it alone runs in
/// SIMD lanes and without the heap.
const CHEAP_UPDATES: usize = 10_000;
/// From this width, band LU runs in vector instructions…
const VECTOR_WIDTH: usize = 8;
/// …and does this many multiply-adds in the time that tables take for one.
const VECTOR_GAIN: usize = 3;

/// The structure of the factors. Rows and columns go by the numbers of their states.
pub struct Plan<'a> {
    pub positions: &'a [(usize, usize)],
    pub algebraic: &'a [bool],
    /// The states in the order of their elimination.
    pub order: Vec<usize>,
    /// The inverse of `order`.
    rank: Vec<usize>,
    /// Where each state's row lies among the elements.
    pub rows: Vec<Row>,
    /// The column of each element; within a row, in the order of elimination.
    pub columns: Vec<usize>,
    /// The number of elements.
    pub elements: usize,
    /// The number of multiply-adds in a factorisation.
    pub updates: usize,
}

/// A row of the factors: its part of `L`, its inverted pivot, then its part of `U`.
#[derive(Clone, Copy, Default)]
pub struct Row {
    pub start: usize,
    pub pivot: usize,
    pub end: usize,
}

impl Row {
    pub fn lower(self) -> Range<usize> {
        self.start..self.pivot
    }

    pub fn upper(self) -> Range<usize> {
        self.pivot + 1..self.end
    }
}

impl<'a> Plan<'a> {
    /// `None` if the system is better left to a pivoted solver.
    pub fn new(dim: usize, positions: &'a [(usize, usize)], algebraic: &'a [bool]) -> Option<Self> {
        if dim == 0 || dim > MAX_DIM {
            return None;
        }
        let mut graph = Graph::new(dim);
        let mut lacks_pivot = algebraic.to_vec();
        for &(row, column) in positions {
            lacks_pivot[row] &= row != column;
            graph.connect(row, column);
        }
        if lacks_pivot.contains(&true) {
            return None;
        }
        let (order, updates) = graph.eliminate(budget(dim, positions))?;

        let mut rank = vec![0; dim];
        let mut row_columns = vec![Vec::new(); dim];
        for (step, &column) in order.iter().enumerate() {
            rank[column] = step;
            row_columns[column].push(column);
            graph.columns[column].iter().for_each(|&row| row_columns[row].push(column));
        }
        let mut rows = vec![Row::default(); dim];
        let mut columns = Vec::new();
        for &state in &order {
            let start = columns.len();
            let before = row_columns[state].partition_point(|&column| rank[column] < rank[state]);
            columns.append(&mut row_columns[state]);
            rows[state] = Row { start, pivot: start + before, end: columns.len() };
        }
        let elements = columns.len();
        Some(Self { positions, algebraic, order, rank, rows, columns, elements, updates })
    }

    /// The element at a position that the factors have.
    pub fn element(&self, row: usize, column: usize) -> usize {
        let Row { start, end, .. } = self.rows[row];
        start + self.columns[start..end].partition_point(|&j| self.rank[j] < self.rank[column])
    }
}

/// The number of multiply-adds past which band or dense LU would be faster.
fn budget(dim: usize, positions: &[(usize, usize)]) -> usize {
    let below = positions.iter().map(|&(i, j)| i.saturating_sub(j)).max().unwrap_or(0);
    let above = positions.iter().map(|&(i, j)| j.saturating_sub(i)).max().unwrap_or(0);
    if below.min(above) < VECTOR_WIDTH {
        return MAX_UPDATES;
    }
    let band = (0..dim).map(|k| below.min(k) * above.min(k)).fold(0, usize::saturating_add);
    (band / VECTOR_GAIN).clamp(CHEAP_UPDATES, MAX_UPDATES)
}

/// The entries off the diagonal. The lists only grow; the counts leave out eliminated states.
struct Graph {
    dim: usize,
    present: Vec<u64>,
    rows: Vec<Vec<usize>>,
    columns: Vec<Vec<usize>>,
    row_counts: Vec<usize>,
    column_counts: Vec<usize>,
    elements: usize,
}

impl Graph {
    fn new(dim: usize) -> Self {
        Self {
            dim,
            present: vec![0; (dim * dim).div_ceil(64)],
            rows: vec![Vec::new(); dim],
            columns: vec![Vec::new(); dim],
            row_counts: vec![0; dim],
            column_counts: vec![0; dim],
            elements: dim,
        }
    }

    fn connect(&mut self, row: usize, column: usize) {
        let index = row * self.dim + column;
        let (word, bit) = (&mut self.present[index / 64], 1 << (index % 64));
        if *word & bit == 0 && row != column {
            *word |= bit;
            self.rows[row].push(column);
            self.columns[column].push(row);
            self.row_counts[row] += 1;
            self.column_counts[column] += 1;
            self.elements += 1;
        }
    }

    fn cost(&self, state: usize) -> usize {
        self.row_counts[state] * self.column_counts[state]
    }

    /// Adds the fill-in; gives the order and its multiply-adds, unless they exceed `budget`.
    ///
    /// Of equally cheap pivots, the one that waits for the shortest chain of earlier ones goes
    /// first. A tridiagonal matrix is thus eliminated from both ends, in half the latency.
    fn eliminate(&mut self, budget: usize) -> Option<(Vec<usize>, usize)> {
        let mut depth = vec![0_usize; self.dim];
        let mut done = vec![false; self.dim];
        let mut queue: BinaryHeap<_> =
            (0..self.dim).map(|state| Reverse((self.cost(state), 0, state))).collect();
        let (mut order, mut updates) = (Vec::new(), 0);
        while order.len() < self.dim {
            let Reverse((cost, waited, pivot)) = queue.pop()?;
            if done[pivot] || cost != self.cost(pivot) || waited != depth[pivot] {
                continue;
            }
            updates += cost;
            if updates > budget || self.elements > MAX_ELEMENTS {
                return None;
            }
            done[pivot] = true;
            order.push(pivot);
            let remaining = |list: &[usize]| -> Vec<usize> {
                list.iter().copied().filter(|&state| !done[state]).collect()
            };
            let (below, right) = (remaining(&self.columns[pivot]), remaining(&self.rows[pivot]));
            for &row in &below {
                self.row_counts[row] -= 1;
                for &column in &right {
                    self.connect(row, column);
                }
            }
            right.iter().for_each(|&column| self.column_counts[column] -= 1);
            for &state in below.iter().chain(&right) {
                if depth[state] <= waited {
                    depth[state] = waited + 1;
                }
                queue.push(Reverse((self.cost(state), depth[state], state)));
            }
        }
        Some((order, updates))
    }
}
