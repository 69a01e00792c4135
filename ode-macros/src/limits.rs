//! The sizes past which the macro refuses a model rather than exhaust the compiler.

/// Brackets, signs, powers, method calls and `else if`s inside one another.
pub const NESTING: usize = 128;
/// Tokens in one model.
pub const TOKENS: usize = 200_000;
/// Levels of an expression once `fn`s and indexed `let`s are written out in it.
pub const EXPANDED_NESTING: usize = 600;
/// Operations in a model and its Jacobian, with `fn`s and indexed `let`s written out.
pub const OPERATIONS: usize = 300_000;
/// `for` clauses inside one another.
pub const LOOPS: u8 = 16;
/// The highest derivative.
pub const ORDER: usize = 16;
/// The indices of an array.
pub const RANK: usize = 3;
