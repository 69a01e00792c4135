//! Models that another macro writes, from fragments of every kind.

macro_rules! decay {
    ($(#[$attribute:meta])* $visibility:vis $name:ident, $rate:ident = $default:literal, $order:expr) => {
        renamed::ode_system! {
            $(#[$attribute])*
            $visibility struct $name;
            param $rate = $default;
            state c = 1;
            dc/dt = -$rate*c^$order;
            when c < 0.1 { stop; }
        }
    };
}

decay!(
    /// Decay of the second order.
    pub Pairwise, k = 0.5, 1 + 1
);
decay!(
    /// Growth, as decay at a negative rate.
    pub Growth, r = -2, 1
);

macro_rules! chain {
    ($name:ident, $size:ty, $inlet:path, $range:expr, $($extra:tt)*) => {
        renamed::ode_system! {
            /// Tanks in series.
            pub struct $name;
            param n: $size = 5;
            state u[n] = 0;
            du[0]/dt = $inlet(t) - u[0];
            du[i]/dt = u[i-1] - u[i] for i in $range;
            $($extra)*
        }
    };
}

chain!(Tanks, usize, crate::forcing, 1..n, pub let outlet = u[n-1];);

macro_rules! relaxation {
    ($rate:expr, $target:ident) => {{
        let own = 2.0;
        renamed::ode_system! { dx/dt = own*$rate*($target - x) }
    }};
}

/// A rate from a model that captures names from both sides of a macro.
#[must_use]
pub fn relaxing(k: f64, level: f64) -> f64 {
    relaxation!(k + 1.0, level).rhs(0.0, [0.0]).x
}
