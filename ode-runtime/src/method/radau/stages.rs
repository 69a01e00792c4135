//! The arithmetic of a collocation step.

use crate::error::Error;
use crate::evaluation::Problem;
use crate::method::coefficients::Collocation;
use crate::number::{Plain, Scalar, Size};
use crate::step::stepper::{History, Step};
use crate::step::vector::{combine, fill};
use nalgebra::Complex;

type Rows<N> = [<N as Size>::Buffer<f64>; 7];

/// The vectors of a step.
pub struct Stages<N: Size> {
    /// `f` at the start of the step.
    pub slope: N::Buffer<f64>,
    /// The stages less the starting state, and the same in the basis of eigenvectors.
    z: Rows<N>,
    w: Rows<N>,
    f: Rows<N>,
    real: N::Buffer<f64>,
    complex: [N::Buffer<Complex<f64>>; 3],
    argument: N::Buffer<f64>,
    pub weights: N::Buffer<f64>,
    /// The last collocation polynomial, its degree (0 for none) and the length of its step.
    polynomial: Rows<N>,
    degree: usize,
    length: f64,
    /// Where on that polynomial the present step starts: 0 or 1.
    origin: f64,
}

/// The first `S` rows, cut to `n`, which spares the loops over states their bounds checks.
#[inline(always)]
fn rows<B: AsMut<[T]>, T, const S: usize>(all: &mut [B], n: usize) -> [&mut [T]; S] {
    let mut rows: [&mut [T]; S] = core::array::from_fn(|_| Default::default());
    for (row, buffer) in rows.iter_mut().zip(&mut all[..S]) {
        *row = &mut buffer.as_mut()[..n];
    }
    rows
}

#[inline(always)]
fn column<const S: usize>(rows: &[&mut [f64]; S], i: usize) -> [f64; S] {
    let mut column = [0.0; S];
    for j in 0..S {
        column[j] = rows[j][i];
    }
    column
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn product<A: Scalar, const S: usize>(a: A, matrix: &[[f64; S]; S], x: [f64; S]) -> [f64; S] {
    let mut out = [0.0; S];
    for i in 0..S {
        out[i] = matrix[i][0] * x[0];
        for j in 1..S {
            out[i] = a.mul_add(matrix[i][j], x[j], out[i]);
        }
    }
    out
}

/// Factors the real and the complex blocks of the Newton matrix.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn factor<const S: usize>(
    table: &Collocation<S>,
    p: &mut (impl Problem + ?Sized),
    h: f64,
) -> bool {
    let (rate, values) = (1.0 / h, &table.eigenvalues);
    let mut sound = p.factor(values[0] * rate);
    for k in 0..S / 2 {
        sound &=
            p.factor_complex(k, Complex::new(values[2 * k + 1] * rate, values[2 * k + 2] * rate));
    }
    sound
}

impl<N: Size> Stages<N> {
    #[inline(always)]
    pub fn new(dim: usize, stages: usize) -> Self {
        let vector = || N::filled(dim, 0.0);
        let needed = |used: bool| if used { dim } else { 0 };
        let rows = || core::array::from_fn(|i| N::filled(needed(i < stages), 0.0));
        let zero = Complex::new(0.0, 0.0);
        Self {
            slope: vector(),
            z: rows(),
            w: rows(),
            f: rows(),
            real: vector(),
            complex: core::array::from_fn(|k| N::filled(needed(k < stages / 2), zero)),
            argument: vector(),
            weights: vector(),
            polynomial: rows(),
            degree: 0,
            length: 1.0,
            origin: 0.0,
        }
    }

    /// The coefficients of `θ`, `θ²`, … of the last step whose iteration converged.
    pub fn polynomial(&self) -> &[N::Buffer<f64>] {
        &self.polynomial[..self.degree]
    }

    /// Notes where the next attempt starts.
    #[inline(always)]
    pub fn follow(&mut self, history: History) {
        match history {
            History::Restart => self.degree = 0,
            History::Continue => self.origin = 1.0,
            History::Retry => {}
        }
    }

