//! Lengths known at compile time or at run time, and the buffers that go with them.

use alloc::vec::Vec;

/// The length of a buffer, as a type.
pub trait Size: 'static {
    /// An array or a `Vec`.
    type Buffer<T: Copy>: AsRef<[T]> + AsMut<[T]> + Clone;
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
    const FIXED: Option<usize> = Some(N);

    #[inline(always)]
    fn filled<T: Copy>(_: usize, value: T) -> [T; N] {
        [value; N]
    }
}

impl Size for Dyn {
    type Buffer<T: Copy> = Vec<T>;
    const FIXED: Option<usize> = None;

    #[inline]
    fn filled<T: Copy>(len: usize, value: T) -> Vec<T> {
        alloc::vec![value; len]
    }
}
