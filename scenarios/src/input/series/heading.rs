//! The heading of a column, and the unit in it: `T [°C]`, `I (mA)`, `t/ms`, `time_s`, `Zeit in s`.

use crate::error::{Error, Result};
use crate::input::quantity::{Dimension, nanos_in};

#[derive(Debug, Default)]
pub struct Heading {
    pub text: String,
    /// Without the unit.
    name: String,
    unit: String,
    /// Whether `unit` is certainly meant as one, and is not just the name's last word.
    is_declared: bool,
}

impl Heading {
    /// `unit_below` is the cell in a row of units, if there is one.
    pub fn new(text: &str, unit_below: &str) -> Self {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let bracketed = text.strip_suffix([']', ')']).and_then(|rest| rest.rsplit_once(['[', '(']));
        let last_word = || text.rsplit_once(" in ").or_else(|| text.rsplit_once(['/', '_', ' ']));
        let (name, unit) = match without_brackets(unit_below) {
            "" | "-" => bracketed.or_else(last_word).unwrap_or((&text, "")),
            unit => (text.as_str(), unit),
        };
        Self {
            is_declared: bracketed.is_some() || !matches!(without_brackets(unit_below), "" | "-"),
            name: name.trim().to_owned(),
            unit: unit.trim().to_owned(),
            text,
        }
    }

    pub fn is_called(&self, wanted: &str) -> bool {
        let wanted = wanted.trim().to_lowercase();
        self.text.to_lowercase() == wanted
            || ((self.is_declared || is_unit(&self.unit)) && self.name.to_lowercase() == wanted)
    }

    pub fn names_time(&self) -> bool {
        let text = self.text.to_lowercase();
        let first = text.split(|character: char| !character.is_alphanumeric()).next();
        let words = ["time", "zeit", "uhrzeit", "date", "datum", "elapsed", "seconds", "sekunden"];
        let has_other_unit = self.is_declared && is_unit(&self.unit) && !self.has_time_unit();
        !has_other_unit
            && first.is_some_and(|first| {
                words.iter().any(|word| first.starts_with(word)) || self.name == "t"
            })
    }

    fn has_time_unit(&self) -> bool {
        nanos_in(&self.unit).is_some()
    }

    /// Whether the column just counts the rows.
    pub fn names_index(&self) -> bool {
        let text = self.text.to_lowercase();
        ["", "#", "no", "nr", "n", "index", "id", "row", "sample", "zeile"]
            .contains(&text.trim_end_matches('.'))
    }

    /// The nanoseconds that a bare 1 in this column stands for, if it says.
    pub fn time_unit(&self) -> Result<Option<u64>> {
        // A heading such as `Time (UTC)` or `t [hh:mm:ss]` has no bare numbers below it.
        match nanos_in(&self.unit).or_else(|| nanos_in(&self.text)) {
            Some(nanos) => Ok(Some(nanos)),
            None if self.is_declared && is_unit(&self.unit) => {
                Err(Error::new(format!("the column `{}` does not hold times", self.text))
                    .help("put the times first, or call their column `time`"))
            }
            None => Ok(None),
        }
    }

    /// The unit of the bare numbers in this column.
    pub fn unit_of<'a>(&'a self, dimension: &'a Dimension) -> Result<&'a str> {
        // In `Sensor A` and `Phase C` the letter is no unit, but in `I/A` and `I_A` it is.
        let is_label = !self.is_declared
            && self.unit.len() == 1
            && self.unit != "%"
            && self.text == format!("{} {}", self.name, self.unit);
        let is_foreign = self.is_declared || (self.unit.len() > 1 && is_unit(&self.unit));
        if dimension.power_of(&self.unit).is_some() && !is_label {
            Ok(&self.unit)
        } else if is_foreign && !matches!(self.unit.as_str(), "" | "-") {
            let units: Vec<_> = dimension.units.iter().map(|(unit, _)| *unit).collect();
            let message = format!(
                "the column `{}` is in `{}`, which is no unit of {}",
                self.text, self.unit, dimension.name
            );
            Err(Error::new(message).help(format!("give its values in {}", units.join(", "))))
        } else {
            Ok(dimension.units[0].0)
        }
    }
}

fn without_brackets(text: &str) -> &str {
    text.trim_matches(['[', ']', '(', ')', ' '])
}

/// Whether `text` is any unit that we know, or one that must not be taken for one of ours.
pub fn is_unit(text: &str) -> bool {
    let text = without_brackets(text);
    nanos_in(text).is_some()
        || Dimension::ALL.iter().any(|dimension| dimension.power_of(text).is_some())
        || ["°F", "degF"].contains(&text)
}
