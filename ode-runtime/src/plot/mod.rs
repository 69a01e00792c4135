//! Pictures of solutions, as SVG.
//!
//! A [`Plot`] is composed into `Figure`s of curves or cells in the coordinates of its axes, which
//! `draw` hands to plotters.

mod axis;
mod compose;
mod data;
mod draw;
mod error;
mod figure;
mod trace;

pub use error::PlotError;

use crate::ensemble::Summary;
use crate::fit::Fitted;
use crate::ivp::Solution;
use crate::model::{Model, State};
use alloc::string::String;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt;
use data::{Data, Drawn, Measured};
use std::path::Path;

const DEFAULT_SIZE: (u32, u32) = (720, 440);

impl<S: State> Solution<S> {
    /// A picture of all states against the independent variable. See [`Plot`] for others.
    pub fn plot(&self) -> Plot<'_> {
        Plot::with(Ok(Data::of_solution(self)))
    }
}

impl<S: State> Fitted<S> {
    /// A picture of the measurements with their fitted curves, above one of the residuals.
    pub fn plot(&self) -> Plot<'_> {
        Plot::with(Ok(Data::of_fit(self)))
    }
}

impl Summary {
    /// A picture of the medians, each in the band that holds the middle 90 % of the members. A
    /// [phase](Plot::phase) plot, a profile or a heat map shows the median alone.
    #[inline]
    pub fn plot(&self) -> Plot<'_> {
        self.plot_band(0.9)
    }

    /// The same with a band that holds another fraction, above 0 and up to 1.
    #[inline]
    pub fn plot_band(&self, fraction: f64) -> Plot<'_> {
        Plot::with(Data::of_summary(self, fraction))
    }
}

/// A picture of a solution, a summary or a state.
///
/// Curves follow the dense output, however long the steps, or else join the points. The last call of
/// [`states`](Self::states), [`phase`](Self::phase), [`profile`](Self::profile) or
/// [`heat_map`](Self::heat_map) says what is shown.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let spring = ode_system! { dx/dt = v; dv/dt = -x - 0.2*v; };
/// let solution = spring.solve([1.0, 0.0], 0.0..30.0)?;
/// let svg = solution.plot().phase("x", "v").title("Damped spring").to_svg()?;
/// assert!(svg.contains("Damped spring"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use = "nothing is drawn until `save` or `to_svg` is called"]
pub struct Plot<'a> {
    data: Result<Data<'a>, crate::Error>,
    settings: Settings,
}

/// What a picture shows.
#[derive(Clone, Debug)]
enum View {
    /// All states of a solution, or the first array of a lone state.
    Default,
    States(Vec<String>),
    Phase(String, String),
    Profile(String),
    HeatMap(String),
}

#[derive(Clone, Debug)]
struct Settings {
    view: View,
    times: Option<Vec<f64>>,
    log_x: bool,
    log_y: bool,
    events: Option<bool>,
    title: Option<String>,
    size: (u32, u32),
}

impl<'a> Plot<'a> {
    fn with(data: Result<Data<'a>, crate::Error>) -> Self {
        let settings = Settings {
            view: View::Default,
            times: None,
            log_x: false,
            log_y: false,
            events: None,
            title: None,
            size: DEFAULT_SIZE,
        };
        Self { data, settings }
    }

    /// A picture of one state of `model`, such as a steady state. By default it shows the first array,
    /// as a profile or, if it has two indices, as a heat map.
    pub fn of_state<M: Model>(model: &M, state: &M::State) -> Self {
        Self::with(Data::of_state(model, state))
    }

    /// Shows these states, arrays or cells, such as `"c"`, `"u"` or `"u[3]"`, against the independent
    /// variable. Of an array with more than 12 cells, 12 evenly spaced ones are drawn. Each unit
    /// has a panel of its own, if the height allows 110 pixels for each.
    pub fn states(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.settings.view = View::States(names.into_iter().map(|it| it.as_ref().into()).collect());
        self
    }

