//! The symbolic Jacobian of a model that is small enough for it to be read.

use super::block;
use super::nodes::Printer;
use crate::analyse::{Analysis, Entry};
use crate::equations::{Row, RowKind, System};
use crate::graph::Id;
use crate::resolve::Model;

const MAX_ENTRIES: usize = 100;
const MAX_NODES: usize = 2000;
const MAX_BYTES: usize = 12_000;

pub fn section(model: &Model, system: &System, analysis: &Analysis) -> Option<String> {
    // The rows of these models are not the user's equations, or would mean little without the earlier values.
    if !(system.hidden.is_empty() && system.completions.is_empty() && system.lags.is_empty()) {
        return None;
    }
    let is_shown = |entry: &&Entry| system.rows[entry.row].kind != RowKind::Discrete;
    let entries: Vec<&Entry> = analysis.entries.iter().filter(is_shown).collect();
    if entries.is_empty() || entries.len() > MAX_ENTRIES {
        return None;
    }
    let roots = entries.iter().flat_map(|entry| [entry.value, entry.guard]);
    let roots: Vec<Id> = roots.chain([Id::ZERO]).collect();
    let printer = Printer::new(model, system, &roots, MAX_NODES)?;
    let lines = entries.iter().map(|entry| {
        let (row, column) = (&system.rows[entry.row], printer.cell(&entry.column));
        let guarded = printer.filtered(entry.value).filter(|(filter, _)| *filter == entry.guard);
        let value = printer.form(guarded.map_or(entry.value, |(_, value)| value));
        let row = label(model, &printer, row);
        format!("∂({row})/∂{column} = {value}{}", clauses(&printer, entry))
    });
    let text = block(&[lines.collect(), printer.parts.clone()]);
    let mut notes = "Entries that are not listed are zero.".to_owned();
    if entries.iter().any(|entry| !entry.column.at.is_empty()) {
        notes += " Those that meet in the same cell add up.";
    }
    if system.rows.iter().any(|row| row.kind == RowKind::Algebraic) {
        notes += " An algebraic equation stands for its right side minus its left.";
    }
    (text.len() <= MAX_BYTES).then(|| format!("# Jacobian\n\n{notes}\n\n{text}"))
}

/// The derivative that a row gives, or the number of its equation.
fn label(model: &Model, printer: &Printer, row: &Row) -> String {
    let piece = &row.piece;
    if row.kind == RowKind::Algebraic {
        let earlier =
            model.equations.iter().filter(|e| e.left.place.position <= piece.place.position);
        return format!("equation {}", earlier.count());
    }
    let in_chain = |base: &usize| {
        let order = model.symbols[*base].chain().iter().position(|&link| link == piece.symbol)?;
        Some((*base, order + 1))
    };
    let (base, order) = model.states.iter().find_map(in_chain).unwrap_or((piece.symbol, 1));
    let (name, by) = (printer.subscripted(base, &piece.at), &model.independent);
    match order {
        1 => format!("d{name}/d{by}"),
        _ => format!("d{order}{name}/d{by}{order}"),
    }
}

fn clauses(printer: &Printer, entry: &Entry) -> String {
    let ranges: String = entry.loops.iter().map(|over| printer.range(over)).collect();
    match entry.guard {
        Id::TRUE => ranges,
        guard => format!("{ranges} if {}", printer.form(guard)),
    }
}
