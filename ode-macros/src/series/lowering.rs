//! Rewrites the arithmetic of a graph into recurrences.

use crate::graph::{Graph, Id, Node, Op, Recurrence};
use crate::hash::{HashMap, HashSet};

/// What a node has become.
#[derive(Clone, Copy)]
pub enum Lowered {
    /// A value or a condition that holds for the whole step.
    Fixed(Id),
    /// A fixed factor times a series. Keeping them apart lets `a*x*y` and `b*x*y` share a slot.
    Scaled { factor: Id, series: Id },
}

impl Lowered {
    pub fn series(series: Id) -> Self {
        Self::Scaled { factor: Id::ONE, series }
    }
}

pub struct Lowering<'a> {
    pub graph: &'a mut Graph,
    /// The indexed `let`s whose memory holds terms.
    moving: &'a HashSet<usize>,
    pub done: HashMap<Id, Lowered>,
    /// The keys of `done`, in the order in which they were added.
    pub order: Vec<Id>,
    /// The products and quotients so far, by their operation and operands.
    shared: HashMap<(Recurrence, Vec<Id>), Id>,
    /// How many slots there are outside loops, and inside.
    pub slots: usize,
    slots_in_loops: usize,
}

impl<'a> Lowering<'a> {
    pub fn new(graph: &'a mut Graph, moving: &'a HashSet<usize>) -> Self {
        Self {
            graph,
            moving,
            done: HashMap::default(),
            order: Vec::new(),
            shared: HashMap::default(),
            slots: 0,
            slots_in_loops: 0,
        }
    }

    /// Replaces each root by its term.
    pub fn run(&mut self, roots: &mut [Id]) {
        // With the arguments done first, only the short formula of a slope is ever recursed into.
        for id in self.graph.evaluated(roots.iter().copied()) {
            self.lower(id);
        }
        roots.iter_mut().for_each(|root| *root = self.term_of(*root));
    }

    pub fn lower(&mut self, id: Id) -> Lowered {
        if let Some(&lowered) = self.done.get(&id) {
            return lowered;
        }
        let lowered = self.rule(id);
        self.done.insert(id, lowered);
        self.order.push(id);
        lowered
    }

    /// The term of the series of an original node.
    pub fn term_of(&mut self, id: Id) -> Id {
        let lowered = self.lower(id);
        self.term(lowered)
    }

    pub fn term(&mut self, lowered: Lowered) -> Id {
        match lowered {
            Lowered::Fixed(value) => self.node(Recurrence::Constant, [value]),
            Lowered::Scaled { factor, series } => self.graph.mul(factor, series),
        }
    }

    pub fn node(&mut self, recurrence: Recurrence, args: impl Into<Vec<Id>>) -> Id {
        self.graph.insert(Op::Recurrence(recurrence), args)
    }

    /// A new slot for an operation on these operands.
    pub fn slot(&mut self, operands: &[Id]) -> Id {
        if operands.iter().all(|&operand| self.graph.facts(operand).free == 0) {
            self.slots += 1;
            self.node(Recurrence::Slot(self.slots - 1), [])
        } else {
            self.slots_in_loops += 1;
            self.node(Recurrence::Slot(self.slots_in_loops), operands)
        }
    }

    /// An operation in a slot, which all its uses share.
    pub fn in_slot(&mut self, recurrence: Recurrence, operands: &[Id]) -> Id {
        let key = (recurrence, operands.to_vec());
        if let Some(&id) = self.shared.get(&key) {
            return id;
        }
        let slot = self.slot(operands);
        let id = self.node(key.0.clone(), [&[slot], operands].concat());
        self.shared.insert(key, id);
        id
    }

