//! Rust values that a model can use.

use alloc::vec::Vec;

/// A Rust number that can stand in an equation.
#[diagnostic::on_unimplemented(
    message = "an equation uses this as a number, but it is a `{Self}`",
    label = "not a number",
    note = "index an array with `name[i]`, and call a function or a table with `name(t)`"
)]
pub trait Real {
    /// The number.
    fn real(&self) -> f64;
}

/// A Rust integer that can be a size or an index.
#[diagnostic::on_unimplemented(
    message = "a size or an index has to be an integer, but this is a `{Self}`",
    label = "not an integer"
)]
pub trait Whole {
    /// The integer, or the nearest that fits.
    fn whole(&self) -> i64;
}

macro_rules! numbers {
    (real: $($real:ty),*; whole: $($whole:ty),*) => {
        $(impl Real for $real {
            #[inline(always)]
            fn real(&self) -> f64 {
                *self as f64
            }
        })*
        $(impl Whole for $whole {
            #[inline(always)]
            fn whole(&self) -> i64 {
                i128::min(*self as i128, i64::MAX.into()) as i64
            }
        })*
    };
}

numbers! {
    real: f64, f32, u8, u16, u32, u64, usize, i8, i16, i32, i64, isize;
    whole: u8, u16, u32, u64, usize, i8, i16, i32, i64, isize
}

/// A Rust constant of a part, whatever its type.
#[derive(Clone, Copy, Debug)]
pub struct Lent(pub f64);

impl Real for Lent {
    #[inline(always)]
    fn real(&self) -> f64 {
        self.0
    }
}

impl Whole for Lent {
    /// A fraction gives the number that stands for a broken index.
    #[inline(always)]
    fn whole(&self) -> i64 {
        if self.0 as i64 as f64 == self.0 { self.0 as i64 } else { i64::MIN }
    }
}

impl<T: Real> Real for &T {
    #[inline(always)]
    fn real(&self) -> f64 {
        T::real(self)
    }
}

impl<T: Whole> Whole for &T {
    #[inline(always)]
    fn whole(&self) -> i64 {
        T::whole(self)
    }
}

/// A captured integer as a field. A negative one keeps its bits, and is read back as signed.
pub fn size(value: &impl Whole) -> usize {
    value.whole().clamp(isize::MIN as i64, isize::MAX as i64) as usize
}

/// A captured array as a field.
pub fn vector<T: Real>(values: &[T]) -> Vec<f64> {
    values.iter().map(T::real).collect()
}

/// A captured array of rows as a field.
pub fn grid<T: Real>(rows: &[impl AsRef<[T]>]) -> Vec<Vec<f64>> {
    rows.iter().map(|row| vector(row.as_ref())).collect()
}

/// A captured array of grids as a field.
pub fn volume<T: Real, Row: AsRef<[T]>>(grids: &[impl AsRef<[Row]>]) -> Vec<Vec<Vec<f64>>> {
    grids.iter().map(|rows| grid(rows.as_ref())).collect()
}
