//! Holds the code that `ode_system!` generates against an independent evaluation.
//!
//! The build script draws models from a fixed seed, and writes each twice: in the equation language,
//! and as plain Rust over hyper-dual numbers. The second shares nothing with the macro or the runtime.
//! To try other models, change `SEED` in `build.rs`.
#![cfg(test)]

mod compare;
mod functions;
mod hyper_dual;
mod random;
mod runtime_duals;

// The references are written for a compiler to read, with every bracket and cast.
#[allow(unused_parens, unused_variables, clippy::all)]
mod models {
    include!(concat!(env!("OUT_DIR"), "/models.rs"));
}
