//! Replaces the jumps that the solver locates by the modes of switches.
//!
//! | Operation | In an equation | In the condition of a `when` block |
//! |---|---|---|
//! | comparison, stepped function, table, the cut of `atan2`, earlier time | located | located |
//! | corner (`abs`, `min`, `max`) | located on time alone | the same |
//! | `==` | located if an inequality has the same limit | located |
//!
//! Error control copes with a corner in a state, but could step over a whole pulse in time. In the
//! cells of an array, a comparison of states whose branches provably meet counts as a corner. It is
//! how upwind schemes are written, and a front would stop the solver at every cell for nothing. So do the
//! tests of flux limiters, `a*b > 0` and `abs(a) < abs(b)`, whose limits are no smooth surfaces.

use super::continuity::is_continuous;
use super::{System, saturation};
use crate::errors::Errors;
use crate::functions::Smoothness;
use crate::graph::{Facts, Graph, Id, Loop, Node, Op, Switch, SwitchKind};
use crate::hash::{HashMap, HashSet};

/// Rewrites the equations and the conditions of the `when` blocks.
pub fn locate(system: &mut System, errors: &mut Errors) {
    let pieces = system.pieces_in_equations().map(|piece| (piece.loops.clone(), piece.value));
    let pieces = pieces.collect();
    let values = Pass::new(system, errors, true).rewrite_all(pieces);
    system.pieces_in_equations().zip(values).for_each(|(piece, value)| piece.value = value);

    let events = system.events.iter().map(|event| (event.loops.clone(), event.condition)).collect();
    let conditions = Pass::new(system, errors, false).rewrite_all(events);
    system.events.iter_mut().zip(conditions).for_each(|(event, new)| event.condition = new);
}

struct Pass<'a, 'm> {
    system: &'a mut System<'m>,
    errors: &'a mut Errors,
    in_equations: bool,
    /// What the nodes that read no index have become. The others depend on the loops around them.
    scalars: HashMap<Id, Id>,
    /// The two sides of each inequality, in both orders.
    limits: HashSet<[Id; 2]>,
}

/// Whether a comparison's limit has creases, as that of `a*b > 0` has where both are zero.
fn is_creased(graph: &Graph, comparison: Id) -> bool {
    let varies = |&id: &Id| graph.facts(id).has(Facts::STATE);
    let is_product =
        |id: Id| matches!(graph[id].op, Op::Mul | Op::Div) && graph[id].args.iter().all(varies);
    match graph[comparison].args[..] {
        [Id::ZERO, other] | [other, Id::ZERO] => is_product(other),
        ref sides => sides.iter().all(|&side| saturation::inside_abs(graph, side).is_some()),
    }
}

impl<'a, 'm> Pass<'a, 'm> {
    fn new(system: &'a mut System<'m>, errors: &'a mut Errors, in_equations: bool) -> Self {
        Self {
            system,
            errors,
            in_equations,
            scalars: HashMap::default(),
            limits: HashSet::default(),
        }
    }

    /// Rewrites values that each stand in their own loops.
    fn rewrite_all(mut self, roots: Vec<(Vec<Loop>, Id)>) -> Vec<Id> {
        let mut values: Vec<Id> = roots.iter().map(|root| root.1).collect();
        self.note_limits(&values);
        for group in crate::order::grouped(0..roots.len(), |&k| &roots[k].0) {
            let old: Vec<Id> = group.iter().map(|&k| values[k]).collect();
            let new = self.rewrite(&old, &roots[group[0]].0);
            group.into_iter().zip(new).for_each(|(k, new)| values[k] = new);
        }
        values
    }

    fn note_limits(&mut self, roots: &[Id]) {
        let graph = &self.system.graph;
        for id in graph.reach(roots.iter().copied(), |id| graph.facts(id).has(Facts::PIECEWISE)) {
            if let (Op::Less | Op::AtMost, &[x, y]) = (&graph[id].op, &graph[id].args[..]) {
                self.limits.extend([[x, y], [y, x]]);
            }
        }
    }

    fn rewrite(&mut self, roots: &[Id], loops: &[Loop]) -> Vec<Id> {
        let graph = &self.system.graph;
        let is_open =
            |id: Id| graph.facts(id).has(Facts::PIECEWISE) && !self.scalars.contains_key(&id);
        let mut nodes = graph
            .reach(roots.iter().copied(), |id| is_open(id) && !matches!(graph[id].op, Op::Sum(_)));
        nodes.retain(|&id| is_open(id));
        let mut indexed: HashMap<Id, Id> = HashMap::default();
        let moved = |this: &Self, indexed: &HashMap<Id, Id>, id: &Id| {
            *this.scalars.get(id).or(indexed.get(id)).unwrap_or(id)
        };
        for id in nodes {
            let Node { op, args } = self.system.graph[id].clone();
            let args = match &op {
                Op::Sum(over) => self.rewrite(&args, &[loops, std::slice::from_ref(over)].concat()),
                _ => args.iter().map(|arg| moved(self, &indexed, arg)).collect(),
            };
            let node = Node { op, args };
            let new = match self.switched(id, &node, roots, loops) {
                Some(new) => new,
                None => self.system.graph.insert(node.op, node.args),
            };
            self.system.pass_on_words(id, new);
            let is_scalar = self.system.graph.facts(id).free == 0;
            if is_scalar { &mut self.scalars } else { &mut indexed }.insert(id, new);
        }
        roots.iter().map(|root| moved(self, &indexed, root)).collect()
    }

