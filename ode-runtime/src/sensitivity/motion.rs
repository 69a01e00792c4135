//! What derivatives in either mode ask of the solution itself: how fast it moves, and whether it has derivatives at all.

use super::extended::Extended;
use super::hidden::Search;
use crate::error::{Error, ErrorKind, unsupported};
use crate::evaluation::{Function, Point, RIGID};
use crate::model::Variable;
use crate::step::stepper::Step;
use alloc::vec;
use alloc::vec::Vec;

/// A root is grazed if its argument's rate changes by this fraction within the tolerance.
const GRAZING: f64 = 0.1;
/// A change of slope is no jump if over one step it makes less than this many tolerances.
const CONTINUOUS: f64 = 1e-3;

/// A model in its present modes.
pub struct Motion<'e, 'a> {
    pub problem: &'e mut Extended<'a>,
    /// `rtol` and `atol` of the states.
    pub tolerances: [&'e [f64]; 2],
    /// The last step.
    pub h: f64,
}

impl Motion<'_, '_> {
    /// Refuses a state that its floor holds against its equation.
    #[inline]
    pub fn check_floors(&mut self, t: f64, y: &[f64]) -> Result<(), Error> {
        if self.problem.model.floors().iter().all(|floor| y[floor.0] > 0.0) {
            return Ok(());
        }
        let slope = self.problem.derived(Function::Rhs, t, y, self.problem.n);
        let floors = self.problem.model.floors().clone();
        if floors.iter().any(|&(i, _)| y[i] <= 0.0 && slope[i] * self.h < -self.tolerances[1][i]) {
            let remedy = "a state has come to rest at zero, where its derivatives are lost; write \
                          that into its equation with `if`";
            return Err(
                self.failure(t, unsupported("non_negative", "sensitivities", remedy).kind())
            );
        }
        Ok(())
    }

    #[inline]
    pub fn failure(&self, t: f64, kind: &ErrorKind) -> Error {
        Error::at(kind.clone(), self.problem.model.independent().name(), t)
    }

    #[inline]
    fn tolerance(&self, y: &[f64], i: usize) -> f64 {
        self.tolerances[1][i] + self.tolerances[0][i] * y[i].abs()
    }

    /// `y'`, also of the algebraic states, whose equations go on holding.
    #[inline]
    pub fn rates(&mut self, t: f64, y: &[f64]) -> Result<Vec<f64>, Error> {
        let (p, n) = (&mut *self.problem, y.len());
        let mut rates = vec![0.0; n];
        p.model.rhs(t, y, &mut rates);
        let Some(mass) = p.model.mass().map(<[f64]>::to_vec) else { return Ok(rates) };
        (0..n).for_each(|i| rates[i] *= mass[i]);
        let mut drift = p.along(Function::Rhs, (t, y), (1.0, &rates), n);
        (0..n).for_each(|i| drift[i] *= 1.0 - mass[i]);
        p.model.linearise(Point { t, y, h: 0.0, atol: self.tolerances[1] }, None)?;
        if p.model.factor(RIGID) {
            p.model.solve(&mut drift);
        } else {
            drift.fill(f64::NAN);
        }
        p.model.discard_factors();
        Ok((0..n).map(|i| if mass[i] == 0.0 { drift[i] } else { rates[i] }).collect())
    }

    /// The rate of a switch's argument; `None` if the tolerances leave even that in doubt.
    #[inline]
    pub fn argument_rate(
        &mut self,
        switch: usize,
        t: f64,
        y: &[f64],
        rates: &[f64],
    ) -> Option<f64> {
        let count = self.problem.model.shape().switches;
        // The second pattern of signs keeps the errors of `a - b` from cancelling.
        let errors = [1.0, -1.0].map(|odd| -> Vec<_> {
            (0..y.len())
                .map(|i| self.tolerance(y, i) * if i % 2 == 1 { odd } else { 1.0 })
                .collect()
        });
        let mut along =
            |at: (f64, &[f64]), by| self.problem.along(Function::Arguments, at, by, count)[switch];
        let rate = along((t, y), (1.0, rates));
        let blur =
            along((t, y), (0.0, &errors[0])).abs().max(along((t, y), (0.0, &errors[1])).abs());
        let back = (blur / rate.abs()).max(1e-7 * self.h.abs()).copysign(self.h);
        if !(rate.is_finite() && rate != 0.0) {
            return None;
        }
        // No further than the step that led here, beyond which the equations may not hold.
        let part = (self.h / back).min(1.0);
        let earlier: Vec<_> = y.iter().zip(rates).map(|(y, f)| y - part * back * f).collect();
        let (t, rates) = (t - part * back, self.rates(t - part * back, &earlier).ok()?);
        let before = self.problem.along(Function::Arguments, (t, &earlier), (1.0, &rates), count);
        let grazed = (before[switch] - rate).abs() > GRAZING * part * rate.abs();
        (!grazed).then_some(rate)
    }

    /// Whether `y'` is the same after an instant as it was before.
    #[inline]
    pub fn is_smooth(&self, y: &[f64], before: &[f64], after: &[f64]) -> bool {
        (0..after.len())
            .all(|i| ((after[i] - before[i]) * self.h).abs() <= CONTINUOUS * self.tolerance(y, i))
    }

    /// Refuses a step across a jump that is no switch.
    #[inline]
    pub fn check_step(
        &mut self,
        search: &mut Search,
        step: &Step<'_>,
        y_new: &[f64],
    ) -> Result<(), Error> {
        let Some(i) = search.find(self.problem, step, y_new) else { return Ok(()) };
        let state = Variable::name_at(&self.problem.model.variables(), i);
        Err(self.failure(step.t, &ErrorKind::HiddenJump { state }))
    }
}
