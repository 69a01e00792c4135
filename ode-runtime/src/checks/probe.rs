//! A method at work on `y' = z y`.

use crate::error::Error;
use crate::evaluation::{Counts, Point, Problem, Traits};
use crate::method::Setup;
use crate::step::control::{Control, Norm};
use crate::step::problem::HighOrder;
use crate::step::series::{Answer, Request};
use crate::step::stepper::{History, Step, Stepper, Verdict};
use alloc::vec::Vec;
use nalgebra::Complex;

const TOLERANCE: f64 = 1e-12;

/// The test equation, as a real and an imaginary state.
pub const SETUP: Setup = Setup {
    is_wide: false,
    hidden: 0,
    dim: 2,
    fixed: true,
    rtol: TOLERANCE,
    algebraic: false,
    generated: false,
    high_order: HighOrder::Vern9,
    span: 0.0,
};

/// The result of one step of length 1 from `y = 1`; `None` if the method cannot take it.
#[inline]
pub fn amplification(stepper: &mut dyn Stepper, z: Complex<f64>) -> Option<Complex<f64>> {
    let tolerance = &[TOLERANCE; 2];
    let control = &Control {
        rtol: tolerance,
        atol: tolerance,
        norm: Norm::Max,
        concentration: 1.0,
        per_unit_step: false,
        fixed: true,
    };
    let step =
        Step { t: 0.0, h: 1.0, t_new: 1.0, y: &[1.0, 0.0], history: History::Restart, control };
    let (mut test, mut y) = (Test { z, shifts: [z; 4], counts: Counts::default() }, [0.0; 2]);
    let taken = matches!(stepper.attempt(&mut test, &step, &mut y), Verdict::Accept(_));
    (taken && y.iter().all(|y| y.is_finite())).then_some(Complex::new(y[0], y[1]))
}

/// Whether all roots of a polynomial, given from its highest power, are smaller than `radius`: the
/// test of Schur and Cohn.
#[inline]
pub fn roots_within(polynomial: &[Complex<f64>], radius: f64) -> bool {
    let mut power = 1.0;
    let scaled = polynomial.iter().map(|c| {
        power /= radius;
        c * power
    });
    let mut c: Vec<_> = scaled.collect();
    while c.len() > 1 {
        let (last, lead) = (c.len() - 1, c[0]);
        c.iter_mut().for_each(|c| *c /= lead);
        let product = c[last].norm_sqr();
        if product.is_nan() || product >= 1.0 {
            return false;
        }
        c = (0..last).map(|j| c[j] - c[last] * c[last - j].conj()).collect();
    }
    true
}

struct Test {
    z: Complex<f64>,
    /// Those of the three complex slots, and the real one.
    shifts: [Complex<f64>; 4],
    counts: Counts,
}

impl Problem for Test {
    #[inline]
    fn traits(&self) -> Traits {
        Traits { autonomous: true, symbolic: true, generated: false }
    }

    #[inline]
    fn mass(&self) -> Option<&[f64]> {
        None
    }

    #[inline]
    fn counts(&mut self) -> &mut Counts {
        &mut self.counts
    }

    #[inline]
    fn evaluate(&mut self, _: f64, y: &[f64], dy: &mut [f64]) {
        let slope = self.z * Complex::new(y[0], y[1]);
        dy.copy_from_slice(&[slope.re, slope.im]);
    }

    #[inline]
    fn linearise(&mut self, _: Point<'_>, _: Option<&mut [f64]>) -> Result<(), Error> {
        Ok(())
    }

    #[inline]
    fn factor(&mut self, shift: f64) -> bool {
        self.factor_complex(3, shift.into())
    }

    #[inline]
    fn solve(&mut self, x: &mut [f64]) {
        let solution = Complex::new(x[0], x[1]) / (self.shifts[3] - self.z);
        x.copy_from_slice(&[solution.re, solution.im]);
    }

    #[inline]
    fn discard_factors(&mut self) {}

    #[inline]
    fn factor_complex(&mut self, slot: usize, shift: Complex<f64>) -> bool {
        self.shifts[slot] = shift;
        shift != self.z && shift != self.z.conj()
    }

    #[inline]
    fn solve_complex(&mut self, slot: usize, x: &mut [Complex<f64>]) {
        let (diagonal, turn) = (self.shifts[slot] - self.z.re, self.z.im);
        let determinant = diagonal * diagonal + turn * turn;
        let solution = [diagonal * x[0] - x[1] * turn, diagonal * x[1] + x[0] * turn];
        x.copy_from_slice(&solution.map(|x| x / determinant));
    }

    #[inline]
    fn expand(&mut self, request: &mut Request<'_>) -> Answer {
        let mut term = Complex::new(request.states[0], request.states[1]);
        for (k, row) in request.states.chunks_exact_mut(2).enumerate().skip(1) {
            term *= self.z * (request.unit / k as f64);
            row.copy_from_slice(&[term.re, term.im]);
        }
        Answer::Expanded
    }
}
