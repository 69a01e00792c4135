//! States against the independent variable, and against each other.

use super::band::outlines;
use super::{fit, graded, refuse, spread};
use crate::driver::options::lookup;
use crate::error::{Error, ErrorKind};
use crate::model::{ModelError, Variable};
use crate::plot::axis::Scale;
use crate::plot::data::{Data, Measured};
use crate::plot::figure::{Content, Curve, Figure, Hue, Point, Shading};
use crate::plot::trace::{Channel, Tracer, is_shown, stretches};
use crate::plot::{PlotError, Settings};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

/// The most cells drawn of one array.
const CELLS: usize = 12;
/// The most events that are marked unasked, and the most points of a solution without dense output.
const MARKS: usize = 50;
/// The pixels of height that a picture needs for each panel.
const PANEL: u32 = 110;
/// Beyond these ratios of width to height, one scale for both axes would leave a sliver.
const ASPECTS: Range<f64> = 0.25..4.0;

/// A curve to be drawn.
pub struct Wanted {
    pub course: Course,
    pub label: String,
    pub hue: Hue,
    /// Values to show as dots.
    pub points: Vec<Point>,
}

pub enum Course {
    /// Follows the solution with this number.
    Traced(usize, [Channel; 2]),
    /// Joins these values.
    Joined(Vec<Point>),
}

impl Wanted {
    /// A curve of the first solution.
    fn new(channels: [Channel; 2], label: String, hue: Hue) -> Self {
        Self { course: Course::Traced(0, channels), label, hue, points: Vec::new() }
    }
}

/// Adds to the curves of the first solution those of the others that have cells of the same names.
fn for_each_solution(data: &Data<'_>, first: Vec<Wanted>) -> Vec<Wanted> {
    if data.solutions.len() == 1 {
        return first;
    }
    let (count, mut all) = (first.len(), Vec::new());
    for Wanted { course, label, mut points, .. } in first {
        let Course::Traced(_, channels) = course else { continue };
        for (number, drawn) in data.solutions.iter().enumerate() {
            let own = |channel: Channel| match channel {
                Some(cell) => {
                    let name = Variable::name_at(&data.variables, cell);
                    Variable::find(&drawn.variables, &name)
                        .filter(|it| it.len() == 1)
                        .map(|it| Some(it.start))
                }
                None => Some(None),
            };
            let Some(channels) = own(channels[0]).zip(own(channels[1])) else { continue };
            let label = match &drawn.label {
                Some(own) if count == 1 => own.clone(),
                Some(own) => format!("{label}, {own}"),
                None => label.clone(),
            };
            let (course, hue) = (Course::Traced(number, channels.into()), Hue::Distinct(all.len()));
            all.push(Wanted { course, label, hue, points: core::mem::take(&mut points) });
        }
    }
    all
}

/// Checks that all the points, and something of each further solution, can be shown with these cells.
fn check_additions(data: &Data<'_>, ranges: &[Range<usize>]) -> Result<(), PlotError> {
    let shown = || {
        ranges
            .iter()
            .flat_map(|cells| spread(cells.len(), CELLS).into_iter().map(|k| cells.start + k))
    };
    let name = |cell| Variable::name_at(&data.variables, cell);
    for Measured { name: given, times, values } in &data.measured {
        let cells = lookup(&data.variables, given)?;
        if cells.len() != 1 || shown().all(|cell| cell != cells.start) {
            let kind =
                ErrorKind::UnknownName { name: given.clone(), known: shown().map(name).collect() };
            return Err(Error::from(kind).into());
        } else if times.len() != values.len() {
            let (array, expected, found) = (given.clone(), times.len(), values.len());
            return Err(Error::from(ModelError::WrongLength { array, expected, found }).into());
        }
    }
    for other in &data.solutions[1..] {
        if let Some(first) = shown().next()
            && shown().all(|cell| Variable::find(&other.variables, &name(cell)).is_none())
        {
            lookup(&other.variables, &name(first))?;
        }
    }
    Ok(())
}

pub fn all(data: &Data<'_>, settings: &Settings) -> Result<Vec<Figure>, PlotError> {
    let ranges = data.variables.iter().scan(0, |end, variable| {
        let start = core::mem::replace(end, *end + variable.extent().count());
        Some(start..*end)
    });
    panels(data, settings, &ranges.collect::<Vec<_>>())
}

