//! How large each state is, and how closely it must be known.

use crate::driver::Options;
use crate::model::Variable;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

/// With a looser tolerance, logarithmic growth would pass for rest.
const LOOSEST_RTOL: f64 = 1e-4;
/// The default absolute tolerance, as a fraction of a state's peak.
const NEGLIGIBLE: f64 = 1e-12;
/// Keeps a state that has always been zero from having no tolerance to divide by.
const TINY: f64 = 1e-250;
/// An array with more cells is taken for one field, whose cells share a scale.
const FIELD: usize = 32;

/// The tolerances, and the largest magnitude that each state has had.
#[derive(Clone)]
pub struct Scales {
    pub rtol: Vec<f64>,
    atol: Option<Vec<f64>>,
    pub peak: Vec<f64>,
    /// The largest peak.
    pub largest: f64,
    fields: Vec<Range<usize>>,
}

impl Scales {
    #[inline]
    pub fn new(options: &Options, variables: &[Variable], y: &[f64]) -> Self {
        let [mut rtol, mut atol, peak] = [(); 3].map(|()| vec![0.0; y.len()]);
        options.spread(y, &mut rtol, &mut atol);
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

    /// A positive size for state `i`: its own if it has one, or else that of the others.
    #[inline]
    pub fn typical(&self, i: usize) -> f64 {
        [self.peak[i], self.largest].into_iter().find(|&size| size > TINY).unwrap_or(1.0)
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
        atol.max(TINY) + self.rtol[i] * y.abs()
    }
}

/// The largest magnitude; infinite if any is NaN.
pub fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, x| if x.is_nan() { f64::INFINITY } else { most.max(x.abs()) })
}

/// A number in [0, 1) with no relation to any model's structure, and the same in every run. The
/// mixing is the finaliser of Steele, Lea and Flood's SplitMix64.
#[inline]
pub fn scatter(round: usize, i: usize) -> f64 {
    let mut z = (((round as u64) << 32) + i as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (z >> 11) as f64 / (1_u64 << 53) as f64
}
