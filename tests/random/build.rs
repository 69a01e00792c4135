//! Writes a batch of random models, each as `ode_system!` text and as plain Rust.

mod generate;
#[path = "src/random.rs"]
mod random;

use generate::{Generator, arrays, scalars};
use std::path::Path;

const SEED: u64 = 1;
const SCALAR_MODELS: usize = 25;
const MODELS_PER_ARRAY_FAMILY: usize = 3;

fn main() {
    let mut generator = Generator::new(SEED);
    let mut source = String::new();
    for index in 0..SCALAR_MODELS {
        source += &scalars::model(&mut generator, index).module(&format!("scalars_{index}"));
    }
    assert!(generator.has_featured_every_function(), "too few models for all the functions");
    for family in arrays::FAMILIES {
        for index in 0..MODELS_PER_ARRAY_FAMILY {
            let name = format!("{}_{index}", family.name);
            // The smallest size makes a stencil's cells coincide.
            let size = 2 + 2 * index;
            source += &(family.model)(&mut generator, size).module(&name);
        }
    }
    let directory = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    std::fs::write(Path::new(&directory).join("models.rs"), source).expect("OUT_DIR is writable");
    println!("cargo::rerun-if-changed=build.rs");
}
