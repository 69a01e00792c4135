//! A rank other than 0, which solves the pieces that it is sent.

use super::channel::Channel;
use super::message::{End, Greeting, Message, OutcomeKind, PANICKED, Start, Tag, encode};
use super::settings::{Settings, describe_model};
use super::{Wire, threads};
use crate::ensemble::Ensemble;
use crate::ensemble::outcome::{EndState, Rows, Samples, Whole};
use crate::ensemble::schedule::{self, Grain};
use crate::error::Error;
use crate::method::Method;
use crate::model::Model;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::Range;
use mpi::topology::SimpleCommunicator;

/// Works for rank 0 until it ends the call, and tells how it ended.
pub fn serve<M: Model, Me: Method>(
    ensemble: &Ensemble<'_, M, Me>,
    world: &SimpleCommunicator,
) -> Result<(), Error> {
    // The worker exists before the user's code runs, so that a panic there is reported.
    let mut worker = Worker::new(world);
    let settings = Settings::new(ensemble, describe_model(ensemble));
    worker.send(Tag::Greeting, &encode(&Greeting { settings, threads: threads() }));
    if worker.follow(ensemble).is_err() {
        worker.fail("it cannot read a message of rank 0; run one program on every rank");
    }
    worker.leave().decode::<End>(Tag::End)?.into_result()
}

struct Worker {
    channel: Channel,
    /// The messages that wait their turn. `End` does not wait.
    inbox: VecDeque<Message>,
    end: Option<Message>,
    has_left: bool,
}

impl Worker {
    fn new(world: &SimpleCommunicator) -> Self {
        Self { channel: Channel::new(world), inbox: VecDeque::new(), end: None, has_left: false }
    }

    fn follow<M: Model, Me: Method>(
        &mut self,
        ensemble: &Ensemble<'_, M, Me>,
    ) -> Result<(), Error> {
        let Some(message) = self.next() else { return Ok(()) };
        let start: Start = message.decode(Tag::Start)?;
        match start.outcome {
            OutcomeKind::EndState => self.solve::<M, Me, EndState>(ensemble, &start),
            OutcomeKind::Samples => self.solve::<M, Me, Samples>(ensemble, &start),
            OutcomeKind::Whole => self.solve::<M, Me, Whole>(ensemble, &start),
            OutcomeKind::Rows => self.solve::<M, Me, Rows>(ensemble, &start),
        }
    }

    fn solve<M: Model, Me: Method, O: Wire<M::State>>(
        &mut self,
        ensemble: &Ensemble<'_, M, Me>,
        start: &Start,
    ) -> Result<(), Error> {
        let job = ensemble.job(&start.times);
        let grain = Grain { least: start.least, most: start.most };
        let solve = |range| -> Vec<Option<O::Packed>> {
            job.solve::<O>(range).into_iter().map(|result| result.ok().map(O::pack)).collect()
        };
        while let Some(message) = self.next() {
            let piece: Range<usize> = message.decode(Tag::Piece)?;
            let mut results = Vec::new();
            let finished = schedule::stream(piece, grain, &solve, &mut |part| {
                results.extend(part);
                if self.has_ended() { Err(()) } else { Ok(()) }
            });
            if finished.is_ok() {
                self.send(Tag::Results, &encode(&results));
            }
        }
        Ok(())
    }

    /// Waits for the next message; `None` once the call has ended.
    fn next(&mut self) -> Option<Message> {
        while !self.has_ended() {
            match self.inbox.pop_front() {
                Some(message) => return Some(message),
                None => self.keep(self.channel.receive()),
            }
        }
        None
    }

    fn has_ended(&mut self) -> bool {
        while let Some(message) = self.channel.try_receive() {
            self.keep(message);
        }
        self.end.is_some()
    }

    fn keep(&mut self, message: Message) {
        match message.tag {
            Tag::End => self.end = Some(message),
            _ => self.inbox.push_back(message),
        }
    }

    fn send(&mut self, tag: Tag, bytes: &[u8]) {
        for message in self.channel.send_and_listen(0, tag, bytes) {
            self.keep(message);
        }
    }

    fn fail(&mut self, reason: &str) {
        self.send(Tag::Failure, &encode(&reason));
    }

    /// Waits for `End`, answers it and returns it.
    fn leave(&mut self) -> Message {
        let end = loop {
            match self.end.take() {
                Some(end) => break end,
                None => self.keep(self.channel.receive()),
            }
        };
        self.send(Tag::Goodbye, &[]);
        self.has_left = true;
        end
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Only a panic skips the call of `leave` in `serve`.
        if !self.has_left {
            self.fail(PANICKED);
            self.leave();
        }
    }
}
