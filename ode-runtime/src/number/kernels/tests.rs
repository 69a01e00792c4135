//! The kernels against a wider reference, against `f64`'s special values and against each other.
//!
//! They run on AVX2 or NEON. An x86 processor without AVX2 runs no kernel, and there these tests
//! check nothing.

use super::reference::{self, Wide, wide};
use crate::number::lanes::{Lanes, Register, Twice};
use crate::number::{Arith, Native, Plain};
use core::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, SQRT_2};
use core::ops::Range;
use fearless_simd::Level;
use std::vec::Vec;

/// The number of arguments from each range.
const SAMPLES: usize = 1000;
/// The largest error allowed, in ulp.
const MAX_ERROR: f64 = 2.0;

/// The two arguments of `powf`. The other functions ignore the second.
type Arguments = [f64; 2];

macro_rules! functions {
    ($($variant:ident: $name:ident),*) => {
        #[derive(Clone, Copy, Debug)]
        enum Function { $($variant,)* Powf }

        impl Function {
            const ALL: &[Self] = &[$(Self::$variant,)* Self::Powf];

            fn apply<A: Arith>(self, a: A, x: A::Num, y: A::Num) -> A::Num {
                match self { $(Self::$variant => a.$name(x),)* Self::Powf => a.powf(x, y) }
            }

            fn reference(self, [x, y]: Arguments) -> Wide {
                match self {
                    $(Self::$variant => reference::$name(wide(x)),)*
                    Self::Powf => reference::powf(wide(x), wide(y)),
                }
            }
        }
    };
}

functions! {
    Exp: exp, Exp2: exp2, ExpM1: exp_m1, Ln: ln, Log2: log2, Log10: log10, Ln1p: ln_1p,
    Sin: sin, Cos: cos, Tan: tan, Sinh: sinh, Cosh: cosh, Tanh: tanh
}

impl Function {
    fn in_lanes<A: Lanes>(self, a: A, arguments: &[Arguments]) -> Vec<f64> {
        let mut results = Vec::new();
        for group in arguments.chunks(A::WIDTH) {
            let mut x = a.splat(1.0);
            let mut y = a.splat(1.0);
            for (lane, arguments) in group.iter().enumerate() {
                A::set(&mut x, lane, arguments[0]);
                A::set(&mut y, lane, arguments[1]);
            }
            let result = self.apply(a, x, y);
            results.extend((0..group.len()).map(|lane| A::get(&result, lane)));
        }
        results
    }
}

/// A linear congruential generator, with Knuth's constants.
struct Random(u64);

impl Random {
    fn uniform(&mut self, range: Range<f64>) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let fraction = (self.0 >> 11) as f64 / (1u64 << 53) as f64;
        (range.end - range.start).mul_add(fraction, range.start)
    }

    /// A positive number whose binary exponent is uniform in the range.
    fn positive(&mut self, exponents: Range<f64>) -> f64 {
        self.uniform(exponents).floor().exp2() * self.uniform(1.0..2.0)
    }

    fn signed(&mut self, exponents: Range<f64>) -> f64 {
        self.positive(exponents).copysign(self.uniform(-1.0..1.0))
    }

    /// A number close to one of the first `count` multiples of `period`, on either side of zero.
    fn near_multiple(&mut self, period: f64, count: f64) -> f64 {
        self.uniform(-count..count).round() * period + self.signed(-60.0..-3.0)
    }

    /// One argument from each of the ranges that are wide or awkward for the function.
    fn arguments(&mut self, function: Function) -> Vec<Arguments> {
        use Function::*;
        let tiny = self.signed(-1074.0..-60.0);
        let small = self.signed(-60.0..0.0);
        let moderate = self.uniform(-3.0..3.0);
        let any_positive = self.positive(-1074.0..1023.0);
        let near_one = 1.0 + self.signed(-54.0..-1.0);
        let near_root = SQRT_2 * self.uniform(0.98..1.02) * self.uniform(-2.0..1.0).round().exp2();
        let xs = match function {
            Exp | ExpM1 | Sinh | Cosh | Tanh => {
                let edge = self.near_multiple(LN_2 / 4.0, 12.0);
                [
                    tiny,
                    small,
                    moderate,
                    edge,
                    self.uniform(-45.0..45.0),
                    self.uniform(-709.0..709.0),
                ]
            }
            Exp2 => {
                let edge = self.near_multiple(0.5, 2000.0);
                [tiny, small, moderate, edge, self.signed(0.0..9.0), self.uniform(-1075.0..1023.0)]
            }
            Ln | Log2 | Log10 => {
                [any_positive, near_one, near_root, tiny.abs(), small.abs(), moderate.abs()]
            }
            Ln1p => [
                any_positive,
                tiny,
                small,
                near_root - 1.0,
                small.abs() - 1.0 + 2e-16,
                moderate.abs(),
            ],
            Sin | Cos | Tan => {
                let edge = self.near_multiple(FRAC_PI_4, 20.0);
                let far_zero = self.near_multiple(FRAC_PI_2, 1e6);
                [tiny, small, moderate, edge, far_zero, self.signed(0.0..24.0)]
            }
            Powf => {
                let extreme = self.uniform(-740.0..709.0);
                return std::vec![
                    [moderate.abs(), self.uniform(-4.0..4.0)],
                    [near_root, self.uniform(-40.0..40.0)],
                    [near_one, self.signed(-10.0..8.0)],
                    [any_positive, extreme / any_positive.ln()],
                    [self.positive(-24.0..24.0), self.uniform(-40.0..40.0)],
                    [any_positive, small / 2.0],
                ];
            }
        };
        xs.map(|x| [x, 0.0]).into()
    }
}

