//! Sharing an ensemble among MPI ranks. Rank 0 is the manager, and the others are workers.
//!
//! | The manager | Each worker |
//! |---|---|
//! | compares the settings | sends `Greeting` |
//! | sends `Start` at the terminal call | learns what to keep of each member |
//! | sends `Piece`s | answers each with `Results`, in order |
//! | sends `End` | answers with `Goodbye` |
//!
//! `End` may come at any point, and a worker may send `Failure` at any point before it. Both sides
//! make the last exchange even when they unwind, so no rank is left waiting and no message unread.

mod channel;
mod dispatch;
mod manager;
mod message;
mod pieces;
mod settings;
mod wire;
mod worker;

pub(super) use manager::Manager;
pub(super) use wire::Wire;

use super::Ensemble;
use crate::error::Error;
use crate::method::Method;
use crate::model::Model;
use mpi::topology::{Communicator, SimpleCommunicator};

impl<M: Model, Me: Method> Ensemble<'_, M, Me> {
    /// Shares the members among the ranks of `world`. Every rank must build the same ensemble and
    /// make this call, after all options.
    ///
    /// Rank 0 gets the ensemble back. Its terminal call, such as [`Self::end_states`], gives the same
    /// bits as it would alone, and folds and progress callbacks run there. The other ranks solve
    /// members until that call ends, and then get `None`. Until then they can do nothing else, so
    /// rank 0 must neither wait for them nor drop its [`Universe`](mpi::environment::Universe).
    ///
    /// ```no_run
    /// use ode_runtime::mpi::{Threading, initialize_with_threading};
    /// use ode_runtime::prelude::*;
    ///
    /// ode_system! {
    ///     struct Decay;
    ///     param k;
    ///     dc/dt = -k*c;
    /// }
    ///
    /// let (universe, _) = initialize_with_threading(Threading::Funneled).expect("the first call");
    /// let member = |index| (Decay { k: 0.01 * index as f64 }, [1.0]);
    /// let ensemble = Ensemble::new(0..200, 0.0..1.0, member).rtol(1e-8);
    /// let Some(ensemble) = ensemble.on_ranks(&universe.world())? else { return Ok(()) };
    /// let ends = ensemble.end_states()?;
    /// assert!((ends[100].clone()?.c - (-1.0_f64).exp()).abs() < 1e-8);
    /// # Ok::<(), ode_runtime::Error>(())
    /// ```
    ///
    /// `member` must depend on the index alone, since it can be called more than once: on every rank
    /// for the first index, and again on rank 0 for a member that failed or whose state has no fixed
    /// size.
    ///
    /// MPI is called on the calling thread only. With the feature `parallel` that takes
    /// [`Threading::Funneled`](mpi::Threading::Funneled) on the main thread, and `Serialized` on any
    /// other.
    ///
    /// # Errors
    /// If the ranks differ in their settings, their models or their instruction sets, or if rank 0
    /// still holds an ensemble from an earlier call. On the other ranks, also if the terminal call
    /// fails, is cancelled or is never made.
    pub fn on_ranks(mut self, world: &SimpleCommunicator) -> Result<Option<Self>, Error> {
        if world.rank() != 0 {
            return worker::serve(&self, world).map(|()| None);
        }
        if world.size() > 1 {
            self.manager = Some(Manager::new(&self, world)?);
        }
        Ok(Some(self))
    }
}

/// The threads that solve this rank's pieces.
fn threads() -> usize {
    #[cfg(feature = "parallel")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "parallel"))]
    1
}
