//! A picture before it is drawn. Points are in the coordinates of the axes: logarithms on a log axis.

use super::axis::Axis;
use alloc::string::String;
use alloc::vec::Vec;

/// Horizontal and vertical coordinates. One that is not finite breaks a curve.
pub type Point = [f64; 2];

/// The colour of a curve.
#[derive(Clone, Copy, Debug)]
pub enum Hue {
    /// This one of the distinct colours.
    Distinct(usize),
    /// This far, from 0 to 1, along the scale for curves that have an order.
    Graded(f64),
}

pub struct Curve {
    pub label: String,
    pub hue: Hue,
    /// The unbroken stretches.
    pub lines: Vec<Vec<Point>>,
    pub dots: Vec<Point>,
    pub events: Vec<Point>,
    pub band: Option<Shading>,
}

/// The areas around a curve that are filled with a pale form of its colour.
pub struct Shading {
    pub label: String,
    pub outlines: Vec<Vec<Point>>,
}

/// Rectangles coloured by value.
pub struct Cells {
    /// The edges of the columns, and of the rows.
    pub edges: [Vec<f64>; 2],
    /// The values of each column.
    pub values: Vec<Vec<f64>>,
    pub scale: Axis,
}

pub enum Content {
    Curves(Vec<Curve>),
    Cells(Cells),
}

pub struct Figure {
    pub axes: [Axis; 2],
    pub content: Content,
    /// The width over the height that would draw both axes to one scale, if they should be.
    pub aspect: Option<f64>,
}
