//! Rank 0 at work: it gives out pieces, solves some itself, and delivers the results in order.

use super::Wire;
use super::channel::Channel;
use super::message::{Message, Tag, disagreement, encode};
use super::pieces::Pieces;
use crate::ensemble::schedule::{self, Grain};
use crate::ensemble::{Each, Ensemble};
use crate::error::Error;
use crate::ivp::SizeOf;
use crate::method::Method;
use crate::model::Model;
use crate::number::Size;
use alloc::collections::{BTreeMap, VecDeque};
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

/// The pieces that a worker holds, so that it has the next at hand while rank 0 is busy.
const IN_FLIGHT: usize = 2;

/// A piece that waits for those before it.
enum Solved<T> {
    Here(Each<T>),
    Elsewhere { piece: Range<usize>, message: Message },
}

pub struct Dispatcher<'d, 'a, M: Model, Me, O: Wire<M::State>> {
    ensemble: &'d Ensemble<'a, M, Me>,
    times: &'d [f64],
    grain: Grain,
    channel: &'d Channel,
    pieces: Pieces,
    /// The pieces of each rank, in the order in which it will answer them. Rank 0 has none.
    in_flight: Vec<VecDeque<Range<usize>>>,
    /// By the first member.
    solved: BTreeMap<usize, Solved<O::Value>>,
    /// A state of fixed size, which serves as the template of every member.
    template: Option<M::State>,
}

impl<'d, 'a, M: Model, Me: Method, O: Wire<M::State>> Dispatcher<'d, 'a, M, Me, O> {
    pub fn new(
        ensemble: &'d Ensemble<'a, M, Me>,
        times: &'d [f64],
        grain: Grain,
        channel: &'d Channel,
        pieces: Pieces,
    ) -> Self {
        let in_flight = vec![VecDeque::new(); channel.ranks()];
        let solved = BTreeMap::new();
        Self { ensemble, times, grain, channel, pieces, in_flight, solved, template: None }
    }

    /// Serves the workers before each other task, so that they wait for one task at most.
    pub fn run(
        mut self,
        take: &mut dyn FnMut(Each<O::Value>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        while let Some(due) = self.pieces.due() {
            while let Some(message) = self.channel.try_receive() {
                self.accept(message)?;
            }
            self.supply_workers();
            if let Some(solved) = self.solved.remove(&due) {
                let results = match solved {
                    Solved::Here(results) => results,
                    Solved::Elsewhere { piece, message } => self.unpack(piece, &message)?,
                };
                self.pieces.mark_delivered(results.len());
                take(results)?;
            } else if let Some(piece) = self.pieces.next(0) {
                self.solved.insert(piece.start, Solved::Here(self.solve(piece)?));
            } else {
                // The piece that is due is with a worker, so a message will come.
                self.accept(self.channel.receive())?;
            }
        }
        Ok(())
    }

    /// Every worker gets a first piece before any gets a second.
    fn supply_workers(&mut self) {
        for wanted in 1..=IN_FLIGHT {
            for (rank, held) in self.in_flight.iter_mut().enumerate().skip(1) {
                if held.len() < wanted {
                    let Some(piece) = self.pieces.next(rank) else { return };
                    self.channel.send(rank, Tag::Piece, &encode(&piece));
                    held.push_back(piece);
                }
            }
        }
    }

    fn accept(&mut self, message: Message) -> Result<(), Error> {
        message.require(Tag::Results)?;
        let piece = self.in_flight[message.rank].pop_front().ok_or_else(|| message.unreadable())?;
        self.solved.insert(piece.start, Solved::Elsewhere { piece, message });
        Ok(())
    }

    fn solve(&self, piece: Range<usize>) -> Result<Each<O::Value>, Error> {
        let job = self.ensemble.job(self.times);
        let mut results = Vec::with_capacity(piece.len());
        schedule::stream(piece, self.grain, &|range| job.solve::<O>(range), &mut |part| {
            results.extend(part);
            Ok::<(), Error>(())
        })?;
        Ok(results)
    }

    fn unpack(&mut self, piece: Range<usize>, message: &Message) -> Result<Each<O::Value>, Error> {
        let packed: Vec<Option<O::Packed>> = message.decode(Tag::Results)?;
        if packed.len() != piece.len() {
            return Err(message.unreadable());
        }
        let mut results = Vec::with_capacity(piece.len());
        let mut members = piece.zip(packed).peekable();
        while let Some((index, packed)) = members.next() {
            if let Some(packed) = packed {
                let value = O::unpack(packed, || self.template(index));
                results.push(Ok(value.ok_or_else(|| disagreement(message.rank, "model"))?));
            } else {
                // An error cannot travel, but solving the member again gives the very same one.
                // Neighbours that failed are solved together, so that threads can share them.
                let mut failed = index..index + 1;
                while members.next_if(|(_, packed)| packed.is_none()).is_some() {
                    failed.end += 1;
                }
                results.extend(self.solve(failed)?);
            }
        }
        Ok(results)
    }

    /// A state with the array lengths of this member.
    fn template(&mut self, index: usize) -> M::State {
        let make = || {
            let (_, y0) = (self.ensemble.make)(index);
            y0
        };
        match SizeOf::<M>::FIXED {
            Some(_) => self.template.get_or_insert_with(make).clone(),
            None => make(),
        }
    }
}
