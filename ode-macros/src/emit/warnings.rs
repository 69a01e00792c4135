//! Warnings about a sound model.
//!
//! Stable Rust gives a macro no way to warn, so it writes code that draws the fitting lint from rustc.

use super::names::Names;
use proc_macro2::TokenStream;
use quote::quote;

/// Makes each unused parameter an unused argument of a function. The argument is the user's own
/// token, so rustc underlines the declaration, and suggests the underscore that silences it.
pub fn unused_parameters(names: &Names<'_>) -> TokenStream {
    let unused = names.model.those(|symbol| {
        symbol.is_field()
            && !symbol.is_in_part
            && !symbol.used
            && !symbol.name.text.starts_with('_')
    });
    if unused.is_empty() {
        return TokenStream::new();
    }
    let arguments = unused.iter().map(|&symbol| &names.fields[symbol]);
    // In a module without a prelude, no constant or variant of the same name turns one into a pattern.
    quote! {
        const _: () = {
            #[no_implicit_prelude]
            #[allow(dead_code, non_snake_case, clippy::all, clippy::pedantic, clippy::nursery)]
            mod __unused {
                fn parameters(#(#arguments: ()),*) {}
            }
        };
    }
}
