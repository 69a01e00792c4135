//! One watched function of the time and the state, and the mode that it stands in.

use crate::model::{Switch, SwitchKind};
use crate::step::acceptance::resolution;
use alloc::borrow::Cow;

/// The error allowed in a condition is at most this fraction of the furthest it has been from its limit.
/// A model whose values all lie below `atol` thus keeps its events.
const OF_RANGE: f64 = 1e-3;
/// The pace of a condition is judged over this many negligible crossings in a row.
const BURST: usize = 32;
/// How far outside [0, 1] rounding may take the weight of a branch in a sliding motion.
pub const WEIGHT_ROUNDING: f64 = 1e-9;

/// How the mode of a condition is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    /// The mode is held until the argument passes its limit.
    Held,
    /// The argument has changed sign by noise. The mode is held until it is `band` beyond the limit.
    Noisy { band: f64 },
    /// The argument is within `band` of a limit at which the equations are continuous. They then take
    /// the mode from the argument in each evaluation.
    Released { band: f64 },
    /// The solution slides along the limit, from which the argument may drift by `band`. The scan
    /// watches the weight of the branches in place of the argument of the surface's first switch.
    Sliding { band: f64, first: bool },
}

/// A limit, and the modes around it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limit {
    pub value: f64,
    pub below: f64,
    pub on: f64,
    pub above: f64,
}

impl Limit {
    /// The mode on the side given by a sign, or on the limit for zero.
    pub fn mode(&self, side: f64) -> f64 {
        match side {
            ..0.0 => self.below,
            0.0 => self.on,
            _ => self.above,
        }
    }
}

/// A condition that is watched.
#[derive(Clone, Debug)]
pub struct Condition {
    pub kind: SwitchKind,
    pub text: Cow<'static, str>,
    pub time_only: bool,
    /// The clock finds its changes. It gives up on an argument that it cannot bound.
    pub timed: bool,
    pub in_equations: bool,
    /// It has an effect with the present modes.
    pub live: bool,
    pub mode: f64,
    pub status: Status,
    /// The arguments, both ends included, for which nothing happens. They are those of the mode, and
    /// any just beyond its limit where the solution has been left standing.
    low: f64,
    high: f64,
    /// Those ends lie beyond the limits of the mode.
    is_widened: bool,
    /// An undefined argument calls for another mode.
    undefined_crosses: bool,
    /// The solution lay on the limit, and did not leave it at the first or second order.
    pub flat: bool,
    /// The furthest that the argument has been from a limit: in all, and since it last crossed one.
    range: f64,
    excursion: f64,
    /// The time of the last crossing, and its distance from the one before.
    crossed_at: f64,
    gap: f64,
    /// The negligible crossings in a row, and when they began.
    burst: usize,
    burst_start: f64,
}

impl Condition {
    pub fn new(kind: SwitchKind, text: Cow<'static, str>) -> Self {
        let mut condition = Self {
            kind,
            text,
            time_only: false,
            timed: false,
            in_equations: false,
            live: true,
            mode: 0.0,
            status: Status::Held,
            low: 0.0,
            high: 0.0,
            is_widened: false,
            undefined_crosses: false,
            flat: false,
            range: 0.0,
            excursion: 0.0,
            crossed_at: f64::NAN,
            gap: f64::NAN,
            burst: 0,
            burst_start: f64::NAN,
        };
        condition.hold(0.0);
        condition
    }

    pub fn of_switch(Switch { kind, time_only, in_equations, text }: Switch) -> Self {
        let mut condition = Self { time_only, in_equations, ..Self::new(kind, text.into()) };
        condition.return_to_clock();
        condition
    }

    /// Lets the clock find its changes, if they depend on time alone.
    pub fn return_to_clock(&mut self) {
        self.timed = self.time_only && self.kind != SwitchKind::Knots(None);
    }

    /// Takes over the history of the same condition from before the model or the state was changed.
    pub fn resume(&mut self, earlier: &Self) {
        if !self.time_only && self.kind == earlier.kind {
            self.clone_from(earlier);
        }
    }

    pub fn is_scanned(&self) -> bool {
        let is_watched =
            !matches!(self.status, Status::Released { .. } | Status::Sliding { first: false, .. });
        self.live && !self.timed && is_watched && self.kind != SwitchKind::Knots(None)
    }

    pub fn is_sliding(&self) -> bool {
        matches!(self.status, Status::Sliding { .. })
    }

    /// Holds a mode, for just the arguments that have it.
    pub fn hold(&mut self, mode: f64) {
        let [low, high] = self.kind.limits(mode);
        let has_mode = |g: f64| self.kind.mode(g) == mode;
        self.low = if has_mode(low) { low } else { low.next_up() };
        self.high = if has_mode(high) { high } else { high.next_down() };
        if mode.is_nan() {
            (self.low, self.high) = (f64::INFINITY, f64::NEG_INFINITY);
        }
        // An undefined `==` has not crossed, and an undefined `floor` must reach the equations.
        let undefined = self.kind.mode(f64::NAN);
        let is_equality = matches!(self.kind, SwitchKind::Crossing | SwitchKind::Whole);
        self.undefined_crosses = !is_equality && !mode.is_nan() && undefined != mode;
        self.is_widened = false;
        (self.mode, self.status) = (mode, Status::Held);
    }

    /// Takes the mode that the argument `g` has. A released switch stays so while `g` is near the limit.
    pub fn follow(&mut self, g: f64) {
        let status = self.status;
        self.hold(self.kind.mode(g));
        if matches!(status, Status::Released { band } if self.distance(g) <= band) {
            self.status = status;
        }
    }

