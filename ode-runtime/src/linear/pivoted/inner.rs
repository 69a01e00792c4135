//! Picks the method for the core, the matrix without its border.

use super::band::Band;
use super::dense::Dense;
use super::layout::Layout;
use super::matrix::Matrix;
use super::narrow::Narrow;
#[cfg(feature = "sparse")]
use super::sparse::Sparse;
use crate::linear::element::Element;
use crate::linear::memory::{OutOfMemory, collected, filled};
use crate::model::Pattern;
use alloc::vec::Vec;

/// Up to this size a full matrix is a wide band, which allocates nothing per factorisation. Beyond,
/// it matters more that a band would take twice the memory.
const MAX_FULL_BAND: usize = 256;

/// The factors of the core.
pub struct Core<T: Element> {
    order: Vec<u32>,
    rank: Vec<u32>,
    work: Vec<T>,
    pub method: Method<T>,
}

/// How the core is factored.
pub enum Method<T: Element> {
    /// Without row swaps where that is stable; else as a `band`, made when first needed.
    Narrow {
        narrow: Narrow<T>,
        widths: (usize, usize),
        band: Option<Band<T>>,
        swapped: bool,
    },
    Band(Band<T>),
    Dense(Dense<T>),
    #[cfg(feature = "sparse")]
    Sparse(alloc::boxed::Box<Sparse<T>>),
}

impl<T: Element> Method<T> {
    fn choose(pattern: &Pattern, layout: &Layout, rank: &[u32]) -> Result<Self, OutOfMemory> {
        let (dim, below, above) = (layout.order.len(), layout.below, layout.above);
        if let Some(narrow) = Narrow::new(pattern, rank, dim, below.max(above))? {
            return Ok(Self::Narrow { narrow, widths: (below, above), band: None, swapped: false });
        }
        #[cfg(feature = "sparse")]
        if let Some(sparse) = Sparse::if_cheaper(pattern, layout, rank)? {
            return Ok(Self::Sparse(sparse.into()));
        }
        // A band with half the diagonals on each side is over half the work of a full matrix.
        if dim > MAX_FULL_BAND && 2 * below.min(above) > dim {
            return Dense::new(dim).map(Self::Dense);
        }
        Band::new(dim, below, above).map(Self::Band)
    }
}

impl<T: Element> Core<T> {
    pub fn new(pattern: &Pattern, layout: &Layout) -> Result<Self, OutOfMemory> {
        let (order, rank) = (collected(layout.order.iter().copied())?, layout.rank()?);
        let method = Method::choose(pattern, layout, &rank)?;
        Ok(Self { work: filled(order.len(), T::ZERO)?, order, rank, method })
    }

    /// `false` if the core is singular or not finite.
    pub fn factor(&mut self, matrix: &Matrix<T>) -> bool {
        let terms = matrix.core_terms(&self.rank);
        match &mut self.method {
            Method::Narrow { narrow, widths, band, swapped } => {
                *swapped = !narrow.factor(matrix, &self.order);
                if *swapped && band.is_none() {
                    *band = Band::new(self.order.len(), widths.0, widths.1).ok();
                }
                !*swapped || band.as_mut().is_some_and(|band| band.factor(terms))
            }
            Method::Band(band) => band.factor(terms),
            Method::Dense(dense) => dense.factor(terms),
            #[cfg(feature = "sparse")]
            Method::Sparse(sparse) => sparse.factor(terms.map(|(_, _, value)| value)),
        }
    }

    /// Solves for the core's components of `x`, and leaves the others.
    pub fn solve(&mut self, x: &mut [T]) {
        let (order, work) = (&self.order, &mut self.work);
        let mut permuted = |solve: &mut dyn FnMut(&mut [T])| {
            work.iter_mut().zip(order).for_each(|(value, &state)| *value = x[state as usize]);
            solve(work);
            work.iter().zip(order).for_each(|(&value, &state)| x[state as usize] = value);
        };
        match &mut self.method {
            Method::Narrow { band: Some(band), swapped: true, .. } | Method::Band(band) => {
                permuted(&mut |x| band.solve(x));
            }
            Method::Narrow { narrow, .. } => narrow.solve(order, work, x),
            Method::Dense(dense) => permuted(&mut |x| dense.solve(x)),
            #[cfg(feature = "sparse")]
            Method::Sparse(sparse) => permuted(&mut |x| sparse.solve(x)),
        }
    }

    /// The state most likely to be what makes the core singular: that of the smallest pivot where
    /// the method tells, or else the last.
    pub fn weakest(&self) -> Option<u32> {
        match &self.method {
            Method::Narrow { band: Some(band), swapped: true, .. } | Method::Band(band) => {
                self.order.get(band.weakest()).copied()
            }
            _ => self.order.last().copied(),
        }
    }
}
