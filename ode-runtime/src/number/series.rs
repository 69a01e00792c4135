//! Truncated Taylor series whose terms carry a bound on their error.
//!
//! Running the equations in them gives the exact derivatives in time of anything that depends on the
//! solution, and tells which of those could be zero within what is known of the state. The bounds are
//! of first order in the errors, and include rounding.

use super::elementary::Elementary;
use super::{Arith, Course, Plain, Pointwise, math};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// The most terms of a series.
pub const TERMS: usize = 10;

/// A number, and how far the true one may be from it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Term {
    /// The number.
    pub value: f64,
    /// The bound on its error.
    pub error: f64,
}

/// Zero times anything is zero here, so that a state at rest stays so where a slope is infinite.
fn times(x: f64, y: f64) -> f64 {
    if x == 0.0 || y == 0.0 { 0.0 } else { x * y }
}

impl Term {
    /// Whether the true number is certainly not zero.
    pub fn is_significant(self) -> bool {
        self.value.abs() > self.error
    }

    fn plus(self, y: Self) -> Self {
        let rounding = f64::EPSILON * self.value.abs().min(y.value.abs());
        Self { value: self.value + y.value, error: self.error + y.error + rounding }
    }

    fn times(self, y: Self) -> Self {
        let error = times(self.value.abs(), y.error) + times(y.value.abs(), self.error);
        Self { value: times(self.value, y.value), error }
    }

    /// The term times an exact number.
    pub fn scaled(self, factor: f64) -> Self {
        self.times(Self { value: factor, error: 0.0 })
    }
}

/// A function of a small increment, by up to `N` of its first terms. All series in one evaluation have the same
/// number of terms, except that a constant has one.
#[derive(Clone, Copy, Debug)]
pub struct Series<const N: usize = TERMS> {
    len: usize,
    terms: [Term; N],
}

impl<const N: usize> Series<N> {
    /// A series of one term.
    pub fn new(value: f64, error: f64) -> Self {
        let mut terms = [Term::default(); N];
        terms[0] = Term { value, error };
        Self { len: 1, terms }
    }

    /// The coefficient of the power `k`.
    pub fn term(&self, k: usize) -> Term {
        self.terms[k]
    }

    /// Sets the coefficient of the power `k`, which becomes the last.
    pub fn set_term(&mut self, k: usize, term: Term) {
        self.terms[k] = term;
        self.len = k + 1;
    }

    /// The same with room for `M` terms, if that is enough.
    pub fn resized<const M: usize>(&self) -> Option<Series<M>> {
        let terms = core::array::from_fn(|k| if k < N { self.terms[k] } else { Term::default() });
        (self.len <= M).then_some(Series { len: self.len, terms })
    }

    fn value(&self) -> f64 {
        self.terms[0].value
    }

    /// With one term fewer, as a derivative needs it; but a constant stays as it is.
    fn shortened(mut self) -> Self {
        if self.len > 1 {
            self.len -= 1;
            self.terms[self.len] = Term::default();
        }
        self
    }

    /// Adds what a function gains through its argument `x`, by which its derivative is `slope`.
    fn chain(mut self, slope: &Self, x: &Self) -> Self {
        self.terms[0].error += times(slope.value().abs(), x.terms[0].error);
        self.len = self.len.max(x.len);
        for k in 1..x.len {
            for j in 1..=k {
                let part = x.terms[j].times(slope.terms[k - j]).scaled(j as f64 / k as f64);
                self.terms[k] = self.terms[k].plus(part);
            }
        }
        self
    }

    /// The values in the order in which they decide a comparison just after the start.
    fn values(&self) -> [f64; N] {
        self.terms.map(|term| term.value)
    }
}

impl<const N: usize> Add for Series<N> {
    type Output = Self;

    #[inline(never)]
    fn add(mut self, y: Self) -> Self {
        self.len = self.len.max(y.len);
        (0..self.len).for_each(|k| self.terms[k] = self.terms[k].plus(y.terms[k]));
        self
    }
}

impl<const N: usize> Neg for Series<N> {
    type Output = Self;

    #[inline(never)]
    fn neg(mut self) -> Self {
        self.terms[..self.len].iter_mut().for_each(|term| term.value = -term.value);
        self
    }
}

impl<const N: usize> Sub for Series<N> {
    type Output = Self;

    #[inline(never)]
    fn sub(self, y: Self) -> Self {
        self + -y
    }
}

impl<const N: usize> Mul for Series<N> {
    type Output = Self;

    #[inline(never)]
    fn mul(self, y: Self) -> Self {
        let mut product = Self { len: self.len.max(y.len), terms: [Term::default(); N] };
        for i in 0..self.len {
            for j in 0..y.len.min(product.len - i) {
                product.terms[i + j] = product.terms[i + j].plus(self.terms[i].times(y.terms[j]));
            }
        }
        product
    }
}

