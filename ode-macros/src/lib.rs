//! The `ode_system!` macro. Depend on `ode-runtime`, which exports it.
//!
//! Tokens are parsed (`syntax`), joined with those of their parts (`library`), their names bound (`resolve`) and
//! their `units` checked. `lower` turns the result into `equations` over one expression `graph`, whose passes
//! solve them for their derivatives and find their switches. `analyse` differentiates them, and `emit` writes the code.

mod analyse;
mod elimination;
mod emit;
mod equations;
mod errors;
mod functions;
mod graph;
mod hash;
mod library;
mod limits;
mod lower;
mod order;
mod resolve;
mod rustdoc;
mod series;
mod spelling;
mod syntax;
#[cfg(test)]
mod tests;
mod units;

use errors::Errors;
use proc_macro2::{TokenStream, TokenTree};

/// Takes the path of the runtime as one token, and then the model.
#[doc(hidden)]
#[proc_macro]
pub fn expand_system(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut input = TokenStream::from(input).into_iter();
    let krate = input.next().into_iter().collect();
    expand(&krate, input.collect(), &mut Errors::default()).into()
}

/// Takes the path of the runtime as one token, the model in braces, and the text of each model that it has as a part.
#[doc(hidden)]
#[proc_macro]
pub fn expand_with_parts(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut input = TokenStream::from(input).into_iter();
    let krate = input.next().into_iter().collect();
    let Some(TokenTree::Group(model)) = input.next() else { return Default::default() };
    let text = |tree: TokenTree| syn::parse2::<syn::LitStr>(tree.into()).map(|it| it.value());
    let parts: Vec<String> = input.map(|tree| text(tree).unwrap_or_default()).collect();
    let errors = &mut Errors::default();
    let source = syntax::parse(model.stream(), errors);
    generate(&krate, model.stream(), source, &parts, errors).into()
}

/// The code for a model, or else the request for its parts.
fn expand(krate: &TokenStream, input: TokenStream, errors: &mut Errors) -> TokenStream {
    let source = syntax::parse(input.clone(), errors);
    library::request(krate, &input, &source)
        .unwrap_or_else(|| generate(krate, input, source, &[], errors))
}

/// The code for a model, with a `compile_error!` for each of the mistakes left in `errors`.
fn generate(
    krate: &TokenStream,
    input: TokenStream,
    mut source: syntax::Source,
    parts: &[String],
    errors: &mut Errors,
) -> TokenStream {
    library::attach(&mut source, parts, errors);
    let identities = library::identities(&source, parts);
    let model = resolve::resolve(source, errors);
    units::check(&model, errors);
    let mut system = lower::lower(&model, errors);
    equations::prepare(&model, &mut system, errors);
    let mut code = match analyse::analyse(&model, &mut system, errors) {
        Some(analysis) => emit::model(krate, &model, system, &analysis, &identities),
        None => emit::failure(krate, &model, errors),
    };
    if let Some(header) = &model.header {
        let text = if errors.is_empty() { library::text(input, parts) } else { String::new() };
        code.extend(library::export(header, &text));
    }
    code
}
