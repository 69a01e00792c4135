//! A formula in two spellings: the equation language, and Rust over hyper-dual numbers.

use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

/// How tightly the outermost operation binds. The text has only the brackets that it needs, so that
/// the macro's precedence is under test too.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

#[derive(Clone)]
pub struct Formula {
    pub text: String,
    pub rust: String,
    binding: Binding,
}

/// A condition, whose Rust is a `bool`.
pub struct Condition {
    pub text: String,
    pub rust: String,
}

impl Formula {
    pub fn atom(text: impl Into<String>, rust: impl Into<String>) -> Self {
        Self { text: text.into(), rust: rust.into(), binding: Binding::Atom }
    }

    /// A name that is the same in both spellings.
    pub fn name(name: &str) -> Self {
        Self::atom(name, name)
    }

    /// A number that is not negative.
    pub fn number(value: f64) -> Self {
        Self::atom(format!("{value}"), format!("number({value:?})"))
    }

    /// A loop index or a size, as a real number.
    pub fn index(name: &str) -> Self {
        Self::atom(name, format!("number({name} as f64)"))
    }

    /// A cell of an array, which in Rust is a closure. An index may end in `% size`.
    pub fn cell(array: &str, indices: &[&str]) -> Self {
        let text: String = indices.iter().map(|index| format!("[{index}]")).collect();
        let in_rust = |index: &&str| match index.split_once(" % ") {
            Some((index, size)) => format!("i64::rem_euclid({index}, {size})"),
            None => index.to_string(),
        };
        let rust: Vec<_> = indices.iter().map(in_rust).collect();
        Self::atom(format!("{array}{text}"), format!("{array}({})", rust.join(", ")))
    }

    /// `name(a, b)`, which in Rust calls `rust_name`.
    pub fn call(name: &str, rust_name: &str, arguments: &[Self]) -> Self {
        let text: Vec<_> = arguments.iter().map(|it| it.text.as_str()).collect();
        let rust: Vec<_> = arguments.iter().map(|it| it.rust.as_str()).collect();
        Self::atom(
            format!("{name}({})", text.join(", ")),
            format!("{rust_name}({})", rust.join(", ")),
        )
    }

    /// The same, written `a.name(b)`.
    pub fn method(name: &str, rust_name: &str, arguments: &[Self]) -> Self {
        let others = Self::call(name, rust_name, &arguments[1..]);
        let text = format!("({}).{}", arguments[0].text, others.text);
        Self::atom(text, Self::call(name, rust_name, arguments).rust)
    }

    /// `self^exponent`, for a positive base.
    pub fn power(self, exponent: Self) -> Self {
        Self {
            text: format!("{}^{}", self.operand(Binding::Atom), exponent.operand(Binding::Power)),
            rust: format!("pow({}, {})", self.rust, exponent.rust),
            binding: Binding::Power,
        }
    }

    /// `self^exponent`, for a base of either sign.
    pub fn integer_power(self, exponent: i32) -> Self {
        Self {
            text: format!("{}^{exponent}", self.operand(Binding::Atom)),
            rust: format!("powi({}, number({exponent}.0))", self.rust),
            binding: Binding::Power,
        }
    }

    /// An `if` on values.
    pub fn choice(condition: &Condition, yes: &Self, no: &Self) -> Self {
        Self::atom(
            format!("(if {} {{ {} }} else {{ {} }})", condition.text, yes.text, no.text),
            format!("choose({}, {}, {})", condition.rust, yes.rust, no.rust),
        )
    }

    /// An `if` on indices, of which only the branch taken may be read.
    pub fn guard(condition: &str, yes: &Self, no: &Self) -> Self {
        let spell = |yes, no| format!("(if {condition} {{ {yes} }} else {{ {no} }})");
        Self::atom(spell(&yes.text, &no.text), spell(&yes.rust, &no.rust))
    }

    /// A bracketed condition, which is 0 or 1.
    pub fn indicator(condition: &Condition) -> Self {
        Self::atom(
            format!("({})", condition.text),
            format!("number(f64::from({}))", condition.rust),
        )
    }

    /// The sum over `j` in `range`, of the terms that pass the filter.
    pub fn sum(&self, range: &str, filter: Option<&str>) -> Self {
        let clause = filter.map_or(String::new(), |filter| format!(" if {filter}"));
        let filter = filter.unwrap_or("true");
        Self::atom(
            format!("sum({} for j in {range}{clause})", self.text),
            format!("sum(({range}).filter(|&j| {filter}).map(|j| {}))", self.rust),
        )
    }

    pub fn compare(&self, operator: &str, other: &Self) -> Condition {
        Condition {
            text: format!("{} {operator} {}", self.text, other.text),
            rust: format!("({}.value {operator} {}.value)", self.rust, other.rust),
        }
    }

    fn operand(&self, least: Binding) -> String {
        if self.binding < least { format!("({})", self.text) } else { self.text.clone() }
    }
}

/// Each operator associates to the left, so its right operand must bind more tightly than it does.
macro_rules! operators {
    ($($trait:ident::$method:ident, $symbol:literal, $own:ident, $tighter:ident;)*) => {$(
        impl $trait for Formula {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                let left = self.operand(Binding::$own);
                let right = other.operand(Binding::$tighter);
                Self {
                    text: format!("{left} {} {right}", $symbol),
                    rust: format!("({} {} {})", self.rust, $symbol, other.rust),
                    binding: Binding::$own,
                }
            }
        }
    )*};
}

operators! {
    Add::add, "+", Sum, Product;
    Sub::sub, "-", Sum, Product;
    Mul::mul, "*", Product, Sign;
    Div::div, "/", Product, Sign;
    Rem::rem, "%", Product, Sign;
}

impl Neg for Formula {
    type Output = Self;

    fn neg(self) -> Self {
        Self {
            text: format!("-{}", self.operand(Binding::Power)),
            rust: format!("(-{})", self.rust),
            binding: Binding::Sign,
        }
    }
}
