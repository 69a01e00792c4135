//! The lanes of a vector register.

use super::{Arith, Course, Lanes, Quick, each, each_of};
use crate::number::kernels::{self, Bits};
use crate::number::math;
use crate::number::quick::{BIAS, FIXED_POINT};
use fearless_simd::prelude::*;

/// The lanes of one vector register of the instruction set `S`.
#[derive(Clone, Copy, Debug)]
pub struct Register<S>(pub S);

impl<S: Simd> Register<S> {
    /// Whether `mul_add` rounds only once. The token's type decides, so the test costs nothing.
    #[inline(always)]
    fn is_fused(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        return self.0.level().as_avx2().is_some();
        #[cfg(target_arch = "aarch64")]
        return self.0.level().as_neon().is_some();
    }
}

/// The functions of [`Arith`] that have kernels. Each is apart, so that no stage has a copy.
macro_rules! from_kernels {
    ($($function:ident($($argument:ident),+)),*) => {$(
        #[inline(never)]
        fn $function(self, $($argument: S::f64s),+) -> S::f64s {
            if !self.is_fused() {
                let scalar = |[$($argument),+]: [f64; _]| math::$function($($argument),+);
                return each::<Self, _>([$($argument),+], scalar);
            }
            self.enter(#[inline(always)] || kernels::$function(self, $($argument),+))
        }
    )*};
}

impl<S: Simd> Arith for Register<S> {
    type Num = S::f64s;
    type Mask = S::mask64s;
    const WIDTH: usize = S::f64s::LEN;

    inlined! {
        fn splat(self, x: f64) -> S::f64s {
            S::f64s::simd_from(self.0, x)
        }

        fn mul_add(self, x: S::f64s, y: S::f64s, z: S::f64s) -> S::f64s {
            x.mul_add(y, z)
        }

        fn lt(self, x: S::f64s, y: S::f64s) -> S::mask64s {
            x.simd_lt(y)
        }

        fn le(self, x: S::f64s, y: S::f64s) -> S::mask64s {
            x.simd_le(y)
        }

        fn eq(self, x: S::f64s, y: S::f64s) -> S::mask64s {
            x.simd_eq(y)
        }

        fn select(self, mask: S::mask64s, yes: S::f64s, no: S::f64s) -> S::f64s {
            mask.select(yes, no)
        }

        fn mode(self, modes: &[f64], position: usize) -> S::f64s {
            S::f64s::from_slice(self.0, &modes[position * Self::WIDTH..][..Self::WIDTH])
        }

        fn any(self, mask: S::mask64s) -> bool {
            mask.any_true()
        }

        fn abs(self, x: S::f64s) -> S::f64s {
            x.abs()
        }

        fn sqrt(self, x: S::f64s) -> S::f64s {
            x.sqrt()
        }

        // fearless_simd leaves it open what its `max` and `min` make of NaN, so these two are
        // written lane by lane. The optimiser turns each loop into one `vmaxpd` or `vminpd`,
        // which it does not do for the comparison and selection of whole vectors.
        #[cfg(target_arch = "x86_64")]
        fn max(self, x: S::f64s, y: S::f64s) -> S::f64s {
            let mut larger = y;
            for lane in 0..Self::WIDTH {
                larger[lane] = if y[lane] < x[lane] { x[lane] } else { y[lane] };
            }
            larger
        }

        #[cfg(target_arch = "x86_64")]
        fn min(self, x: S::f64s, y: S::f64s) -> S::f64s {
            let mut smaller = y;
            for lane in 0..Self::WIDTH {
                smaller[lane] = if x[lane] < y[lane] { x[lane] } else { y[lane] };
            }
            smaller
        }

        fn enter<R>(self, body: impl FnOnce() -> R) -> R {
            self.0.vectorize(body)
        }
    }

    from_kernels!(exp(x), exp2(x), exp_m1(x), powf(x, y));
    from_kernels!(ln(x), log2(x), log10(x), ln_1p(x));
    from_kernels!(sin(x), cos(x), tan(x), sinh(x), cosh(x), tanh(x));
    lane_by_lane!();
}

impl<S: Simd> Bits for Register<S> {
    inlined! {
        fn and(self, x: S::f64s, y: S::f64s) -> S::f64s {
            S::f64s::from_bits(x.to_bits() & y.to_bits())
        }

        fn xor(self, x: S::f64s, y: S::f64s) -> S::f64s {
            S::f64s::from_bits(x.to_bits() ^ y.to_bits())
        }

        fn add_bits(self, x: S::f64s, y: u64) -> S::f64s {
            S::f64s::from_bits(x.to_bits() + y)
        }

        fn shift_left(self, x: S::f64s, count: u32) -> S::f64s {
            S::f64s::from_bits(x.to_bits() << count)
        }

        fn shift_right(self, x: S::f64s, count: u32) -> S::f64s {
            S::f64s::from_bits(x.to_bits() >> count)
        }
    }
}

impl<S: Simd> Quick for Register<S> {
    inlined! {
        fn quick_log2(self, x: S::f64s) -> S::f64s {
            let bits = (x.to_bits() >> 32) | FIXED_POINT.to_bits();
            S::f64s::from_bits(bits) - (FIXED_POINT + BIAS)
        }

        fn quick_exp2(self, x: S::f64s) -> S::f64s {
            S::f64s::from_bits((x + (FIXED_POINT + BIAS)).to_bits() << 32)
        }
    }
}

impl<S: Simd> Lanes for Register<S> {
    inlined! {
        fn get(x: &S::f64s, lane: usize) -> f64 {
            x[lane]
        }

        fn set(x: &mut S::f64s, lane: usize, value: f64) {
            x[lane] = value;
        }

        fn bits(self, mask: S::mask64s) -> u64 {
            mask.to_bitmask()
        }
    }
}
