//! The numbers that the factors hold, real or complex.

use crate::number::{Complexes, Field, Reals, Scalar};
use nalgebra::{Complex, ComplexField};

/// What the sparse solver asks of a number.
#[cfg(feature = "sparse")]
pub trait Backend: faer::traits::ComplexField {}
#[cfg(feature = "sparse")]
impl<T: faer::traits::ComplexField> Backend for T {}

/// What the sparse solver asks of a number.
#[cfg(not(feature = "sparse"))]
pub trait Backend {}
#[cfg(not(feature = "sparse"))]
impl<T> Backend for T {}

/// `f64` or `Complex<f64>`.
pub trait Element: ComplexField<RealField = f64> + Backend + Copy {
    const ZERO: Self;

    /// The operations on this type in a given arithmetic.
    fn field<A: Scalar>(a: A) -> impl Field<A, Elem = Self>;

    /// The magnitude, to within a factor of √2.
    fn size(self) -> f64;

    /// `1/self`, for any number of normal size.
    fn reciprocal(self) -> Self;

    /// Zero in place of a number smaller than `floor`.
    ///
    /// What decays along a band would otherwise end among the subnormal numbers, and stay there
    /// through rounding, at a hundred times the cost per operation.
    #[inline(always)]
    fn flushed(self, floor: f64) -> Self {
        if self.size() < floor { Self::ZERO } else { self }
    }
}

/// Solutions are flushed to zero below this.
pub const TINY: f64 = f64::MIN_POSITIVE;
/// Entries of the factors are flushed to zero below this fraction of their row.
pub const NEGLIGIBLE: f64 = 1e-250;

impl Element for f64 {
    const ZERO: Self = 0.0;

    #[inline(always)]
    fn field<A: Scalar>(a: A) -> impl Field<A, Elem = Self> {
        Reals(a)
    }

    #[inline(always)]
    fn size(self) -> f64 {
        self.abs()
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        1.0 / self
    }
}

impl Element for Complex<f64> {
    const ZERO: Self = Self::new(0.0, 0.0);

    #[inline(always)]
    fn field<A: Scalar>(a: A) -> impl Field<A, Elem = Self> {
        Complexes(a)
    }

    #[inline(always)]
    fn size(self) -> f64 {
        self.re.abs() + self.im.abs()
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        let scale = 1.0 / self.size();
        let unit = self * scale;
        unit.conj() * (scale / unit.norm_sqr())
    }
}

/// Evaluates `$body` with `$field` bound to the fastest operations on `$element` that the
/// processor has. What `$body` calls must be `inline(always)` to be compiled for them.
macro_rules! dispatch {
    ($element:ty, |$field:ident| $body:expr) => {
        match $crate::number::Native::detect() {
            Some(native) => $crate::number::Arith::enter(
                native,
                #[inline(always)]
                || {
                    let $field = <$element>::field(native);
                    $body
                },
            ),
            None => {
                let $field = <$element>::field($crate::number::Plain);
                $body
            }
        }
    };
}
pub(super) use dispatch;
