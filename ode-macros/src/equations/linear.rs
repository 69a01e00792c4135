//! Splitting an expression that is linear in some unknowns.

use crate::graph::{Graph, Id, Node, Op};
use crate::hash::HashMap;

/// The terms of an expression that hold an unknown, and the others.
#[derive(Clone, Copy)]
pub struct Linear {
    pub terms: Id,
    pub rest: Id,
}

/// Splits `root`, unless it is not linear in the unknowns. These are the leaves with one of `facts` for which `stand_in`
/// gives a value, and that value takes their place in the terms. So with 1 for one unknown and 0 for the others, the
/// terms are its coefficient.
pub fn split(
    g: &mut Graph,
    root: Id,
    facts: u16,
    stand_in: impl Fn(&mut Graph, Id) -> Option<Id>,
) -> Option<Linear> {
    let mut found: HashMap<Id, Linear> = HashMap::default();
    let known = |id| Linear { terms: Id::ZERO, rest: id };
    for id in g.reach([root], |id| g.facts(id).has(facts)) {
        let Node { op, args } = g[id].clone();
        if args.is_empty() && g.facts(id).has(facts) {
            found.extend(stand_in(g, id).map(|terms| (id, Linear { terms, rest: Id::ZERO })));
        }
        let is_known = |k: usize| !found.contains_key(&args[k]);
        if (0..args.len()).all(is_known) {
            continue;
        }
        // The operation acts on the terms and on the rest alike.
        let mut apply = |part: fn(Linear) -> Id| {
            let of = |k: usize| part(found.get(&args[k]).copied().unwrap_or(known(args[k])));
            Some(match &op {
                Op::Add => g.add(of(0), of(1)),
                Op::Sub => g.sub(of(0), of(1)),
                Op::Neg => g.neg(of(0)),
                Op::Mul | Op::VanishingMul if is_known(0) => g.mul(args[0], of(1)),
                Op::Mul | Op::VanishingMul if is_known(1) => g.mul(args[1], of(0)),
                Op::Div if is_known(1) => g.div(of(0), args[1]),
                Op::Select if is_known(0) => g.select(args[0], of(1), of(2)),
                Op::Sum(over) => g.sum(over.clone(), of(0)),
                Op::Stored(_) => of(0),
                _ => return None,
            })
        };
        let linear = Linear { terms: apply(|it| it.terms)?, rest: apply(|it| it.rest)? };
        found.insert(id, linear);
    }
    Some(found.get(&root).copied().unwrap_or(known(root)))
}
