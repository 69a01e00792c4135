//! A fit: the curves through the measurements, above what is left over.

use super::curves::{Course, Wanted, figure};
use super::refuse;
use crate::fit::Residual;
use crate::model::Variable;
use crate::number::math;
use crate::plot::data::Data;
use crate::plot::figure::{Figure, Hue, Point};
use crate::plot::{PlotError, Settings};
use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

/// The measurements of one quantity in one experiment, in the order of their times.
fn series(residuals: &[Residual]) -> Vec<Vec<&Residual>> {
    let mut all: Vec<Vec<&Residual>> = Vec::new();
    for residual in residuals {
        let is_own = |own: &&mut Vec<&Residual>| {
            (own[0].experiment, &own[0].name) == (residual.experiment, &residual.name)
        };
        match all.iter_mut().find(is_own) {
            Some(own) => own.push(residual),
            None => all.push(vec![residual]),
        }
    }
    all.iter_mut().for_each(|own| own.sort_by(|x, y| x.t.total_cmp(&y.t)));
    all
}

pub fn panels(
    data: &Data<'_>,
    residuals: &[Residual],
    settings: &Settings,
) -> Result<Vec<Figure>, PlotError> {
    refuse(&[("at", settings.times.is_some())], "a fit")?;
    let (mut fitted, mut left, mut names) = (Vec::new(), Vec::new(), Vec::<&str>::new());
    let is_weighted = residuals.iter().any(|it| it.weight != 1.0);
    let ends = super::bounds(residuals.iter().map(|it| it.t)).ok_or(PlotError::NothingToShow)?;
    for (number, own) in series(residuals).into_iter().enumerate() {
        let Residual { experiment, name, .. } = own[0];
        let points = |value: fn(&Residual) -> f64| -> Vec<Point> {
            own.iter().map(|it| [it.t, value(it)]).collect()
        };
        let label = match data.solutions.len() {
            1 => name.clone(),
            _ => format!("{name}, experiment {experiment}"),
        };
        // A `pub let` is no part of the solution, so its values are known only where it was measured.
        let course = match Variable::find(&data.solutions[*experiment].variables, name) {
            Some(cells) => Course::Traced(*experiment, [None, Some(cells.start)]),
            None => Course::Joined(points(|it| it.fitted)),
        };
        let (hue, zero) =
            (Hue::Distinct(number), Course::Joined(vec![[ends.0, 0.0], [ends.1, 0.0]]));
        fitted.push(Wanted { course, label: label.clone(), hue, points: points(|it| it.measured) });
        left.push(Wanted {
            course: zero,
            label,
            hue,
            points: points(|it| math::sqrt(it.weight) * it.value()),
        });
        if !names.contains(&name.as_str()) {
            names.push(name);
        }
    }
    let heading = if names.len() <= 4 { names.join(", ") } else { "measurements".into() };
    let below = String::from(if is_weighted { "weighted residual" } else { "residual" });
    let time = data.independent.label(0);
    let upper = figure(data, settings, fitted, [time.clone(), heading])?;
    let mut lower =
        figure(data, &Settings { log_y: false, ..settings.clone() }, left, [time, below])?;
    lower.axes[0] = upper.axes[0].clone();
    Ok(vec![upper, lower])
}
