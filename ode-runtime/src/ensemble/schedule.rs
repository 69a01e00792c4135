//! Sharing members among threads, and handing their results over in order.

use core::ops::Range;

/// How many members a thread takes at a time.
#[derive(Clone, Copy)]
pub struct Grain {
    pub least: usize,
    pub most: usize,
}

/// Solves `members` in pieces, and gives each piece's results to `take` in order, on this thread.
/// Only a few pieces for each thread exist at once.
pub fn stream<T: Send, E>(
    mut members: Range<usize>,
    grain: Grain,
    solve: &(dyn Fn(Range<usize>) -> T + Sync),
    take: &mut dyn FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    #[cfg(feature = "parallel")]
    if members.len() > grain.least && rayon::current_num_threads() > 1 {
        return threads::stream(members, grain, solve, take);
    }
    while !members.is_empty() {
        take(solve(split_off(&mut members, grain.most.max(grain.least))))?;
    }
    Ok(())
}

/// Removes up to `count` members from the front.
#[inline]
fn split_off(members: &mut Range<usize>, count: usize) -> Range<usize> {
    let piece = members.start..members.start + count.min(members.len());
    members.start = piece.end;
    piece
}

#[cfg(feature = "parallel")]
mod threads {
    use super::{Grain, Range, split_off};
    use alloc::vec::Vec;
    use core::sync::atomic::{AtomicBool, Ordering};
    use rayon::prelude::*;

    /// The pieces for each thread in a wave. Threads wait for each other at its end, for about half
    /// a piece.
    const PIECES: usize = 12;

    /// Hands over one wave of pieces while the threads solve the next.
    pub fn stream<T: Send, E>(
        mut members: Range<usize>,
        grain: Grain,
        solve: &(dyn Fn(Range<usize>) -> T + Sync),
        take: &mut dyn FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        let count = PIECES * rayon::current_num_threads();
        let (mut solved, stop) = (Vec::new(), AtomicBool::new(false));
        while !(members.is_empty() && solved.is_empty()) {
            let size = members.len().div_ceil(count).min(grain.most).max(grain.least);
            let pieces = (0..count).map(|_| split_off(&mut members, size));
            let wave: Vec<_> = pieces.filter(|piece| !piece.is_empty()).collect();
            let earlier = core::mem::take(&mut solved);
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| {
                    let pieces = wave.into_par_iter().with_max_len(1);
                    solved = pieces.filter(|_| !stop.load(Ordering::Relaxed)).map(solve).collect();
                });
                let taken = earlier.into_iter().try_for_each(&mut *take);
                stop.store(taken.is_err(), Ordering::Relaxed);
                taken
            })?;
        }
        Ok(())
    }
}
