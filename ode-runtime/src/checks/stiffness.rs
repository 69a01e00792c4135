//! The time scales of a system, from the eigenvalues of its Jacobian.

use super::stability::{Stability, stability};
use super::table::{Table, excerpt, largest, rounded, spread};
use crate::driver::Options;
use crate::driver::options::refuse_constraints_and_delays;
use crate::driver::record::Record;
use crate::error::{Error, ErrorKind, invalid, unsupported};
use crate::evaluation::{Bound, Hybrid, Point, Problem, Work};
use crate::ivp::{Ivp, Solution, Span};
use crate::linear::spectrum::{differential_part, eigenvalues, magnitude};
use crate::method::{Euler, Method, Rk4, Tsit5};
use crate::model::{Model, State};
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::fmt;
use nalgebra::Complex;

/// The most states, since the eigenvalues take a time that grows with the cube of their number.
const MOST_STATES: usize = 400;
/// The most points looked at, and the most for their number times that cube.
const MOST_POINTS: usize = 200;
const BUDGET: usize = 2_000_000;
/// The index from which a system counts as stiff.
const STIFF: f64 = 100.0;

/// The eigenvalues of the Jacobian at one point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// The time.
    pub t: f64,
    /// One for each differential state, by rising real part. For a solve that runs backwards their
    /// signs are reversed, so that a negative real part always means decay.
    pub eigenvalues: Vec<Complex<f64>>,
}

impl Spectrum {
    #[inline]
    fn decays(&self) -> impl Iterator<Item = f64> {
        self.eigenvalues.iter().filter(|z| z.re < 0.0).map(|z| -1.0 / z.re)
    }

    /// The time scale `-1/Re λ` of the fastest decay, if anything decays.
    #[inline]
    pub fn fastest(&self) -> Option<f64> {
        self.decays().reduce(f64::min)
    }

    /// The time scale of the slowest decay.
    #[inline]
    pub fn slowest(&self) -> Option<f64> {
        self.decays().reduce(f64::max)
    }

    /// The slowest time scale over the fastest.
    #[inline]
    pub fn ratio(&self) -> Option<f64> {
        Some(self.slowest()? / self.fastest()?)
    }

    /// The period of the fastest oscillation, if there is any.
    #[inline]
    pub fn shortest_period(&self) -> Option<f64> {
        let frequencies = self.eigenvalues.iter().map(|z| z.im).filter(|&im| im > 0.0);
        frequencies.reduce(f64::max).map(|frequency| core::f64::consts::TAU / frequency)
    }

    #[inline]
    fn rate(&self) -> f64 {
        self.fastest().map_or(0.0, f64::recip)
    }
}

/// A system's time scales, and the steps that they allow. See [`Ivp::stiffness`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stiffness {
    /// The eigenvalues at up to 200 points of the solution; at fewer for a large system.
    pub spectra: Vec<Spectrum>,
    /// How many of its fastest decay times the span holds, for each swing of the solution: about the
    /// steps that stability alone asks of an explicit method to follow one.
    pub index: f64,
    independent: String,
}

impl<M: Model, Me: Method> Ivp<'_, M, Me> {
    /// Solves, and finds the eigenvalues of the Jacobian along the solution.
    ///
    /// ```
    /// use ode_runtime::prelude::*;
    ///
    /// let pair = ode_system! { da/dt = 998*a + 1998*b; db/dt = -999*a - 1999*b; };
    /// let report = Ivp::new(&pair, [1.0, 0.0], 0.0..1.0).stiffness()?;
    /// assert!(report.is_stiff(), "{report}");
    /// assert!((report.largest_stable_step(Euler)? - 0.002).abs() < 1e-9);
    /// # Ok::<(), ode_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the solve fails, an output option is set, or there are more than 400 states.
    pub fn stiffness(mut self) -> Result<Stiffness, Error> {
        self.refuse_large()?;
        let solution = self.steps(false)?;
        self.analyse(&solution, solution.last_time() - self.span.start)
    }

    /// As [`Self::stiffness`], but at the initial state alone and without solving. Stiffness that
    /// only comes later is missed.
    ///
    /// # Errors
    /// If the model or the state is invalid, or there are more than 400 states.
    pub fn stiffness_at_start(mut self) -> Result<Stiffness, Error> {
        self.refuse_large()?;
        let Span { start, end } = self.span.finite()?;
        // An empty span finds the algebraic states, and fires the events listed for the start.
        self.span = Span { start, end: start };
        let options = Options { atol: self.options.atol.clone(), ..Options::default() };
        let point = self.trial(&super::reference_method(), &options, Record::default())?;
        self.analyse(&point, end - start)
    }

    fn refuse_large(&self) -> Result<(), Error> {
        self.refuse_points("stiffness")?;
        let states = M::shape(self.model)?.states;
        if states > MOST_STATES {
            let expected = "at most 400 for `stiffness`, which finds all eigenvalues; try a coarser \
                            grid, or solve with `Auto` and read `stats().methods`";
            return Err(invalid("states", states as f64, expected));
        }
        Ok(())
    }

    /// `length` is the signed length of the span.
    fn analyse(&self, solution: &Solution<M::State>, length: f64) -> Result<Stiffness, Error> {
        refuse_constraints_and_delays::<M>("stiffness")?;
        let (mut work, rows) = (Work::new(self.model)?, solution.rows().collect::<Vec<_>>());
        let (n, independent) = (work.dim(), solution.independent_variable().name());
        let (mut rtol, mut atol, mut spectra) = (vec![0.0; n], vec![0.0; n], Vec::new());
        self.options.spread(n - rows[0].len(), rows[0], &mut rtol, &mut atol);
        let (mut bound, mut slope) = (Bound::new(self.model, &mut work), vec![0.0; n]);
        for i in spread(rows.len(), (BUDGET / n.pow(3).max(1)).clamp(3, MOST_POINTS)) {
            let (t, mut y) = (solution.times()[i], rows[i].to_vec());
            y.resize(n, 0.0);
            bound.complete_state(t, &mut y);
            let y = &y;
            let matrix = bound.matrix(Point { t, y, h: 0.0, atol: &atol })?;
            bound.evaluate(t, y, &mut slope);
            if let Some(index) = slope.iter().position(|slope| !slope.is_finite()) {
                let state = crate::Variable::name_at(solution.state_variables(), index);
                return Err(Error::at(ErrorKind::NotFinite { state }, independent, t));
            }
            let reduced = differential_part(matrix * length.signum(), bound.mass());
            let eigenvalues = reduced.and_then(eigenvalues).ok_or_else(|| {
                let remedy = "its eigenvalues cannot be found, so try another point or span";
                let error = unsupported("stiffness", "this Jacobian", remedy);
                Error::at(error.kind().clone(), independent, t)
            })?;
            spectra.push(Spectrum { t, eigenvalues });
        }
        let between = |pair: &[Spectrum]| {
            0.5 * (pair[0].rate() + pair[1].rate()) * (pair[1].t - pair[0].t).abs()
        };
        let decays = match &*spectra {
            [only] => only.rate() * length.abs(),
            all => all.windows(2).map(between).sum(),
        };
        let index = decays / swings(solution, &rtol, &atol);
        Ok(Stiffness { spectra, index, independent: independent.into() })
    }
}

