//! Messages of any length between ranks.

use super::message::{Message, Tag};
use alloc::vec::Vec;
use mpi::point_to_point::{Destination, Source, Status};
use mpi::topology::{Communicator, SimpleCommunicator};

/// MPI counts bytes in a C `int`, so a long message travels in parts of this length.
const PART_BYTES: usize = 1 << 20;

/// A communicator of our own, in which the user's messages cannot appear.
pub struct Channel(SimpleCommunicator);

impl Channel {
    /// Every rank of `world` must make this call.
    pub fn new(world: &SimpleCommunicator) -> Self {
        Self(world.duplicate())
    }

    pub fn ranks(&self) -> usize {
        self.0.size() as usize
    }

    /// Sends a message, which may have to wait until `rank` receives it.
    pub fn send(&self, rank: usize, tag: Tag, bytes: &[u8]) {
        let destination = self.0.process_at_rank(rank as mpi::Rank);
        for (tag, part) in parts(tag, bytes) {
            destination.send_with_tag(part, tag as mpi::Tag);
        }
    }

    /// Sends a message, and returns those that arrived while it waited. Two ranks that send to each
    /// other cannot deadlock if one of them does so this way, however little MPI buffers.
    pub fn send_and_listen(&self, rank: usize, tag: Tag, bytes: &[u8]) -> Vec<Message> {
        let destination = self.0.process_at_rank(rank as mpi::Rank);
        let mut arrived = Vec::new();
        for (tag, part) in parts(tag, bytes) {
            mpi::request::scope(|scope| {
                let mut request = destination.immediate_send_with_tag(scope, part, tag as mpi::Tag);
                while let Err(pending) = request.test() {
                    request = pending;
                    arrived.extend(self.try_receive());
                }
            });
        }
        arrived
    }

    /// Waits for a message from any rank.
    pub fn receive(&self) -> Message {
        self.read(self.0.any_process().probe())
    }

    /// A message from any rank, if one has begun to arrive.
    pub fn try_receive(&self) -> Option<Message> {
        // A probe that finds nothing may itself bring in a message, which only the next one sees.
        let probe = || self.0.any_process().immediate_probe();
        probe().or_else(probe).map(|status| self.read(status))
    }

    /// MPI keeps the order of one sender's messages, so the parts of a message follow each other.
    fn read(&self, first: Status) -> Message {
        let source = self.0.process_at_rank(first.source_rank());
        let (mut bytes, mut status) = source.receive_vec::<u8>();
        while status.tag() == Tag::Part as mpi::Tag {
            let part;
            (part, status) = source.receive_vec::<u8>();
            bytes.extend(part);
        }
        Message { rank: first.source_rank() as usize, tag: Tag::from_number(status.tag()), bytes }
    }
}

/// Only the last part, which may be empty, carries the tag of the message.
fn parts(tag: Tag, bytes: &[u8]) -> impl Iterator<Item = (Tag, &[u8])> {
    let whole = bytes.chunks_exact(PART_BYTES);
    let last = whole.remainder();
    whole.map(|part| (Tag::Part, part)).chain([(tag, last)])
}
