//! The scenarios that ship inside the program: the files in `examples/`.

use crate::error::{Error, Result};

/// A shipped scenario.
#[derive(Clone, Copy, Debug)]
pub struct Example {
    /// The file's name without `.toml`.
    pub name: &'static str,
    /// Its text.
    pub text: &'static str,
}

/// All of them, by name. The build script makes the list.
pub const EXAMPLES: &[Example] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

impl Example {
    /// Finds one by its name.
    pub fn named(name: &str) -> Result<Self> {
        let found = EXAMPLES
            .iter()
            .find(|example| example.name.eq_ignore_ascii_case(name.trim_end_matches(".toml")));
        found.copied().ok_or_else(|| {
            Error::new(format!("there is no example `{name}`"))
                .suggest(name, EXAMPLES.iter().map(|example| example.name))
        })
    }

    /// Its first line, which says what it shows.
    pub fn summary(self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches(['#', ' '])
    }
}
