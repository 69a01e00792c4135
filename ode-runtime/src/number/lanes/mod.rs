//! Arithmetic on several numbers side by side.
//!
//! No operation lets one lane see another. Each rounds as its scalar form does, except for the
//! elementary functions that have vector kernels, which are used where multiply-add is fused. So a
//! lane's result depends only on whether it is fused, and not on the width.

use super::{Arith, Course, Plain, Quick};
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// Arithmetic whose numbers can be read and written lane by lane.
pub trait Lanes: Quick {
    /// One lane of `x`.
    fn get(x: &Self::Num, lane: usize) -> f64;
    /// Overwrites one lane of `x`.
    fn set(x: &mut Self::Num, lane: usize, value: f64);
    /// A bit for each lane where the mask holds.
    fn bits(self, mask: Self::Mask) -> u64;
}

impl Lanes for Plain {
    #[inline(always)]
    fn get(x: &f64, _: usize) -> f64 {
        *x
    }

    #[inline(always)]
    fn set(x: &mut f64, _: usize, value: f64) {
        *x = value;
    }

    #[inline(always)]
    fn bits(self, mask: bool) -> u64 {
        mask.into()
    }
}

/// Inlines functions, but not in a debug build, where each copy would keep its own vectors on the
/// stack.
macro_rules! inlined {
    ($($function:item)*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        $function
    )*};
}
#[cfg(all(feature = "std", any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(super) use inlined;

/// The functions of [`Arith`] that go lane by lane.
macro_rules! lane_by_lane {
    () => {
        inlined! {
            fn map(
                self,
                x: Self::Num,
                _: Course,
                value: impl Fn(f64) -> f64,
                _: impl Fn(f64) -> f64,
            ) -> Self::Num {
                each::<Self, 1>([x], |[x]| value(x))
            }

            fn zip<const N: usize>(
                self,
                arguments: [Self::Num; N],
                value: impl Fn([f64; N]) -> f64,
                _: impl Fn([f64; N], usize) -> f64,
            ) -> Self::Num {
                if N == 0 { self.splat(value([0.0; N])) } else { each::<Self, N>(arguments, value) }
            }

            fn each_lane<const N: usize>(
                self,
                live: Self::Mask,
                arguments: [Self::Num; N],
                value: impl Fn(usize, [f64; N]) -> f64,
            ) -> Self::Num {
                each_of::<Self, N>(self.bits(live), self.splat(0.0), arguments, value)
            }
        }

        fn opaque(
            self,
            t: Self::Num,
            y: &[Self::Num],
            dy: &mut [Self::Num],
            rhs: impl Fn(f64, &[f64], &mut [f64]),
        ) {
            let mut slope = alloc::vec![0.0; dy.len()];
            for lane in 0..Self::WIDTH {
                let state: alloc::vec::Vec<_> = y.iter().map(|y| Self::get(y, lane)).collect();
                rhs(Self::get(&t, lane), &state, &mut slope);
                dy.iter_mut().zip(&slope).for_each(|(dy, &value)| Self::set(dy, lane, value));
            }
        }
    };
}

/// A function of at least one argument, in each lane. Apart, so that no stage has a copy of the loop.
#[inline(never)]
fn each<A: Lanes, const N: usize>(at: [A::Num; N], value: impl Fn([f64; N]) -> f64) -> A::Num {
    let mut out = at[0];
    for lane in 0..A::WIDTH {
        A::set(&mut out, lane, value(core::array::from_fn(|i| A::get(&at[i], lane))));
    }
    out
}

/// `out`, with a function of the lane's number and its arguments in each of `lanes`.
#[inline(never)]
fn each_of<A: Lanes, const N: usize>(
    lanes: u64,
    mut out: A::Num,
    at: [A::Num; N],
    value: impl Fn(usize, [f64; N]) -> f64,
) -> A::Num {
    for lane in ones(lanes) {
        A::set(&mut out, lane, value(lane, core::array::from_fn(|i| A::get(&at[i], lane))));
    }
    out
}

/// The positions of the bits that are set.
#[inline]
pub fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}

/// Two groups of lanes, interleaved, so that one computes while the other waits for a result.
#[derive(Clone, Copy, Debug)]
pub struct Twice<A>(pub A);

/// A number or a mask of [`Twice`].
#[derive(Clone, Copy, Debug)]
pub struct Both<T>(T, T);

macro_rules! operators {
    ($($name:ident::$function:ident($($other:ident)?)),*) => {$(
        impl<T: $name<Output = T>> $name for Both<T> {
            type Output = Self;

            inlined! {
                fn $function(self $(, $other: Self)?) -> Self {
                    Self(self.0.$function($($other.0)?), self.1.$function($($other.1)?))
                }
            }
        }
    )*};
}

