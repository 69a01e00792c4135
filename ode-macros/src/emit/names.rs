//! The Rust spelling of a model's names and of its whole numbers.

use crate::graph::{Atom, Graph, Id, Index, IndexOp, Loop, Op, Size};
use crate::resolve::{Model, Role};
use crate::syntax::{Name, Path};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};

pub struct Names<'m> {
    pub krate: &'m TokenStream,
    pub model: &'m Model,
    /// The Rust constants, and the Rust functions with their numbers of arguments.
    pub paths: Vec<(&'m Path, Option<usize>)>,
    /// The field or method of each symbol.
    pub fields: Vec<Ident>,
    pub model_type: Ident,
    pub state_type: Ident,
    /// How many states the solver has beyond the fields of that type.
    pub hidden: usize,
}

/// The identifier for `text`, which is raw if it has to be.
pub fn identifier(text: &str, span: Span) -> Ident {
    let could_be_keyword = text.len() > 1 && text.bytes().all(|byte| byte.is_ascii_lowercase());
    if could_be_keyword && (text == "gen" || syn::parse_str::<Ident>(text).is_err()) {
        Ident::new_raw(text, span)
    } else {
        Ident::new(text, span)
    }
}

fn field(name: &Name) -> Ident {
    // A `history` has no field.
    if name.text.contains(' ') {
        return name.ident.clone();
    }
    identifier(name.text.rsplit('.').next().unwrap_or_default(), name.ident.span())
}