/// How often the busiest state travels its own range, and at least 1. Motion on the scale of the
/// tolerance may be the solver's own, and counts little.
fn swings<S: State>(solution: &Solution<S>, rtol: &[f64], atol: &[f64]) -> f64 {
    let of_state = |i: usize| {
        let values = || solution.rows().map(|row| row[i]);
        let travel: f64 = values().zip(values().skip(1)).map(|(a, b)| (b - a).abs()).sum();
        let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        let noise = (atol[i] + rtol[i] * high.max(-low)) * solution.times().len() as f64;
        travel / (high - low + noise)
    };
    (0..rtol.len()).map(of_state).fold(1.0, f64::max)
}

impl Stiffness {
    /// Whether an implicit method is likely to pay: the [index](Self::index) is 100 or more. Fast
    /// oscillations do not make a system stiff.
    #[inline]
    pub fn is_stiff(&self) -> bool {
        self.index >= STIFF
    }

    /// The largest fixed step at which `method` lets no mode grow that the equations damp or keep.
    ///
    /// It is infinite if there is no limit, and zero if no step is stable, as for [`Euler`] on an
    /// undamped oscillation.
    ///
    /// # Errors
    /// If the method's settings are invalid.
    pub fn largest_stable_step(&self, method: impl Method) -> Result<f64, Error> {
        Ok(self.limit(&stability(method)?))
    }

    #[inline]
    fn limit(&self, region: &Stability) -> f64 {
        if region.is_a_stable() {
            return f64::INFINITY;
        }
        let all = self.spectra.iter().flat_map(|spectrum| &spectrum.eigenvalues).copied();
        let mut modes: Vec<_> = all.filter(|z| z.re <= 0.0 && z.im >= 0.0).collect();
        modes.sort_by(|&a, &b| magnitude(b).total_cmp(&magnitude(a)));
        modes.dedup();
        let real_limit = region.real_limit();
        modes.into_iter().fold(f64::INFINITY, |h, z| {
            if z.im == 0.0 {
                return h.min(real_limit / z.re.abs());
            }
            // Searching a ray is slow, and few modes are stricter than the fastest.
            let harmless =
                z.re < 0.0 && [1.0, 0.7, 0.4].iter().all(|part| region.contains(z * (part * h)));
            if h == 0.0 || (h.is_finite() && harmless) { h } else { h.min(region.largest_step(z)) }
        })
    }
}

impl fmt::Display for Stiffness {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headings = ["fastest decay", "slowest decay", "ratio", "shortest period"];
        let mut table = Table::new([&*self.independent].into_iter().chain(headings));
        let rows = excerpt(self.spectra.len(), largest(self.spectra.iter().map(Spectrum::rate)));
        for it in rows.into_iter().filter_map(|i| self.spectra.get(i)) {
            let cells = [Some(it.t), it.fastest(), it.slowest(), it.ratio(), it.shortest_period()];
            table.row(cells.map(|cell| cell.map_or("-".into(), |x| rounded(x, 4))));
        }
        let limits = [
            ("Euler", self.largest_stable_step(Euler)),
            ("Rk4", self.largest_stable_step(Rk4)),
            ("Tsit5", self.largest_stable_step(Tsit5)),
        ];
        let limits = limits.map(|(name, limit)| match limit {
            Ok(h) if h.is_finite() => format!("{name} {}", rounded(h, 4)),
            _ => format!("{name} unlimited"),
        });
        write!(
            f,
            "{}: {} of the fastest decay times pass in each swing of the solution{table}\n\
             largest stable step: {}",
            if self.is_stiff() { "stiff" } else { "not stiff" },
            rounded(self.index, 3),
            limits.join(", ")
        )
    }
}
