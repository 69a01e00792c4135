//! Gives the legs of a solution from last to first, while it holds only one of them.

use alloc::vec::Vec;

/// The checkpoints are at the numbers that the present leg's number becomes as its digits in this base count up, from the
/// first digit to the last. So for each digit, fewer than this many are held and each leg is solved once more.
const BASE: usize = 16;

/// A solve that goes leg by leg, and can be taken back to the start of one.
pub trait Legs {
    type Checkpoint;
    type Leg;
    type Error;

    /// Notes where the solve stands.
    fn checkpoint(&mut self) -> Self::Checkpoint;
    /// Solves the leg that starts at a checkpoint, and tells whether it is the last.
    fn solve_from(
        &mut self,
        checkpoint: &Self::Checkpoint,
    ) -> Result<(Self::Leg, bool), Self::Error>;
}

/// The checkpoints, each with the number of the leg that starts there.
pub struct Checkpoints<L: Legs>(Vec<(usize, L::Checkpoint)>);

impl<L: Legs> Checkpoints<L> {
    /// Solves to the end, and gives the last leg.
    pub fn solve(legs: &mut L) -> Result<(Self, L::Leg), L::Error> {
        let mut checkpoints = Self(alloc::vec![(0, legs.checkpoint())]);
        let last = checkpoints.solve_up_to(legs, usize::MAX)?;
        Ok((checkpoints, last))
    }

    /// The leg before the one that was given last.
    pub fn previous(&mut self, legs: &mut L) -> Result<Option<L::Leg>, L::Error> {
        let wanted = self.0.pop().and_then(|(number, _)| number.checked_sub(1));
        wanted.map(|wanted| self.solve_up_to(legs, wanted)).transpose()
    }

    fn solve_up_to(&mut self, legs: &mut L, wanted: usize) -> Result<L::Leg, L::Error> {
        loop {
            let (number, checkpoint) = &self.0[self.0.len() - 1];
            let (leg, is_last) = legs.solve_from(checkpoint)?;
            if is_last || *number == wanted {
                return Ok(leg);
            }
            let next = number + 1;
            let round = BASE.pow(next.trailing_zeros() / BASE.ilog2());
            self.0.retain(|(number, _)| number + round <= next);
            self.0.push((next, legs.checkpoint()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Checkpoints, Legs};

    struct Counter {
        at: usize,
        count: usize,
        solved: usize,
    }

    impl Legs for Counter {
        type Checkpoint = usize;
        type Leg = usize;
        type Error = core::convert::Infallible;

        fn checkpoint(&mut self) -> usize {
            self.at
        }

        fn solve_from(&mut self, &leg: &usize) -> Result<(usize, bool), Self::Error> {
            (self.at, self.solved) = (leg + 1, self.solved + 1);
            Ok((leg, self.at == self.count))
        }
    }

    #[test]
    fn legs_come_in_reverse_at_a_logarithmic_cost() {
        for (count, digits) in [(1, 0), (2, 1), (16, 1), (17, 2), (256, 2), (3000, 3)] {
            let mut legs = Counter { at: 0, count, solved: 0 };
            let Ok((mut checkpoints, last)) = Checkpoints::solve(&mut legs);
            assert_eq!(last, count - 1);
            for expected in (0..last).rev() {
                assert!(checkpoints.0.len() <= 1 + 15 * digits);
                assert_eq!(checkpoints.previous(&mut legs), Ok(Some(expected)));
            }
            assert_eq!(checkpoints.previous(&mut legs), Ok(None));
            assert!(legs.solved <= (1 + digits) * count);
        }
    }
}
