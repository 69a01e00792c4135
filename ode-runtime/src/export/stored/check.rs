//! The checks on a stored solution, which cover all that the methods of a solution rely on.
//!
//! No check may refuse what a release has written. In particular the dense output need not be
//! continuous: algebraic states and sensitivities jump at a switch, and a boundary value solution at
//! its nodes, without an event to show for it.

use super::{Stored, StoredPiece, positions};
use crate::driver::dense::Piece;
use crate::driver::record::{Event, inside};
use crate::export::lossless::Lossless;
use crate::export::outputs::NODES;
use crate::model::{Extent, Flat, State, Variable};
use crate::number::all_finite;
use alloc::vec;
use alloc::vec::Vec;

/// Times that should be equal may differ by this fraction of the largest time in the span. It allows
/// for the nominal length of a fixed step, and for formats that read a number back a few ulps off.
const TIME_ROUNDING: f64 = 32.0 * f64::EPSILON;
/// A stretch of time this short may have no piece, since the driver passes it without a step. This
/// is well above the driver's own limit, so that several such stretches may follow each other.
const SKIPPED_TIME: f64 = 1e-130;
/// A point may differ from its piece by this fraction of the sum of the coefficients' magnitudes.
const VALUE_ROUNDING: f64 = 1e-9;

/// The error says what is wrong, starting with the field at fault.
type Checked = Result<(), &'static str>;

fn require(holds: bool, fault: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(fault) }
}

