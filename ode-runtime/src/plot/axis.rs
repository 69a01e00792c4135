//! The range of an axis, its ticks and their labels.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// A range narrower than this fraction of its values is rounding, and is drawn as a constant.
const FLAT: f64 = 1e-11;
/// The same for an axis without margins, such as time, whose ends are exact.
const FLAT_ENDS: f64 = 4e-15;

/// How values are spaced along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Log,
    /// Linear, with ticks on whole numbers only.
    Index,
}

impl Scale {
    /// The coordinate of a value: minus infinity for one that a log axis cannot show.
    pub fn place(self, value: f64) -> f64 {
        match self {
            Self::Log => value.max(0.0).log10(),
            _ => value,
        }
    }

    /// The value that the axis shows at this fraction of the way between two others.
    pub fn between(self, from: f64, to: f64, fraction: f64) -> f64 {
        match self {
            Self::Log => (from.ln() + fraction * (to.ln() - from.ln())).exp(),
            _ => from + fraction * (to - from),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
    pub low: f64,
    pub high: f64,
    /// The most ticks that there is room for.
    pub room: usize,
}

/// The least and greatest of the finite numbers.
pub fn bounds(numbers: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = numbers.filter(|x| x.is_finite());
    finite.map(|x| (x, x)).reduce(|(low, high), (x, _)| (low.min(x), high.max(x)))
}

impl Axis {
    /// An axis over these coordinates, with a `margin` at each end as a fraction of their range.
    pub fn over(label: String, scale: Scale, (low, high): (f64, f64), margin: f64) -> Self {
        let size = low.abs().max(high.abs());
        let flat = if margin == 0.0 { FLAT_ENDS } else { FLAT };
        let pad = match scale {
            Scale::Log if high - low <= flat * size.max(1.0) => 1.0,
            _ if high - low > (flat * size).max(1e-300) => margin * high - margin * low,
            Scale::Linear if size > 1e-290 => 0.1 * size,
            _ => 1.0,
        };
        Self {
            label,
            scale,
            low: (low - pad).max(f64::MIN),
            high: (high + pad).min(f64::MAX),
            room: 8,
        }
    }

    /// How far along the axis a coordinate lies, from 0 to 1.
    pub fn fraction(&self, coordinate: f64) -> f64 {
        // In halves, so that no difference overflows.
        (0.5 * coordinate - 0.5 * self.low) / (0.5 * self.high - 0.5 * self.low)
    }

    /// The coordinate and the label of each tick.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let (low, high) = (self.low, self.high);
        match self.scale {
            Scale::Linear => round_numbers(low, high, self.room, 0.0),
            Scale::Index => round_numbers(low, high, self.room, 1.0),
            Scale::Log if high - low >= 2.0 => {
                let powers = round_numbers(low, high, self.room + 2, 1.0).into_iter();
                powers.map(|(power, _)| (power, power_of_ten(power as i32))).collect()
            }
            Scale::Log if high - low >= 1.0 => {
                let powers = low.floor() as i32..=high.ceil() as i32;
                let ticks = powers.flat_map(|power| [1, 2, 5].map(|digit| (digit, power)));
                let ticks = ticks.map(|(digit, power)| {
                    let label = match power {
                        -4..=4 => format!(
                            "{:.*}",
                            -power.min(0) as usize,
                            f64::from(digit) * 10_f64.powi(power)
                        ),
                        _ => format!("{digit}e{power}"),
                    };
                    (f64::from(digit).log10() + f64::from(power), label)
                });
                ticks.filter(|tick| (low..=high).contains(&tick.0)).collect()
            }
            Scale::Log => {
                let ticks = round_numbers(10_f64.powf(low), 10_f64.powf(high), self.room, 0.0);
                ticks.into_iter().map(|(value, label)| (value.log10(), label)).collect()
            }
        }
    }
}

/// The multiples of 1, 2 or 5 times a power of ten, at least `finest` apart, in about `room` ticks.
fn round_numbers(low: f64, high: f64, room: usize, finest: f64) -> Vec<(f64, String)> {
    // Room for five makes sure of two.
    let room = room.max(5) as f64;
    let least = (high / room - low / room).max(finest);
    let decade = 10_f64.powf(least.log10().floor());
    let steps = [1.0, 2.0, 5.0, 10.0].map(|digit| digit * decade);
    let Some(step) = steps.into_iter().find(|&step| step >= least && step.is_normal()) else {
        return Vec::new();
    };
    let power = |x: f64| (x.log10() + 1e-9).floor() as i32;
    let (last, size) = (power(step), power(low.abs().max(high.abs())));
    let label = |x: f64| match size {
        _ if x == 0.0 => "0".into(),
        -3..=5 => format!("{x:.*}", -last.min(0) as usize),
        _ => format!("{x:.*e}", (power(x.abs()) - last).max(0) as usize),
    };
    let multiples = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    multiples.map(|k| k as f64 * step).map(|x| (x, label(x))).collect()
}

fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(power.to_string().chars().map(raise)).collect()
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, coordinate: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.fraction(*coordinate).clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() };
        ticks.into_iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, coordinate: &f64) -> String {
        self.ticks().into_iter().find(|tick| tick.0 == *coordinate).unwrap_or_default().1
    }
}