pub fn states(
    data: &Data<'_>,
    settings: &Settings,
    names: &[String],
) -> Result<Vec<Figure>, PlotError> {
    let ranges: Result<Vec<_>, _> =
        names.iter().map(|name| lookup(&data.variables, name)).collect();
    panels(data, settings, &ranges?)
}

/// A panel for each unit, since kelvins would flatten a concentration on the same axis. There is only
/// one if they would not fit, or if one of them would be empty.
fn panels(
    data: &Data<'_>,
    settings: &Settings,
    ranges: &[Range<usize>],
) -> Result<Vec<Figure>, PlotError> {
    check_additions(data, ranges)?;
    let unit = |cells: &Range<usize>| Variable::locate(&data.variables, cells.start).0.unit();
    let mut groups: Vec<Vec<Range<usize>>> = Vec::new();
    for cells in ranges.iter().filter(|cells| !cells.is_empty()) {
        match groups.iter_mut().find(|group| unit(&group[0]) == unit(cells)) {
            Some(group) => group.push(cells.clone()),
            None => groups.push(alloc::vec![cells.clone()]),
        }
    }
    let panel = |ranges: &[Range<usize>]| against_time(data, settings, ranges);
    if (2..=(settings.size.1 / PANEL) as usize).contains(&groups.len()) {
        match groups.iter().map(|group| panel(group)).collect() {
            Err(PlotError::NothingToShow) => {}
            panels => return panels,
        }
    }
    Ok(alloc::vec![panel(ranges)?])
}

fn against_time(
    data: &Data<'_>,
    settings: &Settings,
    ranges: &[Range<usize>],
) -> Result<Figure, PlotError> {
    refuse(&[("at", settings.times.is_some())], "states")?;
    let ranges: Vec<_> = ranges.iter().filter(|cells| !cells.is_empty()).collect();
    let locate = |cell| Variable::locate(&data.variables, cell);
    let owners: Vec<_> = ranges.iter().map(|cells| locate(cells.start).0).collect();
    let first = owners.first().ok_or(PlotError::NothingToShow)?;
    let one_unit = owners.iter().all(|owner| owner.unit() == first.unit());
    let mut wanted = Vec::new();
    for (group, cells) in ranges.iter().enumerate() {
        let chosen = spread(cells.len(), CELLS);
        for (k, cell) in chosen.iter().map(|offset| cells.start + offset).enumerate() {
            let (variable, within) = locate(cell);
            let label = if one_unit { variable.cell_name(within) } else { variable.label(within) };
            let hue = match (ranges.len(), cells.len() > CELLS / 2) {
                (1, true) => graded(k, chosen.len()),
                // Several long arrays would use up the colours, so each has one.
                _ if ranges.iter().any(|cells| cells.len() > CELLS / 2) => Hue::Distinct(group),
                _ => Hue::Distinct(wanted.len()),
            };
            let is_own =
                |it: &&Measured| Variable::find(&data.variables, &it.name) == Some(cell..cell + 1);
            let measured = data.measured.iter().filter(is_own);
            let points =
                measured.flat_map(|it| it.times.iter().zip(&it.values).map(|(&t, &y)| [t, y]));
            wanted.push(Wanted {
                points: points.collect(),
                ..Wanted::new([None, Some(cell)], label, hue)
            });
        }
    }
    let mut names: Vec<_> = owners.iter().map(|owner| owner.name()).collect();
    names.dedup();
    let heading = match (&wanted[..], names.len()) {
        ([only], _) => only.label.clone(),
        (_, ..=4) => names.join(", "),
        _ => "states".into(),
    };
    let heading = if one_unit { first.with_unit(&heading) } else { heading };
    figure(data, settings, for_each_solution(data, wanted), [data.independent.label(0), heading])
}

