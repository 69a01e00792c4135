//! A result together with its derivatives.

use crate::driver::dense::Dense;
use crate::driver::record::Record;
use crate::error::{Error, ErrorKind};
use crate::ivp::Solution;
use crate::model::State;
use alloc::string::String;
use alloc::vec::Vec;
use nalgebra::{DMatrix, DVector};

/// A [`Solution`] or an end state, with its derivative by each chosen parameter or initial value.
///
/// A derivative has the type of what it is the derivative of, and is read in the same ways. It is
/// taken at a fixed time, also at the point where an event stopped the solve.
#[derive(Clone, Debug, PartialEq)]
pub struct Sensitivities<T> {
    pub(super) value: T,
    pub(super) derivatives: Vec<(String, T)>,
}

impl<T> Sensitivities<T> {
    /// The derivative with respect to a parameter, an initial value or a cell such as `"k[2]"`.
    ///
    /// # Errors
    /// If that was not among the names chosen.
    pub fn wrt(&self, name: &str) -> Result<&T, Error> {
        self.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or_else(|| {
            let known = self.iter().map(|entry| entry.0.into()).collect();
            ErrorKind::UnknownName { name: name.into(), known }.into()
        })
    }

    /// Each name with its derivative, in the order chosen and arrays cell by cell.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &T)> + DoubleEndedIterator {
        self.derivatives.iter().map(|(name, derivative)| (name.as_str(), derivative))
    }
}

impl<S: State> Sensitivities<Solution<S>> {
    /// The solution itself.
    pub fn solution(&self) -> &Solution<S> {
        &self.value
    }

    /// The state and its derivatives at one time.
    ///
    /// # Errors
    /// As [`Solution::at`].
    pub fn at(&self, t: f64) -> Result<Sensitivities<S>, Error> {
        let derivatives =
            self.iter().map(|(name, derivative)| Ok((name.into(), derivative.at(t)?)));
        Ok(Sensitivities {
            value: self.value.at(t)?,
            derivatives: derivatives.collect::<Result<_, Error>>()?,
        })
    }
}

impl<S: State> Sensitivities<S> {
    /// The state itself.
    pub fn state(&self) -> &S {
        &self.value
    }

    /// The derivatives, with a row for each state and a column for each name of [`Self::iter`].
    pub fn to_matrix(&self) -> DMatrix<f64> {
        let columns: Vec<DVector<f64>> = self.iter().map(|entry| entry.1.to_vector()).collect();
        DMatrix::from_columns(&columns)
    }
}

/// One block of length `n` out of a record of `blocks`. Events and floors belong to the first.
#[inline]
pub(super) fn block(whole: &Record, index: usize, n: usize, blocks: usize) -> Record {
    let cut = |all: &[f64]| {
        let mut part = Vec::with_capacity(all.len() / blocks);
        all.chunks_exact(n * blocks).for_each(|row| part.extend_from_slice(&row[index * n..][..n]));
        part
    };
    let mut record = Record::default();
    (record.times, record.values) = (whole.times.clone(), cut(&whole.values));
    record.dense = whole.dense.as_ref().map(|dense| Dense {
        steps: dense.steps.iter().map(|&(t, h, end)| (t, h, end / blocks)).collect(),
        coefficients: cut(&dense.coefficients),
    });
    if index == 0 {
        record.floors.clone_from(&whole.floors);
        record.events = whole.events.iter().map(|it| it.clone().map(|y| y[..n].to_vec())).collect();
    }
    record
}
