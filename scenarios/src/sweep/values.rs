//! One `KEY=VALUES` of a sweep.

use toml_edit::Value;

use super::MAX_POINTS;
use crate::error::{Error, Result};

/// Settings that change together, and the values that they take.
#[derive(Clone, Debug)]
pub struct Axis {
    /// As `Draft::set` takes them.
    pub keys: Vec<String>,
    /// As the user wrote them, with ranges spelt out.
    pub values: Vec<String>,
}

impl Axis {
    /// Reads `com.Forward=1..7`, `x2x.cycle=400us,1ms` or `com.InputMTU,com.OutputMTU=7..27:4`.
    pub fn parse(text: &str) -> Result<Self> {
        let wrong = |message: &str| {
            Error::new(message).help("write it as com.Forward=1..7 or x2x.cycle=400us,1ms")
        };
        let (keys, list) = text.split_once('=').ok_or_else(|| wrong("there is no `=`"))?;
        let keys: Vec<_> = keys.split(',').map(|key| key.trim().to_owned()).collect();
        if keys.iter().any(|key| key.split('.').any(str::is_empty)) {
            return Err(wrong("a key is missing, or a part of one"));
        }
        let mut values = Vec::new();
        for item in items(list) {
            match item.split_once("..").filter(|(first, _)| Number::parse(first).is_some()) {
                _ if item.is_empty() => return Err(wrong("a value is missing")),
                Some((first, rest)) => values.extend(range(item, first, rest)?),
                None => values.push(item.to_owned()),
            }
            if values.len() > MAX_POINTS {
                return Err(too_many(list));
            }
        }
        Ok(Self { keys, values })
    }

    /// Its heading.
    pub fn name(&self) -> String {
        self.keys.join(",")
    }
}

/// What is no TOML value, such as `400us`, is a string.
pub(super) fn toml_value(text: &str) -> Value {
    text.parse().ok().filter(|value: &Value| !value.is_datetime()).unwrap_or_else(|| text.into())
}

/// Splits at the commas outside brackets and quotes.
fn items(list: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quote, mut is_escaped) = (0, None, false);
    let is_separator = move |character: char| {
        match (quote, character) {
            _ if std::mem::take(&mut is_escaped) => {}
            (Some('"'), '\\') => is_escaped = true,
            (Some(open), _) => quote = quote.filter(|_| character != open),
            (None, '"' | '\'') => quote = Some(character),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            (None, ',') => return depth == 0,
            _ => {}
        }
        false
    };
    list.split(is_separator).map(str::trim)
}

/// A decimal number in billionths, so that steps add up exactly, and its unit.
struct Number<'a>(i128, &'a str);

impl<'a> Number<'a> {
    const ONE: i128 = 1_000_000_000;

    fn parse(text: &'a str) -> Option<Self> {
        let text = text.trim();
        let is_numeric = |character: char| character.is_ascii_digit() || "-.".contains(character);
        let unit = text.trim_start_matches(is_numeric);
        let digits = &text[..text.len() - unit.len()];
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let is_plain = whole.ends_with(|digit: char| digit.is_ascii_digit())
            && whole.len() <= 20
            && fraction.len() <= 9
            && !unit.contains(is_numeric);
        let billionths = format!("{whole}{fraction:0<9}").parse().ok().filter(|_| is_plain)?;
        Some(Self(billionths, unit.trim()))
    }
}

impl std::fmt::Display for Number<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (sign, size) = (if self.0 < 0 { "-" } else { "" }, self.0.abs());
        let digits = format!("{}.{:09}", size / Self::ONE, size % Self::ONE);
        write!(f, "{sign}{}{}", digits.trim_end_matches('0').trim_end_matches('.'), self.1)
    }
}

/// `FIRST..LAST` or `FIRST..LAST:STEP`.
fn range(item: &str, first: &str, rest: &str) -> Result<Vec<String>> {
    let wrong = |problem: &str, help: &str| Error::new(format!("`{item}` {problem}")).help(help);
    let number = |text| {
        Number::parse(text).ok_or_else(|| wrong("is not a range", "write 1..7 or 1ms..4ms:0.5ms"))
    };
    let (last, step) = rest.split_once(':').map_or((rest, None), |(last, step)| (last, Some(step)));
    let (Number(first, unit), last) = (number(first)?, number(last)?);
    let given_step = step.map(number).transpose()?;
    let step = given_step.as_ref().map_or(Number::ONE, |step| step.0);
    if last.1 != unit || given_step.as_ref().is_some_and(|step| step.1 != unit) {
        Err(wrong("mixes units", "give all of its numbers the same, as in 400us..2000us:400us"))
    } else if last.0 < first || step <= 0 {
        Err(wrong("does not rise", "start with the lowest value, and step by more than zero"))
    } else if given_step.is_none() && (first % Number::ONE != 0 || last.0 % Number::ONE != 0) {
        Err(wrong("needs a step", "add it after a colon, as in 0..0.1:0.02"))
    } else if (last.0 - first) / step >= MAX_POINTS as i128 {
        Err(too_many(item))
    } else {
        let places = 0..=(last.0 - first) / step;
        Ok(places.map(|place| Number(first + place * step, unit).to_string()).collect())
    }
}

fn too_many(text: &str) -> Error {
    Error::new(format!("`{text}` has more than {MAX_POINTS} values"))
        .help("take larger steps, as in 0..1000000:1000")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(list: &str) -> Vec<String> {
        Axis::parse(&format!("key={list}")).unwrap().values
    }

    #[test]
    fn ranges_include_both_ends_and_step_exactly() {
        assert_eq!(values("1..3,7"), ["1", "2", "3", "7"]);
        assert_eq!(values("0..0.3:0.1"), ["0", "0.1", "0.2", "0.3"]);
        assert_eq!(values("-0.5degC..1degC:0.75degC"), ["-0.5degC", "0.25degC", "1degC"]);
        assert_eq!(values("100us..350us:100us"), ["100us", "200us", "300us"]);
    }

    #[test]
    fn commas_in_brackets_and_quotes_do_not_separate() {
        assert_eq!(
            values(r#"[1, 9], "a\",b", {x=1,y=2}, ../gps.nmea"#),
            ["[1, 9]", r#""a\",b""#, "{x=1,y=2}", "../gps.nmea"]
        );
    }

    #[test]
    fn a_wrong_list_says_what_is_wrong() {
        for (text, problem) in [
            ("key", "no `=`"),
            ("com.=1", "key is missing"),
            ("key=1,,2", "value is missing"),
            ("key=1..", "not a range"),
            ("key=7..1", "does not rise"),
            ("key=1..7:0", "does not rise"),
            ("key=400us..1ms", "mixes units"),
            ("key=0..0.1", "needs a step"),
            ("key=0..99999999999999999999", "more than"),
        ] {
            assert!(Axis::parse(text).unwrap_err().message().contains(problem), "{text}");
        }
    }
}
