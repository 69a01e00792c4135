//! The explicit Runge-Kutta methods that courses teach.

use crate::method::coefficients::Butcher;
use crate::method::explicit::explicit_method;

/// A method without an error estimate or an interpolant of its own.
#[inline]
const fn plain(
    order: usize,
    c: &'static [f64],
    a: &'static [f64],
    b: &'static [f64],
) -> Butcher<'static> {
    let (e, e_coarse, dense) = (&[], &[], &[]);
    Butcher { order, error_order: order, first_same_as_last: false, c, a, b, e, e_coarse, dense }
}

explicit_method! {
    /// The forward Euler method, `y + h f(t, y)`, of order 1. It needs a fixed step.
    Euler = plain(1, &[0.0], &[], &[1.0])
}

explicit_method! {
    /// Matsuno's method, `y + h f(t + h, y + h f(t, y))`, of order 1. It needs a fixed step.
    ///
    /// Some courses call it backward Euler, but it is explicit.
    Matsuno = plain(1, &[0.0, 1.0], &[1.0], &[0.0, 1.0])
}

explicit_method! {
    /// Heun's method, the explicit trapezoidal rule, of order 2. It needs a fixed step.
    Heun = plain(2, &[0.0, 1.0], &[1.0], &[0.5, 0.5])
}

explicit_method! {
    /// The explicit midpoint method, of order 2. It needs a fixed step.
    Midpoint = plain(2, &[0.0, 0.5], &[0.5], &[0.0, 1.0])
}

explicit_method! {
    /// Ralston's method of order 2, with its second stage at 2/3. It needs a fixed step.
    ///
    /// Chapra and Canale give the name to [`Tableau::two_stage(0.75)`](super::Tableau::two_stage).
    Ralston = plain(2, &[0.0, 2.0 / 3.0], &[2.0 / 3.0], &[0.25, 0.75])
}

explicit_method! {
    /// Kutta's method of order 3, with the [`Midpoint`] method inside it as the error estimate.
    MidpointKutta = Butcher {
        error_order: 2,
        e: &[1.0 / 6.0, -1.0 / 3.0, 1.0 / 6.0],
        ..plain(3, &[0.0, 0.5, 1.0], &[0.5, -1.0, 2.0], &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0])
    }
}

explicit_method! {
    /// The classical Runge-Kutta method, of order 4. It needs a fixed step.
    Rk4 = plain(
        4,
        &[0.0, 0.5, 0.5, 1.0],
        &[
            0.5,
            0.0, 0.5,
            0.0, 0.0, 1.0,
        ],
        &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0],
    )
}

explicit_method! {
    /// Butcher's method of six stages and order 5. It needs a fixed step.
    Butcher5 = plain(
        5,
        &[0.0, 0.25, 0.25, 0.5, 0.75, 1.0],
        &[
            0.25,
            0.125, 0.125,
            0.0, -0.5, 1.0,
            3.0 / 16.0, 0.0, 0.0, 9.0 / 16.0,
            -3.0 / 7.0, 2.0 / 7.0, 12.0 / 7.0, -12.0 / 7.0, 8.0 / 7.0,
        ],
        &[7.0 / 90.0, 0.0, 32.0 / 90.0, 12.0 / 90.0, 32.0 / 90.0, 7.0 / 90.0],
    )
}
