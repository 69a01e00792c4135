//! Shots from node to node, and the placing of the nodes.

use super::BvpErrorKind;
use super::fixed::Fixed;
use crate::driver::record::Record;
use crate::driver::{Driver, Hooks, Options};
use crate::error::{Error, ErrorKind, unsupported};
use crate::evaluation::{Counts, Differentiable};
use crate::ivp::Span;
use crate::method::{AnyMethod, Scheme};
use crate::sensitivity::{Endpoint, Integration, Seed};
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

/// Why a shot did not reach its end.
pub struct Failure {
    pub error: Error,
    /// Where a shot could end instead.
    cut: Option<f64>,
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
    /// The values that every shot from the start of the span takes, and has no derivatives by.
    pub fixed: Vec<Fixed>,
}

impl Shooter<'_> {
    /// The values that are fixed for a shot across `span`.
    #[inline]
    fn fixed_for(&self, span: Span) -> &[Fixed] {
        if span.start == self.span.start { &self.fixed } else { &[] }
    }

    /// Integrates with derivatives by all seeds but those that are `fixed`, which stay zero.
    #[inline]
    fn integrate(
        &mut self,
        node: &[f64],
        span: Span,
        fixed: &[Fixed],
        hooks: &mut dyn Hooks,
    ) -> Result<Endpoint, Error> {
        let (seeds, info) = ((&*self.seeds, self.seeds.len()), Scheme::info(self.method));
        let mut integration = Integration::new(self.model, seeds, info, &self.options)?;
        // Wrong derivatives only slow Newton's iteration; they do not move its limit.
        integration.refuses_hidden_jumps = false;
        let mut y = integration.initial(node, &[]);
        for Fixed { seed, .. } in fixed {
            y[(1 + seed) * node.len()..][..node.len()].fill(0.0);
        }
        let start = (y, Some(&*self.sizes));
        let endpoint = integration.integrate_by(self.method, start, span, hooks, None)?;
        if endpoint.driver.stopped {
            let error = unsupported("stop", "Bvp", "the solution must reach the end of the span");
            let kind = error.kind().clone();
            return Err(Error::at(kind, self.model.independent().name(), endpoint.driver.t));
        }
        Ok(endpoint)
    }

    /// Shoots across `span`. A growth beyond `limit` counts as a failure.
    #[inline]
    pub fn shoot(&mut self, node: &[f64], span: Span, limit: f64) -> Result<Shot, Failure> {
        let mut node = node.to_vec();
        let fixed = self.fixed_for(span).to_vec();
        fixed.iter().for_each(|fixed| node[self.states[fixed.seed]] = fixed.value);
        let (n, states) = (node.len(), self.states.clone());
        let mut peaks = vec![0.0; n * (1 + self.seeds.len())];
        peaks.iter_mut().zip(&node).for_each(|(peak, y)| *peak = y.abs());
        let vectors = [self.sizes[..states.len()].to_vec(), vec![0.0; states.len()]];
        let (t, cut) = (span.start, None);
        let mut watch = Growth { states: &states, n, peaks, vectors, largest: 1.0, limit, t, cut };
        let endpoint = self
            .integrate(&node, span, &fixed, &mut watch)
            .map_err(|error| Failure { error, cut: None })?;
        if let Err(error) = endpoint.outcome {
            let (reach, whole) = (endpoint.driver.t - span.start, self.span.end - self.span.start);
            let hopeful =
                reach / whole > SHORTEST && !matches!(error.kind(), ErrorKind::StepLimit { .. });
            let cut = watch.cut.or(hopeful.then_some(span.start + INSIDE * reach));
            return Err(Failure { error, cut });
        }
        let (peaks, growth, steps) = (watch.peaks, watch.largest, endpoint.driver.steps);
        Ok(Shot { span, node, end: endpoint.y, peaks, growth, steps })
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
            let mut shot = match self.shoot(&node, span, limit) {
                Ok(shot) => shot,
                Err(Failure { error, cut }) => {
                    self.shoot_to(&node, span.start, cut.ok_or(error)?)?
                }
            };
            if !self.fixed_for(span).is_empty() {
                shot = self.shorten_for_fixed_values(shot, limit)?;
            }
            if shot.span.end == span.end {
                shots.push(shot);
                return Ok(true);
            }
            span.start = shot.span.end;
            node = match guess {
                Some(guess) => guess(span.start)?,
                None => shot.end[..node.len()].to_vec(),
            };
            shots.push(shot);
        }
        Ok(false)
    }

    /// Shoots from `start` to `end`, however much the shot grows.
    #[inline]
    fn shoot_to(&mut self, node: &[f64], start: f64, end: f64) -> Result<Shot, Error> {
        self.shoot(node, Span { start, end }, f64::INFINITY).map_err(|failure| failure.error)
    }

    /// The first shot does not show how a disturbance of a fixed state grows, yet the other states
    /// may feed one. So it is shortened until a shot across its later part, which has all
    /// derivatives, stays within `limit`.
    #[inline]
    fn shorten_for_fixed_values(&mut self, mut shot: Shot, limit: f64) -> Result<Shot, Error> {
        // No layer that shooting can cross is thinner than this part of the span.
        let shortest = (self.span.end - self.span.start).abs() / MOST_NODES as f64;
        while (shot.span.end - shot.span.start).abs() > shortest {
            let Span { start, end } = shot.span;
            let early = self.shoot_to(&shot.node, start, start + INSIDE * (end - start))?;
            let later = Span { start: early.span.end, end };
            if self.shoot(&early.end[..shot.node.len()], later, limit).is_ok() {
                break;
            }
            shot = early;
        }
        Ok(shot)
    }

    /// The readings and their derivatives, in blocks, where the first shot starts and the last ends.
    #[inline]
    pub fn ends(&mut self, shots: &[Shot], outputs: usize) -> Result<[Vec<f64>; 2], Error> {
        let (start, end) = (self.span.start, self.span.end);
        // A span of no length makes the algebraic states consistent. It has derivatives by the fixed
        // values too, which their own conditions need.
        let endpoint = self.integrate(&shots[0].node, Span { start, end: start }, &[], &mut ())?;
        endpoint.outcome?;
        let (seeds, info) = ((&*self.seeds, self.seeds.len()), Scheme::info(self.method));
        let problem = &mut Integration::new(self.model, seeds, info, &self.options)?.problem;
        let last = &shots[shots.len() - 1].end;
        Ok([problem.readings(start, &endpoint.y, outputs), problem.readings(end, last, outputs)])
    }

    /// Repeats the shots without derivatives, into one record with dense output.
    #[inline]
    pub fn trace(&mut self, shots: &[Shot]) -> Result<(Record, Driver), Error> {
        let (info, mut record) = (Scheme::info(self.method), Record::new(None, true));
        let mut whole = Driver::new(info, &self.options, self.span.start, self.span.end)?;
        *self.model.counts() = Counts::default();
        let mut integration = Integration::new(self.model, (&[], 0), info, &self.options)?;
        for shot in shots {
            let start = (shot.node.clone(), None);
            let endpoint = integration.integrate_by(
                self.method,
                start,
                shot.span,
                &mut (),
                Some(&mut record),
            )?;
            endpoint.outcome?;
            whole.t = endpoint.driver.t;
            whole.steps += endpoint.driver.steps;
            whole.rejections += endpoint.driver.rejections;
        }
        Ok((record, whole))
    }
}
