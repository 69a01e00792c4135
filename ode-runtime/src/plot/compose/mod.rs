//! Chooses what a picture holds.

mod arrays;
mod band;
mod curves;
mod fit;

use super::axis::{Axis, Scale, bounds};
use super::data::{Data, Source};
use super::figure::{Figure, Hue, Point};
use super::{PlotError, Settings, View};
use crate::error::{invalid, unsupported};
use crate::model::Extent;
use alloc::string::String;
use alloc::vec::Vec;

const SIZES: core::ops::RangeInclusive<u32> = 200..=10_000;
/// The free space at each end of an axis of values, as a fraction of their range.
const MARGIN: f64 = 0.04;
/// How far below its peak a curve extends a log axis.
const DECADES: f64 = 16.0;

/// The panels of the picture, from the top down.
pub fn compose(data: &Data<'_>, settings: &Settings) -> Result<Vec<Figure>, PlotError> {
    if let Some(side) =
        [settings.size.0, settings.size.1].into_iter().find(|it| !SIZES.contains(it))
    {
        return Err(invalid("size", side.into(), "from 200 to 10000 pixels each way").into());
    }
    let is_solution = matches!(data.source, Source::Solution(_));
    let own = data.residuals.map_or(usize::from(is_solution), |_| data.solutions.len());
    let additions = [("points", !data.measured.is_empty()), ("and", data.solutions.len() > own)];
    match (&settings.view, data.residuals) {
        (View::Default, Some(residuals)) => {
            refuse(&additions, "a fit")?;
            return fit::panels(data, residuals, settings);
        }
        (View::Default | View::States(_), _) if is_solution => {}
        (View::Phase(..), _) => refuse(&additions[..1], "phase")?,
        _ => refuse(&additions, "a picture of an array")?,
    }
    let figure = match (&settings.view, &data.source) {
        (View::Profile(name), _) => arrays::profile(data, settings, name),
        (View::HeatMap(name), _) => arrays::heat_map(data, settings, name),
        (View::Phase(x, y), Source::Solution(_)) => curves::phase(data, settings, [x, y]),
        (View::States(names), Source::Solution(_)) => return curves::states(data, settings, names),
        (View::Default, Source::Solution(_)) => return curves::all(data, settings),
        (View::Default, Source::State(_)) => {
            let array = data.variables.iter().find(|variable| variable.extent() != Extent::Scalar);
            match array.unwrap_or(&data.variables[0]) {
                grid if matches!(grid.extent(), Extent::Grid(..) | Extent::Volume(..)) => {
                    arrays::heat_map(data, settings, grid.name())
                }
                other => arrays::profile(data, settings, other.name()),
            }
        }
        (view, Source::State(_)) => {
            let option = if matches!(view, View::Phase(..)) { "phase" } else { "states" };
            Err(unsupported(option, "Plot::of_state", "use `profile` or `heat_map`").into())
        }
    };
    Ok(alloc::vec![figure?])
}

/// Refuses the first of the options that was given.
fn refuse(options: &[(&'static str, bool)], with: &'static str) -> Result<(), PlotError> {
    match options.iter().find(|option| option.1) {
        Some((option, _)) => {
            Err(unsupported(option, with, "it has no meaning there, so drop it").into())
        }
        None => Ok(()),
    }
}

impl Settings {
    fn scales(&self) -> [Scale; 2] {
        [self.log_x, self.log_y].map(|log| if log { Scale::Log } else { Scale::Linear })
    }
}

/// At most `most` of the positions below `count`, evenly spaced, with both ends.
fn spread(count: usize, most: usize) -> Vec<usize> {
    let taken = count.min(most);
    (0..taken).map(|k| (2 * k * (count - 1) + taken - 1) / (2 * (taken - 1)).max(1)).collect()
}

/// The colour of curve `k` of `count` that have an order.
fn graded(k: usize, count: usize) -> Hue {
    Hue::Graded(k as f64 / (count - 1).max(1) as f64)
}

/// Axes that hold the curves. With `tight`, the horizontal one has no margin and no limit of decades.
fn fit(
    curves: &[Vec<Point>],
    labels: [String; 2],
    scales: [Scale; 2],
    tight: bool,
) -> Result<[Axis; 2], PlotError> {
    let axis = |k: usize| {
        let tight = tight && k == 0;
        let reach = |curve: &Vec<Point>| {
            let shown = curve.iter().filter(|point| tight || point[1 - k].is_finite());
            let (low, high) = bounds(shown.map(|point| point[k]))?;
            let limited = scales[k] == Scale::Log && !tight;
            Some([if limited { low.max(high - DECADES) } else { low }, high])
        };
        let range = bounds(curves.iter().filter_map(reach).flatten());
        let margin = if tight { 0.0 } else { MARGIN };
        Some(Axis::over(labels[k].clone(), scales[k], range?, margin))
    };
    axis(0).zip(axis(1)).map(<[Axis; 2]>::from).ok_or(PlotError::NothingToShow)
}
