//! The explicit embedded pairs, for problems that are not stiff.

use super::coefficients::{BS3, DOP853, DOPRI5, TSIT5, VERN7, VERN9};
use super::explicit::explicit_method;

explicit_method! {
    /// The 3(2) pair of Bogacki and Shampine, as in Matlab's `ode23`. For rough answers.
    BogackiShampine = BS3
}

explicit_method! {
    /// The 5(4) pair of Dormand and Prince, as in Matlab's `ode45` and SciPy's `RK45`.
    Dopri5 = DOPRI5
}

explicit_method! {
    /// The 5(4) pair of Tsitouras: a little more accurate than [`Dopri5`] at the same cost.
    Tsit5 = TSIT5
}

explicit_method! {
    /// Verner's 7(6) pair, for moderate and tight tolerances.
    Vern7 = VERN7
}

explicit_method! {
    /// The eighth-order method of Dormand and Prince in Hairer's form, for tight tolerances.
    Dop853 = DOP853
}

explicit_method! {
    /// Verner's 9(8) pair, for the tightest tolerances.
    Vern9 = VERN9
}
