//! From tokens to a syntax tree. A mistake leaves a [`Kind::Error`] and parsing goes on.

mod attribute;
mod boolean;
mod cursor;
mod expression;
mod number;
mod part;
mod print;
mod reaction;
mod rust;
mod slips;
mod statement;
mod token;
mod tree;

pub use expression::MODULES;
pub use part::is_box;
pub use print::indexed;
pub use statement::{parse, parse_part};
pub use token::{Token, spell_without_attributes};
pub use tree::*;
