//! Putting items in order: definitions after those they use, and like items together.

use crate::hash::HashMap;
use std::hash::Hash;

/// The numbers `0..uses.len()`, each after those it uses, and those at which a cycle closes.
///
/// The search keeps its own stack, since a chain of definitions can be thousands long.
pub fn dependencies_first(uses: &[Vec<usize>]) -> (Vec<usize>, Vec<usize>) {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        New,
        Open,
        Done,
    }
    let mut visits = vec![Visit::New; uses.len()];
    let (mut order, mut cyclic) = (Vec::new(), Vec::new());
    for root in 0..uses.len() {
        if visits[root] != Visit::New {
            continue;
        }
        visits[root] = Visit::Open;
        let mut stack = vec![(root, uses[root].iter())];
        while let Some((item, remaining)) = stack.last_mut() {
            match remaining.next().map(|&used| (used, visits[used])) {
                Some((used, Visit::New)) => {
                    visits[used] = Visit::Open;
                    stack.push((used, uses[used].iter()));
                }
                Some((used, Visit::Open)) => cyclic.push(used),
                Some((_, Visit::Done)) => {}
                None => {
                    visits[*item] = Visit::Done;
                    order.push(*item);
                    stack.pop();
                }
            }
        }
    }
    (order, cyclic)
}

/// The items with equal keys, in the order in which the keys first appear.
pub fn grouped<T, K: Hash + Eq>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<Vec<T>> {
    let (mut groups, mut numbers) = (Vec::<Vec<T>>::new(), HashMap::default());
    for item in items {
        let number = *numbers.entry(key(&item)).or_insert(groups.len());
        groups.resize_with(groups.len().max(number + 1), Vec::new);
        groups[number].push(item);
    }
    groups
}

/// The sets of numbers that all use each other, directly or not, each after those it uses. This is Kosaraju's algorithm.
pub fn components(uses: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut used_by = vec![Vec::new(); uses.len()];
    for (user, used) in uses.iter().enumerate() {
        used.iter().for_each(|&item| used_by[item].push(user));
    }
    let (mut is_placed, mut all) = (vec![false; uses.len()], Vec::new());
    for root in dependencies_first(&used_by).0.into_iter().rev() {
        let (mut pending, mut component) = (vec![root], Vec::new());
        while let Some(item) = pending.pop() {
            if !std::mem::replace(&mut is_placed[item], true) {
                component.push(item);
                pending.extend(&uses[item]);
            }
        }
        component.sort_unstable();
        all.extend((!component.is_empty()).then_some(component));
    }
    all
}
