//! From tokens to a syntax tree. A mistake leaves a [`Kind::Error`] and parsing goes on.

mod attribute;
mod boolean;
mod cursor;
mod expression;
mod number;
mod print;
mod rust;
mod slips;
mod statement;
mod token;
mod tree;

pub use expression::MODULES;
pub use statement::parse;
pub use token::Token;
pub use tree::*;
