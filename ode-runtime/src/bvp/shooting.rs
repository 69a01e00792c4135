//! Shots from node to node, and the placing of the nodes.

use super::BvpErrorKind;
use crate::driver::record::Record;
use crate::driver::{Driver, Hooks, Options};
use crate::error::{Error, ErrorKind, unsupported};
use crate::evaluation::{Counts, Differentiable};
use crate::ivp::Span;
use crate::method::{AnyMethod, Scheme};
use crate::sensitivity::{Endpoint, Flow, Seed};
use alloc::vec;
use alloc::vec::Vec;
use core::ops::ControlFlow;

const MOST_NODES: usize = 20_000;
/// Where in a step a node goes. Not at its end, where an event could fall between two shots.
const INSIDE: f64 = 0.381_966;
/// A shot that fails within this fraction of the span is not tried again shorter.
const SHORTEST: f64 = 1e-3;
/// The passes of the power iteration on each step.
const PASSES: usize = 6;

/// An integration from one node to the next.
#[derive(Clone)]
pub struct Shot {
    pub span: Span,
    /// The state at the node.
    pub node: Vec<f64>,
    /// The state at the end and its derivatives, in blocks; and the largest magnitudes on the way.
    pub end: Vec<f64>,
    pub peaks: Vec<f64>,
    /// The most that a disturbance at the node grows by.
    pub growth: f64,
    pub steps: usize,
}

/// Watches the sensitivities of a shot grow.
struct Growth<'a> {
    states: &'a [usize],
    n: usize,
    peaks: Vec<f64>,
    /// The power iteration's vector, and its successor.
    vectors: [Vec<f64>; 2],
    largest: f64,
    limit: f64,
    t: f64,
    /// Where the shot should end instead.
    cut: Option<f64>,
}

impl Growth<'_> {
    /// The spectral radius of the sensitivities' magnitudes. That is their norm in the units which
    /// make it least, so the units of the model do not matter.
    #[inline]
    fn radius(&mut self, y: &[f64]) -> f64 {
        let ([vector, next], mut length) = (&mut self.vectors, 1.0);
        for _ in 0..PASSES {
            // Adding the identity keeps the iteration from cycling.
            next.copy_from_slice(vector);
            for (s, weight) in y.chunks_exact(self.n).skip(1).zip(&*vector) {
                next.iter_mut().zip(self.states).for_each(|(sum, &i)| *sum += s[i].abs() * weight);
            }
            length = next.iter().copied().fold(0.0, f64::max);
            vector.iter_mut().zip(&*next).for_each(|(x, next)| *x = (next / length).max(1e-150));
        }
        length - 1.0
    }
}

impl Hooks for Growth<'_> {
    #[inline]
    fn observes(&self) -> bool {
        true
    }

    #[inline]
    fn observe(&mut self, t: f64, y: &[f64], _: f64, _: usize) -> ControlFlow<()> {
        // The cut comes a step late, so that it lies beyond a jump that caused the growth.
        if self.largest > self.limit {
            self.cut = Some(self.t + INSIDE * (t - self.t));
            return ControlFlow::Break(());
        }
        self.peaks.iter_mut().zip(y).for_each(|(peak, y)| *peak = peak.max(y.abs()));
        (self.t, self.largest) = (t, self.radius(y).max(self.largest));
        ControlFlow::Continue(())
    }
}

/// Gives the state at a new node.
pub type Guess<'a> = &'a dyn Fn(f64) -> Result<Vec<f64>, Error>;

/// A model with what it takes to shoot.
pub struct Shooter<'a> {
    pub model: &'a mut dyn Differentiable,
    pub method: &'a AnyMethod,
    pub options: Options,
    pub span: Span,
    /// The differential states, which are the unknowns of a node.
    pub states: Vec<usize>,
    /// Those, and then the unknown parameters; and their typical sizes.
    pub seeds: Vec<Seed>,
    pub sizes: Vec<f64>,
}

