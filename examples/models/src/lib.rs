//! Standard test problems and textbook models, written with `ode_system!`.
//!
//! Each model has its customary parameters as its `Default`. [`problems`] pairs the standard ones
//! with a span and a published end state. [`parts`] has models to build others from.
//!
//! The tanks, films and exercises come from the courses of A. Hiorth (Stavanger), I. Roghair and
//! M. van Sint Annaland (Eindhoven) and E. Bradley (Colorado), and from Chapra and Canale's
//! Numerical Methods for Engineers. The other models name their authors.
#![no_std]

mod applications;
mod arrays;
mod boundary;
mod constrained;
mod coupled;
mod error;
mod exercises;
mod grids;
mod kinetics;
mod orbits;
mod oscillators;
pub mod parts;
pub mod problems;
mod reactors;

pub use applications::*;
pub use arrays::*;
pub use boundary::*;
pub use constrained::*;
pub use coupled::*;
pub use error::error_in_tolerances;
pub use exercises::*;
pub use grids::*;
pub use kinetics::*;
pub use orbits::*;
pub use oscillators::*;
pub use reactors::*;
