//! Matches each algebraic equation to the state, or the cells, that it determines.
//!
//! Sizes that are known only at run time are given a trial value here. The match is checked cell
//! by cell afterwards, like any other equation, so a wrong guess is an error and never an answer.

use super::bipartite::Matching;
use super::coverage::passes;
use super::linear::split;
use super::{Piece, Row, RowKind, System, within_limit};
use crate::errors::{Errors, Place, counted};
use crate::graph::{Cell, Facts, Gradient, Graph, Id, Index, Loop, Op, Size, gradients};
use crate::hash::{HashMap, HashSet};
use crate::resolve::Model;

/// A state and its indices.
type Spot = (usize, Vec<i64>);

/// An equation without a subject: `0 = residual`.
pub struct Constraint {
    pub loops: Vec<Loop>,
    pub guard: Id,
    pub residual: Id,
    pub place: Place,
}

impl Constraint {
    pub fn all(system: &mut System) -> Vec<Self> {
        let equations = system.equations.iter().filter(|equation| equation.subject.is_none());
        let constraints = equations.map(|equation| Self {
            loops: equation.loops.clone(),
            guard: equation.guard,
            residual: system.graph.sub(equation.right.value, equation.left.value),
            place: equation.place,
        });
        constraints.collect()
    }

    /// Whether it is linear in the derivatives that it holds, as it must be.
    pub fn is_linear(&self, model: &Model, system: &mut System, errors: &mut Errors) -> bool {
        let one = |_: &mut Graph, _| Some(Id::ONE);
        let is_linear = split(&mut system.graph, self.residual, Facts::DERIVATIVE, one).is_some();
        if !is_linear {
            let message = format!(
                "the equation is not linear in its highest derivatives; give what enters otherwise a \
                 state of its own, as in `dx/d{} = v`",
                model.independent
            );
            errors.add(self.place, message);
        }
        is_linear
    }
}

/// Adds a row for each algebraic equation, if all can be matched and no derivative is coupled. Otherwise it adds those
/// of arrays' cells, and gives back the scalar equations.
pub fn add_rows(
    model: &Model,
    system: &mut System,
    constraints: Vec<Constraint>,
    errors: &mut Errors,
) -> Option<Vec<Constraint>> {
    let residuals: Vec<Id> = constraints.iter().map(|constraint| constraint.residual).collect();
    let gradients = within_limit(gradients(&mut system.graph, &residuals), errors)?;
    let differential: HashSet<usize> =
        model.symbols.iter().flat_map(|s| s.chain()).copied().collect();
    let mut open: Vec<usize> = model.states.clone();
    open.retain(|state| !differential.contains(state) && !model.symbols[*state].is_discrete());
    let scalar = model.states.iter().all(|&state| model.symbols[state].rank == 0);
    let is_explicit = system.implicit.is_empty();
    if is_explicit && (constraints.is_empty() || scalar && open.len() != constraints.len()) {
        return counts_match(model, system, &constraints, &open, &gradients, errors).then(Vec::new);
    }

    let matched = match_cells(system, &constraints, &gradients);
    let has_index_one = is_explicit && matched.iter().all(Option::is_some);
    let (mut scalars, mut is_sound) = (Vec::new(), true);
    for (piece, constraint) in matched.into_iter().zip(constraints) {
        match piece {
            Some(piece) if has_index_one || !piece.at.is_empty() => {
                open.retain(|&state| state != piece.symbol);
                system.rows.push(Row::new(piece, RowKind::Algebraic));
            }
            _ if constraint.loops.is_empty() => scalars.push(constraint),
            _ => {
                let message = "it is not evident which cells this equation determines; it has to hold \
                               a cell such as `z[i]` that has no other equation, with one index for \
                               each range";
                errors.add(constraint.place, message);
                is_sound = false;
            }
        }
    }
    if !is_sound {
        return None;
    }
    open.retain(|&state| has_index_one || model.symbols[state].rank > 0);
    open.iter().for_each(|&state| no_equation(model, state, errors));
    open.is_empty().then_some(scalars)
}

/// The same in a model where no equation can be differentiated, so that all must be matched.
pub fn add_rows_of_index_one(
    model: &Model,
    system: &mut System,
    constraints: Vec<Constraint>,
    errors: &mut Errors,
) -> Option<()> {
    let left = add_rows(model, system, constraints, errors)?;
    let residuals: Vec<Id> = left.iter().map(|constraint| constraint.residual).collect();
    let gradients = within_limit(gradients(&mut system.graph, &residuals), errors)?;
    for (piece, constraint) in match_cells(system, &left, &gradients).iter().zip(&left) {
        if piece.is_none() {
            let message = "this equation holds no state that lacks an equation, so the index is above 1, \
                           which a model with a mass matrix in an array cannot have; differentiate it";
            errors.add(constraint.place, message);
        }
    }
    left.is_empty().then_some(())
}

/// For each equation, the cells among the columns of its gradient that it determines. Cells that have a row are left out.
pub fn match_cells(
    system: &mut System,
    constraints: &[Constraint],
    gradients: &[Gradient],
) -> Vec<Option<Piece>> {
    let count = constraints.len();
    let mut taken: Vec<Piece> = system.rows.iter().map(|row| row.piece.clone()).collect();
    let mut matched: Vec<Option<Piece>> = vec![None; count];
    // Equations over more cells go first: the boundaries are what they leave.
    let mut ranks: Vec<usize> = constraints.iter().map(|c| c.loops.len()).collect();
    ranks.sort_unstable();
    ranks.dedup();
    for rank in ranks.into_iter().rev() {
        let group: Vec<usize> =
            (0..count).filter(|&k| constraints[k].loops.len() == rank).collect();
        let options: Vec<_> = group
            .iter()
            .map(|&k| options(system, k, &constraints[k], &gradients[k], &taken))
            .collect();
        for (&k, choice) in group.iter().zip(matching(&options)) {
            let Constraint { loops, guard, residual, place } = &constraints[k];
            let Some(cell) = choice else { continue };
            let (symbol, at, loops) = (cell.symbol, cell.at.clone(), loops.clone());
            let piece = Piece { symbol, at, loops, guard: *guard, value: *residual, place: *place };
            taken.push(piece.clone());
            matched[k] = Some(piece);
        }
    }
    matched
}

