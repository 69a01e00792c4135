//! The `ode_system!` macro. Depend on `ode-runtime`, which exports it.
//!
//! Tokens are parsed (`syntax`), their names bound (`resolve`) and their `units` checked. `lower`
//! turns the result into `equations` over one expression `graph`, whose passes solve them for their
//! derivatives and find their switches. `analyse` differentiates them, and `emit` writes the code.

mod analyse;
mod elimination;
mod emit;
mod equations;
mod errors;
mod functions;
mod graph;
mod hash;
mod limits;
mod lower;
mod order;
mod resolve;
mod rustdoc;
mod series;
mod syntax;
#[cfg(test)]
mod tests;
mod units;

use errors::Errors;
use proc_macro2::TokenStream;

/// Takes the path of the runtime as one token, and then the model.
#[doc(hidden)]
#[proc_macro]
pub fn expand_system(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut input = TokenStream::from(input).into_iter();
    let krate = input.next().into_iter().collect();
    expand(&krate, input.collect(), &mut Errors::default()).into()
}

/// The code for a model, with a `compile_error!` for each of the mistakes left in `errors`.
fn expand(krate: &TokenStream, input: TokenStream, errors: &mut Errors) -> TokenStream {
    let model = resolve::resolve(syntax::parse(input, errors), errors);
    units::check(&model, errors);
    let mut system = lower::lower(&model, errors);
    equations::prepare(&model, &mut system, errors);
    match analyse::analyse(&model, &mut system, errors) {
        Some(analysis) => emit::model(krate, &model, system, &analysis),
        None => emit::failure(krate, &model, errors),
    }
}
