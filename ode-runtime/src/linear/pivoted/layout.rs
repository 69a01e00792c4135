//! Chooses the border, and an order that gathers the core into a band.

use super::matrix::OUTSIDE;
use crate::linear::memory::{OutOfMemory, collected, filled, reserved};
use crate::model::Pattern;
use alloc::vec::Vec;

/// Up to this many states, a better order saves less than it costs to find.
const MAX_UNORDERED: usize = 8;
/// Solves per factorisation, for weighing one against the other.
const SOLVES: f64 = 8.0;

/// How the states are arranged.
pub struct Layout {
    /// The states of the core, in the order of the band.
    pub order: Vec<u32>,
    /// The other states.
    pub border: Vec<u32>,
    /// The number of the core's subdiagonals.
    pub below: usize,
    /// The number of its superdiagonals.
    pub above: usize,
}

/// What an LU is expected to take, with its work in multiply-adds of a sparse product.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    pub factor: f64,
    pub solve: f64,
    pub bytes: usize,
}

impl Layout {
    /// The cost for a Jacobian with this many entries. The coefficients were measured on grids.
    pub fn estimate(&self, entries: f64) -> Cost {
        let [core, border, below, above] =
            [self.order.len(), self.border.len(), self.below, self.above].map(|count| count as f64);
        let (width, filled) = (below.max(above), core * (below + above + 1.0 + 2.0 * border));
        let stored = (filled + core * below).min(core * core + filled - core * (below + above));
        let updates = core * (below * above).min(core * core / 3.0) + border * filled;
        let band = Cost {
            factor: entries + 0.2 * updates,
            solve: 0.4 * filled,
            bytes: (8.0 * stored) as usize,
        };
        // Nested dissection factors a separator as wide as the band in full, and many smaller ones.
        let separators = (core / (width * width).max(1.0)).max(1.0);
        let filled = 80.0 * core + 10.0 * separators * width * width;
        let factor = 1000.0 * core + 2.0 * separators * width * width * width;
        let sparse = Cost { factor, solve: filled, bytes: (16.0 * filled) as usize };
        if cfg!(feature = "sparse") && sparse.factor < band.factor { sparse } else { band }
    }

    /// The arrangement with the least estimated cost.
    pub fn choose(pattern: &Pattern) -> Result<Self, OutOfMemory> {
        let natural = Self::natural(pattern, &[])?;
        let dim = pattern.dim();
        if dim <= MAX_UNORDERED || natural.below.max(natural.above) <= 1 {
            return Ok(natural);
        }
        let graph = Graph::new(pattern)?;
        let plain = natural.or_cheaper(Self::reordered(pattern, &graph, &[])?);
        let hubs = graph.hubs()?;
        if hubs.is_empty() {
            return Ok(plain);
        }
        let bordered =
            Self::natural(pattern, &hubs)?.or_cheaper(Self::reordered(pattern, &graph, &hubs)?);
        Ok(plain.or_cheaper(bordered))
    }

    /// The best arrangement with the given border.
    pub fn with_border(pattern: &Pattern, border: &[u32]) -> Result<Self, OutOfMemory> {
        let reordered = Self::reordered(pattern, &Graph::new(pattern)?, border)?;
        Ok(Self::natural(pattern, border)?.or_cheaper(reordered))
    }

    /// The place of each state in `order`, or [`OUTSIDE`].
    pub fn rank(&self) -> Result<Vec<u32>, OutOfMemory> {
        let mut rank = filled(self.order.len() + self.border.len(), OUTSIDE)?;
        for (place, &state) in self.order.iter().enumerate() {
            rank[state as usize] = place as u32;
        }
        Ok(rank)
    }

    fn natural(pattern: &Pattern, border: &[u32]) -> Result<Self, OutOfMemory> {
        let mut order = collected(0..pattern.dim() as u32)?;
        border.iter().for_each(|&state| order[state as usize] = OUTSIDE);
        order.retain(|&state| state != OUTSIDE);
        Self::measured(pattern, order, border)
    }

    fn reordered(pattern: &Pattern, graph: &Graph, border: &[u32]) -> Result<Self, OutOfMemory> {
        Self::measured(pattern, graph.cuthill_mckee(border)?, border)
    }

    fn measured(pattern: &Pattern, order: Vec<u32>, border: &[u32]) -> Result<Self, OutOfMemory> {
        let layout = Self { order, border: border.to_vec(), below: 0, above: 0 };
        let rank = layout.rank()?;
        let (mut below, mut above) = (0, 0);
        for (i, j) in pattern.positions().map(|(i, j)| (rank[i], rank[j])) {
            if i != OUTSIDE && j != OUTSIDE {
                below = below.max(i.saturating_sub(j));
                above = above.max(j.saturating_sub(i));
            }
        }
        Ok(Self { below: below as usize, above: above as usize, ..layout })
    }

