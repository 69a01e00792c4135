//! Writes programs and tables as Rust.

use super::plan::Plan;
use super::program::{Check, Op, Program, Value};
use super::tables::Tables;
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;

/// The most arithmetic operations that are copied into each caller.
const MAX_INLINED: usize = 60;

/// Both functions as straight-line code.
pub fn unrolled(plan: &Plan, krate: &TokenStream) -> TokenStream {
    let factor = &Program::factor(plan);
    let [field, _, entries, factors, x] = arguments();
    let [dim, values, elements] =
        [plan.order.len(), plan.positions.len(), plan.elements].map(Literal::usize_unsuffixed);

    let (steps, verdict) = (statements(factor, &factors), verdict(&factor.checks, krate));
    let factor_body = quote! {
        let (#entries, #factors) = (&#entries[..#values], &mut #factors[..#elements]);
        #steps
        #verdict
    };
    let placed = |program: &Program, body| {
        let computes = |op: &&Op| matches!(op, Op::Mul(..) | Op::SubMul(..) | Op::Recip(_));
        if program.ops.iter().filter(computes).count() <= MAX_INLINED {
            return body;
        }
        quote!(#field.arith().enter(#[inline(always)] move || { #body }))
    };
    let [plain, transposed] = [Program::substitute(plan), Program::substitute_transposed(plan)]
        .map(|program| {
            let steps = statements(&program, &x);
            placed(
                &program,
                quote!(let (#factors, #x) = (&#factors[..#elements], &mut #x[..#dim]); #steps),
            )
        });
    let substitute = quote!(if __IS_TRANSPOSED { #transposed } else { #plain });
    functions(&placed(factor, factor_body), &substitute, krate)
}

/// Both functions as calls to the runtime's table-driven routines.
pub fn tabled(tables: &Tables, krate: &TokenStream) -> TokenStream {
    let [field, shift, entries, factors, x] = arguments();
    let Tables { order, algebraic, rows, columns, targets } = tables;
    // One string is lexed far faster than its numbers cross to the compiler one by one.
    let lexed = |text: String| text.parse::<TokenStream>().unwrap_or_default();
    let structure = lexed(format!("order: &{order:?}, rows: &{rows:?}, columns: &{columns:?}"));
    let assembly = lexed(format!("&{targets:?}, &{algebraic:?}"));
    let elimination = quote!(#krate::__private::Elimination { #structure });
    functions(
        &quote!(#elimination.factor(#field, #assembly, #shift, #entries, #factors)),
        &quote!(#elimination.substitute::<A, F, __IS_TRANSPOSED>(#field, #factors, #x);),
        krate,
    )
}

fn functions(factor: &TokenStream, substitute: &TokenStream, krate: &TokenStream) -> TokenStream {
    let [field, shift, entries, factors, x] = arguments();
    let attributes = quote! {
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[allow(unused_variables, clippy::inline_always, clippy::too_many_lines)]
        #[allow(clippy::semicolon_if_nothing_returned, clippy::unreadable_literal)]
        #[allow(clippy::similar_names, clippy::large_stack_arrays)]
    };
    let generics = quote!(A: #krate::__private::Arith, F: #krate::__private::Field<A>);
    quote! {
        #attributes
        fn factor<#generics>(
            #field: F,
            #shift: F::Elem,
            #entries: &[A::Num],
            #factors: &mut [F::Elem],
        ) -> A::Mask {
            #factor
        }

        #attributes
        fn substitute<#generics, const __IS_TRANSPOSED: bool>(#field: F, #factors: &[F::Elem], #x: &mut [F::Elem]) {
            #substitute
        }
    }
}

fn statements(program: &Program, output: &Ident) -> TokenStream {
    let [field, shift, _, factors, x] = arguments();
    let mut tokens = TokenStream::new();
    for (number, op) in program.ops.iter().enumerate() {
        let expression = match *op {
            Op::Assemble { shifted, ref entries } => match (shifted, sum(entries)) {
                (true, Some(sum)) => quote!(#field.sub_real(#shift, #sum)),
                (true, None) => quote!(#shift),
                (false, Some(sum)) => quote!(#field.real(-(#sum))),
                (false, None) => quote!(#field.real(#field.arith().splat(0.0))),
            },
            Op::Factor(element) => indexed(&factors, element),
            Op::Given(state) => indexed(&x, state),
            Op::Mul(x, y) => {
                let [x, y] = [x, y].map(name);
                quote!(#field.mul(#x, #y))
            }
            Op::SubMul(z, x, y) => {
                let [z, x, y] = [z, x, y].map(name);
                quote!(#field.sub_mul(#z, #x, #y))
            }
            Op::Recip(x) => {
                let x = name(x);
                quote!(#field.recip(#x))
            }
        };
        let value = name(number);
        tokens.extend(quote!(let #value = #expression;));
        // Storing at once frees the register.
        if let Some(index) = program.outputs.iter().position(|&stored| stored == number) {
            let place = indexed(output, index);
            tokens.extend(quote!(#place = #value;));
        }
    }
    tokens
}

fn verdict(checks: &[Check], krate: &TokenStream) -> TokenStream {
    let [field, shift, ..] = arguments();
    let check = local("lu_check");
    let calls = checks.iter().map(|Check { shifted, entries, updates, pivot, inverse }| {
        let [pivot, inverse] = [*pivot, *inverse].map(name);
        let mut calls = quote!(#check.pivot(#pivot, #inverse););
        if !updates.is_empty() {
            let sizes = updates.iter().map(|&(x, y)| {
                let [x, y] = [x, y].map(name);
                quote!(#field.magnitude(#field.mul(#x, #y)))
            });
            let diagonal = sum(entries).unwrap_or_else(|| quote!(#field.arith().splat(0.0)));
            calls.extend(quote!(#check.growth(#(#sizes)+*, #shifted, #diagonal);));
        }
        calls
    });
    quote! {
        let mut #check = #krate::__private::PivotCheck::new(#field, #shift);
        #(#calls)*
        #check.passed()
    }
}

/// The sum of these entries of the Jacobian, if there are any.
fn sum(numbers: &[usize]) -> Option<TokenStream> {
    let [_, _, entries, ..] = arguments();
    let terms = numbers.iter().map(|&number| indexed(&entries, number));
    (!numbers.is_empty()).then(|| quote!(#(#terms)+*))
}

fn indexed(slice: &Ident, index: usize) -> TokenStream {
    let index = Literal::usize_unsuffixed(index);
    quote!(#slice[#index])
}

fn arguments() -> [Ident; 5] {
    ["lu_field", "lu_shift", "lu_entries", "lu_factors", "lu_x"].map(local)
}

fn name(value: Value) -> Ident {
    local(&format!("lu_{value}"))
}

/// Hygiene does not keep a user's constant from turning a binding into a pattern, hence the prefix
/// on every name.
fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}
