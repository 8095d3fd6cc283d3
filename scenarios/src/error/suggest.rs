//! What a mistyped name may have meant.

use std::cmp::Reverse;

/// The most names whose distance is worked out, which takes the product of the two lengths.
const COMPARED: usize = 2000;

/// The nearest of the `known` names, if one is near.
pub(crate) fn nearest<'a, S: AsRef<str>>(given: &str, known: &'a [S]) -> Option<&'a str> {
    let given: String = given.chars().take(100).collect::<String>().to_lowercase();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        strsim::normalized_damerau_levenshtein(&given, &name)
            .max(strsim::jaro_winkler(&given, &name) - 0.25)
    };
    let mut known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    if known.len() > COMPARED {
        known.sort_by_cached_key(|name| Reverse(shared_ends(&given, name)));
        known.truncate(COMPARED);
    }
    let scored = known.into_iter().rev().map(|name| (likeness(name), name));
    scored
        .filter(|(likeness, _)| *likeness >= 0.6)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// The bytes that two names share at their start and at their end. A slip leaves most of them.
fn shared_ends(a: &str, b: &str) -> usize {
    let is_same = |(a, b): &(u8, u8)| a.eq_ignore_ascii_case(b);
    a.bytes().zip(b.bytes()).take_while(is_same).count()
        + a.bytes().rev().zip(b.bytes().rev()).take_while(is_same).count()
}

/// Suggests the nearest of the `known` names, or else lists them.
pub fn did_you_mean<S: AsRef<str>>(given: &str, known: impl IntoIterator<Item = S>) -> String {
    const SHOWN: usize = 16;
    let known: Vec<S> = known.into_iter().collect();
    if let Some(name) = nearest(given, &known) {
        return format!("did you mean `{name}`?");
    }
    let listed: Vec<_> =
        known.iter().take(SHOWN).map(|name| format!("`{}`", name.as_ref())).collect();
    match known.len() {
        0 => "there are none".to_owned(),
        1..=SHOWN => format!("choose from {}", listed.join(", ")),
        count => format!("choose from {} and {} more", listed.join(", "), count - SHOWN),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_is_traced_among_more_names_than_are_compared() {
        let known: Vec<_> = (0..3 * COMPARED).map(|place| format!("com{place}.ModuleOk")).collect();
        for slip in ["con5432.ModuleOk", "COM5432.ModulOk", "com5432_ModuleOk"] {
            assert_eq!(nearest(slip, &known), Some("com5432.ModuleOk"));
        }
    }
}
