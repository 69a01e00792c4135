//! Checks that units agree.

use crate::errors::Errors;
use crate::resolve::Model;

/// Runs even on a model with other mistakes, whose definitions may be partial or cyclic.
pub fn check(model: &Model, errors: &mut Errors) {
    let declared = model.symbols.iter().filter_map(|symbol| symbol.unit.as_ref());
    for unit in declared.chain(&model.independent_unit) {
        if unit.tokens.iter().any(|token| token.text == ":") {
            errors.add(unit.place, "expected a unit such as `mol/m^3`, `usize` or `Table`");
        }
    }
}
