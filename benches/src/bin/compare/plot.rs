//! Work-precision diagrams.

use ode_bench::{Curve, OURS, Run};
use plotters::prelude::*;
use std::error::Error;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

const ERRORS: Range<f64> = 1e-11..1e-1;
const SIZE: (u32, u32) = (1000, 600);
const LEGEND_WIDTH: u32 = 290;

/// Creates `plots` in the target folder, which holds this program in `release`.
pub fn folder() -> io::Result<PathBuf> {
    let program = std::env::current_exe()?;
    let folder = program.ancestors().nth(2).unwrap_or(Path::new(".")).join("plots");
    std::fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// Draws time against error for every contestant, ours in thick lines.
pub fn work_precision(folder: &Path, name: &str, curves: &[Curve]) -> Result<(), Box<dyn Error>> {
    let points = |curve: &Curve| -> Vec<(f64, f64)> {
        let shown = curve.runs.iter().filter(|run| ERRORS.contains(&run.error));
        shown.map(|&Run { error, seconds, .. }| (error, seconds * 1e6)).collect()
    };
    let times = || curves.iter().flat_map(points).map(|(_, time)| time);
    let (Some(least), Some(most)) = (times().reduce(f64::min), times().reduce(f64::max)) else {
        return Ok(());
    };

    let path = folder.join(format!("{name}.svg"));
    let root = SVGBackend::new(&path, SIZE).into_drawing_area();
    root.fill(&WHITE)?;
    let (area, legend) = root.split_horizontally(SIZE.0 - LEGEND_WIDTH);
    let font = ("sans-serif", 16).into_font();
    let mut chart = ChartBuilder::on(&area)
        .caption(name, ("sans-serif", 24))
        .margin(20)
        .x_label_area_size(45)
        .y_label_area_size(65)
        .build_cartesian_2d(ERRORS.log_scale(), (least / 1.2..most * 1.2).log_scale())?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style(font.clone())
        .x_label_formatter(&|error| format!("{error:.0e}"))
        .y_label_formatter(&|time| format!("{time}"))
        .x_desc("error")
        .y_desc("microseconds per solve")
        .draw()?;
    for (index, curve) in curves.iter().enumerate() {
        let width = if curve.contestant.library == OURS { 4 } else { 1 };
        // Golden-ratio steps keep the hues of neighbours apart.
        let hue = (index as f64 * 0.618).fract();
        let style = HSLColor(hue, 0.8, [0.45, 0.3][index % 2]).stroke_width(width);
        chart.draw_series(LineSeries::new(points(curve), style))?;
        let y = 50 + 20 * index as i32;
        legend.draw(&PathElement::new([(0, y + 6), (25, y + 6)], style))?;
        legend.draw(&Text::new(curve.contestant.label(), (32, y), font.clone()))?;
    }
    Ok(root.present()?)
}