    fn rule(&mut self, id: Id) -> Lowered {
        let Node { op, args } = self.graph[id].clone();
        match &op {
            Op::Time | Op::State(_) => return Lowered::series(id),
            Op::Mode(_) => return Lowered::Fixed(id),
            _ => {}
        }
        let lowered: Vec<Lowered> = args.iter().map(|&arg| self.lower(arg)).collect();
        let fixed = |arg: &Lowered| if let Lowered::Fixed(id) = *arg { Some(id) } else { None };
        let holds_terms = matches!(&op, Op::Stored(cell) if self.moving.contains(&cell.symbol));
        if let Some(fixed) = lowered.iter().map(fixed).collect::<Option<Vec<Id>>>()
            && !holds_terms
        {
            return Lowered::Fixed(if fixed == args { id } else { self.graph.insert(op, fixed) });
        }
        match (op, &lowered[..]) {
            (Op::Neg, &[x]) => self.negated(x),
            (Op::Add, &[x, y]) => self.sum(x, y),
            (Op::Sub, &[x, y]) => self.difference(x, y),
            (Op::Mul | Op::VanishingMul, &[x, y]) => self.product(x, y),
            (Op::Square, &[x]) => self.product(x, x),
            (Op::Div, &[x, y]) => self.quotient(x, y),
            (op @ (Op::Stored(_) | Op::Sum(_)), &[x]) => {
                let term = self.term(x);
                Lowered::series(self.graph.insert(op, [term]))
            }
            (Op::Select, &[Lowered::Fixed(condition), yes, no]) => {
                let (yes, no) = (self.term(yes), self.term(no));
                Lowered::series(self.graph.select(condition, yes, no))
            }
            (op @ (Op::Less | Op::Corner | Op::AtMost | Op::Equal), &[x, y]) => {
                let lead = self.difference(y, x);
                let lead = self.corner(lead);
                Lowered::Fixed(self.graph.insert(op, [Id::ZERO, lead]))
            }
            _ => self.function(id),
        }
    }

    /// The value at the start of a series whose sign must hold for the whole step.
    pub fn corner(&mut self, x: Lowered) -> Id {
        let term = self.term(x);
        self.in_slot(Recurrence::Corner, &[term])
    }

    fn negated(&mut self, x: Lowered) -> Lowered {
        let minus_one = self.graph.number(-1.0);
        self.product(Lowered::Fixed(minus_one), x)
    }

    pub fn sum(&mut self, x: Lowered, y: Lowered) -> Lowered {
        let (x, y) = (self.term(x), self.term(y));
        Lowered::series(self.graph.add(x, y))
    }

    /// `x - y` and `y - x` are one series, so that they share their products.
    pub fn difference(&mut self, x: Lowered, y: Lowered) -> Lowered {
        if let Lowered::Fixed(_) = y {
            let opposite = self.negated(y);
            return self.sum(x, opposite);
        }
        let (x, y) = (self.term(x), self.term(y));
        let ordered = Lowered::series(self.graph.sub(x.min(y), x.max(y)));
        if x <= y { ordered } else { self.negated(ordered) }
    }

    pub fn product(&mut self, x: Lowered, y: Lowered) -> Lowered {
        use Lowered::{Fixed, Scaled};
        match (x, y) {
            (Fixed(x), Fixed(y)) => Fixed(self.graph.mul(x, y)),
            (Fixed(by), Scaled { factor, series }) | (Scaled { factor, series }, Fixed(by)) => {
                Scaled { factor: self.graph.mul(by, factor), series }
            }
            (Scaled { factor: a, series: x }, Scaled { factor: b, series: y }) => {
                let series = match x == y {
                    true => self.in_slot(Recurrence::Square, &[x]),
                    false => self.in_slot(Recurrence::Product, &[x.min(y), x.max(y)]),
                };
                Scaled { factor: self.graph.mul(a, b), series }
            }
        }
    }

    fn quotient(&mut self, x: Lowered, y: Lowered) -> Lowered {
        if let Lowered::Fixed(y) = y {
            let reciprocal = self.graph.div(Id::ONE, y);
            return self.product(x, Lowered::Fixed(reciprocal));
        }
        let (factor, above) = match x {
            Lowered::Fixed(x) => (x, self.node(Recurrence::Constant, [Id::ONE])),
            Lowered::Scaled { factor, series } => (factor, series),
        };
        let below = self.term(y);
        Lowered::Scaled { factor, series: self.in_slot(Recurrence::Quotient, &[above, below]) }
    }
}
