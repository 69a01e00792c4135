//! What a solve keeps.

use super::dense::{Dense, Piece, append, reserve};
use super::grid::Grid;
use crate::error::{Error, ErrorKind, invalid};
use crate::step::acceptance::Chord;
use crate::step::cruise::Log;
use alloc::string::String;
use alloc::vec::Vec;

/// Which points to keep.
#[derive(Clone, Debug, Default)]
pub enum Output {
    /// The end of every step.
    #[default]
    Steps,
    /// These times.
    At(Vec<f64>),
    /// Times this far apart.
    Every(f64),
}

impl Output {
    /// The times asked for, checked against the span; `None` for every step.
    pub fn times(self, start: f64, end: f64) -> Result<Option<Vec<f64>>, Error> {
        match self {
            Self::Steps => Ok(None),
            Self::At(times) => checked(times, start, end).map(Some),
            Self::Every(spacing) => {
                let least = 8.0 * f64::EPSILON * start.abs().max(end.abs());
                if !(spacing > least && spacing.is_finite()) {
                    let expected = "positive, finite, and above the rounding of the span";
                    return Err(invalid("output_every", spacing, expected));
                }
                let (grid, mut times) = (Grid::new(start, end, spacing), Vec::new());
                let count = grid.count as usize;
                times.try_reserve_exact(count + 1).map_err(|_| ErrorKind::OutOfMemory)?;
                times.extend((0..=count).map(|k| grid.point(k as f64)));
                Ok(Some(times))
            }
        }
    }
}

fn checked(mut times: Vec<f64>, start: f64, end: f64) -> Result<Vec<f64>, Error> {
    if times.is_empty() {
        return Err(invalid("output_at", 0.0, "a list of at least one time"));
    }
    let mut last = None;
    for t in &mut times {
        *t = inside(*t, start, end)?;
        if last.replace(*t).is_some_and(|last| (*t - last) * (end - start).signum() <= 0.0) {
            return Err(invalid(
                "output_at",
                *t,
                "beyond the time before it, in the span's direction",
            ));
        }
    }
    Ok(times)
}

/// `t` if it is in the span, or the end that it misses by rounding alone, as `3.0*0.1` misses 0.3.
pub fn inside(t: f64, start: f64, end: f64) -> Result<f64, ErrorKind> {
    let nearest = t.clamp(start.min(end), start.max(end));
    let slack = 4.0 * f64::EPSILON * nearest.abs().max((end - start).abs());
    if (t - nearest).abs() <= slack {
        Ok(nearest)
    } else {
        Err(ErrorKind::OutsideSpan { t, start, end })
    }
}

/// Where an event was declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum EventSource {
    /// The model's `when` block of this number, counted from 0.
    When(usize),
    /// The run-time event of this number, counted from 0.
    On(usize),
}

/// An event that fired.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Event<S> {
    /// When it fired.
    pub t: f64,
    /// Which event it was.
    pub source: EventSource,
    /// The condition of a `when` block, or `on #0`, `on #1` and so on.
    pub label: String,
    /// The state just before.
    pub before: S,
    /// The state just after.
    pub after: S,
}

impl<S> Event<S> {
    pub(crate) fn map<T>(self, convert: impl Fn(S) -> T) -> Event<T> {
        let Self { t, source, label, before, after } = self;
        Event { t, source, label, before: convert(before), after: convert(after) }
    }
}

/// The points, pieces and events of a solve, as flat numbers.
#[derive(Clone, Debug, Default)]
pub struct Record {
    /// The times to keep; `None` for every step.
    wanted: Option<Vec<f64>>,
    /// How many of them are done.
    done: usize,
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    pub dense: Option<Dense>,
    /// The states that interpolation must not take below zero.
    pub floors: Vec<usize>,
    pub events: Vec<Event<Vec<f64>>>,
    /// Nobody will read the events, so they are not listed.
    pub omits_events: bool,
    /// The steps of each method, in order of first use, and the changes between them.
    pub methods: Vec<(&'static str, usize)>,
    pub changes: usize,
    current: usize,
}

impl Record {
    /// Keeps the `wanted` times, or every step; and with `dense`, all that lies between.
    pub fn new(wanted: Option<Vec<f64>>, dense: bool) -> Self {
        Self { wanted, dense: dense.then(Dense::default), ..Self::default() }
    }

    /// The next time to keep.
    #[inline]
    pub fn next_wanted(&self) -> Option<f64> {
        self.wanted.as_ref()?.get(self.done).copied()
    }

