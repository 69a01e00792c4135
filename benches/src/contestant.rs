//! One method of one library, ready to solve one problem.

/// The library name of our own contestants.
pub const OURS: &str = "ours";

/// Solves at `(rtol, atol)` and tells whether that succeeded. Timed runs ask for no values.
type Solve = dyn FnMut(f64, f64, Option<&mut Vec<f64>>) -> bool;

/// Steps, rejections, evaluations, Jacobians and factorisations at `(rtol, atol)`.
type Count = dyn Fn(f64, f64) -> Option<[usize; 5]>;

/// One method of one library, ready to solve one problem.
pub struct Contestant {
    /// [`OURS`], or the name of a peer.
    pub library: &'static str,
    /// The method.
    pub method: String,
    /// Whether the method is a BDF.
    pub is_bdf: bool,
    /// The call that is timed.
    pub solve: Box<Solve>,
    /// The work of a solve, known for our methods only.
    pub count: Option<Box<Count>>,
}

impl Contestant {
    /// The library and the method.
    pub fn label(&self) -> String {
        format!("{} {}", self.library, self.method)
    }

    /// The values that the call delivers, or `None` if the solver fails or panics.
    pub fn values(&mut self, rtol: f64, atol: f64) -> Option<Vec<f64>> {
        let mut values = Vec::new();
        let solve = std::panic::AssertUnwindSafe(|| (self.solve)(rtol, atol, Some(&mut values)));
        std::panic::catch_unwind(solve).unwrap_or(false).then_some(values)
    }
}

/// Makes a contestant of each method. A macro, so that every method keeps its concrete type.
macro_rules! ours {
    ($call:ident, $model:expr, $end:expr, [$($method:ident),+]) => {
        vec![$({
            let (model, initial, end) = ($model, $model.initial_state(), $end);
            let solve = move |rtol: f64, atol: f64, out: Option<&mut Vec<f64>>| {
                // Parameters, state and span are run-time values, as in a user's program.
                let (model, initial, end) = std::hint::black_box((&model, &initial, end));
                let ivp = Ivp::new(model, Clone::clone(initial), 0.0..end).method($method);
                $call::run(ivp.rtol(rtol).atol(atol), out).is_some()
            };
            let (model, initial) = ($model, $model.initial_state());
            let count = move |rtol: f64, atol: f64| {
                let ivp = Ivp::new(&model, Clone::clone(&initial), 0.0..end).method($method);
                let s = $call::stats(ivp.rtol(rtol).atol(atol), end)?;
                Some([s.steps, s.rejections, s.evaluations, s.jacobians, s.factorisations])
            };
            $crate::Contestant {
                library: $crate::OURS,
                method: stringify!($method).into(),
                is_bdf: stringify!($method) == "Bdf",
                solve: Box::new(solve),
                count: Some(Box::new(count)),
            }
        }),+]
    };
}
pub(crate) use ours;
