//! The scheme of reactions, and the rates that it stands for.

use crate::resolve::Model;
use crate::syntax::{Binding, Expr, Kind, Participant, Rate, Reaction};

pub fn scheme(model: &Model) -> Vec<String> {
    model.reactions.iter().map(ToString::to_string).collect()
}

fn factor(expr: &Expr) -> String {
    match expr.kind {
        Kind::Sum(_) | Kind::Negate(_) | Kind::If(_) => format!("({expr})"),
        _ if expr.is_condition() => format!("({})", expr.bare()),
        _ => expr.to_string(),
    }
}

fn rate(rate: &Rate, consumed: &[Participant]) -> String {
    let powers = consumed.iter().filter(|_| rate.is_mass_action).map(|it| match it.coefficient {
        order if order.below > 1 => format!("*{}^({order})", it.species),
        order if order.above > 1 => format!("*{}^{order}", it.species),
        _ => format!("*{}", it.species),
    });
    factor(&rate.expr) + &powers.collect::<String>()
}

/// The terms for `amount` turns of a reaction, each after its sign.
fn terms(reaction: &Reaction, amount: f64) -> String {
    // The amount is a difference of decimal numbers, and its rounding is not worth showing.
    let size = amount.abs() as f32;
    let size = if size == 1.0 { String::new() } else { format!("{size}*") };
    let directions = reaction.directions().zip([amount > 0.0, amount < 0.0]);
    let term = |((own, consumed), adds)| {
        format!(" {} {size}{}", if adds { '+' } else { '-' }, rate(own, consumed))
    };
    directions.map(term).collect()
}

fn sum(terms: &str) -> String {
    match terms.strip_prefix(" - ") {
        Some(rest) => format!("-{rest}"),
        None => terms.strip_prefix(" + ").unwrap_or("0").to_owned(),
    }
}

/// The production of each symbol, written out if it is a scalar that no reaction with a range changes.
pub fn productions(model: &Model) -> Vec<Option<String>> {
    let mut all: Vec<Option<String>> =
        model.symbols.iter().map(|symbol| (symbol.rank == 0).then(String::new)).collect();
    for reaction in &model.reactions {
        for (amount, species) in reaction.changes() {
            let Binding::Symbol(symbol) = species.binding else { continue };
            all[symbol].take_if(|_| !reaction.loops.ranges.is_empty());
            all[symbol].iter_mut().for_each(|known| *known += &terms(reaction, amount));
        }
    }
    all.into_iter().map(|terms| terms.map(|terms| sum(&terms))).collect()
}

/// What `production` stands for, where the equations still have that word.
pub fn definitions(model: &Model, productions: &[Option<String>]) -> Vec<String> {
    let (mut lines, mut is_shown) = (Vec::new(), vec![false; productions.len()]);
    for reaction in &model.reactions {
        for (amount, species) in reaction.changes() {
            let Binding::Symbol(position) = species.binding else { continue };
            let symbol = &model.symbols[position];
            match &productions[position] {
                _ if !symbol.is_continuous() => {}
                Some(_) if symbol.follows_reactions || is_shown[position] => {}
                Some(whole) => lines.push(format!("production({species}) = {whole}")),
                None => {
                    let (share, loops) = (sum(&terms(reaction, amount)), &reaction.loops);
                    lines.push(format!("production({species}) += {share}{loops}"));
                }
            }
            is_shown[position] = true;
        }
    }
    lines
}
