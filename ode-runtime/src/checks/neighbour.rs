//! The device of P. E. Zadunaisky, Numer. Math. 27 (1976) 21-39.
//!
//! With `d` a polynomial through the computed points, `z' = f(t, z) + d'(t) - f(t, d(t))` has the
//! solution `d`. The same method with the same steps makes about the same error on it, and that error
//! can be seen. Here each step has its own polynomial, through the points around it.

use crate::error::Error;
use crate::evaluation::{Counts, Point, Problem, Traits};
use crate::number::all_finite;
use crate::number::difference::Forward;
use crate::step::control::Control;
use crate::step::hermite::fit;
use crate::step::stepper::{History, Step, Stepper, Verdict};
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::Complex;

/// A point this much closer to the last than the gap before would make the polynomial swing.
const CROWDED: f64 = 0.05;
/// The fraction of a step over which the defect is differentiated.
const DIFFERENCE: f64 = 1e-3;

/// The points of a smooth solution.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub times: &'a [f64],
    pub rows: &'a [&'a [f64]],
}

/// Estimates the error at each point with polynomials through `count` points. `None` if there are
/// too few, or the method fails on the neighbouring problem.
#[inline]
pub fn estimate(
    p: &mut dyn Problem,
    (stepper, multistep): (&mut dyn Stepper, bool),
    control: &Control<'_>,
    Points { times, rows }: Points<'_>,
    count: usize,
) -> Option<Vec<f64>> {
    let (n, steps) = (rows[0].len(), times.len() - 1);
    let gap = |i: usize| (times[i + 1] - times[i]).abs();
    // A very short last step is covered by the polynomial before it.
    let usable = times.len() - usize::from(steps > 1 && gap(steps - 1) < CROWDED * gap(steps - 2));
    let last_window = usable.checked_sub(count)?;
    let (coefficients, spare) = (vec![0.0; count * n], [(); 3].map(|()| vec![0.0; n]));
    let mut neighbour = Neighbour { p, t: 0.0, h: 0.0, origin: rows[0], coefficients, spare };
    let (mut z, mut z_new, mut errors) = (rows[0].to_vec(), vec![0.0; n], vec![0.0; n]);
    for i in 0..steps {
        let (t, t_new, first) =
            (times[i], times[i + 1], (i + 1).saturating_sub(count / 2).min(last_window));
        // Nearest first, so that the far points only add small terms.
        let mut window: Vec<_> = (first..first + count).collect();
        window.sort_by_key(|&j| j.abs_diff(i));
        let nodes: Vec<_> = window.iter().map(|&j| (times[j] - t) / (t_new - t)).collect();
        let rises =
            window.iter().flat_map(|&j| rows[j].iter().zip(rows[i]).map(|(y, origin)| y - origin));
        neighbour.coefficients.iter_mut().zip(rises).for_each(|(c, rise)| *c = rise);
        fit(&nodes, &mut neighbour.coefficients);
        (neighbour.t, neighbour.h, neighbour.origin) = (t, t_new - t, rows[i]);

        let history = if multistep && i > 0 { History::Continue } else { History::Restart };
        let step = Step { t, h: t_new - t, t_new, y: &z, history, control };
        let verdict = stepper.attempt(&mut neighbour, &step, &mut z_new);
        if !(matches!(verdict, Verdict::Accept(_)) && all_finite(&z_new)) {
            return None;
        }
        core::mem::swap(&mut z, &mut z_new);
        neighbour.follow(t_new);
        errors.extend(z.iter().zip(&neighbour.spare[0]).map(|(z, d)| z - d));
    }
    Some(errors)
}

struct Neighbour<'a> {
    p: &'a mut dyn Problem,
    /// `d` is `origin` plus a polynomial in the fraction of the step from `t` by `h`.
    t: f64,
    h: f64,
    origin: &'a [f64],
    coefficients: Vec<f64>,
    /// `d`, `d'` and `f(t, d)`.
    spare: [Vec<f64>; 3],
}

impl Neighbour<'_> {
    /// Computes `d` and `d'`.
    #[inline]
    fn follow(&mut self, t: f64) {
        let ([d, slope, _], theta) = (&mut self.spare, (t - self.t) / self.h);
        for (i, origin) in self.origin.iter().enumerate() {
            let rows = self.coefficients.rchunks_exact(self.origin.len());
            let (value, rate) = rows.fold((0.0, 0.0), |(value, rate), row| {
                (value * theta + row[i], rate * theta + value)
            });
            (d[i], slope[i]) = (origin + value, rate / self.h);
        }
    }

    #[inline]
    fn add_defect(&mut self, t: f64, to: &mut [f64]) {
        self.follow(t);
        let [d, slope, f] = &mut self.spare;
        self.p.evaluate(t, d, f);
        (0..to.len()).for_each(|i| to[i] += slope[i] - f[i]);
    }
}

impl Problem for Neighbour<'_> {
    #[inline]
    fn traits(&self) -> Traits {
        Traits { autonomous: false, ..self.p.traits() }
    }

    #[inline]
    fn mass(&self) -> Option<&[f64]> {
        None
    }

    #[inline]
    fn counts(&mut self) -> &mut Counts {
        self.p.counts()
    }

    #[inline]
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        self.p.evaluate(t, y, dy);
        self.add_defect(t, dy);
    }

    #[inline]
    fn linearise(&mut self, at: Point<'_>, mut ft: Option<&mut [f64]>) -> Result<(), Error> {
        self.p.linearise(at, ft.as_deref_mut())?;
        if let Some(ft) = ft {
            if self.p.traits().autonomous {
                ft.fill(0.0);
            }
            let forward = Forward::new(at.t, at.h, DIFFERENCE);
            let defects = forward.times.map(|t| {
                let mut defect = vec![0.0; ft.len()];
                self.add_defect(t, &mut defect);
                defect
            });
            for (i, ft) in ft.iter_mut().enumerate() {
                *ft +=
                    forward.slope(defects.each_ref().map(|defect| defect[i])).unwrap_or(f64::NAN);
            }
        }
        Ok(())
    }

    #[inline]
    fn factor(&mut self, shift: f64) -> bool {
        self.p.factor(shift)
    }

    #[inline]
    fn solve(&mut self, x: &mut [f64]) {
        self.p.solve(x);
    }

    #[inline]
    fn discard_factors(&mut self) {
        self.p.discard_factors();
    }

    #[inline]
    fn factor_complex(&mut self, slot: usize, shift: Complex<f64>) -> bool {
        self.p.factor_complex(slot, shift)
    }

    #[inline]
    fn solve_complex(&mut self, slot: usize, x: &mut [Complex<f64>]) {
        self.p.solve_complex(slot, x);
    }
}
