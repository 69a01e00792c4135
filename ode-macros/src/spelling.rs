//! "Did you mean".

/// The candidate that `name` is most likely a slip for, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    // Any two one-letter names are one edit apart, which suggests nothing.
    let allowed = if length == 1 { 0 } else { (length / 3).max(1) };
    let fold = |text: &str| text.to_lowercase().replace('µ', "μ").chars().collect::<Vec<_>>();
    let folded = fold(name);
    let near = candidates.filter(|candidate| candidate.chars().count().abs_diff(length) <= allowed);
    let scored = near.map(|candidate| (distance(&folded, &fold(candidate)), candidate));
    scored.filter(|&(edits, _)| edits <= allowed).min_by_key(|&(edits, _)| edits).map(|best| best.1)
}

/// Insertions, deletions, substitutions and swaps of neighbours (Damerau and Levenshtein).
fn distance(a: &[char], b: &[char]) -> usize {
    let mut table = vec![(0..=b.len()).collect::<Vec<_>>()];
    for i in 1..=a.len() {
        let mut row = vec![i];
        for j in 1..=b.len() {
            let substituted = table[i - 1][j - 1] + usize::from(a[i - 1] != b[j - 1]);
            let mut best = substituted.min(table[i - 1][j] + 1).min(row[j - 1] + 1);
            if i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] {
                best = best.min(table[i - 2][j - 2] + 1);
            }
            row.push(best);
        }
        table.push(row);
    }
    table[a.len()][b.len()]
}

/// What to say of a name that is not among the `known` ones.
pub fn advice(name: &str, known: &[&str]) -> String {
    /// A longer list would be of no help.
    const MAX_LISTED: usize = 12;
    match nearest(name, known.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if known.is_empty() => "it has none".to_owned(),
        None if known.len() <= MAX_LISTED => format!("it has {}", crate::errors::listed(known)),
        None => "see its documentation".to_owned(),
    }
}
