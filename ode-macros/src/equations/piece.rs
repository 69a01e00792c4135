//! A statement about some cells of one array, or about one scalar.

use crate::errors::Place;
use crate::graph::{Cell, Graph, Id, Index, Loop, free_in};

/// `symbol[at] = value`, on each pass of `loops` on which `guard` holds.
///
/// Each loop's index, plus something fixed, is one of `at`; the rest of `at` is fixed.
#[derive(Clone, Debug)]
pub struct Piece {
    pub symbol: usize,
    pub at: Vec<Index>,
    pub loops: Vec<Loop>,
    pub guard: Id,
    pub value: Id,
    pub place: Place,
}

impl Piece {
    pub fn scalar(symbol: usize, value: Id, place: Place) -> Self {
        Self { symbol, at: Vec::new(), loops: Vec::new(), guard: Id::TRUE, value, place }
    }

    /// The cell that it defines on the current pass.
    pub fn cell(&self) -> Cell {
        let dense = !self.loops.is_empty() && self.guard == Id::TRUE;
        Cell { symbol: self.symbol, at: self.at.clone(), dense }
    }

    /// The indices of the loops at which it defines the cell `at`, and whether it does.
    pub fn covers(&self, graph: &mut Graph, at: &[Index]) -> (Vec<Index>, Id) {
        let mut values = vec![Index::default(); self.loops.len()];
        let mut tests = Vec::new();
        for (own, wanted) in self.at.iter().zip(at) {
            match own.as_shifted_loop() {
                Some((depth, offset)) => values[usize::from(depth)] = wanted.minus(&offset),
                None => tests.push(graph.is_zero(wanted.minus(own))),
            }
        }
        for (over, value) in self.loops.iter().zip(&values) {
            tests.push(graph.not_negative(value.minus(&over.start.substitute(&values))));
            tests.push(graph.not_negative(over.end.substitute(&values).minus(value).shifted(-1)));
        }
        tests.push(graph.substitute(self.guard, &values));
        (values, tests.into_iter().fold(Id::TRUE, |all, test| graph.and(all, test)))
    }

    /// Whether `at` names a different cell on every pass, in the form that a piece needs. The indices
    /// of any loops around `loops` count as fixed.
    pub fn is_regular(at: &[Index], loops: &[Loop]) -> bool {
        let mut values = vec![Index::default(); usize::from(crate::limits::LOOPS)];
        loops.iter().for_each(|over| values[usize::from(over.depth)] = over.index());
        let at: Vec<Index> = at.iter().map(|index| index.substitute(&values)).collect();
        let moving = at.iter().filter(|index| index.free() != 0);
        moving.clone().all(|index| index.as_shifted_loop().is_some())
            && moving.count() == loops.len()
            && free_in(&at).count_ones() as usize == loops.len()
    }
}
