//! What a node depends on, which is worked out once, when the node is made.

use super::{Graph, Node, Op, free_in};
use crate::functions::Smoothness;

/// What a node depends on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    bits: u16,
    /// The depths of the loops whose indices it reads, as bits.
    pub free: u32,
    /// One more than the depth of the deepest sum in it.
    pub height: u8,
}

impl Facts {
    pub const TIME: u16 = 1;
    pub const STATE: u16 = 1 << 1;
    pub const DERIVATIVE: u16 = 1 << 2;
    pub const DISCRETE: u16 = 1 << 3;
    pub const MODE: u16 = 1 << 4;
    /// The mode of a switch that depends on a state.
    pub const STATE_MODE: u16 = 1 << 5;
    /// An operation that can jump or bend as the solution moves: see [`Op::is_piecewise`].
    pub const PIECEWISE: u16 = 1 << 6;
    pub const ERROR: u16 = 1 << 7;
    /// An earlier value of a state. It counts as a [`Self::STATE`] too.
    pub const PAST: u16 = 1 << 8;
    /// Anything but a condition on indices.
    const REAL: u16 = 1 << 9;
    const CONTINUOUS: u16 = Self::TIME | Self::STATE | Self::DERIVATIVE;

    /// The facts of a node whose arguments are in `graph`.
    pub(super) fn of(graph: &Graph, node: &Node) -> Self {
        let mut facts = Self::default();
        for &arg in &node.args {
            let inner = graph.facts(arg);
            facts.bits |= inner.bits;
            facts.free |= inner.free;
            facts.height = facts.height.max(inner.height);
        }
        facts.bits |= match &node.op {
            Op::Time => Self::TIME,
            Op::State(_) | Op::Local(_) | Op::Recurrence(_) => Self::STATE,
            Op::Derivative(..) => Self::DERIVATIVE,
            Op::Past(..) => Self::STATE | Self::PAST,
            Op::Discrete(_) => Self::DISCRETE,
            Op::Error => Self::ERROR,
            op if op.is_piecewise() && facts.is_continuous() => Self::PIECEWISE,
            _ => 0,
        };
        match &node.op {
            Op::State(cell)
            | Op::Derivative(cell, _)
            | Op::Past(cell, _)
            | Op::Discrete(cell)
            | Op::Parameter(cell)
            | Op::Stored(cell) => facts.free |= free_in(&cell.at),
            Op::Whole(index) | Op::NotNegative(index) | Op::IsZero(index) => {
                facts.free |= index.free();
            }
            Op::Mode(_) => {
                let source = if facts.follows_state() { Self::STATE_MODE } else { 0 };
                facts.bits = facts.bits & !Self::CONTINUOUS | Self::MODE | source;
            }
            Op::Sum(over) => {
                facts.free = facts.free & !over.bit() | over.free();
                facts.height = facts.height.max(over.depth + 1);
            }
            _ => {}
        }
        if !node.op.is_condition() {
            facts.bits |= Self::REAL;
        }
        facts
    }

    pub fn has(self, any_of: u16) -> bool {
        self.bits & any_of != 0
    }

    /// Whether it moves within a step.
    pub fn is_continuous(self) -> bool {
        self.has(Self::CONTINUOUS)
    }

    /// Whether it is the same throughout a solve.
    pub fn is_constant(self) -> bool {
        !self.has(Self::CONTINUOUS | Self::MODE | Self::DISCRETE)
    }

    pub fn follows_state(self) -> bool {
        self.has(Self::STATE | Self::STATE_MODE)
    }

    pub fn is_index_condition(self) -> bool {
        !self.has(Self::REAL)
    }
}

impl Op {
    /// Whether the operation has jumps or corners that a switch could locate.
    pub fn is_piecewise(&self) -> bool {
        match self {
            Self::Less | Self::AtMost | Self::Corner | Self::Equal => true,
            Self::Atan2 | Self::Signal { .. } | Self::Segment => true,
            Self::Apply(function) => {
                matches!(function.smoothness, Smoothness::Corner | Smoothness::Stepped(_))
            }
            _ => false,
        }
    }
}
