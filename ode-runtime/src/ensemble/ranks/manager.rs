//! Rank 0's hold on the workers, from the greeting to their release.

use super::channel::Channel;
use super::dispatch::Dispatcher;
use super::message::{End, Greeting, PANICKED, Start, Tag, encode, failed};
use super::pieces::Pieces;
use super::settings::{Settings, describe_model};
use super::{Wire, threads};
use crate::ensemble::schedule::Grain;
use crate::ensemble::{Each, Ensemble};
use crate::error::{Error, unsupported};
use crate::method::Method;
use crate::model::Model;
use alloc::collections::BTreeMap;
use alloc::string::String;
use core::cell::Cell;
use mpi::topology::SimpleCommunicator;

const NEVER_STARTED: &str = "the ensemble was dropped or refused before it started; see the error \
                             of that rank, or make a call such as `end_states` there";

std::thread_local! {
    /// Whether this thread has a manager. Its workers could not join a second one, which would
    /// wait for them for ever.
    static MANAGING: Cell<bool> = const { Cell::new(false) };
}

/// The workers wait for as long as this exists.
pub struct Manager {
    channel: Channel,
    /// The description of rank 0's model, which no option can change.
    model: String,
    /// By the rank of the worker.
    greetings: BTreeMap<usize, Greeting>,
    /// What the workers will be told; `None` until the call has a result.
    end: Option<End>,
}

impl Manager {
    /// Meets the workers, and checks that they have the same ensemble.
    pub fn new<M: Model, Me: Method>(
        ensemble: &Ensemble<'_, M, Me>,
        world: &SimpleCommunicator,
    ) -> Result<Self, Error> {
        if MANAGING.replace(true) {
            let remedy = "solve or drop the earlier ensemble first, since the other ranks serve it";
            return Err(unsupported("on_ranks", "on_ranks", remedy));
        }
        // The manager exists before the user's code runs, so that a panic there releases the workers.
        let mut manager = Self {
            channel: Channel::new(world),
            model: String::new(),
            greetings: BTreeMap::new(),
            end: None,
        };
        manager.model = describe_model(ensemble);
        match manager.greet().and_then(|()| manager.compare(ensemble)) {
            Ok(()) => Ok(manager),
            Err(error) => manager.finish(Err(error)),
        }
    }

    /// Gives `take` the results of all members in order, in pieces, and releases the workers.
    pub fn stream<M: Model, Me: Method, O: Wire<M::State>>(
        self,
        ensemble: &Ensemble<'_, M, Me>,
        times: &[f64],
        grain: Grain,
        take: &mut dyn FnMut(Each<O::Value>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        // Options may have been set since the first comparison.
        let result = self.compare(ensemble).and_then(|()| {
            let Grain { least, most } = grain;
            let start = Start { outcome: O::KIND, times: times.to_vec(), least, most };
            self.tell_all(Tag::Start, &encode(&start));
            let of_workers = self.greetings.values().map(|greeting| greeting.threads);
            let threads = [threads()].into_iter().chain(of_workers).collect();
            let pieces = Pieces::new(ensemble.members.clone(), grain, threads);
            Dispatcher::<M, Me, O>::new(ensemble, times, grain, &self.channel, pieces).run(take)
        });
        self.finish(result)
    }

    fn greet(&mut self) -> Result<(), Error> {
        for _ in 1..self.channel.ranks() {
            let message = self.channel.receive();
            self.greetings.insert(message.rank, message.decode(Tag::Greeting)?);
        }
        Ok(())
    }

    fn compare<M: Model, Me: Method>(&self, ensemble: &Ensemble<'_, M, Me>) -> Result<(), Error> {
        let own = Settings::new(ensemble, self.model.clone());
        self.greetings.iter().try_for_each(|(&rank, other)| own.compare(&other.settings, rank))
    }

    fn tell_all(&self, tag: Tag, bytes: &[u8]) {
        for rank in 1..self.channel.ranks() {
            self.channel.send(rank, tag, bytes);
        }
    }

    /// Releases the workers with the result that rank 0 returns.
    fn finish<T>(mut self, result: Result<T, Error>) -> Result<T, Error> {
        self.end = Some(End::new(result.as_ref().err()));
        result
    }
}

impl Drop for Manager {
    fn drop(&mut self) {
        let end = self.end.take().unwrap_or_else(|| {
            let reason = if std::thread::panicking() { PANICKED } else { NEVER_STARTED };
            End::new(Some(&failed(0, reason)))
        });
        self.tell_all(Tag::End, &encode(&end));
        // A worker may be in the middle of sending results, which must be received for it to go on.
        for _ in 1..self.channel.ranks() {
            while self.channel.receive().tag != Tag::Goodbye {}
        }
        MANAGING.set(false);
    }
}
