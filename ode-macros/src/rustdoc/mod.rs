//! The documentation of a named model.

use crate::analyse::Analysis;
use crate::lower::System;
use crate::resolve::Model;

/// Markdown to follow the user's own doc comment.
pub fn text(model: &Model, _system: &System, _analysis: &Analysis) -> String {
    let line = |e: &crate::syntax::Equation| format!("{} = {}{}\n", e.left, e.right, e.loops);
    format!("# Equations\n\n```text\n{}```", model.equations.iter().map(line).collect::<String>())
}
