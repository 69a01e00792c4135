//! How large each state is, and how closely it must be known.

use super::vector::largest;
use crate::driver::{Hooks, Options};
use crate::model::Variable;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::{ControlFlow, Range};

/// The largest relative tolerance. With a looser one, logarithmic growth would pass for rest.
pub const LOOSEST_RTOL: f64 = 1e-4;
/// The default absolute tolerance, as a fraction of a state's peak. It leaves four digits for
/// rounding.
pub const NEGLIGIBLE: f64 = 1e-12;
/// An array with more cells than this is taken for one field, whose cells share a scale. Otherwise
/// the cells ahead of a front would be resolved down to underflow. A shorter array may be a list of
/// species, which differ in size.
const FIELD: usize = 32;

/// The tolerances, and the largest magnitude that each state has had.
#[derive(Clone)]
pub struct Scales {
    pub rtol: Vec<f64>,
    atol: Option<Vec<f64>>,
    peak: Vec<f64>,
    /// The largest peak.
    pub largest: f64,
    fields: Vec<Range<usize>>,
}

impl Scales {
    #[inline]
    pub fn new(options: &Options, variables: &[Variable], hidden: usize, y: &[f64]) -> Self {
        let [mut rtol, mut atol, peak] = [(); 3].map(|()| vec![0.0; y.len()]);
        options.spread(hidden, y, &mut rtol, &mut atol);
        rtol.iter_mut().for_each(|rtol| *rtol = rtol.min(LOOSEST_RTOL));
        let ranges = variables.iter().scan(0, |end, variable| {
            let start = core::mem::replace(end, *end + variable.extent().count());
            Some(start..*end)
        });
        let fields = ranges.filter(|cells| cells.len() > FIELD).collect();
        let atol = options.atol.is_some().then_some(atol);
        let mut scales = Self { rtol, atol, peak, largest: 0.0, fields };
        scales.note(y);
        scales
    }

    /// Takes in a state that the search has reached.
    #[inline]
    pub fn note(&mut self, y: &[f64]) {
        self.peak.iter_mut().zip(y).for_each(|(peak, y)| *peak = peak.max(y.abs()));
        for cells in &self.fields {
            let peaks = &mut self.peak[cells.clone()];
            let shared = largest(peaks.iter().copied());
            peaks.fill(shared);
        }
        self.largest = largest(self.peak.iter().copied());
    }

    /// Takes in the values of `y` for the states that have always been zero.
    #[inline]
    pub fn note_where_blank(&mut self, y: &[f64]) {
        let blank = |(&peak, &y): (&f64, &f64)| if peak == 0.0 { y } else { 0.0 };
        self.note(&self.peak.iter().zip(y).map(blank).collect::<Vec<_>>());
    }

    /// A positive size for state `i`: its own if it has one, or else that of the others.
    #[inline]
    pub fn typical(&self, i: usize) -> f64 {
        [self.peak[i], self.largest].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
    }

    /// [`Self::typical`] for every state.
    #[inline]
    pub fn typical_sizes(&self) -> Vec<f64> {
        (0..self.peak.len()).map(|i| self.typical(i)).collect()
    }

    /// A change of state `i` that matters neither beside its peak nor to its tolerance at `y`.
    #[inline]
    pub fn negligible(&self, i: usize, y: f64) -> f64 {
        (NEGLIGIBLE * self.peak[i]).min(self.tolerance(i, y))
    }

    /// What may be added to the tolerance of state `i` if rounding keeps the default from being met.
    #[inline]
    pub fn slack(&self, i: usize) -> f64 {
        if self.atol.is_some() { 0.0 } else { self.rtol[i] * self.peak[i] }
    }

    /// The error allowed in state `i` when its value is `y`.
    #[inline]
    pub fn tolerance(&self, i: usize, y: f64) -> f64 {
        let atol = self.atol.as_ref().map_or(NEGLIGIBLE * self.peak[i], |atol| atol[i]);
        atol.max(f64::MIN_POSITIVE) + self.rtol[i] * y.abs()
    }
}

/// Takes in each state that the driver reaches.
impl Hooks for Scales {
    #[inline]
    fn observes(&self) -> bool {
        true
    }

    #[inline]
    fn observe(&mut self, _: f64, y: &[f64], _: f64, _: usize) -> ControlFlow<()> {
        self.note(y);
        ControlFlow::Continue(())
    }
}
