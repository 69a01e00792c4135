//! Splits a loop over a grid into its interior and its rim.
//!
//! In the interior no condition on the boundary holds, no periodic index wraps and every cell exists. What is left reads
//! windows of equal length, and vectorises. The operations stay as they are, so both parts round alike.

use super::code::{Rim, Store};
use crate::equations::System;
use crate::graph::{Atom, Cell, Id, Index, IndexOp, Loop, Node, Op};
use crate::hash::HashMap;

/// The widest rim.
const MOST_CELLS: i64 = 3;

/// Loops that stay some cells away from the ends of their ranges.
struct Interior {
    loops: Vec<Loop>,
}

/// Replaces each group of stores over the same loops by two, if that frees the interior of some test.
pub fn split(system: &mut System, stores: Vec<Store>) -> Vec<Store> {
    let mut all = Vec::new();
    for group in crate::order::grouped(stores, |store| store.loops.clone()) {
        let loops = group[0].loops.clone();
        let is_box = !loops.is_empty() && loops.iter().all(|over| over.free() == 0);
        let tests = |system: &System, stores: &[Store]| {
            let nodes = system.graph.evaluated(stores.iter().map(|store| store.value));
            let is_test = |&&id: &&Id| match &system.graph[id].op {
                Op::State(cell) => !cell.at.is_empty() && !cell.dense || cell.at.iter().any(wraps),
                op => matches!(op, Op::NotNegative(_) | Op::IsZero(_)),
            };
            nodes.iter().filter(is_test).count()
        };
        let (mut fewest, mut best) = (tests(system, &group), None);
        for width in 1..=MOST_CELLS {
            if !is_box || fewest == 0 {
                break;
            }
            let inner = Interior::new(&loops, width).stores(system, &group);
            if tests(system, &inner) < fewest {
                (fewest, best) = (tests(system, &inner), Some((width, inner)));
            }
        }
        let Some((width, inner)) = best else {
            all.extend(group);
            continue;
        };
        let outer = &inner[0].loops[..loops.len() - 1];
        let margins = outer.iter().flat_map(|over| {
            [over.index().minus(&over.start), over.end.minus(&over.index()).shifted(-1)]
        });
        let is_inside = margins.fold(Id::TRUE, |all, margin| {
            let holds = system.graph.not_negative(margin);
            system.graph.and(all, holds)
        });
        all.extend(inner);
        all.extend(
            group.into_iter().map(|store| Store {
                rim: Some(Rim { width: width as usize, is_inside }),
                ..store
            }),
        );
    }
    all
}

fn wraps(index: &Index) -> bool {
    index.terms.iter().any(|(atom, _)| matches!(atom, Atom::Binary(IndexOp::Remainder, _)))
}

impl Interior {
    fn new(loops: &[Loop], width: i64) -> Self {
        let narrow = |over: &Loop| Loop {
            start: over.start.shifted(width),
            end: over.end.shifted(-width),
            ..*over
        };
        Self { loops: loops.iter().map(narrow).collect() }
    }

    /// Whether an index is provably never negative.
    fn is_not_negative(&self, index: &Index) -> bool {
        index
            .extreme(false, &self.loops)
            .and_then(|least| least.literal())
            .is_some_and(|least| least >= 0)
    }

    fn is_negative(&self, index: &Index) -> bool {
        self.is_not_negative(&Index::from(-1).minus(index))
    }

    fn is_within(&self, index: &Index, size: &Index) -> bool {
        self.is_not_negative(index) && self.is_negative(&index.minus(size))
    }

    fn unwrapped(&self, index: &Index) -> Index {
        index.terms.iter().fold(index.constant.into(), |sum: Index, (atom, coefficient)| {
            let value = match atom {
                Atom::Binary(IndexOp::Remainder, pair) if self.is_within(&pair[0], &pair[1]) => {
                    pair[0].clone()
                }
                _ => atom.clone().into(),
            };
            sum.plus(&value.times(&(*coefficient).into()))
        })
    }

    fn cell(&self, system: &System, cell: &Cell) -> Cell {
        let at: Vec<Index> = cell.at.iter().map(|index| self.unwrapped(index)).collect();
        let exists = !at.is_empty()
            && at
                .iter()
                .zip(system.extent(cell.symbol))
                .all(|(index, size)| self.is_within(index, size));
        Cell { symbol: cell.symbol, at, dense: cell.dense || exists }
    }

    fn stores(&self, system: &mut System, stores: &[Store]) -> Vec<Store> {
        let mut moved: HashMap<Id, Id> = HashMap::default();
        for id in system.graph.evaluated(stores.iter().flat_map(|store| [store.value, store.guard]))
        {
            let Node { op, mut args } = system.graph[id].clone();
            args.iter_mut().for_each(|arg| *arg = moved.get(arg).copied().unwrap_or(*arg));
            let op = match op {
                Op::Mode(_) => continue,
                Op::NotNegative(index) if self.is_not_negative(&index) => Op::Truth(true),
                Op::NotNegative(index) if self.is_negative(&index) => Op::Truth(false),
                Op::IsZero(index)
                    if self.is_negative(&index) || self.is_not_negative(&index.shifted(-1)) =>
                {
                    Op::Truth(false)
                }
                Op::State(cell) => Op::State(self.cell(system, &cell)),
                Op::Discrete(cell) => Op::Discrete(self.cell(system, &cell)),
                Op::Parameter(cell) => Op::Parameter(self.cell(system, &cell)),
                Op::Stored(cell) => Op::Stored(self.cell(system, &cell)),
                op => op,
            };
            let is_choice = matches!(op, Op::Select | Op::And | Op::Or | Op::Not)
                && args != system.graph[id].args;
            moved.insert(
                id,
                if is_choice {
                    system.graph.rebuild(Node { op, args })
                } else {
                    system.graph.insert(op, args)
                },
            );
        }
        let new = |id: Id| moved.get(&id).copied().unwrap_or(id);
        let inner = |store: &Store| Store {
            loops: self.loops.clone(),
            value: new(store.value),
            guard: new(store.guard),
            ..store.clone()
        };
        stores.iter().map(inner).collect()
    }
}
