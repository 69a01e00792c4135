//! How often each equation must be differentiated, and in which order the results can be solved.
//!
//! This is the algorithm of C. C. Pantelides (SIAM J. Sci. Stat. Comput. 9 (1988) 213-231). Its results are the
//! offsets of J. D. Pryce (BIT 41 (2001) 364-394).

use crate::equations::bipartite::{Matching, Surplus};
use crate::order::components;

/// That an equation holds a variable, and the highest derivative of it.
#[derive(Clone, Copy)]
pub struct Incidence {
    pub variable: usize,
    pub order: usize,
    /// The equation changes smoothly with it. If not, only conditions read it.
    pub is_smooth: bool,
}

pub struct Structure {
    /// For each equation, how often it is differentiated.
    pub differentiations: Vec<usize>,
    /// For each variable, the order of the derivative that those equations determine.
    pub orders: Vec<usize>,
    /// The sets of equations that have to be solved together, each after those that it needs.
    pub blocks: Vec<Block>,
}

/// Equations, and the variable that each is matched to.
pub struct Block {
    pub equations: Vec<usize>,
    pub variables: Vec<usize>,
}

/// Why no amount of differentiation determines the variables.
pub struct Singular {
    /// Equations that hold too few variables.
    pub surplus: Surplus,
    /// Variables that too few equations hold.
    pub undetermined: Vec<usize>,
}

/// `orders` are the derivatives that are wanted in any case.
pub fn analyse(
    equations: &[Vec<Incidence>],
    mut orders: Vec<usize>,
) -> Result<Structure, Singular> {
    check_regular(equations, orders.len())?;
    let mut differentiations = vec![0; equations.len()];
    let mut matching = Matching::empty(equations.len(), orders.len());
    for root in 0..equations.len() {
        loop {
            let highest = |equation: usize| {
                let held = equations[equation].iter().filter(|it| it.is_smooth);
                let (times, orders) = (differentiations[equation], &orders);
                held.filter(move |it| it.order + times == orders[it.variable]).map(|it| it.variable)
            };
            let Err(surplus) = matching.augment(root, highest) else { break };
            surplus.equations.into_iter().for_each(|equation| differentiations[equation] += 1);
            surplus.unknowns.into_iter().for_each(|variable| orders[variable] += 1);
        }
    }
    let needs = |equation: usize| -> Vec<usize> {
        let times = |it: &Incidence| if it.is_smooth { differentiations[equation] } else { 0 };
        let unknown =
            equations[equation].iter().filter(|it| it.order + times(it) >= orders[it.variable]);
        unknown.filter_map(|it| matching.equation_of[it.variable]).collect()
    };
    let block = |equations: Vec<usize>| Block {
        variables: equations.iter().filter_map(|&it| matching.unknown_of[it]).collect(),
        equations,
    };
    let needs: Vec<_> = (0..equations.len()).map(needs).collect();
    let blocks = components(&needs).into_iter().map(block).collect();
    Ok(Structure { differentiations, orders, blocks })
}

/// Finds the over- and the underdetermined part in the sense of Dulmage and Mendelsohn, if there is either.
fn check_regular(equations: &[Vec<Incidence>], variables: usize) -> Result<(), Singular> {
    let holds = |equation: usize| {
        equations[equation].iter().filter(|it| it.is_smooth).map(|it| it.variable)
    };
    let mut matching = Matching::empty(equations.len(), variables);
    let mut surplus = Surplus::default();
    for found in (0..equations.len()).filter_map(|root| matching.augment(root, holds).err()) {
        surplus.equations.extend(found.equations);
        surplus.unknowns.extend(found.unknowns);
    }
    let mut held_by = vec![Vec::new(); variables];
    for equation in 0..equations.len() {
        holds(equation).for_each(|variable| held_by[variable].push(equation));
    }
    // The same search with the roles exchanged.
    let mut reverse =
        Matching { unknown_of: matching.equation_of, equation_of: matching.unknown_of };
    let mut undetermined = Vec::new();
    for variable in 0..variables {
        if reverse.unknown_of[variable].is_none()
            && let Err(found) = reverse.augment(variable, |it| held_by[it].iter().copied())
        {
            undetermined.extend(found.equations);
        }
    }
    if surplus.equations.is_empty() && undetermined.is_empty() {
        return Ok(());
    }
    for list in [&mut surplus.equations, &mut surplus.unknowns, &mut undetermined] {
        list.sort_unstable();
        list.dedup();
    }
    Err(Singular { surplus, undetermined })
}
