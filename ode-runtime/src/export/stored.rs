//! The stored form of a solution.
//!
//! Files outlive releases. [`Stored`] and the types in it must keep reading version 1: a change of
//! fields or of their order needs a new version, with the old one converted on reading.

use crate::driver::dense::{Dense, Piece};
use crate::driver::record::{Event, inside};
use crate::ivp::solution::typed;
use crate::ivp::{Solution, Stats};
use crate::model::{Extent, State, Variable};
use crate::number::all_finite;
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
    values: Cow<'a, [f64]>,
    /// Required, though it may be null: a lost field must not pass for a solve without dense output.
    #[serde(deserialize_with = "Option::deserialize")]
    dense: Option<Vec<StoredPiece<'a>>>,
    non_negative: Cow<'a, [usize]>,
    events: Vec<Event<Vec<f64>>>,
    stopped: bool,
    stats: Cow<'a, Stats>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Piece")]
struct StoredPiece<'a> {
    t: f64,
    h: f64,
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

impl<S: State> Stored<'_, S> {
    /// Checks all that the methods of a solution rely on, and says what is wrong.
    fn check(&self) -> Result<(), &'static str> {
        let require = |holds: bool, fault| if holds { Ok(()) } else { Err(fault) };
        let layout = self.layout.to_values();
        let (dim, (start, end)) = (layout.len(), self.span);
        let direction = if end < start { -1.0 } else { 1.0 };
        let within = |t: f64| inside(t, start, end).is_ok();
        let mut counts = self.variables.iter().map(|variable| variable.extent().count());
        require(
            dim > 0 && counts.try_fold(0, usize::checked_add) == Some(dim),
            "`variables` does not fit the type of the state; read it with the model that wrote it",
        )?;
        require(
            layout == positions(dim),
            "`layout` has the states in another order; read it with the model that wrote it",
        )?;
        require(self.independent.extent() == Extent::Scalar, "`independent` is an array")?;
        require((end - start).is_finite(), "`span` is not finite")?;
        require(!self.times.is_empty(), "`times` is empty")?;
        require(
            self.times.iter().all(|&t| within(t))
                && self.times.is_sorted_by(|a, b| (b - a) * direction > 0.0),
            "`times` does not run through `span` in order",
        )?;
        require(
            self.times.len().checked_mul(dim) == Some(self.values.len())
                && all_finite(&self.values),
            "`values` does not hold one finite state for each time",
        )?;
        require(self.non_negative.iter().all(|&i| i < dim), "`non_negative` names no state")?;
        let is_state = |y: &[f64]| y.len() == dim && all_finite(y);
        require(
            self.events
                .iter()
                .all(|it| within(it.t) && is_state(&it.before) && is_state(&it.after)),
            "`events` has one outside `span`, or without its two finite states",
        )?;
        let pieces = self.dense.as_deref().unwrap_or_default();
        let is_step = |piece: &StoredPiece<'_>| {
            within(piece.t) && piece.h.is_finite() && piece.h * direction > 0.0
        };
        require(
            pieces.iter().all(is_step)
                && pieces.is_sorted_by(|a, b| (b.t - a.t) * direction >= 0.0),
            "`dense` does not run through `span` in order",
        )?;
        let is_polynomial = |c: &[f64]| !c.is_empty() && c.chunks(dim).all(is_state);
        require(
            pieces.iter().all(|piece| is_polynomial(&piece.coefficients)),
            "`dense` has coefficients that are not whole finite states",
        )
    }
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
            events: self.events.iter().map(|event| event.clone().map(|y| y.to_values())).collect(),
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
        let events = stored.events.into_iter().map(|event| event.map(|y| typed(&template, &y)));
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
        })
    }
}
