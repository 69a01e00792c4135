//! Matches each algebraic equation to the state, or the cells, that it determines.
//!
//! Sizes that are known only at run time are given a trial value here. The match is checked cell
//! by cell afterwards, like any other equation, so a wrong guess is an error and never an answer.

use super::coverage::passes;
use super::{Piece, Row, RowKind, System, too_large};
use crate::errors::{Errors, Place, counted, listed};
use crate::graph::{Cell, Facts, Gradient, Id, Index, Loop, Op, Size, gradients};
use crate::hash::{HashMap, HashSet};
use crate::resolve::Model;
use std::collections::VecDeque;

/// A state and its indices.
type Spot = (usize, Vec<i64>);

/// `0 = residual`.
struct Constraint {
    loops: Vec<Loop>,
    guard: Id,
    residual: Id,
    place: Place,
}

/// A row for each algebraic equation; `None` if that cannot be done.
pub fn rows(model: &Model, system: &mut System, errors: &mut Errors) -> Option<Vec<Row>> {
    let algebraic = system.equations.iter().filter(|equation| equation.subject.is_none());
    let constraints = algebraic.map(|equation| Constraint {
        loops: equation.loops.clone(),
        guard: equation.guard,
        residual: system.graph.sub(equation.right.value, equation.left.value),
        place: equation.place,
    });
    let constraints: Vec<Constraint> = constraints.collect();
    let residuals: Vec<Id> = constraints.iter().map(|constraint| constraint.residual).collect();
    let Some(gradients) = gradients(&mut system.graph, &residuals) else {
        errors.add(Place::call_site(), too_large());
        return None;
    };
    let pieces = assign(model, system, &constraints, &gradients, errors)?;
    Some(pieces.into_iter().map(|piece| Row { piece, kind: RowKind::Algebraic }).collect())
}

fn assign(
    model: &Model,
    system: &mut System,
    constraints: &[Constraint],
    gradients: &[Gradient],
    errors: &mut Errors,
) -> Option<Vec<Piece>> {
    let broken = |c: &Constraint| system.graph.facts(c.residual).has(Facts::ERROR);
    let unsized_state = model.states.iter().any(|&state| system.extents[state].is_none());
    if model.incomplete || unsized_state || constraints.iter().any(broken) {
        return None;
    }
    let differential: HashSet<usize> =
        model.symbols.iter().flat_map(|s| s.chain()).copied().collect();
    let mut open: Vec<usize> = model.states.clone();
    open.retain(|state| !differential.contains(state) && !model.symbols[*state].is_discrete());
    let scalar = model.states.iter().all(|&state| model.symbols[state].rank == 0);
    let count = constraints.len();
    if count == 0 || scalar && open.len() != count {
        return counts_match(model, system, constraints, &open, gradients, errors).then(Vec::new);
    }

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
        for ((&k, options), choice) in group.iter().zip(&options).zip(matching(&options)) {
            let Constraint { loops, guard, residual, place } = &constraints[k];
            let Some((_, cell)) = choice.map(|choice| &options[choice]) else {
                errors.add(*place, unmatched(model, &open, options, rank));
                continue;
            };
            let (symbol, at, loops) = (cell.symbol, cell.at.clone(), loops.clone());
            let piece = Piece { symbol, at, loops, guard: *guard, value: *residual, place: *place };
            taken.push(piece.clone());
            matched[k] = Some(piece);
        }
    }
    let matched: Vec<Piece> = matched.into_iter().collect::<Option<_>>()?;
    open.retain(|&state| matched.iter().all(|piece| piece.symbol != state));
    open.iter().for_each(|&state| no_equation(model, state, errors));
    open.is_empty().then_some(matched)
}

fn no_equation(model: &Model, state: usize, errors: &mut Errors) {
    let (symbol, by) = (&model.symbols[state], &model.independent);
    let (name, indices) = (&symbol.name.text, ["", "[i]", "[i][j]"][symbol.rank.min(2)]);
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

fn unmatched(model: &Model, open: &[usize], options: &[(Spot, Cell)], rank: usize) -> String {
    if rank > 0 {
        return "it is not evident which cells this equation determines; it has to hold a cell \
                such as `z[i]` that has no other equation, with one index for each range"
            .to_owned();
    }
    let fault = match (options, open) {
        ([], []) => "holds no cell that lacks an equation".to_owned(),
        ([], _) => {
            let names = listed(open.iter().take(5).map(|&state| model.name(state)));
            format!("holds no algebraic state (the model has {names})")
        }
        _ => "holds only algebraic states that other equations determine".to_owned(),
    };
    format!(
        "this equation {fault}, so the system has an index above 1; differentiate the equation \
         until an algebraic state appears in it"
    )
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

/// A largest matching, by augmenting paths: which of its options each equation gets.
fn matching(options: &[Vec<(Spot, Cell)>]) -> Vec<Option<usize>> {
    let mut chosen: Vec<Option<usize>> = vec![None; options.len()];
    let mut owners: HashMap<&Spot, usize> = HashMap::default();
    for root in 0..options.len() {
        // For each equation reached, the equation and option that want its state.
        let mut wanted_by: HashMap<usize, (usize, usize)> = HashMap::default();
        let mut queue = VecDeque::from([root]);
        let mut free = None;
        while let (None, Some(equation)) = (free, queue.pop_front()) {
            for (option, (spot, _)) in options[equation].iter().enumerate() {
                match owners.get(spot) {
                    None => free = free.or(Some((equation, option))),
                    Some(&owner) if !wanted_by.contains_key(&owner) => {
                        wanted_by.insert(owner, (equation, option));
                        queue.push_back(owner);
                    }
                    Some(_) => {}
                }
            }
        }
        while let Some((equation, option)) = free {
            chosen[equation] = Some(option);
            owners.insert(&options[equation][option].0, equation);
            free = wanted_by.get(&equation).copied();
        }
    }
    chosen
}