    fn or_cheaper(self, other: Self) -> Self {
        if other.cost() < self.cost() { other } else { self }
    }

    /// Multiply-adds in a factorisation and its solves.
    fn cost(&self) -> f64 {
        let [core, border, below, above] =
            [self.order.len(), self.border.len(), self.below, self.above].map(|count| count as f64);
        let band = (below * above).min(core * core / 3.0);
        core * (band + (SOLVES + border) * (below + above + 1.0 + 2.0 * border))
    }
}

/// Which states are coupled, in either direction.
struct Graph {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
}

impl Graph {
    fn new(pattern: &Pattern) -> Result<Self, OutOfMemory> {
        let dim = pattern.dim();
        let couplings = pattern.positions().filter(|(i, j)| i != j);
        let mut starts = filled(dim + 1, 0)?;
        for (i, j) in couplings.clone() {
            starts[i] += 1;
            starts[j] += 1;
        }
        (0..dim).for_each(|state| starts[state + 1] += starts[state]);
        let mut neighbours = filled(starts[dim], 0)?;
        for (i, j) in couplings {
            starts[i] -= 1;
            neighbours[starts[i]] = j as u32;
            starts[j] -= 1;
            neighbours[starts[j]] = i as u32;
        }

        let mut last_seen_by = filled(dim, OUTSIDE)?;
        let mut kept = 0;
        for state in 0..dim {
            for at in core::mem::replace(&mut starts[state], kept)..starts[state + 1] {
                let other = neighbours[at];
                neighbours[kept] = other;
                let seen_by = core::mem::replace(&mut last_seen_by[other as usize], state as u32);
                kept += usize::from(seen_by != state as u32);
            }
        }
        starts[dim] = kept;
        Ok(Self { starts, neighbours })
    }

    fn dim(&self) -> usize {
        self.starts.len() - 1
    }

    fn around(&self, state: u32) -> &[u32] {
        &self.neighbours[self.starts[state as usize]..self.starts[state as usize + 1]]
    }

    /// The states with far more neighbours than is usual.
    fn hubs(&self) -> Result<Vec<u32>, OutOfMemory> {
        let states = 0..self.dim() as u32;
        let mut degrees = collected(states.clone().map(|state| self.around(state).len() as u32))?;
        let median = *degrees.select_nth_unstable(self.dim() / 2).1 as usize;
        Ok(states.filter(|&state| self.around(state).len() > 3 * median + 8).collect())
    }

    /// The order of Cuthill and McKee (1969), without the states of `border`. Reversing it would
    /// shrink the profile, but not the band.
    fn cuthill_mckee(&self, border: &[u32]) -> Result<Vec<u32>, OutOfMemory> {
        let mut seen = filled(self.dim(), false)?;
        border.iter().for_each(|&state| seen[state as usize] = true);
        let mut order = reserved(self.dim())?;
        for state in 0..self.dim() as u32 {
            if seen[state as usize] {
                continue;
            }
            // Start again from the far end while that gives more levels (George and Liu, 1979).
            let start = order.len();
            let (mut levels, mut far) = self.search(state, &mut seen, &mut order);
            loop {
                order.drain(start..).for_each(|state| seen[state as usize] = false);
                let before = levels;
                (levels, far) = self.search(far, &mut seen, &mut order);
                if levels <= before {
                    break;
                }
            }
        }
        Ok(order)
    }

    /// Appends what `root` reaches, breadth first and least connected first. Gives the number of
    /// levels, and the least connected state of the last.
    fn search(&self, root: u32, seen: &mut [bool], order: &mut Vec<u32>) -> (usize, u32) {
        let degree = |&state: &u32| self.around(state).len();
        let mut level = order.len()..order.len() + 1;
        seen[root as usize] = true;
        order.push(root);
        let mut levels = 1;
        loop {
            for at in level.clone() {
                let first = order.len();
                for &other in self.around(order[at]) {
                    if !core::mem::replace(&mut seen[other as usize], true) {
                        order.push(other);
                    }
                }
                order[first..].sort_unstable_by_key(|state| (degree(state), *state));
            }
            if order.len() == level.end {
                return (levels, order[level].iter().copied().min_by_key(degree).unwrap_or(root));
            }
            level = level.end..order.len();
            levels += 1;
        }
    }
}