/// A literal, in brackets if it is negative.
fn signed(negative: bool, magnitude: &Literal) -> TokenStream {
    if negative { quote!((-#magnitude)) } else { quote!(#magnitude) }
}

pub fn float(x: f64) -> TokenStream {
    match x {
        f64::INFINITY => quote!(f64::INFINITY),
        f64::NEG_INFINITY => quote!(f64::NEG_INFINITY),
        _ if x.is_nan() => quote!(f64::NAN),
        // The exponent keeps 1e-300 short, and the suffix spares rustc the inference.
        _ => match format!("{:e}f64", x.abs()).parse() {
            Ok(literal) => signed(x < 0.0, &literal),
            Err(_) => signed(x < 0.0, &Literal::f64_suffixed(x.abs())),
        },
    }
}

fn integer(x: i64) -> TokenStream {
    signed(x < 0, &Literal::i64_suffixed(x.saturating_abs()))
}

pub fn loop_index(depth: u8) -> Ident {
    format_ident!("__i{depth}")
}

impl<'m> Names<'m> {
    pub fn new(
        krate: &'m TokenStream,
        model: &'m Model,
        paths: Vec<(&'m Path, Option<usize>)>,
    ) -> Self {
        let (model_type, state_type) = match &model.header {
            Some(header) => {
                let state = format!("{}State", header.name.text);
                (field(&header.name), Ident::new(&state, header.name.ident.span()))
            }
            None => ["OdeModel", "OdeState"].map(|name| Ident::new(name, Span::call_site())).into(),
        };
        let fields = model.symbols.iter().map(|symbol| field(&symbol.name)).collect();
        Self { krate, model, paths, fields, model_type, state_type, hidden: 0 }
    }

    /// The field of `symbol` in `__model`.
    pub fn member(&self, symbol: usize) -> TokenStream {
        self.place(&quote!(__model), symbol)
    }

    fn atom(&self, atom: &Atom) -> TokenStream {
        match atom {
            Atom::Loop(depth) => loop_index(*depth).into_token_stream(),
            Atom::Size(Size::Parameter(symbol)) => {
                let (member, symbol) = (self.member(*symbol), &self.model.symbols[*symbol]);
                // A captured integer may have been negative, and keeps its bits in the field.
                let signed = matches!(symbol.role, Role::Size) && symbol.implied;
                if signed {
                    quote!((#member as isize as i64))
                } else {
                    quote!(__ode::Whole::whole(&#member))
                }
            }
            Atom::Size(Size::Length(symbol, axis)) => self.length(&quote!(__model), *symbol, *axis),
            Atom::Size(Size::Path(path)) => {
                let path = &self.paths[*path].0.tokens;
                quote!(__ode::Whole::whole(&#path))
            }
            Atom::Binary(op, pair) => {
                let (x, y) = (self.whole(&pair[0]), self.whole(&pair[1]));
                match op {
                    IndexOp::Product => quote!(i64::saturating_mul(#x, #y)),
                    IndexOp::Quotient => quote!(__ode::quotient(#x, #y)),
                    IndexOp::Remainder => quote!(__ode::remainder(#x, #y)),
                    IndexOp::Min => quote!(::core::cmp::min(#x, #y)),
                    IndexOp::Max => quote!(::core::cmp::max(#x, #y)),
                }
            }
        }
    }

    /// As an `i64`. It saturates, so that an absurd size is reported rather than a panic.
    pub fn whole(&self, index: &Index) -> TokenStream {
        let terms =
            index.terms.iter().map(|(atom, coefficient)| match (self.atom(atom), coefficient) {
                (atom, 1) => atom,
                (atom, &scale) => {
                    let scale = integer(scale);
                    quote!(i64::saturating_mul(#atom, #scale))
                }
            });
        let constant = (index.constant != 0).then(|| integer(index.constant));
        let sum = terms.chain(constant).reduce(|x, y| quote!(i64::saturating_add(#x, #y)));
        sum.unwrap_or_else(|| integer(0))
    }

    /// As a slice of `i64`.
    pub fn wholes(&self, indices: &[Index]) -> TokenStream {
        let all = indices.iter().map(|index| self.whole(index));
        quote!(&[#(#all),*])
    }

    /// As a `usize`.
    pub fn position(&self, index: &Index) -> TokenStream {
        match index.literal().and_then(|position| usize::try_from(position).ok()) {
            Some(position) => Literal::usize_unsuffixed(position).into_token_stream(),
            None => {
                let whole = self.whole(index);
                quote!((#whole as usize))
            }
        }
    }

    /// As an `f64`, in which products cannot overflow.
    pub fn real(&self, index: &Index) -> TokenStream {
        let terms = index.terms.iter().map(|(atom, coefficient)| {
            let scale = float(*coefficient as f64);
            if let Atom::Binary(IndexOp::Product, pair) = atom {
                let (x, y) = (self.real(&pair[0]), self.real(&pair[1]));
                return quote!(#scale * #x * #y);
            }
            let atom = self.atom(atom);
            quote!(#scale * (#atom as f64))
        });
        let constant = float(index.constant as f64);
        quote!((#(#terms +)* #constant))
    }

    /// A condition on indices, as a `bool`.
    pub fn test(&self, graph: &Graph, id: Id) -> TokenStream {
        // A chain of one operator is written flat, however long it is.
        let op = &graph[id].op;
        let mut parts =
            graph.reach([id], |part| part == id || graph[part].op == *op && *op != Op::Not);
        parts.retain(|&part| part != id && (graph[part].op != *op || *op == Op::Not));
        let parts = parts.into_iter().map(|part| self.test(graph, part));
        match op {
            Op::NotNegative(index) => {
                let index = self.whole(index);
                quote!((#index >= 0))
            }
            Op::IsZero(index) => {
                let index = self.whole(index);
                quote!((#index == 0))
            }
            Op::And => quote!((#(#parts)&&*)),
            Op::Or => quote!((#(#parts)||*)),
            Op::Not => quote!((!#(#parts)*)),
            _ => (id == Id::TRUE).into_token_stream(),
        }
    }

    pub fn guarded(&self, graph: &Graph, guard: Id, body: TokenStream) -> TokenStream {
        if guard == Id::TRUE {
            return body;
        }
        let test = self.test(graph, guard);
        quote!(if #test { #body })
    }

    /// Plain loops around `body`, for code that computes no real numbers.
    pub fn nest(&self, loops: &[Loop], body: TokenStream) -> TokenStream {
        loops.iter().rev().fold(body, |body, over| {
            let (index, start, end) =
                (loop_index(over.depth), self.whole(&over.start), self.whole(&over.end));
            quote!(for #index in #start..#end { #body })
        })
    }
}