operators!(Add::add(y), Sub::sub(y), Mul::mul(y), Div::div(y), Neg::neg());
operators!(BitAnd::bitand(y), BitOr::bitor(y), Not::not());

macro_rules! on_both {
    ($($function:ident($($argument:ident: $kind:ident),+) -> $result:ident;)*) => {
        inlined! {$(
            fn $function(self, $($argument: Self::$kind),+) -> Self::$result {
                Both(self.0.$function($($argument.0),+), self.0.$function($($argument.1),+))
            }
        )*}
    };
}

impl<A: Lanes> Arith for Twice<A> {
    type Num = Both<A::Num>;
    type Mask = Both<A::Mask>;
    const WIDTH: usize = 2 * A::WIDTH;

    on_both! {
        mul_add(x: Num, y: Num, z: Num) -> Num;
        lt(x: Num, y: Num) -> Mask;
        le(x: Num, y: Num) -> Mask;
        eq(x: Num, y: Num) -> Mask;
        select(mask: Mask, yes: Num, no: Num) -> Num;
        abs(x: Num) -> Num;
        sqrt(x: Num) -> Num;
        max(x: Num, y: Num) -> Num;
        min(x: Num, y: Num) -> Num;
        exp(x: Num) -> Num;
        exp2(x: Num) -> Num;
        exp_m1(x: Num) -> Num;
        ln(x: Num) -> Num;
        log2(x: Num) -> Num;
        log10(x: Num) -> Num;
        ln_1p(x: Num) -> Num;
        sin(x: Num) -> Num;
        cos(x: Num) -> Num;
        tan(x: Num) -> Num;
        sinh(x: Num) -> Num;
        cosh(x: Num) -> Num;
        tanh(x: Num) -> Num;
        powf(x: Num, y: Num) -> Num;
    }

    inlined! {
        fn splat(self, x: f64) -> Self::Num {
            let x = self.0.splat(x);
            Both(x, x)
        }

        fn mode(self, modes: &[f64], position: usize) -> Self::Num {
            Both(self.0.mode(modes, 2 * position), self.0.mode(modes, 2 * position + 1))
        }

        fn any(self, mask: Self::Mask) -> bool {
            self.0.any(mask.0 | mask.1)
        }

        fn enter<R>(self, body: impl FnOnce() -> R) -> R {
            self.0.enter(body)
        }
    }

    lane_by_lane!();
}

impl<A: Lanes> Quick for Twice<A> {
    on_both! {
        quick_log2(x: Num) -> Num;
        quick_exp2(x: Num) -> Num;
    }
}

impl<A: Lanes> Lanes for Twice<A> {
    inlined! {
        fn get(x: &Self::Num, lane: usize) -> f64 {
            A::get(if lane < A::WIDTH { &x.0 } else { &x.1 }, lane % A::WIDTH)
        }

        fn set(x: &mut Self::Num, lane: usize, value: f64) {
            A::set(if lane < A::WIDTH { &mut x.0 } else { &mut x.1 }, lane % A::WIDTH, value);
        }

        fn bits(self, mask: Self::Mask) -> u64 {
            self.0.bits(mask.0) | self.0.bits(mask.1) << A::WIDTH
        }
    }
}

#[cfg(all(feature = "std", any(target_arch = "x86_64", target_arch = "aarch64")))]
pub use register::Register;

#[cfg(all(feature = "std", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register;

#[cfg(all(test, feature = "std", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use super::{Lanes, Register};

    fn check_max_and_min<A: Lanes>(a: A) {
        let nan = f64::NAN;
        for [x, y, larger, smaller] in
            [[1.0, 2.0, 2.0, 1.0], [2.0, 1.0, 2.0, 1.0], [nan, 1.0, 1.0, 1.0], [1.0, nan, nan, nan]]
        {
            let max = a.max(a.splat(x), a.splat(y));
            let min = a.min(a.splat(x), a.splat(y));
            for lane in 0..A::WIDTH {
                assert_eq!(A::get(&max, lane).to_bits(), larger.to_bits(), "max({x}, {y})");
                assert_eq!(A::get(&min, lane).to_bits(), smaller.to_bits(), "min({x}, {y})");
            }
        }
    }

    #[test]
    fn max_and_min_give_the_second_operand_if_either_is_nan() {
        let level = fearless_simd::Level::new();
        #[cfg(target_arch = "aarch64")]
        level.as_neon().map(Register).into_iter().for_each(check_max_and_min);
        #[cfg(target_arch = "x86_64")]
        level.as_avx2().map(Register).into_iter().for_each(check_max_and_min);
        #[cfg(target_arch = "x86_64")]
        level.as_avx512().map(Register).into_iter().for_each(check_max_and_min);
    }
}
