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

/// The methods that solve a hand-written system.
pub fn for_closures() -> impl Iterator<Item = Case> {
    let entries = all_methods().into_iter().filter(|entry| entry.takes_closures());
    entries.map(|entry| Case { method: entry.method, adaptive: entry.adaptive })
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

/// Asserts that the default method meets a reference solution at `end`, and that an explicit, a
/// Rosenbrock and two multistep methods converge to it. `atol` is `rtol` times `scale`.
pub fn meets_reference<M: Model>(model: &M, y0: M::State, end: f64, scale: f64, reference: &[f64]) {
    let ivp = |rtol: f64| Ivp::new(model, y0.clone(), 0.0..end).rtol(rtol).atol(scale * rtol);
    let error = |result: Result<M::State, ode_runtime::SolveError<M::State>>| {
        let values = result.unwrap_or_else(|error| panic!("{error}")).to_values();
        assert_eq!(values.len(), reference.len());
        let relative = |(y, exact): (&f64, &f64)| {
            (y - exact).abs() / if *exact == 0.0 { 1.0 } else { exact.abs() }
        };
        values.iter().zip(reference).map(relative).fold(0.0, f64::max)
    };
    let default = error(ivp(1e-9).end_state());
    println!("Auto: {default:.1e}");
    assert!(default < 1e-5, "Auto: {default}");
    for method in
        [AnyMethod::new(Tsit5), AnyMethod::new(Rodas5P), AnyMethod::new(Bdf), AnyMethod::new(Adams)]
    {
        let errors = [1e-5, 1e-8, 1e-11]
            .map(|rtol| (rtol, error(ivp(rtol).method(method.clone()).end_state())));
        println!("{method:?}: {errors:?}");
        assert!(errors.iter().all(|&(rtol, error)| error < 1e4 * rtol), "{method:?}: {errors:?}");
    }
}
