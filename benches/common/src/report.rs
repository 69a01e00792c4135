//! Markdown output.

/// Stands where a solver did not reach the accuracy or did not run.
pub const MISSING: &str = "–";

/// Prints a heading, a sentence under it and the head of a table.
pub fn table(heading: &str, caption: &str, columns: &[&str]) {
    println!("\n## {heading}\n\n{caption}\n");
    row(columns);
    println!("|{}", "---|".repeat(columns.len()));
}

/// Prints a row of a table.
pub fn row(cells: &[impl AsRef<str>]) {
    println!("| {} |", cells.iter().map(AsRef::as_ref).collect::<Vec<_>>().join(" | "));
}

/// A positive number with three significant digits, or all those before the point.
pub fn figure(value: impl Into<Option<f64>>) -> String {
    let Some(value) = value.into() else { return MISSING.into() };
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}