    /// Keeps what lies before `end` in a step of `n` states.
    pub fn pass(&mut self, piece: Piece<'_>, end: f64, n: usize) -> Result<(), ErrorKind> {
        let direction = piece.h.signum();
        let wanted = self.wanted.as_deref().map_or(&[][..], |wanted| &wanted[self.done..]);
        let times = &wanted[..wanted.iter().take_while(|&t| (end - t) * direction > 0.0).count()];
        if let Some(first) = times.first() {
            if self.times.last() == Some(first) {
                self.times.pop();
                self.values.truncate(self.values.len() - n);
            }
            reserve(&mut self.times, times.len())?;
            reserve(&mut self.values, times.len().saturating_mul(n))?;
            let start = self.values.len();
            self.times.extend_from_slice(times);
            self.values.resize(start + times.len() * n, 0.0);
            piece.at_each(times, &mut self.values[start..]);
            for &i in &self.floors {
                self.values[start + i..].iter_mut().step_by(n).for_each(|y| *y = y.max(0.0));
            }
            self.done += times.len();
        }
        self.dense.as_mut().map_or(Ok(()), |dense| dense.push(piece))
    }

    /// Offers the state at a point where the driver stands, after any events there.
    #[inline]
    pub fn arrive(&mut self, t: f64, y: &[f64]) -> Result<(), ErrorKind> {
        let wanted = self.next_wanted() == Some(t);
        self.done += usize::from(wanted);
        if wanted || self.wanted.is_none() || self.times.last() == Some(&t) {
            self.keep(t, y)?;
        }
        Ok(())
    }

    /// Makes room for all the wanted times, with states of `n` numbers.
    pub fn reserve_wanted(&mut self, n: usize) -> Result<(), ErrorKind> {
        let count = self.wanted.as_ref().map_or(0, Vec::len);
        let reserved = self.times.try_reserve_exact(count);
        let reserved = reserved.and(self.values.try_reserve_exact(count.saturating_mul(n)));
        reserved.map_err(|_| ErrorKind::OutOfMemory)
    }

    /// Keeps the state at the next wanted time, for which [`Self::reserve_wanted`] has made room.
    #[inline]
    pub fn keep_wanted(&mut self, y: &[f64]) {
        if let Some(t) = self.next_wanted() {
            self.times.push(t);
            self.values.extend_from_slice(y);
            self.done += 1;
        }
    }

    /// Keeps a point, in place of the last if that has the same time.
    #[inline]
    pub fn keep(&mut self, t: f64, y: &[f64]) -> Result<(), ErrorKind> {
        if self.times.last() == Some(&t) {
            self.times.pop();
            self.values.truncate(self.values.len() - y.len());
        }
        append(&mut self.times, &[t])?;
        append(&mut self.values, y).inspect_err(|_| self.times.truncate(self.times.len() - 1))
    }

    /// Keeps the point where a solve ended early; if memory is short, in place of the one before.
    pub fn keep_last(&mut self, t: f64, y: &[f64]) {
        if self.keep(t, y).is_err() {
            self.times.pop();
            self.values.truncate(self.times.len() * y.len());
            self.times.push(t);
            self.values.extend_from_slice(y);
        }
    }

    /// Keeps only the first `visible` numbers of each state, and drops the hidden ones after them.
    pub fn narrow(&mut self, visible: usize) {
        let width = self.values.len() / self.times.len().max(1);
        if width <= visible {
            return;
        }
        let narrow = |rows: &mut Vec<f64>| {
            let count = rows.len() / width;
            (1..count).for_each(|row| {
                rows.copy_within(row * width..row * width + visible, row * visible)
            });
            rows.truncate(count * visible);
        };
        narrow(&mut self.values);
        if let Some(dense) = &mut self.dense {
            narrow(&mut dense.coefficients);
            dense.steps.iter_mut().for_each(|step| step.2 = step.2 / width * visible);
        }
    }

    /// Counts steps of `method`.
    #[inline]
    pub fn tally(&mut self, method: &'static str, steps: usize) {
        let is_same = |name: &str| core::ptr::eq(name, method) || name == method;
        if self.methods.get(self.current).is_none_or(|entry| !is_same(entry.0)) {
            self.changes += usize::from(!self.methods.is_empty());
            let known = self.methods.iter().position(|entry| entry.0 == method);
            self.current = known.unwrap_or(self.methods.len());
            self.methods.extend(known.is_none().then_some((method, 0)));
        }
        self.methods[self.current].1 += steps;
    }
}

impl Log for Record {
    #[inline]
    fn needs_piece(&self, t_new: f64, direction: f64) -> bool {
        self.dense.is_some() || self.next_wanted().is_some_and(|t| (t_new - t) * direction > 0.0)
    }

    fn keep_step(&mut self, step: &Chord<'_, f64>, rows: &[f64]) -> bool {
        let piece = Piece { t: step.t, h: step.h, coefficients: rows };
        (rows.is_empty() || self.pass(piece, step.t_new, step.y.len()).is_ok())
            && self.arrive(step.t_new, step.y_new).is_ok()
    }
}
