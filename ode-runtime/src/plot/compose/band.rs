//! The band between two quantiles around a median.

use crate::plot::axis::{Axis, Scale};
use crate::plot::data::Band;
use crate::plot::figure::Point;
use alloc::vec::Vec;

impl Band {
    /// The lower and the upper edge for one number of the flat state.
    pub(super) fn edges(&self, times: &[f64], cell: usize, scales: [Scale; 2]) -> [Vec<Point>; 2] {
        self.rows.each_ref().map(|rows| {
            let values = rows[cell..].iter().step_by(rows.len() / times.len());
            times
                .iter()
                .zip(values)
                .map(|(&t, &y)| [scales[0].place(t), scales[1].place(y)])
                .collect()
        })
    }
}

/// The outline of each unbroken stretch between two edges. An edge that leaves the axes runs along their border.
pub fn outlines(axes: &[Axis; 2], [lower, upper]: &[Vec<Point>; 2]) -> Vec<Vec<Point>> {
    let (low, high) = (axes[1].low, axes[1].high);
    // On a log axis a value that is not positive has no place, and lies below all others.
    let undefined = if axes[1].scale == Scale::Log { low } else { f64::NAN };
    let inside = |&[x, y]: &Point| [x, if y.is_nan() { undefined } else { y.clamp(low, high) }];
    let pairs: Vec<[Point; 2]> =
        lower.iter().zip(upper).map(|(a, b)| [inside(a), inside(b)]).collect();
    let is_gap = |pair: &[Point; 2]| pair.as_flattened().iter().any(|it| !it.is_finite());
    let outline = |stretch: &[[Point; 2]]| {
        stretch.iter().map(|pair| pair[0]).chain(stretch.iter().rev().map(|pair| pair[1])).collect()
    };
    pairs.split(is_gap).filter(|stretch| stretch.len() > 1).map(outline).collect()
}
