//! Sparse derivatives. Every operation has a rule, and the rules make only operations that have one,
//! so a derivative can be differentiated again.
//!
//! They run forwards, so that a choice between two values becomes a choice between their derivatives,
//! which keeps a NaN in the branch not taken out of the result.

use super::{Cell, Facts, Graph, Id, Loop, Node, Op};
use crate::functions::Smoothness;
use crate::hash::{HashMap, HashSet};
use crate::limits;
use std::collections::BTreeMap;

/// Which derivative: one for each pass of `loops` on which `guard` holds. Those that meet in the
/// same column add up.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    /// The variable: [`Id::TIME`], or a leaf such as an [`Op::State`].
    pub column: Id,
    pub loops: Vec<Loop>,
    /// A condition on indices. Where it fails the value is zero, and the column may not exist.
    pub guard: Id,
}

pub type Gradient = BTreeMap<Key, Id>;

/// The derivatives of each root by the states and the independent variable; `None` if they would
/// pass the limit on operations.
pub fn gradients(graph: &mut Graph, roots: &[Id]) -> Option<Vec<Gradient>> {
    differentiate(graph, roots, Facts::is_continuous, |graph, leaf| match graph[leaf].op.clone() {
        Op::Time => Some(Seed { column: leaf, slope: Id::ONE }),
        Op::State(cell) => {
            let column = graph.insert(Op::State(Cell { dense: false, ..cell }), []);
            Some(Seed { column, slope: Id::ONE })
        }
        _ => None,
    })
}

/// The derivative of each root along a solution, in terms of [`Op::Derivative`].
pub fn total_derivatives(graph: &mut Graph, roots: &[Id]) -> Option<Vec<Id>> {
    let gradients = differentiate(graph, roots, Facts::is_continuous, |graph, leaf| {
        let slope = match graph[leaf].op.clone() {
            Op::Time => Id::ONE,
            Op::State(cell) => graph.insert(Op::Derivative(cell, 1), []),
            Op::Derivative(cell, order) => graph.insert(Op::Derivative(cell, order + 1), []),
            _ => return None,
        };
        Some(Seed { column: Id::TIME, slope })
    })?;
    Some(gradients.into_iter().map(|only| only.into_values().next().unwrap_or(Id::ZERO)).collect())
}

/// The derivative of a leaf, and the column that it belongs to.
pub struct Seed {
    pub column: Id,
    pub slope: Id,
}

/// The derivatives of each root, given those of the leaves. `may_move` only saves work: it may rule
/// out a node that holds no leaf with a seed.
pub fn differentiate(
    graph: &mut Graph,
    roots: &[Id],
    may_move: fn(Facts) -> bool,
    seed: impl Fn(&mut Graph, Id) -> Option<Seed>,
) -> Option<Vec<Gradient>> {
    let is_stepped = |op: &Op| op.is_condition() || matches!(op, Op::Mode(_));
    let moves = |id: Id| may_move(graph.facts(id)) && !is_stepped(&graph[id].op);
    let mut nodes = graph.reach(roots.iter().copied(), moves);
    nodes.retain(|&id| moves(id));
    let mut uses: HashMap<Id, usize> = HashMap::default();
    for &id in nodes.iter().flat_map(|&id| &graph[id].args).chain(roots) {
        *uses.entry(id).or_default() += 1;
    }
    let mut pass =
        Pass { graph, uses, found: HashMap::default(), steep: HashSet::default(), copied: 0 };
    for id in nodes {
        let gradient = pass.rule(id, &seed);
        pass.found.insert(id, gradient);
        if pass.graph.size().max(pass.copied) > limits::OPERATIONS {
            return None;
        }
    }
    let all: Vec<_> = roots.iter().map(|&root| pass.take(root)).collect();
    (pass.copied <= limits::OPERATIONS).then_some(all)
}

/// The slope of one operation by each of these arguments, and whether it can be infinite where the operation is finite.
pub(super) fn slopes(graph: &mut Graph, id: Id, arguments: Vec<Id>) -> Vec<(Id, Id, bool)> {
    let own =
        |column| Gradient::from([(Key { column, loops: Vec::new(), guard: Id::TRUE }, Id::ONE)]);
    let uses = arguments.iter().map(|&argument| (argument, usize::MAX)).collect();
    let found = arguments.iter().map(|&argument| (argument, own(argument))).collect();
    let mut pass = Pass { graph, uses, found, steep: HashSet::default(), copied: 0 };
    let is_guarded = pass.graph[id].op == Op::VanishingMul;
    let described = |(key, slope): (Key, Id), pass: &Pass| {
        (key.column, slope, is_guarded || pass.steep.contains(&slope))
    };
    pass.rule(id, &|_, _| None).into_iter().map(|entry| described(entry, &pass)).collect()
}

