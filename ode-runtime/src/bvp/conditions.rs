//! The boundary conditions as one function of flat numbers.
//!
//! Its argument is the readings (states, then outputs) at the start, those at the end, and the
//! model's parameters.

use super::BvpErrorKind;
use crate::driver::options::lookup;
use crate::error::{Error, ErrorKind};
use crate::evaluation::Differentiable;
use crate::model::Variable;
use crate::number::difference::{CENTRAL, Stencil, increment, is_resolved, widening};
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::DMatrix;

/// A value given by name, at the start (0) or the end (1).
#[derive(Clone, Debug)]
pub struct Given {
    pub side: usize,
    pub name: String,
    pub value: f64,
}

/// The same for one reading.
#[derive(Clone, Copy, Debug)]
pub struct Known {
    pub side: usize,
    pub reading: usize,
    pub value: f64,
}

/// Appends the closures' residuals, given the two states and the parameters.
pub type General<'a> = &'a dyn Fn([&[f64]; 3], &mut Vec<f64>);

/// All conditions of a problem.
pub struct Conditions<'a> {
    pub known: Vec<Known>,
    /// The states that end where they began.
    periodic: Vec<usize>,
    general: General<'a>,
    /// The numbers of states and of readings.
    n: usize,
    pub width: usize,
}

impl<'a> Conditions<'a> {
    #[inline]
    pub fn new(
        model: &dyn Differentiable,
        given: &[Given],
        periodic: Vec<usize>,
        general: General<'a>,
    ) -> Result<Self, Error> {
        let variables = model.reading_variables();
        let mut known = Vec::new();
        for &Given { side, ref name, value } in given {
            known.extend(lookup(&variables, name)?.map(|reading| Known { side, reading, value }));
            if !value.is_finite() {
                return Err(ErrorKind::InvalidValue { name: name.clone(), value }.into());
            }
        }
        let width = Variable::flat_count(&variables);
        Ok(Self { known, periodic, general, n: model.shape().states, width })
    }

    /// The error for a residual that is not finite.
    #[inline]
    pub fn undefined(&self, index: usize, model: &dyn Differentiable) -> BvpErrorKind {
        let Some(&Known { reading, .. }) = self.known.get(index) else {
            let index = index.saturating_sub(self.known.len() + self.periodic.len());
            return BvpErrorKind::UndefinedCondition { index };
        };
        let state = Variable::name_at(&model.reading_variables(), reading);
        Error::from(ErrorKind::NotFinite { state }).into()
    }

    /// What must be zero.
    #[inline]
    pub fn residuals(&self, z: &[f64]) -> Vec<f64> {
        let (n, width) = (self.n, self.width);
        let known = self.known.iter().map(|it| z[it.side * width + it.reading] - it.value);
        let mut residuals =
            known.chain(self.periodic.iter().map(|&i| z[width + i] - z[i])).collect();
        (self.general)([&z[..n], &z[width..][..n], &z[2 * width..]], &mut residuals);
        residuals
    }

    /// The derivatives by each element of `z` that has a scale, from differences.
    #[inline]
    pub fn gradient(&self, z: &[f64], scales: &[f64]) -> DMatrix<f64> {
        let centre = self.residuals(z);
        let mut moved = z.to_vec();
        let mut gradient = DMatrix::zeros(centre.len(), z.len());
        // The scales may come from a guess that is far too small to move a condition.
        let mut unresolved: Vec<_> = (0..centre.len()).collect();
        for fraction in widening(CENTRAL, f64::INFINITY) {
            let mut changes = vec![0.0_f64; centre.len()];
            for j in (0..z.len()).filter(|&j| scales[j] > 0.0 && !unresolved.is_empty()) {
                let step = increment(z[j], fraction * scales[j]);
                let [ahead, behind] = [step, -step].map(|step| {
                    moved[j] = z[j] + step;
                    self.residuals(&moved)
                });
                moved[j] = z[j];
                for &i in &unresolved {
                    // A closure may return fewer values at another argument.
                    let value = |side: &[f64]| side.get(i).copied().unwrap_or(f64::NAN);
                    let stencil =
                        Stencil { behind: value(&behind), centre: centre[i], ahead: value(&ahead) };
                    if let Some(change) = stencil.change() {
                        gradient[(i, j)] = change / step;
                        changes[i] = changes[i].max(change.abs());
                    }
                }
            }
            unresolved.retain(|&i| !is_resolved(changes[i], centre[i]));
        }
        gradient
    }
}