impl Shooter<'_> {
    #[inline]
    fn integrate(
        &mut self,
        node: &[f64],
        span: Span,
        hooks: &mut dyn Hooks,
    ) -> Result<Endpoint, Error> {
        let (seeds, info) = ((&*self.seeds, self.seeds.len()), Scheme::info(self.method));
        let mut flow = Flow::new(self.model, seeds, info, &self.options)?;
        // Wrong derivatives only slow Newton's iteration; they do not move its limit.
        flow.refuses_hidden_jumps = false;
        let start = (flow.initial(node, &[]), Some(&*self.sizes));
        let endpoint = flow.integrate_by(self.method, start, span, hooks, None)?;
        if endpoint.driver.stopped {
            let error = unsupported("stop", "Bvp", "the solution must reach the end of the span");
            let kind = error.kind().clone();
            return Err(Error::at(kind, self.model.independent().name(), endpoint.driver.t));
        }
        Ok(endpoint)
    }

    /// Shoots across `span`. On failure, or once the growth is beyond `limit`, gives the error and
    /// where a shot could end instead.
    #[inline]
    pub fn shoot(
        &mut self,
        node: &[f64],
        span: Span,
        limit: f64,
    ) -> Result<Shot, (Error, Option<f64>)> {
        let (n, states) = (node.len(), self.states.clone());
        let mut peaks = vec![0.0; n * (1 + self.seeds.len())];
        peaks.iter_mut().zip(node).for_each(|(peak, y)| *peak = y.abs());
        let vectors = [self.sizes[..states.len()].to_vec(), vec![0.0; states.len()]];
        let (t, cut) = (span.start, None);
        let mut watch = Growth { states: &states, n, peaks, vectors, largest: 1.0, limit, t, cut };
        let endpoint = self.integrate(node, span, &mut watch).map_err(|error| (error, None))?;
        if let Err(error) = endpoint.outcome {
            let (reach, whole) = (endpoint.driver.t - span.start, self.span.end - self.span.start);
            let hopeful =
                reach / whole > SHORTEST && !matches!(error.kind(), ErrorKind::StepLimit { .. });
            return Err((error, watch.cut.or(hopeful.then_some(span.start + INSIDE * reach))));
        }
        let (peaks, growth, steps) = (watch.peaks, watch.largest, endpoint.driver.steps);
        Ok(Shot { span, node: node.to_vec(), end: endpoint.y, peaks, growth, steps })
    }

    /// Covers `span` with shots that grow by about `limit`, and appends them. New nodes take their
    /// state from `guess`, or else from the shot before. `false` if `most` shots are not enough.
    #[inline]
    pub fn cover(
        &mut self,
        shots: &mut Vec<Shot>,
        (mut node, mut span): (Vec<f64>, Span),
        guess: Option<Guess<'_>>,
        (limit, most): (f64, usize),
    ) -> Result<bool, BvpErrorKind> {
        for _ in 0..most {
            if shots.len() >= MOST_NODES {
                return Err(BvpErrorKind::TooManyNodes { limit: MOST_NODES });
            }
            let cut = match self.shoot(&node, span, limit) {
                Ok(shot) => {
                    shots.push(shot);
                    return Ok(true);
                }
                Err((error, cut)) => cut.ok_or(error)?,
            };
            let shot = self.shoot(&node, Span { end: cut, ..span }, f64::INFINITY);
            let shot = shot.map_err(|failure| failure.0)?;
            node = guess.map_or_else(|| Ok(shot.end[..node.len()].to_vec()), |guess| guess(cut))?;
            span.start = cut;
            shots.push(shot);
        }
        Ok(false)
    }

    /// The readings and their derivatives, in blocks, where the first shot starts and the last ends.
    #[inline]
    pub fn ends(&mut self, shots: &[Shot], outputs: usize) -> Result<[Vec<f64>; 2], Error> {
        let (start, end) = (self.span.start, self.span.end);
        // A span of no length makes the algebraic states consistent.
        let endpoint = self.integrate(&shots[0].node, Span { start, end: start }, &mut ())?;
        endpoint.outcome?;
        let (seeds, info) = ((&*self.seeds, self.seeds.len()), Scheme::info(self.method));
        let problem = &mut Flow::new(self.model, seeds, info, &self.options)?.problem;
        let last = &shots[shots.len() - 1].end;
        Ok([problem.readings(start, &endpoint.y, outputs), problem.readings(end, last, outputs)])
    }

    /// Repeats the shots without derivatives, into one record with dense output.
    #[inline]
    pub fn trace(&mut self, shots: &[Shot]) -> Result<(Record, Driver), Error> {
        let (info, mut record) = (Scheme::info(self.method), Record::new(None, true));
        let mut whole = Driver::new(info, &self.options, self.span.start, self.span.end)?;
        *self.model.counts() = Counts::default();
        let mut flow = Flow::new(self.model, (&[], 0), info, &self.options)?;
        for shot in shots {
            let start = (shot.node.clone(), None);
            let endpoint =
                flow.integrate_by(self.method, start, shot.span, &mut (), Some(&mut record))?;
            endpoint.outcome?;
            whole.t = endpoint.driver.t;
            whole.steps += endpoint.driver.steps;
            whole.rejections += endpoint.driver.rejections;
        }
        Ok((record, whole))
    }
}