    /// Lets the present mode stand for the argument `g` too.
    pub fn admit(&mut self, g: f64) {
        self.is_widened |= g < self.low || g > self.high;
        self.low = self.low.min(g);
        self.high = self.high.max(g);
    }

    /// Takes changes of sign up to `band` beyond the limit nearest to `g` for noise.
    pub fn tolerate(&mut self, g: f64, band: f64) {
        let limit = self.limit_near(g).value;
        [limit - band, limit + band].into_iter().for_each(|g| self.admit(g));
        self.status = Status::Noisy { band };
    }

    /// Makes it a switch of a surface on which the solution slides.
    pub fn slide(&mut self, mode: f64, band: f64, first: bool) {
        (self.low, self.high) = (-WEIGHT_ROUNDING, 1.0 + WEIGHT_ROUNDING);
        self.undefined_crosses = true;
        (self.mode, self.status) = (mode, Status::Sliding { band, first });
    }

    /// Whether the argument `g` calls for a change.
    #[inline]
    pub fn is_outside(&self, g: f64) -> bool {
        g < self.low || g > self.high || g.is_nan() && self.undefined_crosses
    }

    /// Whether `g` has the present mode, if no other arguments have been admitted.
    #[inline]
    pub fn has_mode(&self, g: f64) -> bool {
        self.low <= g && g <= self.high
    }

    /// The least and the greatest argument that call for no change.
    pub fn admitted(&self) -> [f64; 2] {
        [self.low, self.high]
    }

    /// The end of the admitted arguments that `g` lies beyond.
    pub fn edge(&self, g: f64) -> f64 {
        if g > self.high { self.high } else { self.low }
    }

    /// How far inside the admitted arguments `g` lies.
    #[inline]
    pub fn margin(&self, g: f64) -> f64 {
        (g - self.low).min(self.high - g)
    }

    /// The limit of the present mode that is nearest to `g`.
    pub fn limit_near(&self, g: f64) -> Limit {
        let [low, high] = self.kind.limits(self.mode);
        let value = if g - low < high - g { low } else { high };
        let [below, on, above] =
            [value.next_down(), value, value.next_up()].map(|g| self.kind.mode(g));
        Limit { value, below, on, above }
    }

    /// How far `g` is from the nearest limit of the present mode.
    pub fn distance(&self, g: f64) -> f64 {
        let [low, high] = self.kind.limits(self.mode);
        (g - low).abs().min((high - g).abs())
    }

    /// Takes in a value of the argument on the solution.
    #[inline]
    pub fn observe(&mut self, g: f64) {
        let margin = self.margin(g);
        if margin > self.excursion && margin.is_finite() && !self.is_sliding() {
            let slack = if let Status::Noisy { band } = self.status { band } else { 0.0 };
            self.excursion = self.excursion.max(margin - slack);
            self.range = self.range.max(self.excursion);
        }
    }

    /// Whether [`Self::tighten`] has nothing to do.
    #[inline]
    pub fn is_tight(&self) -> bool {
        self.status == Status::Held && !self.is_widened
    }

    /// After a step that ended with the argument `g`, admits no more than it has to.
    #[inline]
    pub fn tighten(&mut self, g: f64) {
        let is_clear = match self.status {
            Status::Held => self.is_widened,
            Status::Noisy { band } => self.distance(g) > band,
            Status::Released { .. } | Status::Sliding { .. } => false,
        };
        if is_clear && self.kind.mode(g) == self.mode {
            self.hold(self.mode);
        }
    }

    /// The furthest that the argument has been from a limit.
    pub fn range(&self) -> f64 {
        self.range
    }

    /// The error allowed in the argument, if the tolerances of the states allow `error`.
    pub fn allowed(&self, error: f64) -> f64 {
        (OF_RANGE * self.range).min(error)
    }

    /// Whether the argument has been further than `error` from a limit since it last crossed one.
    pub fn has_left_limit(&self, error: f64) -> bool {
        self.excursion > error
    }

    /// Whether the argument has stayed within `error` of the limit on which it lay flat.
    pub fn is_still_flat(&self, error: f64) -> bool {
        self.flat && !self.has_left_limit(error)
    }

    /// A stretch from `t` that is longer than this is much longer than its latest crossings were apart.
    pub fn longest_sampled(&self, t: f64) -> f64 {
        let longest = 4.0 * self.gap.max((t - self.crossed_at).abs());
        if self.gap > 0.0 { longest } else { f64::INFINITY }
    }

    /// Whether it is half way through a burst of negligible crossings.
    pub fn flutters(&self) -> bool {
        self.burst >= BURST / 2
    }

    /// Notes a crossing at `t`, where the tolerances allow the argument an `error`. A crossing is
    /// negligible if the argument stayed within its error since the last, or the time did not move.
    /// After a burst of those, gives their mean distance in time.
    pub fn count_crossing(&mut self, t: f64, error: f64) -> Option<f64> {
        self.gap = (t - core::mem::replace(&mut self.crossed_at, t)).abs();
        let negligible = self.excursion <= self.allowed(error) || self.gap <= resolution(t);
        (self.excursion, self.flat) = (0.0, false);
        if !negligible || self.burst == 0 {
            (self.burst, self.burst_start) = (0, t);
        }
        self.burst = (self.burst + usize::from(negligible)) % BURST;
        (negligible && self.burst == 0).then(|| (t - self.burst_start).abs() / BURST as f64)
    }
}
