//! Differentiation in reverse: the derivatives of a weighted sum of nodes by every state and parameter at once.
//!
//! Each node passes its weight on to its arguments, times its slope by them. The weight of a node inside loops differs
//! from pass to pass. It is summed over each loop that an argument does not depend on, so a term that all cells share is
//! differentiated once, and the derivatives cost a small multiple of the values.

use super::derive::slopes;
use super::{Graph, Id, Loop, Node, Op};
use crate::hash::HashSet;
use crate::limits;
use std::collections::BTreeMap;

/// A node with a weight on each pass of `loops`.
pub struct Weighted {
    pub node: Id,
    pub loops: Vec<Loop>,
    /// The weight counts only where this holds. Elsewhere the node may be undefined.
    pub guard: Id,
    pub weight: Id,
}

#[derive(Clone, Copy)]
struct Weight {
    value: Id,
    /// It is zero in a branch that is not taken, where a slope may be NaN.
    is_gated: bool,
    /// It can be infinite where the function is finite.
    is_steep: bool,
}

struct Sweep<'g> {
    graph: &'g mut Graph,
    /// The nodes that depend on a state, a discrete variable or a parameter.
    varying: HashSet<Id>,
    /// What has been passed on so far. A node comes after its arguments, so the last one is complete.
    pending: BTreeMap<(Id, Vec<Loop>), Weight>,
}

fn is_variable(op: &Op) -> bool {
    matches!(op, Op::State(_) | Op::Discrete(_) | Op::Parameter(_))
}

/// The weights that reach the states, discrete variables and parameters. Those that meet in one cell add up. `None` if
/// they would pass the limit on operations, or a sum would hide the index of a loop around it.
pub fn pull_back(graph: &mut Graph, roots: Vec<Weighted>) -> Option<Vec<Weighted>> {
    let mut varying = HashSet::default();
    for id in graph.evaluated(roots.iter().map(|root| root.node)) {
        let Node { op, args } = &graph[id];
        let is_stepped = op.is_condition() || matches!(op, Op::Mode(_));
        if is_variable(op) || !is_stepped && args.iter().any(|arg| varying.contains(arg)) {
            varying.insert(id);
        }
    }
    let mut sweep = Sweep { graph, varying, pending: BTreeMap::new() };
    for Weighted { node, loops, guard, weight } in roots {
        let weight = Weight { value: weight, is_gated: false, is_steep: false };
        let weight = sweep.gated(weight, guard, true);
        sweep.pass_on(node, &loops, weight);
    }
    let mut leaves = Vec::new();
    while let Some(((node, loops), weight)) = sweep.pending.pop_last() {
        if is_variable(&sweep.graph[node].op) {
            leaves.push(Weighted { node, loops, guard: Id::TRUE, weight: weight.value });
        } else {
            sweep.visit(node, loops, weight)?;
        }
        if sweep.graph.size() > limits::OPERATIONS {
            return None;
        }
    }
    leaves.reverse();
    Some(leaves)
}

impl Sweep<'_> {
    fn visit(&mut self, id: Id, mut loops: Vec<Loop>, weight: Weight) -> Option<()> {
        let Node { op, args } = self.graph[id].clone();
        match op {
            Op::Select => {
                for (holds, branch) in [(true, args[1]), (false, args[2])] {
                    let weight = self.gated(weight, args[0], holds);
                    self.pass_on(branch, &loops, weight);
                }
            }
            Op::Sum(over) => {
                if loops.iter().any(|outer| outer.depth >= over.depth) {
                    return None;
                }
                loops.push(over);
                self.pass_on(args[0], &loops, weight);
            }
            _ => {
                let varying = args.iter().copied().filter(|arg| self.varying.contains(arg));
                for (argument, slope, is_steep) in slopes(self.graph, id, varying.collect()) {
                    let weight = self.scaled(weight, slope, is_steep);
                    self.pass_on(argument, &loops, weight);
                }
            }
        }
        Some(())
    }

    /// The weight where the truth of `condition` is `holds`, and zero elsewhere.
    fn gated(&mut self, weight: Weight, condition: Id, holds: bool) -> Weight {
        let (yes, no) = if holds { (weight.value, Id::ZERO) } else { (Id::ZERO, weight.value) };
        let value = self.graph.select(condition, yes, no);
        Weight { value, is_gated: weight.is_gated || value != weight.value, ..weight }
    }

    /// Zero times an undefined or infinite factor counts as zero, as it does in the forward rules.
    fn scaled(&mut self, weight: Weight, slope: Id, is_steep: bool) -> Weight {
        let value = match (weight.is_gated || is_steep, weight.is_steep) {
            (true, false) => self.graph.vanishing_mul(weight.value, slope),
            (false, true) => self.graph.vanishing_mul(slope, weight.value),
            (false, false) => self.graph.mul(weight.value, slope),
            (true, true) => {
                let product = self.graph.vanishing_mul(weight.value, slope);
                let is_flat = self.graph.compare(Op::Equal, slope, Id::ZERO);
                self.graph.select(is_flat, Id::ZERO, product)
            }
        };
        Weight { value, is_steep: weight.is_steep || is_steep, ..weight }
    }

    fn pass_on(&mut self, node: Id, mut loops: &[Loop], mut weight: Weight) {
        if weight.value == Id::ZERO || !self.varying.contains(&node) {
            return;
        }
        while let [outer @ .., innermost] = loops
            && self.graph.facts(node).free & innermost.bit() == 0
        {
            // A loop without passes gives zero, whatever the slopes below are.
            let value = self.graph.sum(innermost.clone(), weight.value);
            (loops, weight) = (outer, Weight { value, is_gated: true, ..weight });
        }
        let key = (node, loops.to_vec());
        if let Some(earlier) = self.pending.get(&key) {
            weight.value = self.graph.add(earlier.value, weight.value);
            weight.is_gated |= earlier.is_gated;
            weight.is_steep |= earlier.is_steep;
        }
        self.pending.insert(key, weight);
    }
}
