//! What Gaussian elimination needs of its numbers, real or complex.

use super::Arith;
use nalgebra::Complex;

/// The operations of an LU factorisation of `shift*M - J`, where `J` is real.
pub trait Field<A: Arith>: Copy {
    /// An entry of the factors.
    type Elem: Copy;

    /// The arithmetic underneath.
    fn arith(self) -> A;
    /// The real number `x`.
    fn real(self, x: A::Num) -> Self::Elem;
    /// `x - y` for a real `y`.
    fn sub_real(self, x: Self::Elem, y: A::Num) -> Self::Elem;
    /// `x*y`.
    fn mul(self, x: Self::Elem, y: Self::Elem) -> Self::Elem;
    /// `z - x*y`.
    fn sub_mul(self, z: Self::Elem, x: Self::Elem, y: Self::Elem) -> Self::Elem;
    /// `1/x`.
    fn recip(self, x: Self::Elem) -> Self::Elem;
    /// `|x|`, to within a factor of √2.
    fn magnitude(self, x: Self::Elem) -> A::Num;
}

/// The real numbers of an arithmetic.
#[derive(Clone, Copy, Debug)]
pub struct Reals<A>(pub A);

/// The complex numbers of an arithmetic.
#[derive(Clone, Copy, Debug)]
pub struct Complexes<A>(pub A);

impl<A: Arith> Field<A> for Reals<A> {
    type Elem = A::Num;

    #[inline(always)]
    fn arith(self) -> A {
        self.0
    }

    #[inline(always)]
    fn real(self, x: A::Num) -> A::Num {
        x
    }

    #[inline(always)]
    fn sub_real(self, x: A::Num, y: A::Num) -> A::Num {
        x - y
    }

    #[inline(always)]
    fn mul(self, x: A::Num, y: A::Num) -> A::Num {
        x * y
    }

    #[inline(always)]
    fn sub_mul(self, z: A::Num, x: A::Num, y: A::Num) -> A::Num {
        self.0.mul_add(-x, y, z)
    }

    #[inline(always)]
    fn recip(self, x: A::Num) -> A::Num {
        self.0.splat(1.0) / x
    }

    #[inline(always)]
    fn magnitude(self, x: A::Num) -> A::Num {
        self.0.abs(x)
    }
}

impl<A: Arith> Field<A> for Complexes<A> {
    type Elem = Complex<A::Num>;

    #[inline(always)]
    fn arith(self) -> A {
        self.0
    }

    #[inline(always)]
    fn real(self, x: A::Num) -> Self::Elem {
        Complex { re: x, im: self.0.splat(0.0) }
    }

    #[inline(always)]
    fn sub_real(self, x: Self::Elem, y: A::Num) -> Self::Elem {
        Complex { re: x.re - y, im: x.im }
    }

    #[inline(always)]
    fn mul(self, x: Self::Elem, y: Self::Elem) -> Self::Elem {
        Complex {
            re: self.0.mul_add(x.re, y.re, -(x.im * y.im)),
            im: self.0.mul_add(x.re, y.im, x.im * y.re),
        }
    }

    #[inline(always)]
    fn sub_mul(self, z: Self::Elem, x: Self::Elem, y: Self::Elem) -> Self::Elem {
        let a = self.0;
        Complex {
            re: a.mul_add(x.im, y.im, a.mul_add(-x.re, y.re, z.re)),
            im: a.mul_add(-x.re, y.im, a.mul_add(-x.im, y.re, z.im)),
        }
    }

    #[inline(always)]
    fn recip(self, x: Self::Elem) -> Self::Elem {
        let scale = self.0.splat(1.0) / self.0.mul_add(x.re, x.re, x.im * x.im);
        Complex { re: x.re * scale, im: -(x.im * scale) }
    }

    #[inline(always)]
    fn magnitude(self, x: Self::Elem) -> A::Num {
        self.0.abs(x.re) + self.0.abs(x.im)
    }
}