pub fn no_equation(model: &Model, state: usize, errors: &mut Errors) {
    let (symbol, by) = (&model.symbols[state], &model.independent);
    let (name, indices) = (&symbol.name.text, crate::syntax::sample_indices(symbol.rank));
    let message = format!(
        "the state `{name}` has no equation; write `d{name}{indices}/d{by} = …`, or `0 = …` if it \
         is algebraic"
    );
    errors.add(symbol.name.place, message);
}

/// Whether there is nothing to match. If not, blames the states or equations that are left over.
fn counts_match(
    model: &Model,
    system: &System,
    constraints: &[Constraint],
    open: &[usize],
    gradients: &[Gradient],
    errors: &mut Errors,
) -> bool {
    let holds = |gradient: &Gradient, state: usize| {
        gradient.keys().any(
            |key| matches!(&system.graph[key.column].op, Op::State(cell) if cell.symbol == state),
        )
    };
    let count = constraints.len();
    if open.len() > count {
        let mut spare = open.to_vec();
        spare.sort_by_key(|&state| gradients.iter().any(|gradient| holds(gradient, state)));
        spare[..open.len() - count].iter().for_each(|&state| no_equation(model, state, errors));
    } else if open.len() < count {
        let spare =
            (0..count).min_by_key(|&k| (open.iter().any(|&s| holds(&gradients[k], s)), count - k));
        let message = format!(
            "the model has {} but {}; each needs a state that is declared with `state` and never \
             differentiated",
            counted(count, "algebraic equation", "algebraic equations"),
            counted(open.len(), "algebraic state", "algebraic states")
        );
        errors.add(constraints[spare.unwrap_or_default()].place, message);
    }
    open.len() == count
}

/// The cells that equation number `k` could determine, each with one cell that stands for it.
fn options(
    system: &mut System,
    k: usize,
    constraint: &Constraint,
    gradient: &Gradient,
    taken: &[Piece],
) -> Vec<(Spot, Cell)> {
    let Constraint { loops, guard, .. } = constraint;
    let graph = &mut system.graph;
    if loops.len() > 2 {
        return Vec::new();
    }
    let mut samples = Vec::new();
    passes(graph, loops, *guard, 4, &Size::trial, &mut |pass| {
        samples.push(pass.to_vec());
        true
    });
    let mut found = Vec::new();
    for key in gradient.keys().filter(|key| key.loops.is_empty()) {
        let Op::State(cell) = graph[key.column].op.clone() else { continue };
        if !Piece::is_regular(&cell.at, loops) {
            continue;
        }
        let locate = |pass: &Vec<i64>| {
            cell.at.iter().map(|index| index.evaluate(pass, &Size::trial)).collect()
        };
        let Some(spots) = samples.iter().map(locate).collect::<Option<Vec<Vec<i64>>>>() else {
            continue;
        };
        let rivals = taken.iter().filter(|piece| piece.symbol == cell.symbol);
        let covered: Vec<Id> = rivals
            .flat_map(|piece| spots.iter().map(move |spot| (piece, spot)))
            .map(|(piece, spot)| {
                piece.covers(graph, &spot.iter().map(|&i| i.into()).collect::<Vec<Index>>()).1
            })
            .collect();
        if covered.into_iter().all(|test| graph.holds(test, &[], &Size::trial) != Some(true)) {
            // An empty range has no cell to stand for it, and is in nobody's way.
            let spot = spots.first().cloned().unwrap_or_else(|| vec![-1 - k as i64]);
            found.push(((cell.symbol, spot), cell));
        }
    }
    // In a stencil it is the centre that the equation determines.
    let is_centred = |cell: &Cell| {
        cell.at
            .iter()
            .filter_map(Index::as_shifted_loop)
            .all(|(_, offset)| offset == Index::default())
    };
    let centred: HashSet<usize> =
        found.iter().filter(|(_, cell)| is_centred(cell)).map(|(_, cell)| cell.symbol).collect();
    found.retain(|(_, cell)| is_centred(cell) || !centred.contains(&cell.symbol));
    found.sort_by_key(|(_, cell)| !is_centred(cell));
    found
}

/// Which of its options each equation gets in a largest matching.
fn matching(options: &[Vec<(Spot, Cell)>]) -> Vec<Option<&Cell>> {
    let mut numbers: HashMap<&Spot, usize> = HashMap::default();
    for (spot, _) in options.iter().flatten() {
        let next = numbers.len();
        numbers.entry(spot).or_insert(next);
    }
    let mut matching = Matching::empty(options.len(), numbers.len());
    for root in 0..options.len() {
        // An equation that is left over stays without a match.
        let _ = matching.augment(root, |it| options[it].iter().map(|(spot, _)| numbers[spot]));
    }
    let chosen = options.iter().zip(matching.unknown_of).map(|(options, number)| {
        options.iter().find(|(spot, _)| Some(numbers[spot]) == number).map(|(_, cell)| cell)
    });
    chosen.collect()
}
