//! What an equation can call with one argument.

use crate::table::Table;
use core::fmt;

/// A [`Table`], or a function of one number.
#[diagnostic::on_unimplemented(
    message = "an equation calls a `{Self}`, which is neither a `Table` nor a `Fn(f64) -> f64`",
    label = "in this model",
    note = "to multiply, write `k*(a + b)` rather than `k(a + b)`"
)]
pub trait Signal {
    /// The value at `x`.
    fn call(&self, x: f64) -> f64;

    /// The table, if it is one.
    #[inline(always)]
    fn table(&self) -> Option<&Table> {
        None
    }
}

#[diagnostic::do_not_recommend]
impl<F: Fn(f64) -> f64> Signal for F {
    #[inline(always)]
    fn call(&self, x: f64) -> f64 {
        self(x)
    }
}

macro_rules! tables {
    ($($table:ty),*) => {$(
        impl Signal for $table {
            #[inline]
            fn call(&self, x: f64) -> f64 {
                self.at(x)
            }

            #[inline(always)]
            fn table(&self) -> Option<&Table> {
                Some(self)
            }
        }
    )*};
}

tables!(Table, &Table);

impl fmt::Debug for dyn Signal + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signal").field("table", &self.table()).finish()
    }
}
