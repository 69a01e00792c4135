//! A stoichiometric matrix, and its left null space in whole numbers.
//!
//! Fractions grow without bound during an elimination, even where the result has small ones. So the elimination is
//! done modulo a prime, the fractions are recovered from their residues (P. S. Wang's rational reconstruction), and
//! each result is then checked in exact arithmetic.

use alloc::vec;
use alloc::vec::Vec;

const PRIME: u64 = (1 << 61) - 1;
/// No two fractions whose parts are below this have the same residue.
const RECOVERABLE: i128 = 1 << 30;

/// The number of a species, and the numerator and the denominator of what a reaction adds to it.
type Entry = (usize, i64, i64);

/// What the reactions of a model do to the states that nothing else changes.
#[derive(Clone, Copy, Debug)]
pub struct Network {
    /// The position of each of those among the model's state variables.
    pub species: &'static [usize],
    /// For each reaction, how many of their first indices all its species have in common, and its entries. A species
    /// may have more than one.
    pub reactions: &'static [(usize, &'static [Entry])],
}

impl Network {
    /// A basis of the weights whose sums no reaction changes. It has few negative weights, and leaves out any vector
    /// whose weights need more than nine digits.
    #[inline]
    pub(super) fn conserved(&self) -> Vec<Vec<i64>> {
        let whole = self.null_space().into_iter().filter_map(|residues| recover(&residues));
        let mut basis: Vec<Vec<i64>> =
            whole.filter(|it| self.conserves(it) == Some(true)).collect();
        for target in 0..basis.len() {
            while let Some(better) = basis.iter().find_map(|it| fewer_negatives(&basis[target], it))
            {
                basis[target] = better;
            }
        }
        basis.sort_by_key(|weights| weights.iter().position(|&weight| weight != 0));
        basis
    }

    /// How many of their first indices no reaction carries these species across. Their total holds for each value of
    /// those indices by itself.
    #[inline]
    pub(super) fn separate_axes(&self, weights: &[i64]) -> usize {
        let touches = |entries: &[Entry]| entries.iter().any(|entry| weights[entry.0] != 0);
        self.reactions.iter().filter(|it| touches(it.1)).map(|it| it.0).min().unwrap_or(0)
    }

    /// Starts from the whole space, and gives up one vector for each reaction that is independent of the earlier ones.
    #[inline]
    fn null_space(&self) -> Vec<Vec<u64>> {
        let n = self.species.len();
        let unit = |one: usize| (0..n).map(|i| u64::from(i == one)).collect();
        let mut basis: Vec<Vec<u64>> = (0..n).map(unit).collect();
        for (_, reaction) in self.reactions {
            let entry =
                |&(i, above, below): &Entry| (i, product(residue(above), inverse(residue(below))));
            let entries: Vec<(usize, u64)> = reaction.iter().map(entry).collect();
            let change = |weights: &[u64]| {
                entries
                    .iter()
                    .fold(0, |sum, &(i, amount)| (sum + product(weights[i], amount)) % PRIME)
            };
            let Some(first) = basis.iter().position(|weights| change(weights) != 0) else {
                continue;
            };
            let pivot = basis.remove(first);
            let scale = PRIME - inverse(change(&pivot));
            for weights in &mut basis[first..] {
                let factor = product(change(weights), scale);
                if factor != 0 {
                    let pairs = weights.iter_mut().zip(&pivot);
                    pairs.for_each(|(own, &other)| *own = (*own + product(factor, other)) % PRIME);
                }
            }
        }
        basis
    }

    /// `None` on overflow.
    #[inline]
    fn conserves(&self, weights: &[i64]) -> Option<bool> {
        for (_, reaction) in self.reactions {
            let common =
                reaction.iter().try_fold(1, |common, entry| lcm(common, entry.2.into()))?;
            let change = reaction.iter().try_fold(0_i128, |sum, &(i, above, below)| {
                let amount = i128::from(above).checked_mul(common / i128::from(below))?;
                sum.checked_add(amount.checked_mul(weights[i].into())?)
            })?;
            if change != 0 {
                return Some(false);
            }
        }
        Some(true)
    }
}

#[inline]
fn residue(x: i64) -> u64 {
    x.rem_euclid(PRIME as i64) as u64
}

#[inline]
fn product(x: u64, y: u64) -> u64 {
    (u128::from(x) * u128::from(y) % u128::from(PRIME)) as u64
}

/// The extended Euclidean algorithm, up to the first remainder below `limit`. That remainder over its cofactor is a
/// fraction with the residue `x`.
#[inline]
fn fraction(x: u64, limit: i128) -> (i128, i128) {
    let (mut earlier, mut later) = ((i128::from(PRIME), 0), (i128::from(x), 1));
    while later.0 >= limit {
        let quotient = earlier.0 / later.0;
        (earlier, later) =
            (later, (earlier.0 - quotient * later.0, earlier.1 - quotient * later.1));
    }
    later
}

#[inline]
fn inverse(x: u64) -> u64 {
    residue(fraction(x, 2).1 as i64)
}

#[inline]
fn gcd(x: i128, y: i128) -> i128 {
    if y == 0 { x.abs() } else { gcd(y, x % y) }
}

#[inline]
fn lcm(x: i128, y: i128) -> Option<i128> {
    (x / gcd(x, y)).checked_mul(y.abs())
}

/// The vector divided by its common factor, if its weights are then small.
#[inline]
fn in_lowest_terms(weights: &[i128]) -> Option<Vec<i64>> {
    let factor = weights.iter().fold(0, |factor, &weight| gcd(factor, weight));
    let reduced = |weight: &i128| weight.checked_div(factor).filter(|it| it.abs() < RECOVERABLE);
    weights.iter().map(|weight| reduced(weight).map(|it| it as i64)).collect()
}

/// The whole numbers that are in the same ratios as the fractions with these residues.
#[inline]
fn recover(residues: &[u64]) -> Option<Vec<i64>> {
    let fractions: Vec<_> = residues.iter().map(|&x| fraction(x, RECOVERABLE)).collect();
    let common = fractions.iter().try_fold(1, |common, fraction| lcm(common, fraction.1))?;
    let mut weights = vec![0; residues.len()];
    for (weight, (above, below)) in weights.iter_mut().zip(fractions) {
        *weight = above.checked_mul(common / below)?;
    }
    in_lowest_terms(&weights)
}

/// A combination of `own` and `other` that has fewer negative weights than `own`.
#[inline]
fn fewer_negatives(own: &[i64], other: &[i64]) -> Option<Vec<i64>> {
    let negatives = |weights: &[i64]| weights.iter().filter(|&&weight| weight < 0).count();
    let mut opposed = own.iter().zip(other).filter(|&(&x, &y)| x < 0 && y != 0);
    opposed.find_map(|(&x, &y)| {
        let (scale, share) = (i128::from(y.abs()), i128::from(-x * y.signum()));
        let pairs = own.iter().zip(other);
        let sum = pairs.map(|(&x, &y)| scale * i128::from(x) + share * i128::from(y));
        in_lowest_terms(&sum.collect::<Vec<_>>()).filter(|sum| negatives(sum) < negatives(own))
    })
}
