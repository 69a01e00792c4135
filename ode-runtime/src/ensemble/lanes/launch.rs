//! From a method and an instruction set to the lanes that run them.

use super::LaneDriver;
use super::runge_kutta::{ExplicitLanes, RosenbrockLanes};
use super::taylor::TaylorLanes;
use crate::ensemble::batch::{Batch, Family};
use crate::ensemble::instructions::Task;
use crate::ivp::SizeOf;
use crate::method::Method;
use crate::method::explicit::Explicit;
use crate::method::kernels::Kernels;
use crate::model::Model;
use crate::number::Size;
use crate::number::lanes::Lanes;
use core::marker::PhantomData;

/// What a model's type allows. These are constants, so that other kernels are not compiled.
pub struct Allows<M>(PhantomData<M>);

impl<M: Model> Allows<M> {
    /// A model too large for the stack would take minutes to compile for each instruction set.
    pub const LANES: bool = M::LANES && SizeOf::<M>::FIXED.is_some();
    pub const EXPLICIT: bool = !M::ALGEBRAIC;
    pub const IMPLICIT: bool = M::SYMBOLIC && !matches!(M::Factors::FIXED, Some(0));
}

/// A batch that waits for an instruction set.
pub struct Launch<'l, 'm, 'a, M: Model, Me: Method> {
    pub method: &'l Me,
    pub batch: &'l mut Batch<'m, 'a, M, Me>,
}

impl<M: Model, Me: Method> Task for Launch<'_, '_, '_, M, Me> {
    fn run<A: Lanes>(self, a: A) {
        let setup = self.batch.plan.setup;
        Me::kernels(self.method, &setup, &mut Runner { a, batch: self.batch });
    }
}

/// Runs each kernel on the members that are left for it.
struct Runner<'r, 'm, 'a, A, M: Model, Me: Method> {
    a: A,
    batch: &'r mut Batch<'m, 'a, M, Me>,
}

impl<A: Lanes, M: Model, Me: Method> Kernels for Runner<'_, '_, '_, A, M, Me> {
    const PREFERS_SERIES: bool = M::PREFERS_SERIES;

    fn explicit<T: Explicit, const SLOTS: usize>(&mut self, method: &T, name: &'static str) {
        if const { Allows::<M>::EXPLICIT } {
            let (a, plan) = (self.a, self.batch.plan);
            let mut lanes = LaneDriver::new(a, name, self.batch);
            a.enter(
                #[inline(always)]
                || {
                    lanes.run(
                        a,
                        &mut ExplicitLanes::<A, M, T, SLOTS>::new(a, method, plan),
                        if_stiff,
                    )
                },
            );
        }
    }

    fn taylor(&mut self, order: usize) {
        if const { Allows::<M>::EXPLICIT } {
            let (a, plan) = (self.a, self.batch.plan);
            let mut lanes = LaneDriver::new(a, "Taylor", self.batch);
            a.enter(
                #[inline(always)]
                || lanes.run(a, &mut TaylorLanes::new(a, order, plan), if_stiff),
            );
        }
    }

    fn rosenbrock(&mut self) {
        run_implicit(self.a, self.batch);
    }
}

/// [`run_implicit`], which is compiled only for a method that may change to it.
fn if_stiff<A: Lanes, M: Model, Me: Method>(a: A, batch: &mut Batch<'_, '_, M, Me>) {
    if const { Me::CHOOSES } {
        run_implicit(a, batch);
    }
}

#[inline(never)]
fn run_implicit<A: Lanes, M: Model, Me: Method>(a: A, batch: &mut Batch<'_, '_, M, Me>) {
    if const { Allows::<M>::IMPLICIT } && batch.has_members(Family::Implicit) {
        let plan = batch.plan;
        let mut lanes = LaneDriver::new(a, "Rodas5P", batch);
        a.enter(
            #[inline(always)]
            || lanes.run(a, &mut RosenbrockLanes::new(a, plan), |_, _| {}),
        );
    }
}