    /// Shows `y` against `x`, with a dot at the start. Two arrays of one length give a curve for each
    /// pair of cells. States in the same unit are drawn to one scale, unless one ranges over four
    /// times as far as the other.
    pub fn phase(mut self, x: &str, y: &str) -> Self {
        self.settings.view = View::Phase(x.into(), y.into());
        self
    }

    /// Shows an array with one index against that index, at several [times](Self::at).
    pub fn profile(mut self, array: &str) -> Self {
        self.settings.view = View::Profile(array.into());
        self
    }

    /// Shows an array in colours: one with two indices at one [time](Self::at), and one with one index
    /// over the whole span.
    pub fn heat_map(mut self, array: &str) -> Self {
        self.settings.view = View::HeatMap(array.into());
        self
    }

    /// Draws measurements as dots over the curve of a state or a cell. Those that are NaN are left out.
    pub fn points(
        mut self,
        name: &str,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        values: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        let times = times.into_iter().map(|t| *t.borrow()).collect();
        let values = values.into_iter().map(|y| *y.borrow()).collect();
        if let Ok(data) = &mut self.data {
            data.measured.push(Measured { name: name.into(), times, values });
        }
        self
    }

    /// Draws the same states of another solution too, under a label. It may be of another model, whose states of the same
    /// names are then shown.
    pub fn and<S: State>(mut self, solution: &'a Solution<S>, label: impl Into<String>) -> Self {
        if let Ok(data) = &mut self.data {
            data.solutions.push(Drawn::new(solution, Some(label.into())));
        }
        self
    }

    /// The label of the first solution, beside [others](Self::and).
    pub fn label(mut self, label: impl Into<String>) -> Self {
        if let Some(first) = self.data.as_mut().ok().and_then(|data| data.solutions.first_mut()) {
            first.label = Some(label.into());
        }
        self
    }

    /// The times of a profile, by default six across the span; or the one time of a heat map of a
    /// grid, by default the last.
    pub fn at(mut self, times: impl IntoIterator<Item = impl Borrow<f64>>) -> Self {
        self.settings.times = Some(times.into_iter().map(|t| *t.borrow()).collect());
        self
    }

    /// Makes the horizontal axis logarithmic. Values that are not positive are left out, and a span
    /// from zero begins at the end of the first step.
    pub fn log_x(mut self) -> Self {
        self.settings.log_x = true;
        self
    }

    /// Makes the vertical axis logarithmic. Values that are not positive are left out, as are those
    /// more than 16 decades below their curve's peak.
    pub fn log_y(mut self) -> Self {
        self.settings.log_y = true;
        self
    }

    /// Whether events are marked on the curves. By default they are if there are at most 50.
    pub fn mark_events(mut self, on: bool) -> Self {
        self.settings.events = Some(on);
        self
    }

    /// The heading.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.settings.title = Some(title.into());
        self
    }

    /// The size in pixels: 720 by 440 by default, and each from 200 to 10,000.
    pub fn size(mut self, width: u32, height: u32) -> Self {
        self.settings.size = (width, height);
        self
    }

    /// The picture as an SVG document.
    ///
    /// # Errors
    /// If a name, time or option does not suit the solution, or nothing is left to show.
    pub fn to_svg(&self) -> Result<String, PlotError> {
        let data = self.data.as_ref().map_err(Clone::clone)?;
        let panels = compose::compose(data, &self.settings)?;
        draw::draw(&panels, self.settings.title.as_deref(), self.settings.size)
    }

    /// Writes the picture to a file whose name ends in `.svg`, replacing any that is there.
    ///
    /// # Errors
    /// As [`Self::to_svg`], or if the name has another ending or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), PlotError> {
        let path = path.as_ref();
        if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
            return Err(PlotError::NotSvg { path: path.into() });
        }
        std::fs::write(path, self.to_svg()?)
            .map_err(|error| PlotError::Io { path: path.into(), error })
    }
}

impl fmt::Debug for Plot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plot").field("settings", &self.settings).finish_non_exhaustive()
    }
}