impl<S: State> Stored<'_, S> {
    /// Each check relies on those before it.
    pub(super) fn check(&self) -> Checked {
        self.check_layout()?;
        self.check_names()?;
        self.check_points()?;
        self.check_events()?;
        let Some(pieces) = &self.dense else { return Ok(()) };
        self.check_pieces(pieces)?;
        self.check_coverage(pieces)?;
        self.check_agreement(pieces)
    }

    fn dim(&self) -> usize {
        Flat::count(&self.layout)
    }

    fn direction(&self) -> f64 {
        let (start, end) = self.span;
        if end < start { -1.0 } else { 1.0 }
    }

    fn contains(&self, t: f64) -> bool {
        let (start, end) = self.span;
        inside(t, start, end).is_ok()
    }

    /// The distance within which two times count as the same.
    fn time_tolerance(&self) -> f64 {
        let (start, end) = self.span;
        TIME_ROUNDING * start.abs().max(end.abs()) + SKIPPED_TIME
    }

    /// Whether this could be the result of `Solution::outputs`. Outputs may be infinite or NaN
    /// anywhere, and their pieces pass through nodes inside each step rather than through the points.
    fn may_be_outputs(&self) -> bool {
        let is_resampled = |piece: &StoredPiece<'_>| piece.coefficients.len() == NODES * self.dim();
        Flat::fields(&self.layout).is_none() && self.dense.iter().flatten().all(is_resampled)
    }

    fn check_layout(&self) -> Checked {
        let dim = self.dim();
        let mut counts = self.variables.iter().map(|variable| variable.extent().count());
        require(
            dim > 0 && counts.try_fold(0, usize::checked_add) == Some(dim),
            "`variables` does not fit the type of the state; read it with the model that wrote it",
        )?;
        require(
            self.layout.to_values() == positions(dim),
            "`layout` has the states in another order; read it with the model that wrote it",
        )?;
        require(self.independent.extent() == Extent::Scalar, "`independent` is an array")?;
        require(self.non_negative.iter().all(|&i| i < dim), "`non_negative` names no state")
    }

    /// A format without field names fills `layout` by position, so that only `variables` can tell
    /// which model wrote the file.
    fn check_names(&self) -> Checked {
        let Some(fields) = Flat::fields(&self.layout) else { return Ok(()) };
        // A hand-written system that names no states stores this, whatever its type of state.
        if *self.variables == [Variable::named("y".into(), Extent::Vector(self.dim()))] {
            return Ok(());
        }
        let agree = |(field, stored): (&Variable, &Variable)| {
            // A grid without rows does not show how many columns it has.
            let both_empty = field.extent().count() == 0 && stored.extent().count() == 0;
            field.name() == stored.name() && (field.extent() == stored.extent() || both_empty)
        };
        require(
            fields.len() == self.variables.len() && fields.iter().zip(&*self.variables).all(agree),
            "`variables` has states with other names or sizes, or in another order; read it with \
             the model that wrote it",
        )
    }

    fn check_points(&self) -> Checked {
        let (start, end) = self.span;
        require((end - start).is_finite(), "`span` is not finite")?;
        require(!self.times.is_empty(), "`times` is empty")?;
        require(
            self.times.iter().all(|&t| self.contains(t))
                && self.times.is_sorted_by(|a, b| (b - a) * self.direction() > 0.0),
            "`times` does not run through `span` in order",
        )?;
        require(
            self.times.len().checked_mul(self.dim()) == Some(self.values.len()),
            "`values` does not hold one state for each time",
        )?;
        // A failed solve ends on the state at which it failed, which can be anything.
        let before_last = &self.values[..self.values.len() - self.dim()];
        require(
            all_finite(before_last) || self.may_be_outputs(),
            "`values` has a state that is not finite",
        )
    }

    fn check_events(&self) -> Checked {
        let is_whole = |event: &Event<Lossless<Vec<f64>>>| {
            event.before.0.len() == self.dim() && event.after.0.len() == self.dim()
        };
        require(
            self.events.iter().all(|event| self.contains(event.t) && is_whole(event)),
            "`events` has one outside `span`, or without its two states",
        )
    }

    fn check_pieces(&self, pieces: &[StoredPiece<'_>]) -> Checked {
        let is_step = |piece: &StoredPiece<'_>| {
            self.contains(piece.t) && piece.h.is_finite() && piece.h * self.direction() > 0.0
        };
        require(
            pieces.iter().all(is_step)
                && pieces.is_sorted_by(|a, b| (b.t - a.t) * self.direction() >= 0.0),
            "`dense` does not run through `span` in order",
        )?;
        let may_be_outputs = self.may_be_outputs();
        let is_polynomial = |c: &[f64]| {
            !c.is_empty() && c.len().is_multiple_of(self.dim()) && (may_be_outputs || all_finite(c))
        };
        require(
            pieces.iter().all(|piece| is_polynomial(&piece.coefficients)),
            "`dense` has coefficients that are not whole finite states",
        )
    }

    /// A piece holds until the next begins. Its step may reach further, if an event cut it short, but
    /// must reach that far, or the polynomial would be extrapolated.
    fn check_coverage(&self, pieces: &[StoredPiece<'_>]) -> Checked {
        let fault = "`dense` leaves out a part of `span`";
        let (start, end) = self.span;
        let no_gap = |from: f64, to: f64| (to - from) * self.direction() <= self.time_tolerance();
        let mut reached = start;
        for piece in pieces {
            require(no_gap(reached, piece.t), fault)?;
            reached = piece.t + piece.h;
        }
        require(no_gap(reached, end), fault)
    }

    /// Each point must lie on the piece that holds at its time.
    fn check_agreement(&self, pieces: &[StoredPiece<'_>]) -> Checked {
        if self.may_be_outputs() {
            return Ok(());
        }
        let (_, end) = self.span;
        for (&t, point) in self.times.iter().zip(self.values.chunks_exact(self.dim())) {
            let begun = pieces.partition_point(|piece| (t - piece.t) * self.direction() >= 0.0);
            let Some(piece) = pieces[..begun].last() else { continue };
            // Where a piece ends, the point holds the state after any jump.
            let until = pieces.get(begun).map_or(end, |next| next.t);
            let at_end = (until - t).abs() <= self.time_tolerance();
            require(
                at_end || self.lies_on(piece, t, point),
                "`dense` does not agree with `values`",
            )?;
        }
        Ok(())
    }

    fn lies_on(&self, piece: &StoredPiece<'_>, t: f64, point: &[f64]) -> bool {
        let mut y = vec![0.0; point.len()];
        Piece { t: piece.t, h: piece.h, coefficients: &piece.coefficients }.at(t, &mut y);
        for &i in self.non_negative.iter() {
            y[i] = y[i].max(0.0);
        }
        // An error in θ changes the term of each power by at most that power times its coefficient.
        let powers = piece.coefficients.len() / point.len();
        let theta_error = self.time_tolerance() / piece.h.abs();
        let tolerance = VALUE_ROUNDING + powers as f64 * theta_error;
        (0..point.len()).all(|i| {
            let coefficients = piece.coefficients[i..].iter().step_by(point.len());
            let size: f64 = coefficients.map(|c| c.abs()).sum();
            (y[i] - point[i]).abs() <= tolerance * size + f64::MIN_POSITIVE
        })
    }
}
