//! Profiles and heat maps of an array.

use super::{fit, graded, refuse, spread};
use crate::driver::options::lookup;
use crate::error::{Number, invalid};
use crate::model::{Extent, Variable};
use crate::plot::axis::{Axis, Scale, bounds};
use crate::plot::data::{Data, Flattened, Source};
use crate::plot::figure::{Cells, Content, Curve, Figure, Hue};
use crate::plot::trace::{is_shown, stretches};
use crate::plot::{PlotError, Settings};
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::ops::Range;

const PROFILES: usize = 6;
/// The most cells of a profile that get a dot each.
const DOTS: usize = 30;
/// The most rectangles along a side of a heat map. Each shows the mean of its cells.
const BLOCKS: usize = 160;

/// The variable of this name, its extent, and its flat positions.
fn find<'a>(
    data: &'a Data<'_>,
    name: &str,
) -> Result<(&'a Variable, Extent, Range<usize>), PlotError> {
    let cells = lookup(&data.variables, name)?;
    if cells.is_empty() {
        return Err(PlotError::NothingToShow);
    }
    let variable = Variable::locate(&data.variables, cells.start).0;
    let given = if variable.is_called(name) { 0 } else { name.matches('[').count() };
    Ok((variable, Extent::of(variable.extent().sizes().get(given..).unwrap_or_default()), cells))
}

/// Two axes of an array, on which the cells of a heat map lie.
struct Plane<'a> {
    variable: &'a Variable,
    /// The positions of all its cells, and the first of the plane among those.
    cells: Range<usize>,
    first: usize,
    /// The letter, the size and the stride of each axis.
    axes: [(char, usize, usize); 2],
    /// Such as `u[i][3][k]`.
    name: String,
}

/// The plane that `name` stands for: a grid, or a slice such as `u[3]` or `u[..][3][..]`. Of a whole array with three
/// indices it is the slice in the middle of the first.
fn plane<'a>(data: &'a Data<'_>, name: &str) -> Result<Option<Plane<'a>>, PlotError> {
    let (start, indices) = name.split_at(name.find("[..]").unwrap_or(name.len()));
    let (variable, extent, cells) = find(data, start)?;
    let sizes = extent.sizes();
    let given = indices
        .split_inclusive(']')
        .map(|text| text.strip_prefix('[')?.strip_suffix(']').map(str::trim));
    let mut given: Vec<_> = given.collect();
    let middle = format!("{}", sizes.first().map_or(0, |size| size / 2));
    if given.is_empty() && sizes.len() == 3 {
        given.push(Some(&middle));
    }
    given.resize(given.len().max(sizes.len()), Some(".."));
    let letters = ['i', 'j', 'k'].into_iter().skip(variable.extent().sizes().len() - sizes.len());
    let (mut first, mut stride, mut axes, mut name) =
        (0, cells.len(), Vec::new(), String::from(start));
    for ((text, &size), letter) in given.iter().zip(&sizes).zip(letters) {
        stride /= size;
        match text.and_then(|text| text.parse::<usize>().ok()).filter(|&index| index < size) {
            Some(index) => (first, name) = (first + index * stride, format!("{name}[{index}]")),
            None if *text == Some("..") => {
                axes.push((letter, size, stride));
                name = format!("{name}[{letter}]");
            }
            None => return Ok(None),
        }
    }
    let axes = axes.try_into().ok().filter(|_| given.len() == sizes.len());
    Ok(axes.map(|axes| Plane { variable, cells, first, axes, name }))
}

/// At most `count` times across the solution, at which its state is known.
fn even_times(solution: &dyn Flattened, count: usize) -> Vec<f64> {
    let (times, pieces) = (solution.points().0, solution.pieces());
    match pieces.first().zip(pieces.last()) {
        Some(((first, _), &(_, end))) => {
            let time = |k| Scale::Linear.between(first.t, end, k as f64 / (count - 1) as f64);
            (0..count - 1).map(time).chain([end]).collect()
        }
        None => spread(times.len(), count).into_iter().map(|index| times[index]).collect(),
    }
}

/// The cells at each time asked for, or else at `default`, with a caption for each.
fn snapshots(
    data: &Data<'_>,
    settings: &Settings,
    cells: Range<usize>,
    default: impl Fn(&dyn Flattened) -> Vec<f64>,
) -> Result<Vec<(String, Vec<f64>)>, PlotError> {
    let solution = match &data.source {
        Source::Solution(solution) => *solution,
        Source::State(y) => {
            refuse(&[("at", settings.times.is_some())], "Plot::of_state")?;
            return Ok(vec![(String::new(), y[cells].to_vec())]);
        }
    };
    let (name, unit) = (data.independent.name(), data.independent.unit().unwrap_or(""));
    let snapshot = |t: f64| {
        let caption =
            format!("{name} = {} {unit}", Number(format!("{t:.5e}").parse().unwrap_or(t)));
        Ok((caption.trim_end().into(), solution.flat_at(t)?[cells.clone()].to_vec()))
    };
    settings.times.clone().unwrap_or_else(|| default(solution)).into_iter().map(snapshot).collect()
}