    /// What stands for the node `id`, whose arguments are now those of `node`, if it is located.
    fn switched(&mut self, id: Id, node: &Node, roots: &[Id], loops: &[Loop]) -> Option<Id> {
        let graph = &mut self.system.graph;
        let on_states = node.args.iter().any(|&arg| graph.facts(arg).has(Facts::STATE));
        let is_inequality = matches!(node.op, Op::Less | Op::AtMost);
        if is_inequality && on_states && self.in_equations && graph.facts(id).free != 0 {
            if is_continuous(graph, roots, id) {
                return None;
            } else if is_creased(graph, id) {
                self.system.has_unlocated_jump = true;
                return None;
            }
        }
        if (is_inequality || node.op == Op::Equal)
            && on_states
            && let Some(parts) = saturation::split(graph, id)
        {
            if let Some(&words) = self.system.jumps.get(&id) {
                for part in
                    graph.reach([parts], |id| matches!(graph[id].op, Op::And | Op::Or | Op::Not))
                {
                    self.system.jumps.entry(part).or_insert(words);
                }
            }
            self.note_limits(&[parts]);
            return Some(self.rewrite(&[parts], loops)[0]);
        }
        let shares_limit = |x, y| on_states && self.limits.contains(&[x, y]);
        match (&node.op, &node.args[..]) {
            (Op::Corner, _) if on_states => None,
            (Op::Less | Op::Corner | Op::AtMost, &[x, y]) => {
                let kind = if node.op == Op::AtMost {
                    SwitchKind::NonNegative
                } else {
                    SwitchKind::Positive
                };
                let lead = graph.sub(y, x);
                self.condition(kind, lead, id, loops)
            }
            (Op::Equal, &[x, y]) if !self.in_equations || shares_limit(x, y) => {
                let gap = match self.system.turns.get(&id).copied() {
                    Some(turns) if !graph.facts(turns).has(Facts::STATE) => {
                        let turns = self.rewrite(&[turns], loops)[0];
                        let mode = self.mode(SwitchKind::Whole, turns, id, loops)?;
                        let whole = self.system.graph.call("floor", &[mode]);
                        return Some(self.system.graph.compare(Op::Equal, mode, whole));
                    }
                    Some(turns) => {
                        let nearest = graph.call("round", &[turns]);
                        let phase = graph.sub(turns, nearest);
                        self.rewrite(&[phase], loops)[0]
                    }
                    None => graph.sub(x, y),
                };
                let mode = self.mode(SwitchKind::Crossing, gap, id, loops)?;
                Some(self.system.graph.compare(Op::Equal, mode, Id::ZERO))
            }
            (Op::Apply(function), &[x]) => match function.smoothness {
                Smoothness::Stepped(kind) => self.mode(kind, x, id, loops),
                Smoothness::Corner if !on_states => {
                    let not_negative = self.condition(SwitchKind::NonNegative, x, id, loops)?;
                    let opposite = self.system.graph.neg(x);
                    Some(self.system.graph.select(not_negative, x, opposite))
                }
                _ => None,
            },
            (Op::Atan2, &[y, x]) if !graph.is_not_negative(x) => {
                let upper = self.condition(SwitchKind::NonNegative, y, id, loops)?;
                Some(self.system.graph.insert(Op::Atan2, [y, x, upper]))
            }
            (Op::Segment, &[time, _]) => self.mode(SwitchKind::Segments, time, id, loops),
            (&Op::Signal { symbol, .. }, &[live, x]) => {
                let segment = self.mode(SwitchKind::Knots(symbol), x, id, loops)?;
                Some(self.system.graph.insert(node.op.clone(), [live, x, segment]))
            }
            _ => None,
        }
    }

    /// Whether a switch whose modes are 0 and 1 is in the latter.
    fn condition(
        &mut self,
        kind: SwitchKind,
        argument: Id,
        jump: Id,
        loops: &[Loop],
    ) -> Option<Id> {
        let mode = self.mode(kind, argument, jump, loops)?;
        Some(self.system.graph.less(Id::ZERO, mode))
    }

    /// The mode of the switch for `jump`; `None` if the argument does not move within a step, or its
    /// cells cannot be counted.
    fn mode(&mut self, kind: SwitchKind, argument: Id, jump: Id, loops: &[Loop]) -> Option<Id> {
        let facts = self.system.graph.facts(argument);
        if !facts.is_continuous() {
            return None;
        }
        let words = self.system.jumps.get(&jump).copied();
        let Some(cells) = Loop::bounding(loops, facts.free) else {
            if self.in_equations && facts.follows_state() {
                self.system.has_unlocated_jump = true;
            } else if let Some(words) = words {
                let message = "this switches in each cell, so the ranges around it must be linear in \
                               the outer indices; widen the range and add an `if` filter";
                self.errors.add(words.place, message);
            }
            return None;
        };
        let switch = Switch { kind, cells, in_equations: self.in_equations };
        let mode = self.system.graph.insert(Op::Mode(switch), [argument]);
        if let Some(words) = words {
            self.system.jumps.entry(mode).or_insert(words);
        }
        Some(mode)
    }
}
