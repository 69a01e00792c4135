//! Arithmetic on one `f64`, with and without fused multiply-add.

use super::{Arith, Course, Pointwise, math};

/// Arithmetic whose numbers are single `f64`s.
pub trait Scalar: Arith<Num = f64, Mask = bool> + Sync {}

/// Arithmetic that every processor has.
#[derive(Clone, Copy, Debug)]
pub struct Plain;

/// The fastest scalar arithmetic of this processor: AVX2 with fused multiply-add on x86.
#[derive(Clone, Copy, Debug)]
pub struct Native {
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    token: fearless_simd::Avx2,
}

impl Native {
    const FUSED: bool = cfg!(all(
        feature = "std",
        any(target_arch = "x86_64", target_arch = "aarch64", target_feature = "fma")
    ));

    /// `None` on an x86 processor without AVX2.
    #[inline]
    pub fn detect() -> Option<Self> {
        Some(Self {
            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            token: fearless_simd::Level::new().as_avx2()?,
        })
    }
}

macro_rules! scalar {
    ($name:ident, fused = $fused:expr, { $($more:item)* }) => {
        impl Scalar for $name {}

        impl Arith for $name {
            type Num = f64;
            type Mask = bool;

            #[inline(always)]
            fn splat(self, x: f64) -> f64 {
                x
            }

            #[inline(always)]
            fn mul_add(self, x: f64, y: f64, z: f64) -> f64 {
                if $fused { math::mul_add(x, y, z) } else { x * y + z }
            }

            #[inline(always)]
            fn lt(self, x: f64, y: f64) -> bool {
                x < y
            }

            #[inline(always)]
            fn le(self, x: f64, y: f64) -> bool {
                x <= y
            }

            #[inline(always)]
            fn select(self, mask: bool, yes: f64, no: f64) -> f64 {
                if mask { yes } else { no }
            }

            #[inline(always)]
            fn any(self, mask: bool) -> bool {
                mask
            }

            #[inline(always)]
            fn map(
                self,
                x: f64,
                _: Course,
                value: impl Fn(f64) -> f64,
                _: impl Fn(f64) -> f64,
            ) -> f64 {
                value(x)
            }

            #[inline(always)]
            fn zip<const N: usize>(
                self,
                arguments: [f64; N],
                value: impl Fn([f64; N]) -> f64,
                _: impl Fn([f64; N], usize) -> f64,
            ) -> f64 {
                value(arguments)
            }

            #[inline(always)]
            fn opaque(
                self,
                t: f64,
                y: &[f64],
                dy: &mut [f64],
                rhs: impl Fn(f64, &[f64], &mut [f64]),
            ) {
                rhs(t, y, dy);
            }

            $($more)*
        }
    };
}

impl Pointwise for Plain {
    #[inline(always)]
    fn value(x: &f64) -> f64 {
        *x
    }
}

/// The functions of arrays, from the vector kernels. Two calls take as long in a padded vector as
/// they do one after the other, and leave more room for other work.
///
/// The kernels are inlined. A call would pass the vector through memory, where a load of the whole
/// has to wait for the stores of its parts, and that costs more than the vector gains. So the
/// caller must run inside [`Arith::enter`], or each vector instruction becomes a call.
macro_rules! from_kernels {
    ($($name:ident = $function:ident($($argument:ident),+);)*) => {$(
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        #[inline(always)]
        fn $name<const N: usize>(self, $($argument: [f64; N]),+) -> [f64; N] {
            // Without optimisation a kernel takes forty times as long as the scalar calls.
            if const { N < 2 || cfg!(all(debug_assertions, not(test))) } {
                return Plain.$name($($argument),+);
            }
            let a = super::lanes::Register(self.token);
            super::kernels::packed(
                a,
                [$($argument),+],
                #[inline(always)]
                |[$($argument),+]| super::kernels::$function(a, $($argument),+),
            )
        }
    )*};
}

scalar!(Plain, fused = false, {});
scalar!(Native, fused = Self::FUSED, {
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        fearless_simd::Simd::vectorize(self.token, body)
    }

    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    #[inline(always)]
    fn convolve<const B: usize>(self, sums: super::Convolution<'_, f64>, at: usize) -> [f64; B] {
        // Without optimisation each vector instruction is several calls.
        if const { B < 4 || cfg!(debug_assertions) } {
            sums.in_numbers(self, at)
        } else {
            sums.in_vectors(self.token, at)
        }
    }

    from_kernels! {
        exp_each = exp(x);
        ln_each = ln(x);
        powf_each = powf(x, y);
    }
});