pub fn profile(data: &Data<'_>, settings: &Settings, name: &str) -> Result<Figure, PlotError> {
    refuse(&[("mark_events", settings.events == Some(true))], "profile")?;
    let (variable, Extent::Vector(len), cells) = find(data, name)? else {
        return Err(PlotError::WrongShape {
            name: name.into(),
            expected: "an array with one index",
        });
    };
    let snapshots = snapshots(data, settings, cells, |solution| even_times(solution, PROFILES))?;
    let scales = [if settings.log_x { Scale::Log } else { Scale::Index }, settings.scales()[1]];
    let point = |(i, &value): (usize, &f64)| [scales[0].place(i as f64), scales[1].place(value)];
    let traces: Vec<Vec<_>> =
        snapshots.iter().map(|it| it.1.iter().enumerate().map(point).collect()).collect();
    let heading = match &snapshots[..] {
        [(caption, _)] => captioned(variable, caption),
        _ => variable.with_unit(name),
    };
    let axes = fit(&traces, [format!("i in {name}[i]"), heading], scales, true)?;
    let count = snapshots.len();
    let curves =
        snapshots.into_iter().zip(traces).enumerate().map(|(k, ((label, _), mut dots))| {
            let lines = stretches(&axes, &dots);
            dots.retain(|&point| len <= DOTS && is_shown(&axes, point));
            let hue = if count == 1 { Hue::Distinct(0) } else { graded(k, count) };
            Curve { label, hue, lines, dots, events: Vec::new(), band: None }
        });
    Ok(Figure { content: Content::Curves(curves.collect()), axes, aspect: None })
}

fn captioned(variable: &Variable, caption: &str) -> String {
    let name = variable.with_unit(variable.name());
    if caption.is_empty() { name } else { format!("{name} at {caption}") }
}

pub fn heat_map(data: &Data<'_>, settings: &Settings, name: &str) -> Result<Figure, PlotError> {
    let marks = settings.events == Some(true);
    refuse(
        &[("log_x", settings.log_x), ("log_y", settings.log_y), ("mark_events", marks)],
        "heat_map",
    )?;
    if let Some(Plane { variable, cells, first, axes, name }) = plane(data, name)? {
        let last =
            |solution: &dyn Flattened| solution.points().0.last().into_iter().copied().collect();
        let snapshots = snapshots(data, settings, cells, last)?;
        let [(caption, values)] = &snapshots[..] else {
            let expected = "1, as the number of times of a heat map";
            return Err(invalid("at", snapshots.len() as f64, expected).into());
        };
        let [(_, rows, row_stride), (_, columns, column_stride)] = axes;
        let (across, up) = (blocks(rows), blocks(columns));
        let column = |block: &[usize]| {
            let at = |j: usize| {
                mean(
                    (block[0]..block[1])
                        .map(|i| values[first + i * row_stride + j * column_stride]),
                )
            };
            means(&(0..columns).map(at).collect::<Vec<_>>(), &up)
        };
        let values = across.windows(2).map(column).collect();
        let axes = axes.map(|(letter, ..)| (format!("{letter} in {name}"), Scale::Index));
        let aspect = Some(rows as f64 / columns as f64);
        return coloured(
            axes,
            [edges(&across), edges(&up)],
            values,
            captioned(variable, caption),
            aspect,
        );
    }
    match (find(data, name)?, &data.source) {
        ((variable, Extent::Vector(len), cells), &Source::Solution(solution)) => {
            refuse(&[("at", settings.times.is_some())], "heat_map")?;
            let (mut times, up) = (even_times(solution, BLOCKS), blocks(len));
            times.sort_by(f64::total_cmp);
            let column = |&t: &f64| Ok(means(&solution.flat_at(t)?[cells.clone()], &up));
            let values = times.iter().map(column).collect::<Result<_, PlotError>>()?;
            let middles = times.windows(2).map(|pair| pair[0].midpoint(pair[1]));
            let across = [times[0]].into_iter().chain(middles).chain([times[times.len() - 1]]);
            let axes = [
                (data.independent.label(0), Scale::Linear),
                (format!("i in {name}[i]"), Scale::Index),
            ];
            coloured(axes, [across.collect(), edges(&up)], values, variable.with_unit(name), None)
        }
        _ => {
            let expected = "an array or a slice with two indices, or a solution's array with one";
            Err(PlotError::WrongShape { name: name.into(), expected })
        }
    }
}

/// Where each block of `count` cells starts, and where the last ends.
fn blocks(count: usize) -> Vec<usize> {
    (0..count).step_by(count.div_ceil(BLOCKS)).chain([count]).collect()
}

fn edges(blocks: &[usize]) -> Vec<f64> {
    blocks.iter().map(|&start| start as f64 - 0.5).collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.map(|value| value / count).sum()
}

fn means(values: &[f64], blocks: &[usize]) -> Vec<f64> {
    blocks.windows(2).map(|block| mean(values[block[0]..block[1]].iter().copied())).collect()
}

fn coloured(
    axes: [(String, Scale); 2],
    mut edges: [Vec<f64>; 2],
    values: Vec<Vec<f64>>,
    label: String,
    aspect: Option<f64>,
) -> Result<Figure, PlotError> {
    let range = bounds(values.iter().flatten().copied()).ok_or(PlotError::NothingToShow)?;
    let axes = [0, 1].map(|k| {
        let last = edges[k].len() - 1;
        let axis = Axis::over(axes[k].0.clone(), axes[k].1, (edges[k][0], edges[k][last]), 0.0);
        // The axis of a single time has been widened.
        (edges[k][0], edges[k][last]) = (axis.low, axis.high);
        axis
    });
    let scale = Axis::over(label, Scale::Linear, range, 1e-6);
    Ok(Figure { axes, content: Content::Cells(Cells { edges, values, scale }), aspect })
}
