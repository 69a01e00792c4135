//! Lengths known at compile time or at run time, and the buffers that go with them.

use super::MAX_DEGREE;
use alloc::vec::Vec;

/// The length of a buffer, as a type.
pub trait Size: 'static {
    /// An array or a `Vec`.
    type Buffer<T: Copy>: AsRef<[T]> + AsMut<[T]> + Clone;
    /// Four times the length: a state with three of its derivatives.
    type Fourfold: Size;
    /// A row of this length for each term of a Taylor series.
    type Series: AsRef<[f64]> + AsMut<[f64]>;
    /// The length, if the type fixes it.
    const FIXED: Option<usize>;

    /// A buffer of `len` copies of `value`. A fixed size ignores `len`.
    fn filled<T: Copy>(len: usize, value: T) -> Self::Buffer<T>;

    /// Room for at least the terms up to `order`.
    fn series(len: usize, order: usize) -> Self::Series;

    /// `len`, as a constant where the type fixes it, so that loops over it unroll.
    #[inline(always)]
    fn known(len: usize) -> usize {
        match Self::FIXED {
            Some(fixed) => fixed,
            None => len,
        }
    }
}

/// `N` elements on the stack.
#[derive(Clone, Copy, Debug)]
pub struct Const<const N: usize>;

/// Any number of elements on the heap.
#[derive(Clone, Copy, Debug)]
pub struct Dyn;

impl<const N: usize> Size for Const<N> {
    type Buffer<T: Copy> = [T; N];
    type Fourfold = Fourfold<N>;
    type Series = Blocks<f64, N, { MAX_DEGREE + 1 }>;
    const FIXED: Option<usize> = Some(N);

    #[inline(always)]
    fn filled<T: Copy>(_: usize, value: T) -> [T; N] {
        [value; N]
    }

    #[inline(always)]
    fn series(_: usize, _: usize) -> Self::Series {
        Blocks([[0.0; N]; MAX_DEGREE + 1])
    }
}

impl Size for Dyn {
    type Buffer<T: Copy> = Vec<T>;
    type Fourfold = Self;
    type Series = Vec<f64>;
    const FIXED: Option<usize> = None;

    #[inline]
    fn filled<T: Copy>(len: usize, value: T) -> Vec<T> {
        alloc::vec![value; len]
    }

    #[inline]
    fn series(len: usize, order: usize) -> Vec<f64> {
        alloc::vec![0.0; len * (order + 1)]
    }
}

/// `4 N` elements on the stack, which `Const` cannot say of a generic `N`.
#[derive(Clone, Copy, Debug)]
pub struct Fourfold<const N: usize>;

/// `COUNT` times `N` elements in a row.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Blocks<T, const N: usize, const COUNT: usize = 4>([[T; N]; COUNT]);

impl<T, const N: usize, const COUNT: usize> AsRef<[T]> for Blocks<T, N, COUNT> {
    #[inline(always)]
    fn as_ref(&self) -> &[T] {
        self.0.as_flattened()
    }
}

impl<T, const N: usize, const COUNT: usize> AsMut<[T]> for Blocks<T, N, COUNT> {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [T] {
        self.0.as_flattened_mut()
    }
}

impl<const N: usize> Size for Fourfold<N> {
    type Buffer<T: Copy> = Blocks<T, N>;
    type Fourfold = Dyn;
    type Series = Vec<f64>;
    const FIXED: Option<usize> = Some(4 * N);

    #[inline(always)]
    fn filled<T: Copy>(_: usize, value: T) -> Blocks<T, N> {
        Blocks([[value; N]; 4])
    }

    #[inline]
    fn series(_: usize, order: usize) -> Vec<f64> {
        Dyn::series(4 * N, order)
    }
}
