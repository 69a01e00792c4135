//! Matching equations to unknowns, by augmenting paths.

use crate::hash::HashMap;
use std::collections::VecDeque;

/// Pairs of an equation and an unknown that it holds, in which neither occurs twice.
pub struct Matching {
    pub unknown_of: Vec<Option<usize>>,
    pub equation_of: Vec<Option<usize>>,
}

/// Some equations, and all the unknowns that they hold, which are one fewer.
#[derive(Default)]
pub struct Surplus {
    pub equations: Vec<usize>,
    pub unknowns: Vec<usize>,
}

impl Matching {
    pub fn empty(equations: usize, unknowns: usize) -> Self {
        Self { unknown_of: vec![None; equations], equation_of: vec![None; unknowns] }
    }

    /// Finds an unknown for the equation `root`, among those that `holds` lists. Other equations may have to change
    /// theirs, but none loses its match.
    pub fn augment<I: IntoIterator<Item = usize>>(
        &mut self,
        root: usize,
        holds: impl Fn(usize) -> I,
    ) -> Result<(), Surplus> {
        let mut wanted_by: HashMap<usize, usize> = HashMap::default();
        let mut queue = VecDeque::from([root]);
        let mut reached = Surplus::default();
        while let Some(equation) = queue.pop_front() {
            reached.equations.push(equation);
            for unknown in holds(equation) {
                if wanted_by.contains_key(&unknown) {
                    continue;
                }
                wanted_by.insert(unknown, equation);
                reached.unknowns.push(unknown);
                match self.equation_of[unknown] {
                    Some(owner) => queue.push_back(owner),
                    None => {
                        self.pass_along(unknown, &wanted_by);
                        return Ok(());
                    }
                }
            }
        }
        Err(reached)
    }

    /// Gives a free unknown to the equation that wants it, whose own unknown is then free in turn.
    fn pass_along(&mut self, free: usize, wanted_by: &HashMap<usize, usize>) {
        let mut free = Some(free);
        while let Some(unknown) = free {
            let equation = wanted_by[&unknown];
            self.equation_of[unknown] = Some(equation);
            free = self.unknown_of[equation].replace(unknown);
        }
    }
}
