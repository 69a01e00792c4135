//! Cutting the range into pieces.
//!
//! Pieces shrink with the work that is left, so that the ranks finish together. This is guided
//! self-scheduling, with bounds on the size of a piece and on how far ahead it may lie.

use crate::ensemble::schedule::Grain;
use alloc::vec::Vec;
use core::ops::Range;

/// A piece holds at most its rank's share of the remaining members, divided by this.
const TAPER: usize = 4;
/// Rank 0 answers no worker while it solves, so its pieces are this many times smaller.
const MANAGER_DIVISOR: usize = 4;
/// The members that may be out or held for reordering, in rounds of the largest piece for each rank.
const ROUNDS_AHEAD: usize = 8;

/// The members that no rank has been given yet.
pub struct Pieces {
    rest: Range<usize>,
    /// The first member that has not been delivered.
    undelivered: usize,
    /// The bounds on the members of a piece, for each thread of its rank.
    grain: Grain,
    /// By rank.
    threads: Vec<usize>,
    all_threads: usize,
}

impl Pieces {
    pub fn new(members: Range<usize>, grain: Grain, threads: Vec<usize>) -> Self {
        let most = grain.most.max(MANAGER_DIVISOR * grain.least);
        Self {
            undelivered: members.start,
            rest: members,
            grain: Grain { least: grain.least, most },
            all_threads: threads.iter().sum(),
            threads,
        }
    }

    /// The next piece for `rank`; `None` if none is left, or if too many results could pile up
    /// behind a slow piece.
    pub fn next(&mut self, rank: usize) -> Option<Range<usize>> {
        let Grain { least, most } = self.grain;
        let ahead = self.rest.start - self.undelivered;
        if self.rest.is_empty() || ahead >= ROUNDS_AHEAD * most * self.all_threads {
            return None;
        }
        let share = (self.rest.len() / (TAPER * self.all_threads)).min(most);
        let share = if rank == 0 { share / MANAGER_DIVISOR } else { share };
        let count = (share.max(least) * self.threads[rank]).min(self.rest.len());
        let piece = self.rest.start..self.rest.start + count;
        self.rest.start = piece.end;
        Some(piece)
    }

    /// The first member whose result is still due; `None` when all have been delivered.
    pub fn due(&self) -> Option<usize> {
        (self.undelivered < self.rest.end).then_some(self.undelivered)
    }

    pub fn mark_delivered(&mut self, count: usize) {
        self.undelivered += count;
    }
}
