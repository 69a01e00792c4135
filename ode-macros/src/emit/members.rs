//! Where a symbol is kept in the model's struct or in the state's.
//!
//! Each part has a struct of its own within those, and an array of parts a `Vec` of them. The solver sees
//! `tank[].c` as one array, so its cells are gathered from those structs and scattered to them.

use super::names::{Names, identifier};
use crate::resolve::Role;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};

/// The fields of one struct.
pub struct Group {
    pub name: Ident,
    pub members: Vec<Member>,
}

pub enum Member {
    Symbol(usize),
    /// A part, or an array of them with this many indices.
    Part {
        name: String,
        rank: usize,
        group: Group,
    },
}

/// One step on the way from the outermost struct to a symbol.
#[derive(Clone, Copy)]
enum Step<'a> {
    Field(&'a str),
    /// Into a `Vec`, whose owner has this much of the symbol's name.
    Element(&'a str),
}

/// The steps that lead to the struct that holds the symbol with this name.
fn steps(name: &str) -> Vec<Step<'_>> {
    let (mut steps, mut start) = (Vec::new(), 0);
    for (dot, _) in name.match_indices('.') {
        let part = name[start..dot].trim_end_matches("[]");
        steps.push(Step::Field(part));
        steps.extend((start + part.len()..dot).step_by(2).map(|end| Step::Element(&name[..end])));
        start = dot + 1;
    }
    steps
}

pub fn part_field(name: &str) -> Ident {
    identifier(name, Span::call_site())
}

impl Group {
    fn new(name: Ident) -> Self {
        Self { name, members: Vec::new() }
    }

    fn add(&mut self, symbol: usize, rest: &str) {
        let Some((first, rest)) = rest.split_once('.') else {
            return self.members.push(Member::Symbol(symbol));
        };
        let (own, rank) = (first.trim_end_matches("[]"), first.matches("[]").count());
        if let Some(Member::Part { name, group, .. }) = self.members.last_mut()
            && name == own
        {
            return group.add(symbol, rest);
        }
        // No name of the user's has two underscores in a row without a warning.
        let mut group = Self::new(format_ident!("{}__{own}", self.name, span = Span::call_site()));
        group.add(symbol, rest);
        self.members.push(Member::Part { name: own.to_owned(), rank, group });
    }

    fn inner(&self, part: &str) -> &Self {
        let found = self.members.iter().find_map(|member| match member {
            Member::Part { name, group, .. } if name == part => Some(group),
            _ => None,
        });
        found.unwrap_or(self)
    }

    /// This group and all within it.
    pub fn all(&self) -> Vec<&Self> {
        let inner = self.members.iter().flat_map(|member| match member {
            Member::Part { group, .. } => group.all(),
            Member::Symbol(_) => Vec::new(),
        });
        [self].into_iter().chain(inner).collect()
    }
}