fn samples(function: Function, count: usize) -> Vec<Arguments> {
    let mut random = Random(1);
    (0..count).flat_map(|_| random.arguments(function)).collect()
}

/// Special values, and arguments whose results are special, with both signs.
fn special_arguments(function: Function) -> Vec<Arguments> {
    let limits = [0.0, 5e-324, 1e-310, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NAN];
    let ordinary = [0.5, 1.0, 2.0, 3.0, 709.7, 710.4, 711.0, 745.0, 746.0, 1024.0, 1074.0, 1e22];
    let values: Vec<f64> = limits.into_iter().chain(ordinary).flat_map(|x| [x, -x]).collect();
    let exponents = if matches!(function, Function::Powf) { &values[..] } else { &[0.0] };
    values.iter().flat_map(|&x| exponents.iter().map(move |&y| [x, y])).collect()
}

/// The narrowest lanes that have fused multiply-add.
#[cfg(target_arch = "x86_64")]
fn fused() -> Option<Register<fearless_simd::Avx2>> {
    Level::new().as_avx2().map(Register)
}

/// The narrowest lanes that have fused multiply-add.
#[cfg(target_arch = "aarch64")]
fn fused() -> Option<Register<fearless_simd::Neon>> {
    Level::new().as_neon().map(Register)
}

/// The other tests would also pass without NEON, or if its lanes called the scalar functions. A
/// kernel shows itself by rounding some result differently.
#[cfg(target_arch = "aarch64")]
#[test]
fn the_kernels_run_on_neon() {
    let a = fused().expect("every 64-bit ARM processor has NEON");
    let arguments = samples(Function::Exp, SAMPLES);
    let scalar = Function::Exp.in_lanes(Plain, &arguments);
    assert!(Function::Exp.in_lanes(a, &arguments) != scalar);
}

/// Whether the bits are the same, or both numbers are NaN.
fn same(x: f64, y: f64) -> bool {
    x.to_bits() == y.to_bits() || x.is_nan() && y.is_nan()
}

fn assert_accurate(function: Function, arguments: &[Arguments]) {
    let Some(a) = fused() else { return };
    let mut worst = 0.0;
    for (&at, result) in arguments.iter().zip(function.in_lanes(a, arguments)) {
        let error = function.reference(at).ulps_from(result);
        assert!(error <= MAX_ERROR, "{function:?} at {at:?} is off by {error} ulp");
        worst = error.max(worst);
    }
    std::println!("{function:?}: {worst:.3} ulp");
}

#[test]
fn every_function_is_right_to_two_ulp() {
    for &function in Function::ALL {
        assert_accurate(function, &samples(function, SAMPLES));
    }
}

#[test]
fn the_angles_closest_to_quarter_turns_keep_their_digits() {
    let angles = [FRAC_PI_2, 45.553093477052, 321307.9594422229, 642615.9188844458];
    for function in [Function::Sin, Function::Cos, Function::Tan] {
        assert_accurate(function, &angles.map(|x| [x, 0.0]));
    }
}

