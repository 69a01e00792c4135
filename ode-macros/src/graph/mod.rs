//! One expression graph for a model and its derivatives, in which equal terms are one node.
//!
//! A node comes after its arguments, so every pass is a loop and none recurses with the depth.

mod build;
mod derive;
mod facts;
mod index;
mod lean;
mod recurrence;
mod replace;
mod reverse;

pub use derive::{Gradient, Key, Seed, differentiate, gradients, total_derivatives};
pub use facts::Facts;
pub use index::{Atom, Index, IndexOp, Loop, Size, flatten, free_in, volume};
pub use lean::{expand_power, fuse_products, lean, prepare_powers};
pub use recurrence::Recurrence;
pub use replace::replace_leaves;
pub use reverse::{Weighted, pull_back};

use crate::functions::{Primitive, Values};
use crate::hash::{HashMap, HashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
    pub const FALSE: Self = Self(2);
    pub const TRUE: Self = Self(3);
    pub const TIME: Self = Self(4);
    pub const ERROR: Self = Self(5);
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
    /// The derivative of this order of a state, by the independent variable.
    Derivative(Cell, u8),
    /// The derivative of this order of a state or a discrete variable at an earlier time. Takes that time and its
    /// [`Op::Segment`].
    Past(Cell, u8),
    /// The number of the smooth stretch of the solution in which an earlier time lies, which is 0 before the start.
    /// Takes that time and the present one.
    Segment,
    Discrete(Cell),
    Parameter(Cell),
    /// A Rust constant.
    Path(usize),
    /// A `let` of a `when` block.
    Local(usize),
    /// Stands for something already reported.
    Error,
    /// The mode of the switch on its argument.
    Mode(Switch),
    /// A cell of an indexed `let`. It equals its argument, but may be read from memory instead.
    Stored(Cell),
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Square,
    /// Its argument, or 1 if that is zero.
    NonZero,
    MulAdd,
    /// A product that is zero if its first factor is, even where the second is not finite.
    VanishingMul,
    Pow,
    /// Of `y` and `x`. A third argument says whether the angle is held in the upper half plane, in
    /// which case it goes on smoothly across the cut.
    Atan2,
    Hypot,
    Apply(&'static Primitive),
    /// Of a condition, and the values with and without it.
    Select,
    Sum(Loop),
    /// A Rust function, differentiated by each of the listed arguments. First comes the condition
    /// under which it may be called.
    Call(Callee, Vec<usize>),
    /// The derivative of this order of a table or a closure of one argument. Takes the condition, the
    /// argument and the mode of its [`SwitchKind::Knots`], if it has one.
    Signal {
        symbol: usize,
        order: u8,
    },
    /// A term of a Taylor series. It is made only for the generated code, and has no derivative.
    Recurrence(Recurrence),
    Truth(bool),
    /// `index >= 0`.
    NotNegative(Index),
    /// `index == 0`.
    IsZero(Index),
    Less,
    AtMost,
    /// [`Op::Less`], where it chooses between two values that meet, as in `min`.
    Corner,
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

impl Cell {
    pub fn scalar(symbol: usize) -> Self {
        Self { symbol, at: Vec::new(), dense: false }
    }
}

/// A jump that the solver locates. Between two jumps it holds the switch's mode fixed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Switch {
    pub kind: SwitchKind,
    /// The loops span the cells that have a mode each.
    pub cells: Vec<Loop>,
    /// The equations read it. If not, the conditions of `when` blocks do. The two never share a
    /// switch, since the equations need the truth, and a block needs to know whether it is armed.
    pub in_equations: bool,
}

/// How a mode follows from its argument. The runtime has a variant of each name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SwitchKind {
    Positive,
    NonNegative,
    Crossing,
    Whole,
    Floor,
    Ceil,
    Round,
    RoundTiesEven,
    Trunc,
    /// The knots of this symbol.
    Knots(usize),
    Segments,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Path(usize),
    Closure(usize),
}

impl Op {
    pub fn is_condition(&self) -> bool {
        use Op::*;
        matches!(
            self,
            Truth(_) | NotNegative(_) | IsZero(_) | Less | AtMost | Corner | Equal | And | Or | Not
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
        for op in [zero, one, Op::Truth(false), Op::Truth(true), Op::Time, Op::Error] {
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

    /// The node as given, with nothing simplified.
    pub fn insert(&mut self, op: Op, args: impl Into<Vec<Id>>) -> Id {
        let node = Node { op, args: args.into() };
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        let id = Id(self.nodes.len() as u32);
        self.nodes.push((node.clone(), Facts::of(self, &node)));
        self.known.insert(node, id);
        id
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

    /// The states, discrete variables and parameters that `roots` read.
    pub fn symbols_under(&self, roots: impl IntoIterator<Item = Id>) -> Vec<usize> {
        let cells = self.reach(roots, |_| true).into_iter().filter_map(|id| match &self[id].op {
            Op::State(cell) | Op::Discrete(cell) | Op::Parameter(cell) => Some(cell.symbol),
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
                Op::Square | Op::Hypot => {}
                Op::Apply(Primitive { values: Values::NotNegative | Values::Positive, .. }) => {}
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