impl Names<'_> {
    /// The struct called `name` that holds these symbols, of which those of one part stand together.
    pub fn group(&self, name: &Ident, symbols: &[usize]) -> Group {
        let mut group = Group::new(name.clone());
        symbols.iter().for_each(|&symbol| group.add(symbol, self.model.name(symbol)));
        group
    }

    /// How many of a symbol's indices are those of arrays of parts.
    pub fn outer_rank(&self, symbol: usize) -> usize {
        self.model.name(symbol).matches("[]").count()
    }

    /// The value of a group, with empty arrays of parts.
    pub fn literal(&self, group: &Group, value: &impl Fn(usize) -> TokenStream) -> TokenStream {
        let (name, krate) = (&group.name, self.krate);
        let fields = group.members.iter().map(|member| {
            let (field, value) = match member {
                Member::Symbol(symbol) => (self.fields[*symbol].clone(), value(*symbol)),
                Member::Part { name, rank: 0, group } => {
                    (part_field(name), self.literal(group, value))
                }
                Member::Part { name, .. } => {
                    (part_field(name), quote!(#krate::__private::Vec::new()))
                }
            };
            quote!(#field: #value)
        });
        quote!(#name { #(#fields),* })
    }

    /// Zero, or an empty array.
    pub fn blank(&self, symbol: usize) -> TokenStream {
        let (krate, own) = (self.krate, &self.model.symbols[symbol]);
        match own.role {
            Role::Size => quote!(0),
            _ if own.rank == self.outer_rank(symbol) => quote!(0.0),
            _ => quote!(#krate::__private::Vec::new()),
        }
    }

    /// Follows the way from `owner` to a symbol. At each `Vec`, `enter` is given its axis, its name and its place,
    /// and the code for one of its elements, which is called `__part`.
    fn reach(
        &self,
        owner: &TokenStream,
        symbol: usize,
        enter: impl Fn(usize, &str, &TokenStream, TokenStream) -> TokenStream,
        finish: impl FnOnce(TokenStream) -> TokenStream,
    ) -> TokenStream {
        let (mut place, mut arrays) = (owner.clone(), Vec::new());
        for step in steps(self.model.name(symbol)) {
            match step {
                Step::Field(name) => {
                    let field = part_field(name);
                    place = quote!(#place.#field);
                }
                Step::Element(name) => {
                    arrays.push((name, std::mem::replace(&mut place, quote!((*__part)))));
                }
            }
        }
        let field = &self.fields[symbol];
        let arrays = arrays.iter().enumerate().rev();
        arrays.fold(finish(quote!(#place.#field)), |inner, (axis, (name, place))| {
            enter(axis, name, place, inner)
        })
    }

    /// The field of a symbol that is in no array of parts.
    pub fn place(&self, owner: &TokenStream, symbol: usize) -> TokenStream {
        self.reach(owner, symbol, |_, _, _, inner| inner, |place| place)
    }

    /// A statement for each field that holds cells of the symbol. `borrow` is `&` or `&mut`.
    pub fn each_block(
        &self,
        owner: &TokenStream,
        symbol: usize,
        borrow: &TokenStream,
        statement: impl FnOnce(TokenStream) -> TokenStream,
    ) -> TokenStream {
        let enter = |_, _: &str, array: &TokenStream, inner| quote!(for __part in #borrow #array { #inner });
        self.reach(owner, symbol, enter, |place| statement(quote!(#borrow #place)))
    }

    /// One number of a symbol in `__model`, or NaN if there is no such cell. `at` is a slice of `i64`.
    pub fn cell(&self, symbol: usize, at: &TokenStream) -> TokenStream {
        let outer = self.outer_rank(symbol);
        let enter = |axis: usize, _: &str, array: &TokenStream, inner| quote!(__ode::element(&#array, (#at)[#axis]).map_or(f64::NAN, |__part| #inner));
        let own = if outer == 0 { at.clone() } else { quote!(&(#at)[#outer..]) };
        self.reach(
            &quote!(__model),
            symbol,
            enter,
            |place| quote!(__ode::Block::cell(&#place, #own)),
        )
    }

    /// The size of a symbol along an axis, judged by the first row.
    pub fn length(&self, owner: &TokenStream, symbol: usize, axis: usize) -> TokenStream {
        let enter = |own: usize, _: &str, array: &TokenStream, inner| match own == axis {
            true => quote!((#array.len() as i64)),
            false => quote!(#array.first().map_or(0, |__part| #inner)),
        };
        let own = axis.saturating_sub(self.outer_rank(symbol));
        self.reach(owner, symbol, enter, |place| quote!(__ode::Block::length(&#place, #own)))
    }

    /// Statements that return an error unless an array has the `extent`, a slice of `i64`.
    pub fn check(&self, owner: &TokenStream, symbol: usize, extent: &TokenStream) -> TokenStream {
        let (name, outer) = (self.model.name(symbol), self.outer_rank(symbol));
        let enter = |axis: usize, name: &str, array: &TokenStream, inner| {
            quote! {
                __ode::check_parts(#name, (#extent)[#axis], #array.len())?;
                for __part in &#array { #inner }
            }
        };
        let own = if outer == 0 { extent.clone() } else { quote!(&(#extent)[#outer..]) };
        self.reach(
            owner,
            symbol,
            enter,
            |place| quote!(__ode::Block::check(&#place, #name, #own)?;),
        )
    }

    /// Statements that give a symbol in `owner`, a value of `group`, its whole `value`. Arrays of parts are resized
    /// to hold it.
    pub fn assign(
        &self,
        (owner, group): (&TokenStream, &Group),
        symbol: usize,
        value: &TokenStream,
    ) -> TokenStream {
        if self.outer_rank(symbol) == 0 {
            let place = self.place(owner, symbol);
            return quote!(#place = #value;);
        }
        let (steps, mut group) = (steps(self.model.name(symbol)), group);
        let mut blanks = Vec::new();
        for (number, step) in steps.iter().enumerate() {
            match (step, steps.get(number + 1)) {
                (Step::Field(name), _) => group = group.inner(name),
                (_, Some(Step::Element(_))) => blanks.push(quote!(__ode::Vec::new())),
                _ => blanks.push(self.literal(group, &|symbol| self.blank(symbol))),
            }
        }
        let enter = |axis: usize, _: &str, array: &TokenStream, inner| {
            let blank = &blanks[axis];
            quote! {
                #array.resize_with(__cells.len(), || #blank);
                for (__part, __cells) in ::core::iter::zip(&mut #array, __cells) { #inner }
            }
        };
        let scatter = self.reach(owner, symbol, enter, |place| quote!(#place = __cells;));
        let whole = self.array_type(quote!(f64), self.model.symbols[symbol].rank);
        quote!({ let __cells: #whole = #value; #scatter })
    }

    pub fn array_type(&self, element: TokenStream, rank: usize) -> TokenStream {
        let krate = self.krate;
        (0..rank).fold(element, |inner, _| quote!(#krate::__private::Vec<#inner>))
    }
}
