//! States against the independent variable, and against each other.

use super::band::outlines;
use super::{fit, graded, refuse, spread};
use crate::driver::options::lookup;
use crate::model::Variable;
use crate::plot::axis::Scale;
use crate::plot::data::{Band, Data, Flattened};
use crate::plot::figure::{Content, Curve, Figure, Hue, Shading};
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

/// A curve to be traced.
struct Wanted {
    channels: [Channel; 2],
    label: String,
    hue: Hue,
}

pub fn all(
    data: &Data<'_>,
    solution: &dyn Flattened,
    settings: &Settings,
) -> Result<Vec<Figure>, PlotError> {
    let ranges = data.variables.iter().scan(0, |end, variable| {
        let start = core::mem::replace(end, *end + variable.extent().count());
        Some(start..*end)
    });
    panels(data, solution, settings, &ranges.collect::<Vec<_>>())
}

pub fn states(
    data: &Data<'_>,
    solution: &dyn Flattened,
    settings: &Settings,
    names: &[String],
) -> Result<Vec<Figure>, PlotError> {
    let ranges: Result<Vec<_>, _> =
        names.iter().map(|name| lookup(&data.variables, name)).collect();
    panels(data, solution, settings, &ranges?)
}

/// A panel for each unit, since kelvins would flatten a concentration on the same axis. There is only
/// one if they would not fit, or if one of them would be empty.
fn panels(
    data: &Data<'_>,
    solution: &dyn Flattened,
    settings: &Settings,
    ranges: &[Range<usize>],
) -> Result<Vec<Figure>, PlotError> {
    let unit = |cells: &Range<usize>| Variable::locate(&data.variables, cells.start).0.unit();
    let mut groups: Vec<Vec<Range<usize>>> = Vec::new();
    for cells in ranges.iter().filter(|cells| !cells.is_empty()) {
        match groups.iter_mut().find(|group| unit(&group[0]) == unit(cells)) {
            Some(group) => group.push(cells.clone()),
            None => groups.push(alloc::vec![cells.clone()]),
        }
    }
    let panel = |ranges: &[Range<usize>]| against_time(data, solution, settings, ranges);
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
    solution: &dyn Flattened,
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
            wanted.push(Wanted { channels: [None, Some(cell)], label, hue });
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
    figure(solution, data.band.as_ref(), settings, wanted, [data.independent.label(0), heading])
}

pub fn phase(
    data: &Data<'_>,
    solution: &dyn Flattened,
    settings: &Settings,
    names: [&str; 2],
) -> Result<Figure, PlotError> {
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
    let wanted = pairs.enumerate().map(|(k, cells)| Wanted {
        channels: cells.map(Some),
        label: format!("{}, {}", name(cells[0]), name(cells[1])),
        hue: Hue::Distinct(k),
    });
    let owners = [x.start, y.start].map(|cell| Variable::locate(&data.variables, cell).0);
    let labels = [0, 1].map(|k| owners[k].with_unit(names[k]));
    let figure = figure(solution, None, settings, wanted.collect(), labels)?;
    // With one unit on both axes, a circular orbit should look round.
    let alike = owners[0].unit().is_some() && owners[0].unit() == owners[1].unit();
    let [width, height] = figure.axes.each_ref().map(|axis| axis.high - axis.low);
    let to_scale = alike && settings.log_x == settings.log_y && ASPECTS.contains(&(width / height));
    Ok(Figure { aspect: to_scale.then_some(width / height), ..figure })
}

/// Traces the curves twice: to find the axes, and then as closely as those can show.
fn figure(
    solution: &dyn Flattened,
    band: Option<&Band>,
    settings: &Settings,
    wanted: Vec<Wanted>,
    labels: [String; 2],
) -> Result<Figure, PlotError> {
    let (timed, scales) = (wanted.iter().all(|it| it.channels[0].is_none()), settings.scales());
    let tracer = Tracer::new(solution, scales, timed);
    let trace = |axes| wanted.iter().map(|it| tracer.trace(it.channels, axes)).collect::<Vec<_>>();
    let edges = |it: &Wanted| Some(band?.edges(solution.points().0, it.channels[1]?, scales));
    let mut extent = trace(None);
    extent.extend(wanted.iter().filter_map(edges).flatten());
    let mut axes = fit(&extent, labels.clone(), scales, timed)?;
    let traces = trace(Some(&axes));
    // The closer look may find higher peaks. On a log axis it also follows curves down to zero, which
    // must not stretch the axis.
    for (axis, closer) in axes.iter_mut().zip(fit(&traces, labels, scales, timed)?) {
        axis.high = axis.high.max(closer.high);
        if axis.scale != Scale::Log {
            axis.low = axis.low.min(closer.low);
        }
    }
    let marked = settings.events.unwrap_or(tracer.events.len() <= MARKS);
    let curves = wanted.into_iter().zip(traces).map(|(wanted, trace)| {
        let shading = band.zip(edges(&wanted)).map(|(band, edges)| Shading {
            label: band.label.clone(),
            outlines: outlines(&axes, &edges),
        });
        let Wanted { channels, label, hue } = wanted;
        let mut dots = match tracer.is_dense() || solution.points().0.len() > MARKS {
            true => trace.iter().copied().take(usize::from(!timed)).collect(),
            false => tracer.points(channels),
        };
        let events = tracer.events.iter().filter(|_| marked);
        let mut events: Vec<_> =
            events.map(|it| tracer.place(channels, it.t, &it.before)).collect();
        dots.retain(|&point| is_shown(&axes, point));
        events.retain(|&point| is_shown(&axes, point));
        Curve { label, hue, lines: stretches(&axes, &trace), dots, events, band: shading }
    });
    Ok(Figure { content: Content::Curves(curves.collect()), axes, aspect: None })
}