impl<const N: usize> Div for Series<N> {
    type Output = Self;

    #[inline(never)]
    fn div(mut self, y: Self) -> Self {
        self.len = self.len.max(y.len);
        let Term { value: lead, error: lead_error } = y.terms[0];
        for k in 0..self.len {
            let known = (1..=k).map(|j| y.terms[j].times(self.terms[k - j]).scaled(-1.0));
            let Term { value, error } = known.fold(self.terms[k], Term::plus);
            let value = value / lead;
            let error = times(error + times(value.abs(), lead_error), 1.0 / lead.abs());
            self.terms[k] = Term { value, error };
        }
        self
    }
}

/// Arithmetic on [`Series`]. A comparison has the outcome that it has just after the start.
#[derive(Clone, Copy, Debug)]
pub struct Expansions<const N: usize = TERMS>;

impl<const N: usize> Pointwise for Expansions<N> {
    fn value(x: &Series<N>) -> f64 {
        x.value()
    }
}

impl<const N: usize> Arith for Expansions<N> {
    type Num = Series<N>;
    type Mask = bool;

    #[inline(never)]
    fn splat(self, x: f64) -> Series<N> {
        Series::new(x, 0.0)
    }

    #[inline(never)]
    fn mul_add(self, x: Series<N>, y: Series<N>, z: Series<N>) -> Series<N> {
        x * y + z
    }

    #[inline(never)]
    fn lt(self, x: Series<N>, y: Series<N>) -> bool {
        x.values() < y.values()
    }

    #[inline(never)]
    fn le(self, x: Series<N>, y: Series<N>) -> bool {
        x.values() <= y.values()
    }

    #[inline(never)]
    fn select(self, mask: bool, yes: Series<N>, no: Series<N>) -> Series<N> {
        if mask { yes } else { no }
    }

    fn any(self, mask: bool) -> bool {
        mask
    }

    #[inline(never)]
    fn elementary<F: Elementary>(self, x: Series<N>) -> Series<N> {
        let slope = match x.len {
            1 => self.splat(F::slope(Plain, x.value())),
            _ => F::slope(self, x.shortened()),
        };
        self.splat(F::value(x.value())).chain(&slope, &x)
    }

    /// A table or a closure has only a first derivative to give, and is taken to be straight.
    fn map(
        self,
        x: Series<N>,
        _: Course,
        value: impl Fn(f64) -> f64,
        slope: impl Fn(f64) -> f64,
    ) -> Series<N> {
        self.splat(value(x.value())).chain(&self.splat(slope(x.value())), &x)
    }

    /// As with [`Self::map`], the function is taken to be linear.
    fn zip<const M: usize>(
        self,
        arguments: [Series<N>; M],
        value: impl Fn([f64; M]) -> f64,
        partial: impl Fn([f64; M], usize) -> f64,
    ) -> Series<N> {
        let at = arguments.map(|x| x.value());
        let moving = (0..M).filter(|&i| arguments[i].len > 1 || arguments[i].terms[0].error != 0.0);
        moving.fold(self.splat(value(at)), |sum, i| {
            sum.chain(&self.splat(partial(at, i)), &arguments[i])
        })
    }

    /// Nothing is known of the derivatives of a hand-written system.
    fn opaque(
        self,
        _: Series<N>,
        _: &[Series<N>],
        dy: &mut [Series<N>],
        _: impl Fn(f64, &[f64], &mut [f64]),
    ) {
        dy.fill(self.splat(f64::NAN));
    }

    #[inline(never)]
    fn abs(self, x: Series<N>) -> Series<N> {
        if self.lt(x, self.splat(0.0)) { -x } else { x }
    }

    #[inline(never)]
    fn powf(self, x: Series<N>, y: Series<N>) -> Series<N> {
        let power = |x: Series<N>, y: Series<N>, is_last: bool| match is_last {
            true => self.splat(math::powf(x.value(), y.value())),
            false => self.powf(x, y),
        };
        let is_last = x.len.max(y.len) == 1;
        let (base, exponent) = (x.shortened(), y.shortened());
        let by_base = exponent * power(base, exponent - self.splat(1.0), is_last);
        let result = power(x, y, true).chain(&by_base, &x);
        if y.len == 1 {
            return result;
        }
        result.chain(&(power(base, exponent, is_last) * self.ln(base)), &y)
    }

    #[inline(never)]
    fn atan2(self, y: Series<N>, x: Series<N>) -> Series<N> {
        let radius_sq = x * x + y * y;
        let angle = self.splat(math::atan2(y.value(), x.value()));
        angle.chain(&(x / radius_sq), &y).chain(&(-y / radius_sq), &x)
    }

    #[inline(never)]
    fn hypot(self, x: Series<N>, y: Series<N>) -> Series<N> {
        self.sqrt(x * x + y * y)
    }
}
