//! What ranks must agree on, so that a member has the same bits on each.

use super::message::disagreement;
use crate::ensemble::{Ensemble, Instructions};
use crate::error::{Error, ErrorKind};
use crate::method::Method;
use crate::model::{Flat, Model};
use alloc::format;
use alloc::string::String;
use serde::{Deserialize, Serialize};

/// An ensemble described in text. `Debug` prints any two different numbers differently.
#[derive(Serialize, Deserialize)]
pub struct Settings {
    release: String,
    range: String,
    span: String,
    model: String,
    options: String,
    events: String,
    method: String,
    instructions: String,
}

impl Settings {
    /// `model` is the result of [`describe_model`].
    pub fn new<M: Model, Me: Method>(ensemble: &Ensemble<'_, M, Me>, model: String) -> Self {
        Self {
            release: env!("CARGO_PKG_VERSION").into(),
            range: format!("{:?}", ensemble.members),
            span: format!("{:?}", ensemble.span),
            model,
            options: format!("{:?}", ensemble.options),
            events: format!("{}", ensemble.events.len()),
            // `AnyMethod` prints as the method that it holds, but does not use lanes.
            method: format!("{:?} {}", ensemble.method, ensemble.uses_lanes()),
            instructions: describe_instructions(ensemble.instructions),
        }
    }

    /// Compares the settings of rank 0 with those of another rank.
    pub fn compare(&self, other: &Self, rank: usize) -> Result<(), Error> {
        let settings = [
            ("version of ode-runtime", self.release == other.release),
            ("range", self.range == other.range),
            ("span", self.span == other.span),
            ("model", self.model == other.model),
            ("options", self.options == other.options),
            ("events", self.events == other.events),
            ("method", self.method == other.method),
        ];
        if let Some((setting, _)) = settings.into_iter().find(|(_, same)| !same) {
            return Err(disagreement(rank, setting));
        }
        if self.instructions != other.instructions {
            let sets = [self.instructions.clone(), other.instructions.clone()];
            return Err(ErrorKind::MixedInstructions { rank, sets }.into());
        }
        Ok(())
    }
}

/// The sizes and names of the first member. One that is not valid is described by its fault, which
/// stays that member's own.
pub fn describe_model<M: Model, Me>(ensemble: &Ensemble<'_, M, Me>) -> String {
    let Some(first) = ensemble.members.clone().next() else { return String::new() };
    let (model, y0) = (ensemble.make)(first);
    let shape = M::shape(&model)
        .map(|shape| (shape, model.states(), model.parameters(), M::output_variables(&model)));
    format!("{shape:?} {}", Flat::count(&y0))
}

/// Lanes use the chosen set, and single solves the best that the processor has.
fn describe_instructions(chosen: Instructions) -> String {
    let class = |set: Instructions| match set.name() {
        "AVX-512" | "AVX2" => "AVX2 or AVX-512",
        name => name,
    };
    let lanes = class(chosen);
    let processor = class(Instructions::available()[0]);
    let architecture = std::env::consts::ARCH;
    if lanes == processor {
        format!("{lanes} instructions on {architecture}")
    } else {
        format!("{lanes} instructions on {architecture} with {processor}")
    }
}
