//! Generates the LU factorisation of `shift*M - J` for a known pattern.

use proc_macro2::TokenStream;

/// The linear algebra of one model.
#[derive(Debug, Default)]
pub struct Generated {
    /// The number of elements in the factors; 0 leaves the linear algebra to the runtime.
    pub factors: usize,
    /// `Equations::factor` and `Equations::substitute`, unless `factors` is 0.
    pub items: TokenStream,
}

/// The code for a Jacobian whose values come in the order of `positions`.
pub fn emit(_: usize, _: &[(usize, usize)], _: &[bool], _: &TokenStream) -> Generated {
    Generated::default()
}