pub fn phase(data: &Data<'_>, settings: &Settings, names: [&str; 2]) -> Result<Figure, PlotError> {
    refuse(&[("at", settings.times.is_some())], "phase")?;
    let (x, y) = (lookup(&data.variables, names[0])?, lookup(&data.variables, names[1])?);
    if x.len() != y.len() {
        let expected = "two single numbers, or two arrays of one length";
        let name = names[usize::from(y.len() > x.len())].into();
        return Err(PlotError::WrongShape { name, expected });
    }
    let name = |cell| Variable::name_at(&data.variables, cell);
    let pairs =
        spread(x.len(), CELLS).into_iter().map(|offset| [x.start + offset, y.start + offset]);
    let wanted = pairs.enumerate().map(|(k, cells)| {
        Wanted::new(
            cells.map(Some),
            format!("{}, {}", name(cells[0]), name(cells[1])),
            Hue::Distinct(k),
        )
    });
    check_additions(data, core::slice::from_ref(&x))
        .and(check_additions(data, core::slice::from_ref(&y)))?;
    let owners = [x.start, y.start].map(|cell| Variable::locate(&data.variables, cell).0);
    let labels = [0, 1].map(|k| owners[k].with_unit(names[k]));
    let figure = figure(data, settings, for_each_solution(data, wanted.collect()), labels)?;
    // With one unit on both axes, a circular orbit should look round.
    let alike = owners[0].unit().is_some() && owners[0].unit() == owners[1].unit();
    let [width, height] = figure.axes.each_ref().map(|axis| axis.high - axis.low);
    let to_scale = alike && settings.log_x == settings.log_y && ASPECTS.contains(&(width / height));
    Ok(Figure { aspect: to_scale.then_some(width / height), ..figure })
}

/// Traces the curves twice: to find the axes, and then as closely as those can show.
pub fn figure(
    data: &Data<'_>,
    settings: &Settings,
    wanted: Vec<Wanted>,
    labels: [String; 2],
) -> Result<Figure, PlotError> {
    let timed = !wanted.iter().any(|it| matches!(it.course, Course::Traced(_, [Some(_), _])));
    let scales = settings.scales();
    let tracers: Vec<Tracer<'_>> =
        data.solutions.iter().map(|it| Tracer::new(it.solution, scales, timed)).collect();
    let placed = |points: &[Point]| -> Vec<Point> {
        let known = points.iter().filter(|point| !point[0].is_nan() && !point[1].is_nan());
        known.map(|point| [0, 1].map(|k| scales[k].place(point[k]))).collect()
    };
    let trace = |axes| -> Vec<Vec<Point>> {
        let one = |it: &Wanted| match &it.course {
            Course::Traced(number, channels) => tracers[*number].trace(*channels, axes),
            Course::Joined(points) => placed(points),
        };
        wanted.iter().map(one).collect()
    };
    let edges = |it: &Wanted| match it.course {
        Course::Traced(0, [None, Some(cell)]) => {
            Some(data.band.as_ref()?.edges(data.solutions[0].solution.points().0, cell, scales))
        }
        _ => None,
    };
    let mut extent = trace(None);
    extent.extend(wanted.iter().filter_map(edges).flatten());
    extent.extend(wanted.iter().map(|it| placed(&it.points)));
    let mut axes = fit(&extent, labels.clone(), scales, timed)?;
    let traces = trace(Some(&axes));
    // The closer look may find higher peaks. On a log axis it also follows curves down to zero, which
    // must not stretch the axis.
    let seen: Vec<Vec<Point>> =
        wanted.iter().map(|it| placed(&it.points)).chain(traces.iter().cloned()).collect();
    for (axis, closer) in axes.iter_mut().zip(fit(&seen, labels, scales, timed)?) {
        axis.high = axis.high.max(closer.high);
        if axis.scale != Scale::Log {
            axis.low = axis.low.min(closer.low);
        }
    }
    let curves = wanted.into_iter().zip(traces).map(|(wanted, trace)| {
        let shading = data.band.as_ref().zip(edges(&wanted)).map(|(band, edges)| Shading {
            label: band.label.clone(),
            outlines: outlines(&axes, &edges),
        });
        let Wanted { course, label, hue, points } = wanted;
        let (mut dots, mut events) = (placed(&points), Vec::new());
        if let Course::Traced(number, channels) = course {
            let (tracer, count) =
                (&tracers[number], data.solutions[number].solution.points().0.len());
            // Dots of its own would be taken for measurements.
            match tracer.is_dense() || count > MARKS || !points.is_empty() {
                true => dots.extend(trace.iter().copied().take(usize::from(!timed))),
                false => dots.extend(tracer.points(channels)),
            }
            if settings.events.unwrap_or(tracer.events.len() <= MARKS) {
                events.extend(
                    tracer.events.iter().map(|it| tracer.place(channels, it.t, &it.before)),
                );
            }
        }
        dots.retain(|&point| is_shown(&axes, point));
        events.retain(|&point| is_shown(&axes, point));
        Curve { label, hue, lines: stretches(&axes, &trace), dots, events, band: shading }
    });
    Ok(Figure { content: Content::Curves(curves.collect()), axes, aspect: None })
}
