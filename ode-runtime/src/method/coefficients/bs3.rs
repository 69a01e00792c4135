//! P. Bogacki and L. F. Shampine, A 3(2) pair of Runge-Kutta formulas, Appl. Math. Lett. 2 (1989)
//! 321-325. The interpolant is the cubic Hermite one.

use super::Butcher;

#[rustfmt::skip]
pub const BS3: Butcher<'static> = Butcher {
    order: 3,
    error_order: 2,
    first_same_as_last: true,
    c: &[
        0.0, 1.0 / 2.0, 3.0 / 4.0, 1.0,
    ],
    a: &[
        1.0 / 2.0,
        0.0, 3.0 / 4.0,
        2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0,
    ],
    b: &[
        2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0, 0.0,
    ],
    e: &[
        -5.0 / 72.0, 1.0 / 12.0, 1.0 / 9.0, -1.0 / 8.0,
    ],
    e_coarse: &[],
    dense: &[
        1.0, -4.0 / 3.0, 5.0 / 9.0,
        0.0, 1.0, -2.0 / 3.0,
        0.0, 4.0 / 3.0, -8.0 / 9.0,
        0.0, -1.0, 1.0,
    ],
};