    /// Guesses the stages from the last polynomial.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn predict<A: Scalar, const S: usize>(
        &mut self,
        a: A,
        table: &Collocation<S>,
        step: &Step<'_>,
    ) {
        let n = N::known(step.y.len());
        let ratio = step.h / self.length;
        // Far beyond its step a polynomial is no guide, and a fall in order has no room for it.
        let trusted = (1..=S).contains(&self.degree) && ratio < 20.0;
        let mut powers = [[0.0; S]; S];
        for (row, &c) in powers.iter_mut().zip(&table.c) {
            let theta = if trusted { a.mul_add(c, ratio, self.origin) } else { self.origin };
            let mut power = 1.0;
            for (m, entry) in row.iter_mut().enumerate() {
                power *= theta;
                *entry = if m < self.degree { power - self.origin } else { 0.0 };
            }
        }
        let polynomial = rows::<_, _, S>(&mut self.polynomial, n);
        let (z, w) = (rows::<_, _, S>(&mut self.z, n), rows::<_, _, S>(&mut self.w, n));
        for i in 0..n {
            let guess =
                if trusted { product(a, &powers, column(&polynomial, i)) } else { [0.0; S] };
            let transformed = product(a, &table.t_inverse, guess);
            for j in 0..S {
                (z[j][i], w[j][i]) = (guess[j], transformed[j]);
            }
        }
        let last = &*z[S - 1];
        fill::<A, N>(self.argument.as_mut(), |i| step.y[i] + last[i]);
        // A state that starts at zero is measured against where it is going.
        if !trusted {
            let slope = self.slope.as_ref();
            let ahead = |i: usize| if step.y[i] == 0.0 { step.h * slope[i] } else { step.y[i] };
            fill::<A, N>(self.argument.as_mut(), ahead);
        }
        step.control.weigh::<A, N>(a, step.y, self.argument.as_ref(), self.weights.as_mut());
    }

    /// Takes the Jacobian at the middle stage.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn linearise<const S: usize>(
        &mut self,
        table: &Collocation<S>,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
    ) -> Result<(), Error> {
        let middle = self.z[S / 2].as_ref();
        fill::<Plain, N>(self.argument.as_mut(), |i| step.y[i] + middle[i]);
        p.linearise(step.point(step.time(table.c[S / 2]), self.argument.as_ref()), None)
    }

    /// One simplified Newton pass. Returns the squared norm of its correction.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn correct<A: Scalar, const S: usize>(
        &mut self,
        a: A,
        table: &Collocation<S>,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
    ) -> f64 {
        let n = N::known(step.y.len());
        let y = &step.y[..n];
        let (z, w) = (rows::<_, _, S>(&mut self.z, n), rows::<_, _, S>(&mut self.w, n));
        let (f, argument) = (rows::<_, _, S>(&mut self.f, n), &mut self.argument.as_mut()[..n]);
        for j in 0..S {
            fill::<A, N>(argument, |i| y[i] + z[j][i]);
            p.evaluate(step.time(table.c[j]), argument, f[j]);
        }
        let real = &mut self.real.as_mut()[..n];
        let mut complex: [&mut [Complex<f64>]; 3] = core::array::from_fn(|_| Default::default());
        for (row, buffer) in complex.iter_mut().zip(&mut self.complex).take(S / 2) {
            *row = &mut buffer.as_mut()[..n];
        }
        let (rate, mass) = (-1.0 / step.h, p.mass());
        for i in 0..n {
            let (g, w) = (product(a, &table.t_inverse, column(&f, i)), column(&w, i));
            let rate = mass.map_or(rate, |mass| rate * mass[i]);
            real[i] = a.mul_add(rate * table.eigenvalues[0], w[0], g[0]);
            for (k, row) in complex.iter_mut().enumerate().take(S / 2) {
                let (re, im) = (2 * k + 1, 2 * k + 2);
                let (alpha, beta) = (rate * table.eigenvalues[re], rate * table.eigenvalues[im]);
                row[i].re = g[re] + a.mul_add(alpha, w[re], -beta * w[im]);
                row[i].im = g[im] + a.mul_add(alpha, w[im], beta * w[re]);
            }
        }
        p.solve(real);
        for (k, row) in complex.iter_mut().enumerate().take(S / 2) {
            p.solve_complex(k, row);
        }
        let weights = &self.weights.as_ref()[..n];
        for i in 0..n {
            let mut dw = [real[i]; S];
            for k in 0..S / 2 {
                (dw[2 * k + 1], dw[2 * k + 2]) = (complex[k][i].re, complex[k][i].im);
            }
            let (dz, mut sum) = (product(a, &table.t, dw), -0.0);
            for j in 0..S {
                w[j][i] += dw[j];
                z[j][i] += dz[j];
                let scaled = dz[j] * weights[i];
                sum = a.mul_add(scaled, scaled, sum);
            }
            argument[i] = sum;
        }
        p.counts().evaluations += S;
        step.control.reduce(a, n, |i| argument[i]) * (1.0 / S as f64)
    }

    /// Writes the solution, and keeps the collocation polynomial.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[allow(clippy::needless_range_loop)] // It transposes.
    pub fn conclude<A: Scalar, const S: usize>(
        &mut self,
        a: A,
        table: &Collocation<S>,
        step: &Step<'_>,
        y_new: &mut [f64],
    ) {
        let n = N::known(step.y.len());
        let z = rows::<_, _, S>(&mut self.z, n);
        let polynomial = rows::<_, _, S>(&mut self.polynomial, n);
        fill::<A, N>(y_new, |i| step.y[i] + z[S - 1][i]);
        for i in 0..n {
            let coefficients = product(a, &table.dense, column(&z, i));
            for j in 0..S {
                polynomial[j][i] = coefficients[j];
            }
        }
        (self.degree, self.length, self.origin) = (S, step.h, 0.0);
    }

    /// The squared norm of the error estimate.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn error_sq<A: Scalar, const S: usize>(
        &mut self,
        a: A,
        table: &Collocation<S>,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        y_new: &[f64],
    ) -> f64 {
        let n = N::known(step.y.len());
        let (error, argument) = (&mut self.real.as_mut()[..n], &mut self.argument.as_mut()[..n]);
        let carried = &mut self.f[0].as_mut()[..n];
        step.control.weigh::<A, N>(a, step.y, y_new, self.weights.as_mut());
        combine::<A, N>(a, carried, None, 1.0 / step.h, &table.e, &self.z);
        if let Some(mass) = p.mass() {
            (0..n).for_each(|i| carried[i] *= mass[i]);
        }
        error.copy_from_slice(self.slope.as_ref());
        // Off the slow manifold the estimate does not fall with the step. Filtering it a second
        // time cures that, and is worth it only where a step has just failed.
        let mut doubtful = step.history == History::Retry;
        loop {
            (0..n).for_each(|i| error[i] += carried[i]);
            p.solve(error);
            let error_sq = step.control.norm_sq::<A, N>(a, error, self.weights.as_ref());
            if error_sq <= 1.0 || !core::mem::take(&mut doubtful) {
                return error_sq;
            }
            fill::<A, N>(argument, |i| step.y[i] + error[i]);
            p.rhs(step.t, argument, error);
        }
    }

    /// The squared norm of the interpolant's error between the two middle nodes, from its defect.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn inner_error_sq<A: Scalar, const S: usize>(
        &mut self,
        a: A,
        table: &Collocation<S>,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
    ) -> f64 {
        let n = N::known(step.y.len());
        let theta = 0.5 * (table.c[S / 2 - 1] + table.c[S / 2]);
        let (mut values, mut slopes, mut power) = ([0.0; S], [0.0; S], 1.0);
        for j in 0..S {
            slopes[j] = (j + 1) as f64 * power;
            power *= theta;
            values[j] = power;
        }
        let (defect, argument) = (&mut self.real.as_mut()[..n], &mut self.argument.as_mut()[..n]);
        combine::<A, N>(a, argument, Some(step.y), 1.0, &values, &self.polynomial);
        p.rhs(step.time(theta), argument, defect);
        combine::<A, N>(a, argument, None, 1.0 / step.h, &slopes, &self.polynomial);
        let mass = p.mass();
        (0..n).for_each(|i| defect[i] -= mass.map_or(argument[i], |mass| argument[i] * mass[i]));
        p.solve(defect);
        step.control.norm_sq::<A, N>(a, defect, self.weights.as_ref())
    }
}
