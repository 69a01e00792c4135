//! Lengths known at compile time or at run time, and the buffers that go with them.

use alloc::vec::Vec;

/// The length of a buffer, as a type.
pub trait Size: 'static {
    /// An array or a `Vec`.
    type Buffer<T: Copy>: AsRef<[T]> + AsMut<[T]> + Clone;
    /// Four times the length: a state with three of its derivatives.
    type Fourfold: Size;
    /// The length, if the type fixes it.
    const FIXED: Option<usize>;

    /// A buffer of `len` copies of `value`. A fixed size ignores `len`.
    fn filled<T: Copy>(len: usize, value: T) -> Self::Buffer<T>;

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
    const FIXED: Option<usize> = Some(N);

    #[inline(always)]
    fn filled<T: Copy>(_: usize, value: T) -> [T; N] {
        [value; N]
    }
}

impl Size for Dyn {
    type Buffer<T: Copy> = Vec<T>;
    type Fourfold = Self;
    const FIXED: Option<usize> = None;

    #[inline]
    fn filled<T: Copy>(len: usize, value: T) -> Vec<T> {
        alloc::vec![value; len]
    }
}

/// `4 N` elements on the stack, which `Const` cannot say of a generic `N`.
#[derive(Clone, Copy, Debug)]
pub struct Fourfold<const N: usize>;

/// The buffer of [`Fourfold`].
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Blocks<T, const N: usize>([[T; N]; 4]);

impl<T, const N: usize> AsRef<[T]> for Blocks<T, N> {
    #[inline(always)]
    fn as_ref(&self) -> &[T] {
        self.0.as_flattened()
    }
}

impl<T, const N: usize> AsMut<[T]> for Blocks<T, N> {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [T] {
        self.0.as_flattened_mut()
    }
}

impl<const N: usize> Size for Fourfold<N> {
    type Buffer<T: Copy> = Blocks<T, N>;
    type Fourfold = Dyn;
    const FIXED: Option<usize> = Some(4 * N);

    #[inline(always)]
    fn filled<T: Copy>(_: usize, value: T) -> Blocks<T, N> {
        Blocks([[value; N]; 4])
    }
}
