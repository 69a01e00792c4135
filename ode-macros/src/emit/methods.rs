//! The methods and the conversions of the model and of its state.

use super::names::Names;
use super::shape::state_size;
use super::structs::{is_cfg, is_doc};
use crate::hash::HashMap;
use crate::library;
use crate::resolve::Symbol;
use crate::syntax::indexed;
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

/// The longest tuple that converts to a state.
const MAX_TUPLE: usize = 12;

impl Names<'_> {
    /// Statements that copy the fields `symbols` of `owner` to `__values`, and back.
    pub fn copies(&self, owner: &TokenStream, symbols: &[usize]) -> (TokenStream, TokenStream) {
        if symbols.iter().all(|&symbol| self.model.symbols[symbol].rank == 0) {
            let places: Vec<_> = symbols.iter().map(|&symbol| self.place(owner, symbol)).collect();
            let (count, positions) = (symbols.len(), 0..symbols.len());
            return (
                quote!(__values.copy_from_slice(&[#(#places),*]);),
                quote!(let __values = &__values[..#count]; #(#places = __values[#positions];)*),
            );
        }
        let each = |borrow: TokenStream, copy: TokenStream| {
            let statement = |block| quote!(__values = __ode::Block::#copy(#block, __values););
            let all =
                symbols.iter().map(|&symbol| self.each_block(owner, symbol, &borrow, statement));
            quote!(let mut __values = __values; #(#all)* let _ = __values;)
        };
        (each(quote!(&), quote!(write)), each(quote!(&mut), quote!(read)))
    }

    /// The row for `__ode::variables` that describes a field of `__state`.
    fn field_description(&self, symbol: usize) -> TokenStream {
        let name = self.model.name(symbol);
        let axes = 0..self.model.symbols[symbol].rank;
        let lengths = axes.map(|axis| self.length(&quote!(__state), symbol, axis));
        quote!((#name, ::core::option::Option::None, &[#(#lengths),*]))
    }

    fn state_impls(&self) -> TokenStream {
        let (state, states) = (&self.state_type, &self.model.states);
        let fields: Vec<_> = states.iter().map(|&state| &self.fields[state]).collect();
        let scalar = states.iter().all(|&state| self.model.symbols[state].rank == 0);
        let (count, from) = (states.len(), quote!(::core::convert::From));
        let (size, (write, read)) =
            (state_size(count + self.hidden, scalar), self.copies(&quote!(__state), states));
        let types: Vec<_> = states.iter().map(|&state| self.field_type(state)).collect();
        let (owner, add) =
            (quote!(__state), |block| quote!(__count += __ode::Block::count(#block);));
        let counts = states.iter().map(|&state| self.each_block(&owner, state, &quote!(&), add));
        let total =
            if scalar { quote!(#count) } else { quote!(let mut __count = 0; #(#counts)* __count) };
        let has_parts = states.iter().any(|&state| self.model.symbols[state].is_in_part);
        let conversions = if scalar {
            let positions: HashMap<usize, usize> = states.iter().copied().zip(0..).collect();
            let built = self.literal(&self.states(), &|state| {
                let position = positions[&state];
                quote!(__values[#position])
            });
            let places = states.iter().map(|&state| self.place(&owner, state));
            quote! {
                impl #from<[f64; #count]> for #state {
                    #[inline]
                    fn from(__values: [f64; #count]) -> Self {
                        #built
                    }
                }
                impl #from<&[f64; #count]> for #state {
                    #[inline]
                    fn from(__values: &[f64; #count]) -> Self {
                        #from::from(*__values)
                    }
                }
                impl #from<#state> for [f64; #count] {
                    #[inline]
                    fn from(__state: #state) -> Self {
                        [#(#places),*]
                    }
                }
            }
        } else if count <= MAX_TUPLE && !has_parts {
            // With one array these brackets are no tuple, and the array itself converts.
            let names: Vec<_> = (0..count).map(|k| format_ident!("__field{k}")).collect();
            quote! {
                impl #from<(#(#types),*)> for #state {
                    fn from((#(#names),*): (#(#types),*)) -> Self {
                        Self { #(#fields: #names),* }
                    }
                }
            }
        } else {
            TokenStream::new()
        };
        let descriptions = states.iter().map(|&state| self.field_description(state));
        quote! {
            impl __ode::Flat for #state {
                type Size = #size;
                #[inline]
                fn count(__state: &Self) -> usize { #total }
                #[inline]
                fn write(__state: &Self, __values: &mut [f64]) { #write }
                #[inline]
                fn read(__state: &mut Self, __values: &[f64]) { #read }
                #[inline]
                fn fields(__state: &Self) -> ::core::option::Option<__ode::Vec<__ode::Variable>> {
                    ::core::option::Option::Some(__ode::variables(&[#(#descriptions),*]))
                }
            }
            impl #from<&#state> for #state {
                #[inline]
                fn from(__state: &#state) -> Self { ::core::clone::Clone::clone(__state) }
            }
            impl #from<&&#state> for #state {
                #[inline]
                fn from(__state: &&#state) -> Self { ::core::clone::Clone::clone(*__state) }
            }
            #conversions
        }
    }

    fn methods(&self, blank: &TokenStream) -> TokenStream {
        let (krate, state, model) = (self.krate, &self.state_type, self.model);
        let arguments = quote!(&self, t: f64, state: impl ::core::convert::Into<#state>);
        let passed = quote!(self, t, &state.into());
        let outputs = model
            .those(|it| it.is_output() && !it.is_in_part)
            .into_iter()
            .enumerate()
            .map(|(which, position)| {
                let (docs, name, result) =
                    (self.documented(position), &self.fields[position], self.field_type(position));
                quote! {
                    #docs
                    #[must_use]
                    pub fn #name(#arguments) -> #result {
                        __ode::output(#passed, #which)
                    }
                }
            });
        let can_start = model.states.iter().all(|&state| model.symbols[state].value.is_some());
        let initial = (can_start || model.incomplete).then(|| {
            quote! {
                /// The declared initial values. Its arrays are empty if the model's sizes are not valid.
                #[must_use]
                pub fn initial_state(&self) -> #state {
                    let __model = self;
                    __ode::evaluate::initial(self, #blank)
                }
            }
        });
        quote! {
            /// The derivative of each state; for an algebraic state, the residual of its equation. It is NaN if
            /// derivatives are coupled in such a way that only a solve finds them.
            #[must_use]
            pub fn rhs(#arguments) -> #state {
                __ode::evaluate::rhs(#passed)
            }

            /// The exact Jacobian: the entry `(i, j)` is the derivative of row `i` by state `j`.
            #[must_use]
            pub fn jacobian(#arguments) -> #krate::nalgebra::DMatrix<f64> {
                __ode::evaluate::jacobian(#passed)
            }

            /// The partial derivative of the right-hand side by the independent variable.
            #[must_use]
            pub fn time_derivative(#arguments) -> #state {
                __ode::evaluate::time_derivative(#passed)
            }

            #initial
            #(#outputs)*
        }
    }

    /// If only some states have an initial value, an `initial_state` that cannot be called, and whose
    /// error names the others. The binder defers the bound from the definition to the call.
    fn missing_initial_values(&self) -> TokenStream {
        let states = self.model.states.iter().map(|&state| &self.model.symbols[state]);
        let missing: Vec<_> = states.filter(|state| state.value.is_none()).collect();
        if missing.is_empty() || missing.len() == self.model.states.len() || self.model.incomplete {
            return TokenStream::new();
        }
        let list: Vec<_> = missing.iter().map(|state| format!("`{}`", state.name.text)).collect();
        let message = format!("no initial value is declared for {}", list.join(", "));
        let label = format!(
            "give each a value, as in `state {} = 0;`, or pass the initial values themselves",
            indexed(&missing[0].name.text, &vec!["…"; missing[0].rank])
        );
        let (name, state, (bounded, plain)) = (&self.model_type, &self.state_type, self.generics());
        quote! {
            #[doc(hidden)]
            #[diagnostic::on_unimplemented(message = #message, label = #label)]
            pub trait __HasInitialValues<'a, S> {
                fn __initial_state(&self) -> S;
            }
            impl #bounded #name #plain {
                #[doc(hidden)]
                pub fn initial_state(&self) -> #state
                where
                    for<'a> Self: __HasInitialValues<'a, #state>,
                {
                    self.__initial_state()
                }
            }
        }
    }

    /// `Default`, or `with_defaults` if only some parameters have one.
    fn constructor(&self, fields: &[usize], required: &[usize]) -> TokenStream {
        let has_parts = fields.iter().any(|&field| self.model.symbols[field].is_in_part);
        let is_literal = required.len() == fields.len() && !fields.is_empty() && !has_parts;
        if self.model.header.is_none() || is_literal {
            return TokenStream::new();
        }
        let name = &self.model_type;
        let argument = |field: usize| match self.model.symbols[field].is_in_part {
            true => {
                format_ident!("{}", self.model.name(field).replace("[]", "").replace('.', "__"))
            }
            false => self.fields[field].clone(),
        };
        let built = self.built(|field| argument(field).into_token_stream());
        if required.is_empty() {
            return quote!(impl ::core::default::Default for #name { fn default() -> Self { #built } });
        }
        let names = required.iter().map(|&field| argument(field));
        let types = required.iter().map(|&field| self.field_type(field));
        quote! {
            impl #name {
                /// The model with these parameters, and the defaults of the others.
                #[must_use]
                pub fn with_defaults(#(#names: #types),*) -> Self { #built }
            }
        }
    }

    /// The hidden methods through which a model that has this one as a part reaches its Rust items.
    fn lenders(&self) -> TokenStream {
        let paths = self.paths.iter().filter(|_| self.model.header.is_some());
        let lenders = paths.map(|&(path, arity)| {
            let (name, item) = (library::lender(path, arity), &path.tokens);
            let names: Vec<_> = (0..arity.unwrap_or(0)).map(|k| format_ident!("__x{k}")).collect();
            let rest = match arity {
                Some(_) => quote!(-> f64 { #item(#(#names),*) }),
                None => quote!(-> __ode::Lent { __ode::Lent(__ode::Real::real(&#item)) }),
            };
            quote!(#[doc(hidden)] #[inline(always)] pub fn #name(#(#names: f64),*) #rest)
        });
        lenders.collect()
    }

    /// All the items, given the body of `impl Equations`, the defaults and a blank state.
    pub fn items(
        &self,
        docs: Option<&str>,
        equations: &TokenStream,
        defaults: &TokenStream,
        blank: &TokenStream,
    ) -> TokenStream {
        let (krate, name, state) = (self.krate, &self.model_type, &self.state_type);
        let fields = self.model.those(Symbol::is_field);
        let required = self.model.those(|symbol| symbol.is_field() && symbol.value.is_none());
        let (bounded, plain) = self.generics();
        let (own_docs, docs) = (self.attributes_where(is_doc), docs.unwrap_or("A model."));
        let docs = quote!(#own_docs #[doc = ""] #[doc = #docs]);
        let declared =
            if self.model.header.is_some() { quote!(#name) } else { quote!(#name #plain) };
        let model_struct =
            self.structures(&self.parameters(), &declared, &docs, required.is_empty());
        let state_docs = format!("The state of [`{name}`](struct@{name}).");
        let state_docs = quote!(#[doc = #state_docs]);
        let state_struct = self.structures(&self.states(), &quote!(#state), &state_docs, false);
        let (cfg, state_impls) = (self.attributes_where(is_cfg), self.state_impls());
        let (methods, constructor) = (self.methods(blank), self.constructor(&fields, &required));
        let missing = self.missing_initial_values();
        let (serde_impls, lenders) = (self.serde_impls(), self.lenders());
        quote! {
            #model_struct
            #state_struct
            #serde_impls
            #cfg
            #[allow(non_snake_case, dead_code, clippy::all, clippy::pedantic)]
            const _: () = {
                use #krate::__private as __ode;
                use __ode::Arith as _;

                #state_impls
                #constructor
                #missing

                impl #bounded #name #plain {
                    #methods
                    #lenders

                    fn __with_defaults(mut __model: Self) -> Self {
                        #defaults
                        __model
                    }
                }

                impl #bounded __ode::Equations for #name #plain {
                    type Values = #state;
                    #equations
                }

                impl #bounded #krate::Model for #name #plain {
                    type State = #state;
                }
            };
        }
    }
}
