//! The stored form of a solution.
//!
//! Files outlive releases. [`Stored`] and the types in it must keep reading version 1: a change of
//! fields or of their order needs a new version, with the old one converted on reading.

mod check;

use super::lossless::{self, Lossless};
use crate::driver::dense::{Dense, Piece};
use crate::driver::record::Event;
use crate::ivp::solution::typed;
use crate::ivp::{Solution, Stats};
use crate::model::{State, Variable};
use alloc::borrow::Cow;
use alloc::vec::Vec;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const VERSION: u32 = 1;

/// `version` comes first, so that a newer form is refused before its other fields are met.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Solution")]
struct Stored<'a, S> {
    #[serde(deserialize_with = "known_version")]
    version: u32,
    independent: Cow<'a, Variable>,
    variables: Cow<'a, [Variable]>,
    /// The typed state whose numbers are their own flat positions.
    layout: S,
    span: (f64, f64),
    times: Cow<'a, [f64]>,
    #[serde(with = "lossless")]
    values: Cow<'a, [f64]>,
    /// Required, though it may be null: a lost field must not pass for a solve without dense output.
    #[serde(deserialize_with = "Option::deserialize")]
    dense: Option<Vec<StoredPiece<'a>>>,
    non_negative: Cow<'a, [usize]>,
    events: Vec<Event<Lossless<Vec<f64>>>>,
    stopped: bool,
    stats: Cow<'a, Stats>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Piece")]
struct StoredPiece<'a> {
    t: f64,
    h: f64,
    #[serde(with = "lossless")]
    coefficients: Cow<'a, [f64]>,
}

fn known_version<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        VERSION => Ok(VERSION),
        other => Err(D::Error::custom(format_args!(
            "the solution is stored in format version {other}, and this release reads version \
             {VERSION}; open it with a newer release of ode-runtime"
        ))),
    }
}

#[inline]
fn positions(count: usize) -> Vec<f64> {
    (0..count).map(|position| position as f64).collect()
}

/// Writes format version 1, which every later release reads. Its fields, in order:
///
/// | Field | Holds |
/// |---|---|
/// | `version` | 1 |
/// | `independent`, `variables` | the `name`, `unit` and `extent` of the independent variable and of each state |
/// | `layout` | the typed state, each number being its own position in a flat state |
/// | `span` | the start, and the last time reached |
/// | `times`, `values` | the points, and their flat states end to end |
/// | `dense` | none, or for each step `t`, `h` and the flat `coefficients` c0, c1, … of c0 + c1 θ + …, at the time `t + θ h` |
/// | `non_negative` | the positions that interpolation keeps from falling below zero |
/// | `events` | for each, `t`, `source`, `label`, and the flat states `before` and `after` |
/// | `stopped`, `stats` | as [`Solution::stopped`] and [`Solution::stats`] |
///
/// In a text format, a number that is not finite is the string `"inf"`, `"-inf"` or `"NaN"`.
impl<S: State + Serialize> Serialize for Solution<S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let dense = self.dense.as_ref().map(|dense| {
            let pieces = (0..dense.steps.len()).map(|index| dense.piece(index));
            pieces
                .map(|Piece { t, h, coefficients }| StoredPiece {
                    t,
                    h,
                    coefficients: coefficients.into(),
                })
                .collect()
        });
        let flat = |event: &Event<S>| event.clone().map(|y| Lossless(y.to_values()));
        let stored = Stored {
            version: VERSION,
            independent: Cow::Borrowed(&self.independent),
            variables: Cow::Borrowed(&self.variables),
            layout: typed(&self.template, &positions(self.values.len() / self.times.len())),
            span: self.span,
            times: Cow::Borrowed(&self.times),
            values: Cow::Borrowed(&self.values),
            dense,
            non_negative: Cow::Borrowed(&self.floors),
            events: self.events.iter().map(flat).collect(),
            stopped: self.stopped,
            stats: Cow::Borrowed(&self.stats),
        };
        stored.serialize(serializer)
    }
}

/// Refuses a newer format version, and data that do not make a solution with this type of state.
impl<'de, S: State + Deserialize<'de>> Deserialize<'de> for Solution<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = Stored::<S>::deserialize(deserializer)?;
        stored.check().map_err(|fault| {
            D::Error::custom(format_args!("the stored solution is not valid: {fault}"))
        })?;
        let mut dense = stored.dense.as_ref().map(|_| Dense::default());
        if let Some(dense) = &mut dense {
            for StoredPiece { t, h, coefficients } in stored.dense.into_iter().flatten() {
                dense
                    .push(Piece { t, h, coefficients: &coefficients })
                    .map_err(D::Error::custom)?;
            }
        }
        let template =
            typed(&stored.layout, &stored.values[..stored.values.len() / stored.times.len()]);
        let events = stored.events.into_iter().map(|event| event.map(|y| typed(&template, &y.0)));
        Ok(Self {
            events: events.collect(),
            template,
            independent: stored.independent.into_owned(),
            variables: stored.variables.into_owned(),
            span: stored.span,
            times: stored.times.into_owned(),
            values: stored.values.into_owned(),
            dense,
            floors: stored.non_negative.into_owned(),
            stopped: stored.stopped,
            stats: stored.stats.into_owned(),
            error_estimate: None,
        })
    }
}
