//! The totals that reactions conserve.

use super::network::Network;
use super::{State, Variable};
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

/// A sum of species, with whole weights, that no reaction changes. An array counts with the sum of its cells.
///
/// It prints as `E + ES`. See [`Model::conserved_totals`](crate::Model::conserved_totals).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Total {
    terms: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Term {
    name: String,
    weight: i64,
    /// Its flat positions in a state.
    cells: Range<usize>,
}

impl Total {
    /// Independent totals, of which every other is a combination. `variables` are the model's states.
    #[inline]
    pub(super) fn all(network: &Network, variables: &[Variable]) -> Vec<Self> {
        let ranges = variables.iter().scan(0, |end: &mut usize, variable| {
            let start = core::mem::replace(end, end.saturating_add(variable.extent().count()));
            Some(start..*end)
        });
        let ranges: Vec<Range<usize>> = ranges.collect();
        let total = |weights: Vec<i64>| {
            let held = network.species.iter().zip(weights).filter(|&(_, weight)| weight != 0);
            let term = |(&state, weight): (&usize, i64)| Term {
                name: variables[state].name().into(),
                weight,
                cells: ranges[state].clone(),
            };
            Self { terms: held.map(term).collect() }
        };
        network.conserved().into_iter().map(total).collect()
    }

    /// The name and the weight of each species in it.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = (&str, i64)> {
        self.terms.iter().map(|term| (term.name.as_str(), term.weight))
    }

    /// Its value in a state of the model; NaN if that has too few numbers.
    pub fn value(&self, state: &impl State) -> f64 {
        let y = state.to_values();
        self.weights().map(|(i, weight)| weight * y.get(i).unwrap_or(&f64::NAN)).sum()
    }

    /// The weight of each number in a state that has one.
    #[inline]
    pub(crate) fn weights(&self) -> impl Iterator<Item = (usize, f64)> {
        self.terms.iter().flat_map(|term| term.cells.clone().map(|i| (i, term.weight as f64)))
    }
}

impl fmt::Display for Total {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, (name, weight)) in self.terms().enumerate() {
            f.write_str(match (number, weight < 0) {
                (0, false) => "",
                (0, true) => "-",
                (_, false) => " + ",
                (_, true) => " - ",
            })?;
            match weight.abs() {
                1 => f.write_str(name)?,
                size => write!(f, "{size}*{name}")?,
            }
        }
        Ok(())
    }
}
