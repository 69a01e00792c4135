//! Groups of columns that one evaluation can difference together (Curtis, Powell and Reid, 1974).

use crate::model::Pattern;
use alloc::{vec, vec::Vec};

/// A group number for each column, such that no two columns of a group share a row.
///
/// Each column takes the lowest number it can, so the numbers in use run from 0 without a gap.
pub fn column_groups(pattern: &Pattern) -> Vec<u32> {
    let dim = pattern.dim();
    let mut starts = vec![0; dim + 1];
    pattern.positions().for_each(|(_, column)| starts[column] += 1);
    (0..dim).for_each(|column| starts[column + 1] += starts[column]);
    let mut rows = vec![0; starts[dim]];
    for (row, column) in pattern.positions() {
        starts[column] -= 1;
        rows[starts[column]] = row as u32;
    }

    let mut taken = vec![Taken::default(); dim];
    let group_of = |range: &[usize]| {
        let rows = || rows[range[0]..range[1]].iter().map(|&row| row as usize);
        let mut word = rows().map(|row| taken[row].full).max().unwrap_or(0);
        let group = loop {
            match rows().fold(0, |bits, row| bits | taken[row].word(word)) {
                u64::MAX => word += 1,
                bits => break 64 * word + bits.trailing_ones(),
            }
        };
        rows().for_each(|row| taken[row].insert(group));
        group
    };
    starts.windows(2).map(group_of).collect()
}

/// The groups that have a column in one row, as a sparse set of bits.
#[derive(Clone, Default)]
struct Taken {
    /// How many leading words have every bit set, which lets a dense row be skipped over.
    full: u32,
    /// The other non-zero words, sorted by their number.
    words: Vec<(u32, u64)>,
}

impl Taken {
    /// The bits of a word past the full ones.
    fn word(&self, number: u32) -> u64 {
        self.words.binary_search_by_key(&number, |word| word.0).map_or(0, |at| self.words[at].1)
    }

    fn insert(&mut self, group: u32) {
        let (number, bit) = (group / 64, 1 << (group % 64));
        if number < self.full {
            return;
        }
        match self.words.binary_search_by_key(&number, |word| word.0) {
            Ok(at) => self.words[at].1 |= bit,
            Err(at) => self.words.insert(at, (number, bit)),
        }
        while self.words.first() == Some(&(self.full, u64::MAX)) {
            self.words.remove(0);
            self.full += 1;
        }
    }
}
