//! Tests of the macro that need no compiler.

mod fuzz;
mod limits;
mod messages;
mod values;

use crate::errors::Errors;
use proc_macro2::TokenStream;
use quote::quote;

/// The generated code and the messages.
fn expanded(model: &str) -> (TokenStream, Vec<String>) {
    let mut errors = Errors::default();
    let code = crate::expand(&quote!(::ode_runtime), model.parse().unwrap(), &mut errors);
    (code, errors.messages())
}
