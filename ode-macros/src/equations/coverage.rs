//! Checks arrays of literal size cell by cell. The generated `shape` checks all the others.

use super::{Piece, System};
use crate::errors::{Errors, Place, counted};
use crate::graph::{Graph, Id, Index, Loop, Size};
use crate::hash::HashMap;
use crate::resolve::Model;

/// The most cells of one array that are checked for having exactly one equation.
const MAX_CELLS: i64 = 1 << 20;
/// About the most passes on which one read is checked, half of them at each end of its ranges.
const MAX_PASSES: f64 = 4096.0;

fn unknown(_: Size) -> Option<i64> {
    None
}

/// Calls `visit` on the passes of `loops` that are within `reach` of an end and meet `guard`,
/// while it returns `true`. Returns whether it got to the end, with all sizes known.
pub fn passes(
    graph: &Graph,
    loops: &[Loop],
    guard: Id,
    reach: i64,
    size: &impl Fn(Size) -> Option<i64>,
    visit: &mut impl FnMut(&[i64]) -> bool,
) -> bool {
    fn descend(
        loops: &[Loop],
        pass: &mut [i64],
        reach: i64,
        size: &impl Fn(Size) -> Option<i64>,
        visit: &mut impl FnMut(&[i64]) -> bool,
    ) -> bool {
        let Some((over, inner)) = loops.split_first() else { return visit(pass) };
        let (Some(start), Some(end)) =
            (over.start.evaluate(pass, size), over.end.evaluate(pass, size))
        else {
            return false;
        };
        let head = end.min(start.saturating_add(reach));
        (start..head).chain(head.max(end.saturating_sub(reach))..end).all(|index| {
            pass[usize::from(over.depth)] = index;
            descend(inner, pass, reach, size, visit)
        })
    }
    let mut pass = [0; crate::limits::LOOPS as usize];
    descend(loops, &mut pass, reach, size, &mut |pass| {
        graph.holds(guard, pass, size).is_some_and(|holds| !holds || visit(pass))
    })
}

struct Array<'a> {
    name: &'a str,
    extent: Vec<i64>,
    /// Which cells are defined, if that is known.
    defined: Option<Vec<bool>>,
}

impl Array<'_> {
    fn cell(&self, at: impl IntoIterator<Item = i64>) -> String {
        crate::syntax::indexed(self.name, &Vec::from_iter(at))
    }

    fn cell_at(&self, flat: usize) -> String {
        let flat = flat as i64;
        match self.extent[..] {
            [_, columns] => self.cell([flat / columns, flat % columns]),
            _ => self.cell([flat]),
        }
    }

    /// The flat position, if it is known and in range.
    fn locate(
        &self,
        at: &[Index],
        pass: &[i64],
        place: Place,
        errors: &mut Errors,
    ) -> Option<usize> {
        let mut flat = 0i64;
        for (index, &size) in at.iter().zip(&self.extent) {
            let index = index.evaluate(pass, &unknown)?;
            if !(0..size).contains(&index) {
                let at: Option<Vec<i64>> = at.iter().map(|i| i.evaluate(pass, &unknown)).collect();
                let cells = match self.extent[..] {
                    [rows, columns] => format!("{rows} × {columns} cells"),
                    _ => counted(size as usize, "cell", "cells"),
                };
                let message = format!(
                    "`{}` is out of range, since `{}` has {cells}, counted from 0; enlarge the \
                     array or narrow the range",
                    self.cell(at?),
                    self.name
                );
                errors.add(place, message);
                return None;
            }
            flat = flat.saturating_mul(size).saturating_add(index);
        }
        usize::try_from(flat).ok()
    }

    /// Marks the cells of `pieces`, and reports any that is out of range or defined twice.
    fn define(&mut self, graph: &Graph, pieces: &[&Piece], noun: &str, errors: &mut Errors) {
        let count = self.extent.iter().fold(1i64, |count, &size| count.saturating_mul(size));
        let mut defined = (count <= MAX_CELLS).then(|| vec![false; count as usize]);
        let mut complete = true;
        for piece in pieces {
            // A filter could keep a huge range from ever reaching the check on its cells.
            let whole = if piece.guard == Id::TRUE { MAX_CELLS } else { 512 };
            let reach = if defined.is_some() { whole } else { 32 };
            complete &= self.extent.iter().all(|&size| size < 2 * reach);
            complete &= passes(graph, &piece.loops, piece.guard, reach, &unknown, &mut |pass| {
                let Some(flat) = self.locate(&piece.at, pass, piece.place, errors) else {
                    return false;
                };
                let twice =
                    defined.as_mut().is_some_and(|cells| std::mem::replace(&mut cells[flat], true));
                if twice {
                    let cell = self.cell_at(flat);
                    errors.add(piece.place, format!("`{cell}` has two {noun}s; narrow a range"));
                }
                !twice
            });
        }
        self.defined = defined.filter(|_| complete);
    }
}

/// `complete` says that no equation of a state is missing from the rows because of a mistake.
pub fn check(model: &Model, system: &System, complete: bool, errors: &mut Errors) {
    let graph = &system.graph;
    let mut arrays = HashMap::default();
    for (position, symbol) in model.symbols.iter().enumerate().filter(|(_, s)| s.rank > 0) {
        let sizes = system.extents[position].as_ref();
        let literal =
            sizes.and_then(|sizes| sizes.iter().map(Index::literal).collect::<Option<Vec<_>>>());
        let Some(extent) = literal else { continue };
        let (name, place) = (symbol.name.text.as_str(), symbol.name.place);
        if extent.iter().any(|&size| size < 0) {
            errors.add(place, format!("the size of `{name}` is negative"));
            continue;
        }
        let mut array = Array { name, extent, defined: None };
        let pieces: Vec<_> = system
            .rows
            .iter()
            .map(|row| &row.piece)
            .chain(&system.arrays)
            .filter(|p| p.symbol == position)
            .collect();
        // The derivatives below the highest have the same cells as the state itself.
        let follows =
            model.symbols.iter().any(|s| s.chain().iter().skip(1).any(|&k| k == position));
        if !pieces.is_empty() && !follows {
            let noun = if symbol.is_state() { "equation" } else { "definition" };
            array.define(graph, &pieces, noun, errors);
            let needs_all = symbol.is_output() || symbol.is_state() && complete;
            let missing = array.defined.iter().flatten().position(|defined| !defined);
            if let Some(flat) = missing.filter(|_| needs_all && !system.broken.contains(&position))
            {
                let cell = array.cell_at(flat);
                errors.add(place, format!("`{cell}` has no {noun}; add one or widen a range"));
            }
        }
        if symbol.is_state() {
            array.defined = None;
        }
        arrays.insert(position, array);
    }
    for read in &system.reads {
        let Some(array) = arrays.get(&read.symbol) else { continue };
        let reach = MAX_PASSES.powf(1.0 / read.loops.len().max(1) as f64) as i64 / 2;
        passes(graph, &read.loops, read.guard, reach.max(1), &unknown, &mut |pass| {
            let Some(flat) = array.locate(&read.at, pass, read.place, errors) else { return false };
            let defined = array.defined.as_ref().is_none_or(|defined| defined[flat]);
            if !defined {
                let cell = array.cell_at(flat);
                errors.add(
                    read.place,
                    format!("`{cell}` has no definition; add one or widen a range"),
                );
            }
            defined
        });
    }
}
