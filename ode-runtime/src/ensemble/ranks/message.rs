//! What ranks say to each other.

use super::settings::Settings;
use crate::error::{Error, ErrorKind};
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The kind of a message, which tells what its bytes hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tag {
    /// The beginning of a longer message.
    Part,
    /// A [`Greeting`].
    Greeting,
    /// A [`Start`].
    Start,
    /// A range of members to solve.
    Piece,
    /// The flat result of each member of a piece, or `None` where it failed.
    Results,
    /// The reason why a worker cannot go on.
    Failure,
    /// An [`End`].
    End,
    /// Nothing. It is the last message of a worker.
    Goodbye,
}

impl Tag {
    /// A number that stands for no tag counts as a failure of the sender.
    pub fn from_number(number: mpi::Tag) -> Self {
        let tags =
            [Self::Greeting, Self::Start, Self::Piece, Self::Results, Self::End, Self::Goodbye];
        tags.into_iter().find(|&tag| tag as mpi::Tag == number).unwrap_or(Self::Failure)
    }
}

pub struct Message {
    /// The sender.
    pub rank: usize,
    pub tag: Tag,
    pub bytes: Vec<u8>,
}

impl Message {
    /// The content of a message that should have this tag, or else the failure of its sender.
    pub fn decode<T: DeserializeOwned>(&self, tag: Tag) -> Result<T, Error> {
        self.require(tag)?;
        postcard::from_bytes(&self.bytes).map_err(|_| self.unreadable())
    }

    /// As [`Self::decode`], without reading the content.
    pub fn require(&self, tag: Tag) -> Result<(), Error> {
        match self.tag {
            found if found == tag => Ok(()),
            Tag::Failure => Err(failed(self.rank, self.decode::<String>(Tag::Failure)?)),
            _ => Err(self.unreadable()),
        }
    }

    pub fn unreadable(&self) -> Error {
        failed(self.rank, "it sent a message that cannot be read; run one program on every rank")
    }
}

/// Postcard writes every bit of an `f64`. A value that it cannot write gives no bytes, which the
/// receiver reports as unreadable.
pub fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).unwrap_or_default()
}

/// What a worker tells of itself.
#[derive(Serialize, Deserialize)]
pub struct Greeting {
    pub settings: Settings,
    pub threads: usize,
}

/// The terminal call of rank 0.
#[derive(Serialize, Deserialize)]
pub struct Start {
    pub outcome: OutcomeKind,
    pub times: Vec<f64>,
    /// The fewest members that a thread takes at a time.
    pub least: usize,
    /// The most members that a thread takes at a time.
    pub most: usize,
}

#[derive(Serialize, Deserialize)]
pub enum OutcomeKind {
    EndState,
    Samples,
    Whole,
    Rows,
}

/// How the call ended. Other errors than these hold `&'static str`s, and so travel as text.
#[derive(Serialize, Deserialize)]
pub enum End {
    Solved,
    Cancelled,
    RanksDisagree { rank: usize, setting: String },
    MixedInstructions { rank: usize, sets: [String; 2] },
    RankFailed { rank: usize, reason: String },
}

impl End {
    /// What the workers are told when rank 0 ends with this error, or with none.
    pub fn new(error: Option<&Error>) -> Self {
        let Some(error) = error else { return Self::Solved };
        match error.kind().clone() {
            ErrorKind::Cancelled => Self::Cancelled,
            ErrorKind::RanksDisagree { rank, setting } => Self::RanksDisagree { rank, setting },
            ErrorKind::MixedInstructions { rank, sets } => Self::MixedInstructions { rank, sets },
            ErrorKind::RankFailed { rank, reason } => Self::RankFailed { rank, reason },
            _ => Self::RankFailed { rank: 0, reason: error.to_string() },
        }
    }

    pub fn into_result(self) -> Result<(), Error> {
        let kind = match self {
            Self::Solved => return Ok(()),
            Self::Cancelled => ErrorKind::Cancelled,
            Self::RanksDisagree { rank, setting } => ErrorKind::RanksDisagree { rank, setting },
            Self::MixedInstructions { rank, sets } => ErrorKind::MixedInstructions { rank, sets },
            Self::RankFailed { rank, reason } => ErrorKind::RankFailed { rank, reason },
        };
        Err(kind.into())
    }
}

/// The reason that a rank gives while it unwinds.
pub const PANICKED: &str = "the program panicked; see the message that this rank printed";

pub fn failed(rank: usize, reason: impl Into<String>) -> Error {
    ErrorKind::RankFailed { rank, reason: reason.into() }.into()
}

pub fn disagreement(rank: usize, setting: &str) -> Error {
    ErrorKind::RanksDisagree { rank, setting: setting.into() }.into()
}
