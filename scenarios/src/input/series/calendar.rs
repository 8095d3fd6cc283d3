//! Dates and times of day, in nanoseconds.

use jiff::civil::Date;

use super::number::scaled;

const SECOND: i128 = 1_000_000_000;
pub const DAY: i128 = 86_400 * SECOND;

pub fn is_date(cell: &str) -> bool {
    date_time(cell, true).or_else(|| date_time(cell, false)).is_some()
}

pub fn is_time_of_day(cell: &str) -> bool {
    time_of_day(cell, true).is_some()
}

fn whole(text: &str) -> Option<i128> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse::<u32>().ok().filter(|_| is_plain).map(i128::from)
}

/// `8:30:05,25`, `8:30 PM` or `30:05.2`; and `8:30`, if two numbers may be hours and minutes.
pub fn time_of_day(text: &str, has_hours: bool) -> Option<i128> {
    let (text, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let (first, rest) = text.trim_end().split_once(':')?;
    let (hours, minutes, seconds) = match rest.split_once(':') {
        Some((minutes, seconds)) => (first, minutes, seconds),
        None if rest.contains(['.', ',']) => ("0", first, rest),
        None if has_hours || !suffix.is_empty() => (first, rest, "0"),
        None => return None,
    };
    let (seconds, fraction) = seconds.split_once(['.', ',']).unwrap_or((seconds, "0"));
    let (hours, minutes, seconds) = (whole(hours)?, whole(minutes)?, whole(seconds)?);
    let hours = match suffix.to_lowercase().as_str() {
        "" | "uhr" => hours,
        "am" if hours <= 12 => hours % 12,
        "pm" if hours <= 12 => hours % 12 + 12,
        _ => return None,
    };
    let is_valid = (minutes < 60 || hours == 0)
        && seconds <= 60
        && fraction.bytes().all(|byte| byte.is_ascii_digit());
    let fraction = scaled(&format!("0.{fraction}"), SECOND as u64).filter(|_| is_valid)?;
    Some(((hours * 60 + minutes) * 60 + seconds) * SECOND + fraction)
}

/// Turns `14-Mar-2024`, `14. März 2024` or `March 14, 2024` at the start into `14.3.2024`.
fn without_month_name(text: &str) -> Option<String> {
    const MONTHS: [&str; 12] = [
        "jan jän",
        "feb",
        "mar mär mrz",
        "apr",
        "may mai",
        "jun",
        "jul",
        "aug",
        "sep",
        "oct okt",
        "nov",
        "dec dez",
    ];
    let (mut words, mut rest) = ([""; 3], text);
    for word in &mut words {
        rest = rest.trim_start_matches([' ', '-', '.', ',', '/']);
        let end = rest.find(|character: char| !character.is_alphanumeric());
        (*word, rest) = rest.split_at(end.unwrap_or(rest.len()));
    }
    let [day, name, year] =
        if whole(words[0]).is_some() { words } else { [words[1], words[0], words[2]] };
    let name = Some(name).filter(|name| name.starts_with(char::is_alphabetic))?.to_lowercase();
    let month = MONTHS.iter().position(|own| own.split(' ').any(|own| name.starts_with(own)))?;
    Some(format!("{day}.{}.{year}{rest}", month + 1))
}

/// The nanoseconds since 1970 of a date with an optional time of day and offset from UTC.
pub fn date_time(text: &str, day_first: bool) -> Option<i128> {
    let numeric = without_month_name(text);
    let text = numeric.as_deref().or(text.strip_prefix("DT#")).unwrap_or(text);
    let (first, rest) = text.split_once(['-', '.', '/'])?;
    let separator = text[first.len()..].chars().next()?;
    let (second, rest) = rest.split_once(separator)?;
    let digits = rest.find(|character: char| !character.is_ascii_digit());
    let (third, rest) = rest.split_at(digits.unwrap_or(rest.len()));
    let (year, month, day) = match (first.len(), third.len()) {
        (4, 1 | 2) => (first, second, third),
        (1 | 2, 2 | 4) if day_first || separator == '.' => (third, second, first),
        (1 | 2, 2 | 4) => (third, first, second),
        _ => return None,
    };
    let century = if year.len() == 2 { 2000 } else { 0 };
    let year = i16::try_from(whole(year)? + century).ok()?;
    let date =
        Date::new(year, whole(month)?.try_into().ok()?, whole(day)?.try_into().ok()?).ok()?;
    let midnight = date.duration_since(Date::constant(1970, 1, 1)).as_nanos();

    let rest = rest.trim_start_matches([' ', 'T', ',', '-', '_']);
    let rest = rest.trim_end_matches("UTC").trim_end_matches('Z').trim_end();
    if rest.is_empty() {
        return Some(midnight);
    }
    let (time, offset) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
    let ahead = match offset.split_at_checked(1) {
        None => 0,
        Some((sign, digits)) => {
            // `2`, `02`, `5:30`, `0530` or `05:30`.
            let digits = digits.replace(':', "");
            let number = whole(&digits).filter(|_| digits.len() <= 4)?;
            let minutes =
                if digits.len() <= 2 { number * 60 } else { number / 100 * 60 + number % 100 };
            minutes * 60 * SECOND * if sign == "-" { -1 } else { 1 }
        }
    };
    Some(midnight + time_of_day(time.trim_end(), true)? - ahead)
}
