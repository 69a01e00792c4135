//! A model whose constants, modes and tables differ from lane to lane.

use crate::ivp::SizeOf;
use crate::model::{Frame, Model, Shape, Signal};
use crate::number::lanes::Lanes;
use crate::number::{Arith, Reals, Size};
use crate::step::vector::Dynamics;
use alloc::vec;
use alloc::vec::Vec;

/// A state in each lane.
pub type Vector<A, M> = <SizeOf<M> as Size>::Buffer<<A as Arith>::Num>;

/// What the equations read of the member in each lane.
pub struct LaneModel<'m, A: Arith, M: Model> {
    pub a: A,
    /// Any member, since evaluations read nothing of their own from it.
    pub model: &'m M,
    constants: <M::Constants as Size>::Buffer<A::Num>,
    modes: Vec<f64>,
    signals: Vec<&'m dyn Signal>,
}

impl<'m, A: Lanes, M: Model> LaneModel<'m, A, M> {
    #[inline(always)]
    pub fn new(a: A, model: &'m M, shape: &Shape) -> Self {
        let mut signals = Vec::with_capacity(M::SIGNALS * A::WIDTH);
        M::each_signal(model, |signal| signals.extend(core::iter::repeat_n(signal, A::WIDTH)));
        let constants = M::Constants::filled(shape.constants, a.splat(0.0));
        Self { a, model, constants, modes: vec![0.0; shape.switches * A::WIDTH], signals }
    }

    /// Gives a lane the equations of a member.
    #[inline(always)]
    pub fn load(&mut self, lane: usize, model: &'m M, constants: &[f64], modes: &[f64]) {
        scatter::<A>(constants, lane, self.constants.as_mut());
        for (switch, &mode) in modes.iter().enumerate() {
            self.modes[switch * A::WIDTH + lane] = mode;
        }
        let mut places = self.signals.iter_mut().skip(lane).step_by(A::WIDTH);
        M::each_signal(model, |signal| places.next().into_iter().for_each(|it| *it = signal));
    }

    #[inline(always)]
    pub fn frame(&self) -> Frame<'_, A::Num> {
        let (constants, modes, signals) = (self.constants.as_ref(), &self.modes, &self.signals);
        Frame { signals, ..Frame::new(constants, modes, &mut []) }
    }

    /// Writes `f(t, y)`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn rhs(&self, t: A::Num, y: &[A::Num], dy: &mut [A::Num]) {
        M::rhs(self.a, self.model, self.frame(), t, y, dy);
    }

    /// The model as the stages of an explicit method call it.
    #[inline(always)]
    pub fn explicit(&self) -> Stages<'_, A, M> {
        Stages { lanes: self, factors: &[], mass: None }
    }
}

/// A model in lanes, with the factors of its matrix.
pub struct Stages<'s, A: Arith, M: Model> {
    pub lanes: &'s LaneModel<'s, A, M>,
    pub factors: &'s [A::Num],
    pub mass: Option<&'s [f64]>,
}

impl<A: Lanes, M: Model> Dynamics<A> for Stages<'_, A, M> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn slope(&mut self, t: A::Num, y: &[A::Num], dy: &mut [A::Num]) {
        self.lanes.rhs(t, y, dy);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn substitute(&mut self, x: &mut [A::Num]) {
        M::substitute::<_, _, false>(Reals(self.lanes.a), self.factors, x);
    }

    #[inline(always)]
    fn diagonal(&self) -> Option<&[f64]> {
        self.mass
    }
}

/// Writes `values` into one lane of `to`.
#[inline(always)]
pub fn scatter<A: Lanes>(values: &[f64], lane: usize, to: &mut [A::Num]) {
    to.iter_mut().zip(values).for_each(|(to, &value)| A::set(to, lane, value));
}

/// Replaces the contents of `to` by one lane of `from`.
#[inline(always)]
pub fn gather<A: Lanes>(from: &[A::Num], lane: usize, to: &mut Vec<f64>) {
    to.clear();
    to.extend(from.iter().map(|value| A::get(value, lane)));
}
