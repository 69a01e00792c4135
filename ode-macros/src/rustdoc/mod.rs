//! The documentation of a named model.
//!
//! Whatever the user wrote stands in a `text` block or between backticks, so that rustdoc finds no
//! link in `u[i]`, no tag in `a<b` and no test in an equation.

mod form;
mod jacobian;
mod nodes;
mod reactions;
#[cfg(test)]
mod tests;

use crate::analyse::Analysis;
use crate::equations::System;
use crate::errors::listed;
use crate::resolve::{Model, Role, Symbol};
use crate::syntax::{Action, Binding, Equation, Kind, When, indexed};

/// The width of a code block on a page of rustdoc, in characters.
const WIDTH: usize = 96;
const INDENT: usize = 4;
/// A line is not broken inside more brackets than this.
const MAX_BREAK_DEPTH: isize = 3;
/// A longer default is cut short in its table.
const MAX_CELL: usize = 80;

/// Markdown to follow the user's own doc comment.
pub fn text(model: &Model, system: &System, analysis: &Analysis) -> String {
    let mut sections = Vec::new();
    let parts = model.parts.iter().map(|part| {
        let name = indexed(&part.name.text, &part.indices());
        format!("part {name}: {}{}", part.path.text, part.loops)
    });
    for (title, lines) in [("Parts", parts.collect()), ("Reactions", reactions::scheme(model))] {
        sections.extend((!lines.is_empty()).then(|| format!("# {title}\n\n{}", block(&[lines]))));
    }
    sections.push(format!("# Equations\n\n{}", block(&statements(model))));
    if let Some(unit) = &model.independent_unit {
        let (name, unit) = (&model.independent, &unit.text);
        sections.push(format!("The independent variable `{name}` is in `{unit}`."));
    }
    let parameters = model.those(Symbol::is_field);
    sections.extend(table(model, "Parameters", "Default", &parameters));
    let (discrete, states): (Vec<usize>, Vec<usize>) =
        model.states.iter().partition(|&&state| model.symbols[state].is_discrete());
    sections.extend(table(model, "States", "Initial value", &states));
    sections.extend(table(model, "Discrete variables", "Initial value", &discrete));
    sections.extend(jacobian::section(model, system, analysis));
    sections.join("\n\n")
}

/// The definitions, the equations and the events, each in the order written.
fn statements(model: &Model) -> Vec<Vec<String>> {
    let mut definitions = Vec::new();
    for symbol in &model.symbols {
        let name = &symbol.name.text;
        match &symbol.role {
            Role::Function { arguments, body } => {
                let arguments: Vec<_> = arguments.iter().map(|name| &*name.text).collect();
                definitions.push(format!("fn {name}({}) = {body}", arguments.join(", ")));
            }
            Role::Let { definitions: all, .. } => definitions.extend(all.iter().map(|own| {
                let name = indexed(name, &own.indices);
                let unit = symbol.unit.as_ref().map(|unit| format!(": {}", unit.text));
                let keyword = if symbol.history_of().is_some() { "" } else { "let " };
                format!("{keyword}{name}{} = {}", unit.unwrap_or_default(), own.value)
            })),
            _ => {}
        }
    }
    let productions = reactions::productions(model);
    definitions.extend(reactions::definitions(model, &productions));
    let equations = model.equations.iter().map(|Equation { left, right, loops, .. }| {
        let written_out = match right.kind {
            Kind::Production(crate::syntax::Variable {
                binding: Binding::Symbol(species), ..
            }) => productions[species].clone(),
            _ => None,
        };
        format!("{left} = {}{loops}", written_out.unwrap_or_else(|| right.to_string()))
    });
    vec![definitions, equations.collect(), model.whens.iter().map(event).collect()]
}

fn event(when: &When) -> String {
    let actions = when.actions.iter().map(|action| match action {
        Action::Let(name, value) => format!("let {} = {value}; ", name.text),
        Action::Assign(target, value) => format!("{target} = {value}; "),
        Action::Stop => "stop; ".to_owned(),
    });
    let after = when.delay.as_ref().map(|delay| format!(" after {delay}")).unwrap_or_default();
    format!("when {}{after}{} {{ {}}}", when.condition, when.loops, actions.collect::<String>())
}

