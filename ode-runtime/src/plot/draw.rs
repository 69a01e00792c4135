//! Draws a figure with plotters.

use super::PlotError;
use super::axis::Axis;
use super::figure::{Cells, Content, Curve, Figure, Hue, Point};
use crate::export::text::printable;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Plotters rounds to whole units, which makes curves ragged; so a pixel is this many units.
const UNIT: i32 = 10;
/// Lengths in pixels: the edge of the picture, a line of text, a character, and the legend's sample.
const EDGE: i32 = 14;
const LINE: i32 = 19;
const CHARACTER: i32 = 8;
const SAMPLE: i32 = 22;
/// The pixels between two panels, which hold the numbers of an axis.
const BETWEEN: i32 = 32;
/// The colours of a heat map.
const LEVELS: usize = 64;
const INK: RGBColor = RGBColor(40, 40, 40);
const GRID: RGBColor = RGBColor(230, 230, 230);
/// Okabe and Ito's colours for colour-blind readers, without the yellow, and three of Paul Tol's.
const DISTINCT: [u32; 10] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0x882255, 0x999933,
    0x332288,
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

pub fn draw(panels: &[Figure], title: Option<&str>, size: (u32, u32)) -> Result<String, PlotError> {
    let (mut svg, units) = (String::new(), (size.0 * UNIT as u32, size.1 * UNIT as u32));
    {
        let area = SVGBackend::with_string(&mut svg, units).into_drawing_area();
        let drawn = paint(&area, panels, title, [size.0 as i32, size.1 as i32]);
        drawn
            .and_then(|()| area.present())
            .map_err(|error| PlotError::Drawing { reason: error.to_string() })?;
    }
    let dimensions = |(width, height)| format!(r#"width="{width}" height="{height}""#);
    Ok(svg.replacen(&dimensions(units), &(dimensions(size) + r#" stroke-linejoin="round""#), 1))
}

fn font(pixels: i32) -> TextStyle<'static> {
    // The SVG backend divides sizes by this.
    ("sans-serif", 1.24 * f64::from(pixels * UNIT)).into_font().color(&INK)
}

fn stroke(colour: RGBColor, pixels: f64) -> ShapeStyle {
    colour.stroke_width((pixels * f64::from(UNIT)) as u32)
}

fn write(
    area: &Area<'_>,
    text: &str,
    style: TextStyle<'_>,
    anchor: HPos,
    [x, y]: [i32; 2],
) -> Drawn {
    area.draw_text(
        &printable(text),
        &style.pos(Pos::new(anchor, VPos::Center)),
        (x * UNIT, y * UNIT),
    )
}

fn width_of<'a>(texts: impl Iterator<Item = &'a str>) -> i32 {
    CHARACTER * texts.map(|text| text.chars().count().min(60)).max().unwrap_or(0) as i32
}

fn tick_width(axis: &Axis) -> i32 {
    width_of(axis.ticks().iter().map(|tick| &*tick.1))
}

fn colour(hue: Hue) -> RGBColor {
    match hue {
        Hue::Distinct(k) => {
            let [_, red, green, blue] = DISTINCT[k % DISTINCT.len()].to_be_bytes();
            RGBColor(red, green, blue)
        }
        // The yellow end is too pale for a line on white.
        Hue::Graded(fraction) => ViridisRGB::get_color(0.88 * fraction),
    }
}

/// The rectangle inside the axes, in pixels.
#[derive(Clone, Copy)]
struct Frame {
    left: i32,
    right: i32,
    top: i32,
    bottom: i32,
}

/// Stacks the panels between common margins, so that their horizontal axes line up.
fn paint(
    area: &Area<'_>,
    panels: &[Figure],
    title: Option<&str>,
    [width, height]: [i32; 2],
) -> Drawn {
    area.fill(&WHITE)?;
    let (top, bottom) = (EDGE + title.map_or(0, |_| LINE + 8), height - 2 * LINE - EDGE);
    let pitch = (bottom - top + BETWEEN) / panels.len() as i32;
    let tall = pitch - BETWEEN;
    let [left, right] = panels
        .iter()
        .map(|panel| margins(panel, tall))
        .fold([0, 0], |most, own| [most[0].max(own[0]), most[1].max(own[1])]);
    let gutter = left.min(width / 3);
    let (left, right) = (6 + gutter, width - EDGE - right.min(2 * width / 5));
    for (row, panel) in panels.iter().enumerate() {
        let top = top + row as i32 * pitch;
        let mut frame = Frame { left, right, top, bottom: top + tall };
        if let Some(aspect) = panel.aspect {
            frame = frame.shrunk_to(aspect.clamp(0.25, 4.0));
        }
        let middle = (frame.left + frame.right) / 2;
        if let Some(title) = title.filter(|_| row == 0) {
            write(area, title, font(16), HPos::Center, [middle, frame.top - LINE])?;
        }
        if row + 1 == panels.len() {
            let place = [middle, frame.bottom + 2 * LINE - 2];
            write(area, &panel.axes[0].label, font(14), HPos::Center, place)?;
        }
        let y = upright_axis(panel, tall);
        paint_panel(area, panel, y, frame, gutter, [width, height])?;
    }
    Ok(())
}

/// The vertical axis, with ticks for a frame this tall.
fn upright_axis(figure: &Figure, tall: i32) -> Axis {
    Axis { room: (tall / 42).max(2) as usize, ..figure.axes[1].clone() }
}

/// The room needed to the left and to the right of a frame this tall.
fn margins(figure: &Figure, tall: i32) -> [i32; 2] {
    let right = match &figure.content {
        Content::Curves(curves) => match &legend(curves, tall)[..] {
            [] => tick_width(&figure.axes[0]) / 2,
            entries => EDGE + SAMPLE + 6 + width_of(entries.iter().map(|entry| &*entry.0)),
        },
        Content::Cells(cells) => EDGE + SAMPLE + tick_width(&cells.scale) + LINE + 10,
    };
    [LINE + tick_width(&upright_axis(figure, tall)) + EDGE, right]
}

fn paint_panel(
    area: &Area<'_>,
    figure: &Figure,
    mut y: Axis,
    frame: Frame,
    gutter: i32,
    [width, height]: [i32; 2],
) -> Drawn {
    let (mut x, tall) = (figure.axes[0].clone(), frame.bottom - frame.top);
    x.room = ((frame.right - frame.left) / (tick_width(&x) + 28).max(56)) as usize;
    y.room = y.room.min((tall / 36).max(2) as usize);
    let middle = frame.top + tall / 2;
    let upright = font(14).transform(FontTransform::Rotate270);
    write(area, &y.label, upright, HPos::Center, [frame.left - gutter + LINE / 2, middle])?;

    let mut chart = ChartBuilder::on(area)
        .margin_left((frame.left - gutter) * UNIT)
        .y_label_area_size(gutter * UNIT)
        .margin_right((width - frame.right) * UNIT)
        .margin_top(frame.top * UNIT)
        .x_label_area_size((height - frame.bottom) * UNIT)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .bold_line_style(stroke(GRID, 1.0))
        .axis_style(stroke(INK, 1.0))
        .set_all_tick_mark_size(4 * UNIT)
        .label_style(font(12))
        .draw()?;
    let units = |[x, y]: Point| chart.backend_coord(&(x, y));
    match &figure.content {
        Content::Curves(curves) => {
            curves.iter().try_for_each(|curve| paint_band(area, curve, &units))?;
            curves.iter().try_for_each(|curve| paint_curve(area, curve, &units))?;
            paint_legend(area, &legend(curves, tall), frame)
        }
        Content::Cells(cells) => {
            paint_cells(area, cells, &units)?;
            paint_colour_bar(area, &cells.scale, frame)
        }
    }
}

impl Frame {
    /// The largest frame with this width over height, in the middle of this one.
    fn shrunk_to(self, aspect: f64) -> Self {
        let (width, height) =
            (f64::from(self.right - self.left), f64::from(self.bottom - self.top));
        let spare = |has: f64, needs: f64| (0.5 * (has - needs).max(0.0)) as i32;
        let (x, y) = (spare(width, height * aspect), spare(height, width / aspect));
        Self {
            left: self.left + x,
            right: self.right - x,
            top: self.top + y,
            bottom: self.bottom - y,
        }
    }
}

fn ring(area: &Area<'_>, centre: (i32, i32), colour: RGBColor) -> Drawn {
    area.draw(&Circle::new(centre, 35 * UNIT / 10, WHITE.filled()))?;
    area.draw(&Circle::new(centre, 35 * UNIT / 10, stroke(colour, 1.4)))
}

fn pale(colour: RGBColor) -> ShapeStyle {
    colour.mix(0.22).filled()
}

fn paint_band(area: &Area<'_>, curve: &Curve, units: &dyn Fn(Point) -> (i32, i32)) -> Drawn {
    curve.band.iter().flat_map(|band| &band.outlines).try_for_each(|outline| {
        let points: Vec<_> = outline.iter().copied().map(units).collect();
        area.draw(&Polygon::new(points, pale(colour(curve.hue))))
    })
}

fn paint_curve(area: &Area<'_>, curve: &Curve, units: &dyn Fn(Point) -> (i32, i32)) -> Drawn {
    let colour = colour(curve.hue);
    // A long, winding curve would fill its own gaps at the usual width.
    let winding = curve.lines.iter().map(Vec::len).sum::<usize>() > 1500;
    for line in curve.lines.iter().filter(|line| line.len() > 1) {
        let points: Vec<_> = line.iter().copied().map(units).collect();
        area.draw(&PathElement::new(points, stroke(colour, if winding { 0.8 } else { 1.8 })))?;
    }
    let lone = curve.lines.iter().filter(|line| line.len() == 1).flatten();
    for &dot in curve.dots.iter().chain(lone) {
        area.draw(&Circle::new(units(dot), 3 * UNIT, colour.filled()))?;
    }
    curve.events.iter().try_for_each(|&event| ring(area, units(event), colour))
}

/// What stands before an entry of the legend.
enum Key {
    Line(RGBColor),
    Band(RGBColor),
    Event,
    Blank,
}

/// As many entries as fit beside a frame this tall; none for a lone curve, which the axis names.
fn legend(curves: &[Curve], tall: i32) -> Vec<(String, Key)> {
    let entry = |curve: &Curve| {
        let note = if curve.lines.is_empty() { " ≤ 0" } else { "" };
        (format!("{}{note}", curve.label), Key::Line(colour(curve.hue)))
    };
    let marked = curves.iter().any(|curve| !curve.events.is_empty());
    let mut entries: Vec<_> = curves.iter().filter(|_| curves.len() > 1).map(entry).collect();
    let mut notes = Vec::new();
    if let Some(Curve { hue, band: Some(band), .. }) = curves.first() {
        let colour = if curves.len() == 1 { colour(*hue) } else { INK };
        notes.extend([
            ("median".into(), Key::Line(colour)),
            (band.label.clone(), Key::Band(colour)),
        ]);
    }
    notes.extend(marked.then(|| ("event".into(), Key::Event)));
    let room = ((tall / LINE) as usize).saturating_sub(notes.len()).max(2);
    if entries.len() > room {
        entries.truncate(room - 1);
        entries.push((format!("{} more", curves.len() - entries.len()), Key::Blank));
    }
    entries.extend(notes);
    entries
}

fn paint_legend(area: &Area<'_>, entries: &[(String, Key)], frame: Frame) -> Drawn {
    let left = frame.right + EDGE;
    for ((label, key), row) in entries.iter().zip(0..) {
        let y = frame.top + LINE / 2 + row * LINE;
        let at = |x: i32| (x * UNIT, y * UNIT);
        match *key {
            Key::Line(colour) => {
                area.draw(&PathElement::new([at(left), at(left + SAMPLE)], stroke(colour, 2.4)))?
            }
            Key::Band(colour) => {
                let corners =
                    [(left * UNIT, (y - 6) * UNIT), ((left + SAMPLE) * UNIT, (y + 6) * UNIT)];
                area.draw(&Rectangle::new(corners, pale(colour)))?
            }
            Key::Event => ring(area, at(left + SAMPLE / 2), INK)?,
            Key::Blank => {}
        }
        write(area, label, font(13), HPos::Left, [left + SAMPLE + 6, y])?;
    }
    Ok(())
}

fn shade(level: usize) -> ShapeStyle {
    ViridisRGB::get_color(level as f64 / (LEVELS - 1) as f64).filled()
}

/// Each rectangle reaches under those drawn after it, since viewers leave seams between neighbours.
fn paint_cells(area: &Area<'_>, cells: &Cells, units: &dyn Fn(Point) -> (i32, i32)) -> Drawn {
    let [across, up] = &cells.edges;
    let level =
        |value: &f64| ((cells.scale.fraction(*value) * LEVELS as f64) as usize).min(LEVELS - 1);
    let beyond = |edges: &[f64], index: usize| edges[(index + 1).min(edges.len() - 1)];
    for (i, column) in cells.values.iter().enumerate() {
        let mut j = 0;
        for run in column.chunk_by(|a, b| level(a) == level(b)) {
            let (left, bottom) = units([across[i], up[j]]);
            j += run.len();
            let (right, top) = units([beyond(across, i + 1), beyond(up, j)]);
            area.draw(&Rectangle::new([(left, top), (right, bottom)], shade(level(&run[0]))))?;
        }
    }
    Ok(())
}

fn paint_colour_bar(area: &Area<'_>, scale: &Axis, frame: Frame) -> Drawn {
    let (left, right, height) =
        (frame.right + EDGE, frame.right + EDGE + 16, frame.bottom - frame.top);
    let y = |fraction: f64| frame.bottom * UNIT - (fraction * f64::from(height * UNIT)) as i32;
    for level in 0..LEVELS {
        let corners = [(left * UNIT, y(1.0)), (right * UNIT, y(level as f64 / LEVELS as f64))];
        area.draw(&Rectangle::new(corners, shade(level)))?;
    }
    let scale = Axis { room: scale.room.min((height / 36) as usize), ..scale.clone() };
    for (value, label) in scale.ticks() {
        write(area, &label, font(12), HPos::Left, [right + 5, y(scale.fraction(value)) / UNIT])?;
    }
    let place = [right + 8 + tick_width(&scale) + LINE / 2, frame.top + height / 2];
    write(area, &scale.label, font(14).transform(FontTransform::Rotate270), HPos::Center, place)
}
