//! Running one problem with every method.

use crate::methods::all_methods;
use ode_runtime::prelude::*;

/// A method, set up to be as accurate as it cheaply can.
pub struct Case {
    pub method: AnyMethod,
    pub adaptive: bool,
}

impl Case {
    /// Applies the method, with tight tolerances or with the fixed step `h`.
    pub fn set<'a, M: Model>(&self, ivp: Ivp<'a, M, impl Method>, h: f64) -> Ivp<'a, M, AnyMethod> {
        let ivp = ivp.method(self.method.clone());
        match (self.adaptive, self.method.order()) {
            (true, 4..) => ivp.rtol(1e-10).atol(1e-12),
            // Its steps follow an estimate of first order, far above the error.
            (true, _) if self.method.name() == "StepDoubling" => ivp.rtol(1e-6).atol(1e-6),
            (true, _) => ivp.rtol(1e-8).atol(1e-10),
            (false, _) => ivp.step(h),
        }
    }

    /// The error to allow on a problem whose scales are near 1.
    pub fn accuracy(&self, h: f64) -> f64 {
        match (self.adaptive, self.method.order()) {
            (true, 4..) => 2e-7,
            (true, _) => 5e-5,
            (false, order) => (5.0 * h.powi(order as i32)).max(2e-9),
        }
    }

    /// Asserts that `found` is within `tolerance` of `expected`.
    #[track_caller]
    pub fn close(&self, found: f64, expected: f64, tolerance: f64) {
        let method = &self.method;
        assert!(
            (found - expected).abs() <= tolerance,
            "{method:?}: {found} for {expected} ± {tolerance}"
        );
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}", self.method)
    }
}

pub fn every() -> impl Iterator<Item = Case> {
    all_methods().into_iter().map(|entry| Case { method: entry.method, adaptive: entry.adaptive })
}

pub fn adaptive() -> impl Iterator<Item = Case> {
    every().filter(|case| case.adaptive)
}

/// The methods for stiff and algebraic equations.
pub fn stiff() -> impl Iterator<Item = Case> {
    [AnyMethod::new(Auto), AnyMethod::new(Rodas5P), AnyMethod::new(Radau), AnyMethod::new(Bdf)]
        .into_iter()
        .map(|method| Case { method, adaptive: true })
}