struct Pass<'a> {
    graph: &'a mut Graph,
    uses: HashMap<Id, usize>,
    found: HashMap<Id, Gradient>,
    /// Derivatives that can be infinite where the function is finite, as that of `sqrt` is at 0.
    steep: HashSet<Id>,
    copied: usize,
}

impl Pass<'_> {
    /// The last use takes the gradient itself, which keeps a long sum linear.
    fn take(&mut self, id: Id) -> Gradient {
        let left = self.uses.get_mut(&id).map_or(0, |left| {
            *left = left.saturating_sub(1);
            *left
        });
        if left == 0 {
            return self.found.remove(&id).unwrap_or_default();
        }
        let gradient = self.found.get(&id).cloned().unwrap_or_default();
        self.copied += gradient.len();
        gradient
    }

    fn inherit(&mut self, new: Id, from: [Id; 2]) -> Id {
        if from.iter().any(|id| self.steep.contains(id)) {
            self.mark_steep(new);
        }
        new
    }

    fn mark_steep(&mut self, id: Id) {
        if self.graph.literal(id).is_none() {
            self.steep.insert(id);
        }
    }

    fn map(&mut self, mut gradient: Gradient, rule: impl Fn(&mut Self, Id) -> Id) -> Gradient {
        self.copied += gradient.len() / 8;
        gradient.retain(|_, slope| {
            let new = rule(self, *slope);
            *slope = self.inherit(new, [*slope; 2]);
            new != Id::ZERO
        });
        gradient
    }

    /// Zero times an infinite slope counts as zero, the limit in `x*sqrt(x)` and `v*sqrt(v^2)`.
    fn scaled(&mut self, gradient: Gradient, factor: Id) -> Gradient {
        self.map(gradient, |pass, slope| {
            let product = match (pass.steep.contains(&factor), pass.steep.contains(&slope)) {
                (true, _) => pass.graph.vanishing_mul(slope, factor),
                (false, true) => pass.graph.vanishing_mul(factor, slope),
                (false, false) => pass.graph.mul(factor, slope),
            };
            pass.inherit(product, [factor, slope])
        })
    }

    fn accumulate(&mut self, sum: &mut Gradient, key: Key, slope: Id) {
        let old = sum.remove(&key).unwrap_or(Id::ZERO);
        let new = self.graph.add(old, slope);
        if new != Id::ZERO {
            sum.insert(key, self.inherit(new, [old, slope]));
        }
    }

    fn added(&mut self, x: Gradient, y: Gradient) -> Gradient {
        let (mut sum, smaller) = if x.len() >= y.len() { (x, y) } else { (y, x) };
        for (key, slope) in smaller {
            self.accumulate(&mut sum, key, slope);
        }
        sum
    }

    /// The chain rule, given the derivative of the node by each argument.
    fn chained(&mut self, args: &[Id], partial: impl Fn(&mut Self, usize) -> Id) -> Gradient {
        let mut sum = Gradient::new();
        for (which, &arg) in args.iter().enumerate() {
            let inner = self.take(arg);
            if !inner.is_empty() {
                let factor = partial(self, which);
                let part = self.scaled(inner, factor);
                sum = self.added(sum, part);
            }
        }
        sum
    }

    fn rule(&mut self, id: Id, seed: &impl Fn(&mut Graph, Id) -> Option<Seed>) -> Gradient {
        let Node { op, args } = self.graph[id].clone();
        match op {
            Op::Time
            | Op::State(_)
            | Op::Derivative(..)
            | Op::Discrete(_)
            | Op::Parameter(_)
            | Op::Local(_) => {
                let key = |column| Key { column, loops: Vec::new(), guard: Id::TRUE };
                seed(self.graph, id)
                    .map(|seed| (key(seed.column), seed.slope))
                    .into_iter()
                    .collect()
            }
            Op::Stored(_) | Op::NonZero => self.take(args[0]),
            Op::Past(cell, order) => self.chained(&args[..1], |pass, _| {
                pass.graph.insert(Op::Past(cell.clone(), order + 1), args.clone())
            }),
            Op::Add => {
                let (x, y) = (self.take(args[0]), self.take(args[1]));
                self.added(x, y)
            }
            Op::Sub => {
                let (x, y) = (self.take(args[0]), self.take(args[1]));
                let y = self.map(y, |pass, slope| pass.graph.neg(slope));
                self.added(x, y)
            }
            Op::Neg => {
                let x = self.take(args[0]);
                self.map(x, |pass, slope| pass.graph.neg(slope))
            }
            Op::Mul => self.chained(&args, |_, which| args[1 - which]),
            Op::MulAdd => self.chained(&args, |_, which| [args[1], args[0], Id::ONE][which]),
            Op::VanishingMul => {
                let (x, y) = (self.take(args[0]), self.take(args[1]));
                let x = self.map(x, |pass, slope| pass.graph.vanishing_mul(slope, args[1]));
                let y = self.map(y, |pass, slope| pass.graph.vanishing_mul(args[0], slope));
                self.added(x, y)
            }
            Op::Square => self.chained(&args, |pass, _| pass.graph.add(args[0], args[0])),
            Op::Div => {
                let above = self.chained(&args, |pass, which| match which {
                    0 => Id::ONE,
                    _ => pass.graph.neg(id),
                });
                self.map(above, |pass, slope| pass.graph.div(slope, args[1]))
            }
            Op::Pow => self.chained(&args, |pass, which| pass.power_partial(id, which)),
            Op::Hypot => self.chained(&args, |pass, which| {
                let inverse = pass.graph.div(Id::ONE, id);
                pass.graph.vanishing_mul(args[which], inverse)
            }),
            Op::Atan2 => self.chained(&args[..2], |pass, which| {
                let g = &mut *pass.graph;
                let squares = (g.mul(args[0], args[0]), g.mul(args[1], args[1]));
                let (above, below) =
                    ([args[1], g.neg(args[0])][which], g.add(squares.0, squares.1));
                g.div(above, below)
            }),
            Op::Apply(function) => self.chained(&args, |pass, _| {
                let slope = (function.slope)(pass.graph, args[0], id);
                if function.smoothness == Smoothness::Steep {
                    pass.mark_steep(slope);
                }
                slope
            }),
            Op::Call(callee, by) => self.chained(&args[1..], |pass, which| {
                let mut by = [&by[..], &[which]].concat();
                by.sort_unstable();
                pass.graph.insert(Op::Call(callee, by), args.clone())
            }),
            Op::Signal { symbol, order } => self.chained(&args[1..2], |pass, _| {
                pass.graph.insert(Op::Signal { symbol, order: order + 1 }, args.clone())
            }),
            Op::Select => self.selected(args[0], args[1], args[2]),
            Op::Sum(over) => self.summed(&over, args[0]),
            Op::Number(_) | Op::Whole(_) | Op::Path(_) | Op::Error => Gradient::new(),
            // These are constant between their jumps.
            Op::Mode(_)
            | Op::Segment
            | Op::Truth(_)
            | Op::Recurrence(_)
            | Op::NotNegative(_)
            | Op::IsZero(_)
            | Op::Less
            | Op::AtMost
            | Op::Corner
            | Op::Equal
            | Op::And
            | Op::Or
            | Op::Not => Gradient::new(),
        }
    }

    fn power_partial(&mut self, power: Id, which: usize) -> Id {
        let g = &mut *self.graph;
        let (x, n) = (g[power].args[0], g[power].args[1]);
        if which == 1 {
            let logarithm = g.call("ln", &[x]);
            return g.vanishing_mul(power, logarithm);
        }
        let lower = g.sub(n, Id::ONE);
        let lower = g.pow(x, lower);
        let slope = g.vanishing_mul(n, lower);
        if g.literal(n).is_none_or(|n| 0.0 < n && n < 1.0) {
            self.mark_steep(slope);
        }
        slope
    }

    fn selected(&mut self, condition: Id, yes: Id, no: Id) -> Gradient {
        let (yes, mut no) = (self.take(yes), self.take(no));
        let mut pairs = Vec::new();
        for (key, slope) in yes {
            let other = no.remove(&key).unwrap_or(Id::ZERO);
            pairs.push((key, slope, other));
        }
        pairs.extend(no.into_iter().map(|(key, slope)| (key, Id::ZERO, slope)));
        let guards = [true, false].map(|holds| self.graph.implied(condition, holds));
        let mut gradient = Gradient::new();
        for (mut key, yes, no) in pairs {
            let of_array =
                matches!(&self.graph[key.column].op, Op::State(cell) if !cell.at.is_empty());
            if of_array && (yes == Id::ZERO || no == Id::ZERO) {
                key.guard = self.graph.and(key.guard, guards[usize::from(yes == Id::ZERO)]);
            }
            let slope = self.graph.select(condition, yes, no);
            let slope = self.inherit(slope, [yes, no]);
            self.accumulate(&mut gradient, key, slope);
        }
        gradient
    }

    /// A column that moves with the index gets the loop; any other gets the sum of its terms.
    fn summed(&mut self, over: &Loop, term: Id) -> Gradient {
        let mut gradient = Gradient::new();
        for (mut key, mut slope) in self.take(term) {
            let free =
                key.loops.iter().fold(self.graph.facts(key.column).free, |f, l| f | l.free());
            if free & over.bit() != 0 {
                key.loops.insert(0, over.clone());
            } else {
                let mut kept = self.graph.conjuncts(key.guard);
                kept.retain(|&part| self.graph.facts(part).free & over.bit() == 0);
                key.guard = kept.into_iter().fold(Id::TRUE, |all, part| self.graph.and(all, part));
                let sum = self.graph.sum(over.clone(), slope);
                slope = self.inherit(sum, [slope; 2]);
            }
            self.accumulate(&mut gradient, key, slope);
        }
        gradient
    }
}