#[test]
fn special_values_are_those_of_f64() {
    let Some(a) = fused() else { return };
    for &function in Function::ALL {
        let arguments = special_arguments(function);
        for (&[x, y], result) in arguments.iter().zip(function.in_lanes(a, &arguments)) {
            let expected = function.apply(Plain, x, y);
            let is_special = !expected.is_normal() || expected.abs() == 1.0;
            let is_close = result.to_bits().abs_diff(expected.to_bits()) <= 2;
            let agrees = if is_special { same(result, expected) } else { is_close };
            assert!(agrees, "{function:?} at {x:e}, {y:e} is {result:e}, not {expected:e}");
        }
    }
}

#[test]
fn whole_powers_and_their_logarithms_are_exact() {
    let Some(a) = fused() else { return };
    let at = |function: Function, x, y| function.in_lanes(a, &[[x, y]])[0];
    for n in -1074..1024 {
        let power = libm::scalbn(1.0, n);
        assert_eq!(at(Function::Exp2, n.into(), 0.0), power);
        assert_eq!(at(Function::Log2, power, 0.0), n.into());
    }
    for n in 0..=22 {
        assert_eq!(at(Function::Log10, 10u128.pow(n) as f64, 0.0), n.into());
    }
    for base in -30..=30i64 {
        for n in 0..=10 {
            assert_eq!(at(Function::Powf, base as f64, n.into()), base.pow(n) as f64, "{base}^{n}");
        }
    }
}

#[test]
fn a_lane_depends_neither_on_its_neighbours_nor_on_the_width() {
    let Some(a) = fused() else { return };
    for &function in Function::ALL {
        let mut arguments = samples(function, 50);
        let mut random = Random(2);
        for special in special_arguments(function) {
            arguments.insert(random.uniform(0.0..arguments.len() as f64) as usize, special);
        }
        let alone = arguments.iter().map(|&[x, y]| function.apply(a, a.splat(x), a.splat(y))[0]);
        let alone: Vec<f64> = alone.collect();
        #[cfg(target_arch = "aarch64")]
        let widest = None;
        #[cfg(target_arch = "x86_64")]
        let widest =
            Level::new().as_avx512().map(|token| function.in_lanes(Register(token), &arguments));
        let narrower = [function.in_lanes(a, &arguments), function.in_lanes(Twice(a), &arguments)];
        for together in narrower.into_iter().chain(widest) {
            for (i, at) in arguments.iter().enumerate() {
                assert!(same(together[i], alone[i]), "{function:?} at {at:?}");
            }
        }
    }
}

#[test]
fn lanes_without_fused_multiply_add_call_the_scalar_functions() {
    #[cfg(target_arch = "x86_64")]
    let sse2 = Level::new().as_sse2().map(Register).expect("every x86-64 processor has SSE2");
    for &function in Function::ALL {
        let arguments = samples(function, 20);
        let scalar = function.in_lanes(Plain, &arguments);
        assert_eq!(function.in_lanes(Twice(Plain), &arguments), scalar, "{function:?}");
        #[cfg(target_arch = "x86_64")]
        assert_eq!(function.in_lanes(sse2, &arguments), scalar, "{function:?}");
    }
}

fn assert_each_agrees<const N: usize>(a: impl Arith<Num = f64>) {
    let mut random = Random(3);
    let mut x: [f64; N] = core::array::from_fn(|_| random.uniform(0.0..9.0));
    let y: [f64; N] = core::array::from_fn(|_| random.uniform(-3.0..3.0));
    if let Some(rare) = x.get_mut(N / 2) {
        *rare = 0.0;
    }
    let results = [
        (Function::Exp, a.exp_each(x)),
        (Function::Ln, a.ln_each(x)),
        (Function::Powf, a.powf_each(x, y)),
    ];
    for (function, results) in results {
        for i in 0..N {
            let expected = function.apply(Plain, x[i], y[i]);
            let distance = results[i].to_bits().abs_diff(expected.to_bits());
            assert!(distance <= 2, "{function:?} at {i} of {N}");
        }
    }
}

#[test]
fn functions_of_arrays_keep_each_result_in_its_place() {
    assert_each_agrees::<5>(Plain);
    let Some(native) = Native::detect() else { return };
    assert_each_agrees::<0>(native);
    assert_each_agrees::<1>(native);
    assert_each_agrees::<2>(native);
    assert_each_agrees::<3>(native);
    assert_each_agrees::<4>(native);
    assert_each_agrees::<5>(native);
    assert_each_agrees::<6>(native);
    assert_each_agrees::<7>(native);
    assert_each_agrees::<16>(native);
}
