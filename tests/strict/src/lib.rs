//! Every construct of the language, in a crate that allows itself nothing.
//!
//! The test is that it builds, lints and documents cleanly. Build it alone, with `-p ode-strict`,
//! since other members of the workspace turn on the runtime's `std`.

#![no_std]
#![deny(warnings, missing_docs, clippy::pedantic)]
#![deny(missing_debug_implementations, trivial_numeric_casts, unused_qualifications)]
#![forbid(unsafe_code)]

pub mod expressions;
pub mod generated;
pub mod named;
pub mod parts;

#[cfg(feature = "bare")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}

const GRAVITY: f64 = 9.81;
const CELLS: usize = 4;

fn forcing(t: f64) -> f64 {
    t / (1.0 + t * t)
}

fn drag(v: f64, area: f64) -> f64 {
    area * v * v
}
