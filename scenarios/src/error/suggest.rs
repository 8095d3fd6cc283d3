//! What a mistyped name may have meant.

/// The nearest of the `known` names, if one is near.
pub(crate) fn nearest<'a, S: AsRef<str>>(given: &str, known: &'a [S]) -> Option<&'a str> {
    let given: String = given.chars().take(100).collect::<String>().to_lowercase();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        strsim::normalized_damerau_levenshtein(&given, &name)
            .max(strsim::jaro_winkler(&given, &name) - 0.25)
    };
    let scored = known.iter().rev().map(|name| (likeness(name.as_ref()), name.as_ref()));
    scored
        .filter(|(likeness, _)| *likeness >= 0.6)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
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
