//! One expression graph for a model and its derivatives, in which equal terms are one node.
//!
//! A node comes after its arguments, so every pass is a loop and none recurses with the depth.

mod build;
mod derive;
mod index;
mod lean;

pub use derive::{Gradient, gradients};
pub use index::{Atom, Index, IndexOp, Loop, Size, flatten, free_in, volume};
pub use lean::lean;

use crate::hash::{HashMap, HashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
    pub const FALSE: Self = Self(2);
    pub const TRUE: Self = Self(3);
    pub const TIME: Self = Self(4);
    pub const UNKNOWN: Self = Self(5);
    pub const ERROR: Self = Self(6);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub op: Op,
    pub args: Vec<Id>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of an `f64`.
    Number(u64),
    Whole(Index),
    Time,
    State(Cell),
    Parameter(Cell),
    /// A Rust constant.
    Path(usize),
    /// A `let` of a `when` block.
    Local(usize),
    /// The derivative for which an equation is being solved.
    Unknown,
    /// Stands for something already reported.
    Error,
    /// The mode of the switch on its argument. The loops span the cells that have one each.
    Mode(Switch, Vec<Loop>),
    /// A cell of an indexed `let`. It equals its argument, but may be read from memory instead.
    Stored(Cell),
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Square,
    MulAdd,
    /// A product that is zero if its first factor is, even where the second is not finite.
    VanishingMul,
    Pow,
    Atan2,
    Hypot,
    /// One of [`crate::functions::primitive`].
    Apply(&'static str),
    /// Of a condition, and the values with and without it.
    Select,
    Sum(Loop),
    /// A Rust function, or its derivative by one argument. First comes the condition under which
    /// it may be called.
    Call(Callee, Option<usize>),
    /// A table or closure of one argument, or its slope. Takes the condition, the argument and
    /// the mode of its [`Switch::Knots`], if it has one.
    Signal {
        symbol: usize,
        slope: bool,
    },
    Truth(bool),
    /// `index >= 0`.
    NotNegative(Index),
    /// `index == 0`.
    IsZero(Index),
    Less,
    AtMost,
    Equal,
    And,
    Or,
    Not,
}

/// A scalar, or one number of an array.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub symbol: usize,
    pub at: Vec<Index>,
    /// It is known to be in range on every pass of its innermost loop, and so can be read from a
    /// window. Any other cell may be out of range where its value is not used.
    pub dense: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Switch {
    Positive,
    NonNegative,
    Crossing,
    Floor,
    Ceil,
    Round,
    Trunc,
    /// The knots of this symbol.
    Knots(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Path(usize),
    Closure(usize),
}

/// What a node depends on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    bits: u8,
    /// The depths of the loops whose indices it reads, as bits.
    pub free: u32,
    /// One more than the depth of the deepest sum in it.
    pub height: u8,
}

impl Facts {
    pub const TIME: u8 = 1;
    pub const STATE: u8 = 1 << 1;
    pub const MODE: u8 = 1 << 2;
    /// The mode of a switch that depends on a state.
    pub const STATE_MODE: u8 = 1 << 3;
    pub const UNKNOWN: u8 = 1 << 4;
    pub const ERROR: u8 = 1 << 5;
    /// Anything but a condition on indices.
    const REAL: u8 = 1 << 6;

    pub fn has(self, any_of: u8) -> bool {
        self.bits & any_of != 0
    }

    /// Whether it moves within a step.
    pub fn is_continuous(self) -> bool {
        self.has(Self::TIME | Self::STATE | Self::UNKNOWN)
    }

    /// Whether it is the same throughout a solve.
    pub fn is_constant(self) -> bool {
        !self.is_continuous() && !self.has(Self::MODE)
    }

    pub fn follows_state(self) -> bool {
        self.has(Self::STATE | Self::STATE_MODE)
    }

    pub fn is_index_condition(self) -> bool {
        !self.has(Self::REAL)
    }
}

impl Op {
    pub fn is_condition(&self) -> bool {
        use Op::*;
        matches!(
            self,
            Truth(_) | NotNegative(_) | IsZero(_) | Less | AtMost | Equal | And | Or | Not
        )
    }
}

#[derive(Debug)]
pub struct Graph {
    nodes: Vec<(Node, Facts)>,
    known: HashMap<Node, Id>,
}

impl std::ops::Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.0 as usize].0
    }
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), known: HashMap::default() };
        let [zero, one] = [0.0, 1.0].map(|x: f64| Op::Number(x.to_bits()));
        // In the order of the constants of `Id`.
        for op in [zero, one, Op::Truth(false), Op::Truth(true), Op::Time, Op::Unknown, Op::Error] {
            graph.insert(op, []);
        }
        graph
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn facts(&self, id: Id) -> Facts {
        self.nodes[id.0 as usize].1
    }

    pub fn find(&self, op: Op, args: impl Into<Vec<Id>>) -> Option<Id> {
        self.known.get(&Node { op, args: args.into() }).copied()
    }

    /// The node as given, with nothing simplified.
    pub fn insert(&mut self, op: Op, args: impl Into<Vec<Id>>) -> Id {
        let node = Node { op, args: args.into() };
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        let id = Id(self.nodes.len() as u32);
        self.nodes.push((node.clone(), self.facts_of(&node)));
        self.known.insert(node, id);
        id
    }

    fn facts_of(&self, node: &Node) -> Facts {
        let mut facts = Facts::default();
        for &arg in &node.args {
            let inner = self.facts(arg);
            facts.bits |= inner.bits;
            facts.free |= inner.free;
            facts.height = facts.height.max(inner.height);
        }
        match &node.op {
            Op::Time => facts.bits |= Facts::TIME,
            Op::Local(_) => facts.bits |= Facts::STATE,
            Op::Unknown => facts.bits |= Facts::UNKNOWN,
            Op::Error => facts.bits |= Facts::ERROR,
            Op::State(cell) => {
                facts.bits |= Facts::STATE;
                facts.free |= free_in(&cell.at);
            }
            Op::Parameter(cell) | Op::Stored(cell) => facts.free |= free_in(&cell.at),
            Op::Whole(index) | Op::NotNegative(index) | Op::IsZero(index) => {
                facts.free |= index.free()
            }
            Op::Mode(..) => {
                let source = if facts.follows_state() { Facts::STATE_MODE } else { 0 };
                facts.bits = facts.bits & !(Facts::TIME | Facts::STATE) | Facts::MODE | source;
            }
            Op::Sum(over) => {
                facts.free = facts.free & !over.bit() | over.free();
                facts.height = facts.height.max(over.depth + 1);
            }
            _ => {}
        }
        if !node.op.is_condition() {
            facts.bits |= Facts::REAL;
        }
        facts
    }

    /// The nodes under `roots`, arguments first, going below those for which `enter` holds.
    pub fn reach(
        &self,
        roots: impl IntoIterator<Item = Id>,
        mut enter: impl FnMut(Id) -> bool,
    ) -> Vec<Id> {
        let mut pending: Vec<Id> = roots.into_iter().collect();
        let (mut seen, mut found) = (vec![false; self.size()], Vec::new());
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id.0 as usize], true) {
                found.push(id);
                if enter(id) {
                    pending.extend(&self[id].args);
                }
            }
        }
        found.sort_unstable();
        found
    }

    /// The nodes that it takes to evaluate `roots` with the modes given.
    pub fn evaluated(&self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        self.reach(roots, |id| !matches!(self[id].op, Op::Mode(..)))
    }

    /// The states and parameters that `roots` read.
    pub fn symbols_under(&self, roots: impl IntoIterator<Item = Id>) -> Vec<usize> {
        let cells = self.reach(roots, |_| true).into_iter().filter_map(|id| match &self[id].op {
            Op::State(cell) | Op::Parameter(cell) => Some(cell.symbol),
            _ => None,
        });
        cells.collect()
    }

    /// The outcome of a condition on indices; `None` if a size is unknown.
    pub fn holds(
        &self,
        id: Id,
        loops: &[i64],
        size: &impl Fn(Size) -> Option<i64>,
    ) -> Option<bool> {
        let arg = |k: usize| self.holds(self[id].args[k], loops, size);
        match &self[id].op {
            Op::Truth(truth) => Some(*truth),
            Op::NotNegative(index) => Some(index.evaluate(loops, size)? >= 0),
            Op::IsZero(index) => Some(index.evaluate(loops, size)? == 0),
            Op::And => Some(arg(0)? && arg(1)?),
            Op::Or => Some(arg(0)? || arg(1)?),
            Op::Not => Some(!arg(0)?),
            _ => None,
        }
    }

    /// Whether its form alone shows that it is never negative.
    pub fn is_not_negative(&self, id: Id) -> bool {
        let mut pending = vec![id];
        let mut seen = HashSet::default();
        while let Some(id) = pending.pop() {
            let Node { op, args } = &self[id];
            match op {
                _ if !seen.insert(id) => {}
                Op::Number(bits) if f64::from_bits(*bits) >= 0.0 => {}
                Op::Square | Op::Hypot | Op::Apply("abs" | "sqrt" | "exp" | "exp2" | "cosh") => {}
                Op::Pow if self.literal(args[1]).is_some_and(|n| n.abs() % 2.0 != 1.0) => {}
                Op::Pow => pending.push(args[0]),
                Op::Add | Op::Mul | Op::Div | Op::Sum(_) | Op::Stored(_) => pending.extend(args),
                Op::Select => pending.extend(&args[1..]),
                _ => return false,
            }
        }
        true
    }
}