/// Groups of lines, with a blank line between groups.
fn block(groups: &[Vec<String>]) -> String {
    let groups = groups.iter().filter(|lines| !lines.is_empty());
    let groups: Vec<String> =
        groups.map(|lines| lines.iter().map(|l| wrapped(l)).collect()).collect();
    format!("```text\n{}```", groups.join("\n"))
}

/// Splits `text` before each sign, range and `else` that is inside `depth` brackets, and splits
/// what is still too long for a line at the next depth.
fn pieces(text: &str, depth: isize) -> Vec<&str> {
    if text.chars().count() + INDENT <= WIDTH || depth > MAX_BREAK_DEPTH {
        return vec![text];
    }
    let (mut found, mut start, mut open) = (Vec::new(), 0, 0);
    for (at, c) in text.char_indices() {
        open +=
            isize::from(matches!(c, '(' | '[' | '{')) - isize::from(matches!(c, ')' | ']' | '}'));
        let breaks =
            [" + ", " - ", " for ", " else "].iter().any(|word| text[at..].starts_with(word));
        if breaks && open <= depth {
            found.push(&text[start..at]);
            start = at + 1;
        }
    }
    found.push(&text[start..]);
    found.into_iter().flat_map(|piece| pieces(piece, depth + 1)).collect()
}

fn wrapped(line: &str) -> String {
    let (mut text, mut column) = (String::new(), 0);
    for piece in pieces(line, 0) {
        let width = piece.chars().count();
        if column > 0 {
            let fits = column + 1 + width <= WIDTH;
            text += &if fits { " ".to_owned() } else { format!("\n{:INDENT$}", "") };
            column = if fits { column + 1 } else { INDENT };
        }
        text += piece;
        column += width;
    }
    text + "\n"
}

/// A table without the columns that would be empty, or a list if only the names are left.
fn table(model: &Model, title: &str, value: &str, symbols: &[usize]) -> Option<String> {
    let rows: Vec<[String; 3]> = symbols.iter().map(|&s| row(model, s)).collect();
    let filled: Vec<usize> =
        (0..3).filter(|&k| rows.iter().any(|row| !row[k].is_empty())).collect();
    if filled.len() == 1 {
        let names = listed(rows.iter().map(|row| row[0].trim_matches('`')));
        return Some(format!("# {title}\n\n{names}."));
    }
    let line = |cells: &[String; 3]| {
        filled.iter().map(|&k| format!("| {} ", cells[k])).collect::<String>() + "|"
    };
    let head = [["Name", value, "Unit"].map(String::from), ["---"; 3].map(String::from)];
    let lines: Vec<String> = head.iter().chain(&rows).map(line).collect();
    (!rows.is_empty()).then(|| format!("# {title}\n\n{}", lines.join("\n")))
}

fn row(model: &Model, position: usize) -> [String; 3] {
    let symbol = &model.symbols[position];
    // The derivative of an array has the size of the array.
    let owner = || model.symbols.iter().find(|other| other.chain().contains(&position));
    let sizes = if symbol.rank > symbol.sizes.len() { owner() } else { None };
    let sizes = &sizes.unwrap_or(symbol).sizes;
    let sizes = sizes.iter().map(ToString::to_string).chain(std::iter::repeat("…".to_owned()));
    let mut name = indexed(&symbol.name.text, &sizes.take(symbol.rank).collect::<Vec<_>>());
    name += match symbol.role {
        Role::Size => ": usize",
        Role::Table => ": Table",
        _ => "",
    };
    let value = symbol.value.as_ref().map(ToString::to_string);
    let unit = symbol.unit.as_ref().map(|unit| unit.text.clone());
    [Some(name), value, unit].map(|text| text.map(|text| cell(&text)).unwrap_or_default())
}

fn cell(text: &str) -> String {
    let shown: String = text.chars().take(MAX_CELL).collect();
    let more = if shown.len() < text.len() { "…" } else { "" };
    format!("`{}{more}`", shown.replace('|', "\\|"))
}
