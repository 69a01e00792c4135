//! The boundary conditions as one function of flat numbers.
//!
//! Its argument is the readings (states, then outputs) at the start, those at the end, and the
//! model's parameters.

use super::BvpErrorKind;
use crate::driver::options::lookup;
use crate::error::{Error, ErrorKind};
use crate::evaluation::Differentiable;
use crate::model::Variable;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::DMatrix;

/// The step of a central difference, in scales; and what it is widened by, at most three times,
/// for a condition that moves by less than `VISIBLE` of its value.
const CENTRAL: f64 = 6e-6;
const WIDENING: f64 = 1e5;
const VISIBLE: f64 = 1e-9;

/// A value given by name, at the start (0) or the end (1).
#[derive(Clone, Debug)]
pub struct Given {
    pub side: usize,
    pub name: String,
    pub value: f64,
}

/// Appends the closures' residuals, given the two states and the parameters.
pub type General<'a> = &'a dyn Fn([&[f64]; 3], &mut Vec<f64>);

/// All conditions of a problem.
pub struct Conditions<'a> {
    /// The side, the reading and its value.
    pub known: Vec<(usize, usize, f64)>,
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
            known.extend(lookup(&variables, name)?.map(|reading| (side, reading, value)));
            if !value.is_finite() {
                return Err(ErrorKind::InvalidValue { name: name.clone(), value }.into());
            }
        }
        let width = variables.iter().map(|variable| variable.extent().count()).sum();
        Ok(Self { known, periodic, general, n: model.shape().states, width })
    }

    /// The error for a residual that is not finite.
    #[inline]
    pub fn undefined(&self, index: usize, model: &dyn Differentiable) -> BvpErrorKind {
        let Some(&(_, reading, _)) = self.known.get(index) else {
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
        let known = self.known.iter().map(|&(side, i, value)| z[side * width + i] - value);
        let mut residuals =
            known.chain(self.periodic.iter().map(|&i| z[width + i] - z[i])).collect();
        (self.general)([&z[..n], &z[width..][..n], &z[2 * width..]], &mut residuals);
        residuals
    }

    /// The derivatives by each element of `z` that has a scale, from differences.
    #[inline]
    pub fn gradient(&self, z: &[f64], scales: &[f64]) -> DMatrix<f64> {
        let (centre, mut moved) = (self.residuals(z), z.to_vec());
        let mut gradient = DMatrix::zeros(centre.len(), z.len());
        let (mut open, mut step): (Vec<_>, _) = ((0..centre.len()).collect(), CENTRAL);
        for _ in 0..4 {
            let mut rises = vec![0.0_f64; centre.len()];
            for j in (0..z.len()).filter(|&j| scales[j] > 0.0 && !open.is_empty()) {
                let [(high, above), (low, below)] = [step, -step].map(|step| {
                    moved[j] = z[j] + step * scales[j];
                    (moved[j], self.residuals(&moved))
                });
                moved[j] = z[j];
                for &i in &open {
                    let [above, below] =
                        [&above, &below].map(|r| r.get(i).map_or(f64::NAN, |r| *r));
                    let sides = [
                        (above - below, high - low),
                        (above - centre[i], high - z[j]),
                        (centre[i] - below, z[j] - low),
                    ];
                    if let Some((rise, run)) = sides.into_iter().find(|side| side.0.is_finite()) {
                        (gradient[(i, j)], rises[i]) = (rise / run, rises[i].max(rise.abs()));
                    }
                }
            }
            open.retain(|&i| rises[i] < VISIBLE * centre[i].abs());
            step *= WIDENING;
        }
        gradient
    }
}
