//! The names of groups: one spelling for each value, whichever reader it came through.

use std::borrow::Cow;
use std::collections::HashMap;

use chrono::{DateTime, NaiveDateTime, NaiveTime};
use easyuq::features::Feature;
use unicode_normalization::UnicodeNormalization;

use crate::finding::Finding;
use crate::text::{GROUP_SEPARATOR, exact};

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

/// A time of day in nanoseconds as `06:30:00`, with any fraction of a second.
pub fn clock_text(nanoseconds: i128) -> String {
    let (seconds, rest) = (nanoseconds / SECOND, nanoseconds % SECOND);
    let fraction = format!(".{rest:09}");
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// A duration in nanoseconds as pandas writes it: `1 days 06:00:00`.
pub fn duration_text(nanoseconds: i128) -> String {
    let sign = if nanoseconds < 0 { "+" } else { "" };
    format!(
        "{} days {sign}{}",
        nanoseconds.div_euclid(DAY),
        clock_text(nanoseconds.rem_euclid(DAY))
    )
}

/// The nanoseconds of `1 days 06:00:00`, `1 day, 6:00:00`, `1 days` or `06:00:00`.
pub fn duration(text: &str) -> Option<i128> {
    let (days, clock) = text.split_once(" day").unwrap_or(("0", text));
    let clock = match clock.trim_start_matches(['s', ',', ' ', '+']) {
        "" => NaiveTime::MIN,
        clock => NaiveTime::parse_from_str(clock, "%H:%M:%S%.f").ok()?,
    };
    let within = (clock - NaiveTime::MIN).num_nanoseconds()?;
    Some(i128::from(days.parse::<i64>().ok()?) * DAY + i128::from(within))
}

/// An ISO date with a time of day: in UTC if it has a zone, and otherwise without a midnight.
fn timestamp(cell: &str) -> Option<String> {
    let cell = cell.replacen(' ', "T", 1);
    if let Ok(zoned) = DateTime::parse_from_str(&cell, "%Y-%m-%dT%H:%M:%S%.f%#z") {
        return Some(zoned.naive_utc().format("%Y-%m-%dT%H:%M:%S%.fZ").to_string());
    }
    let local = |format| NaiveDateTime::parse_from_str(&cell, format).ok();
    let time = local("%Y-%m-%dT%H:%M:%S%.f").or_else(|| local("%Y-%m-%dT%H:%M"))?;
    let format = if time.time() == NaiveTime::MIN { "%Y-%m-%d" } else { "%Y-%m-%dT%H:%M:%S%.f" };
    Some(time.format(format).to_string())
}

/// An ISO date, perhaps with a time of day, as a number of years such as 2024.37.
pub fn years(cell: &str) -> Option<f64> {
    let day = chrono::NaiveDate::parse_from_str(cell.get(..10)?, "%Y-%m-%d").ok()?;
    let whole = if cell.len() == 10 { cell.into() } else { timestamp(cell)? };
    let time = NaiveDateTime::parse_from_str(whole.trim_end_matches('Z'), "%Y-%m-%dT%H:%M:%S%.f");
    Some(1970.0 + time.unwrap_or(day.into()).and_utc().timestamp() as f64 / (365.2425 * 86_400.0))
}

/// A whole number without the `.0` that a column of floats gives it.
#[inline]
pub fn without_zero_fraction(cell: &str) -> &str {
    cell.strip_suffix(".0").filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(cell)
}

/// The name of the group that a trimmed cell stands for.
///
/// Spellings that programs give to one value get one name. Those that people tell apart, such as
/// `03` and `3` or `1.1` and `1.10`, stay apart.
#[inline]
pub fn name(cell: &str) -> Cow<'_, str> {
    if !cell.is_ascii() {
        return cell.nfc().collect::<String>().into();
    }
    let respelled = match cell.as_bytes() {
        [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', ..] => timestamp(cell),
        [b'0'..=b'9' | b'-', ..] if cell.contains(" day") => duration(cell).map(duration_text),
        [b'0'..=b'9' | b'-', ..] if cell.contains("e-") || cell.contains("e+") => {
            // Only with all its digits, so that no two numbers merge.
            let digits = |text: &str| text.split('e').next().map(String::from);
            let number = cell.parse::<f64>().ok();
            number.filter(|number| digits(&format!("{number:e}")) == digits(cell)).map(exact)
        }
        b"True" | b"TRUE" | b"False" | b"FALSE" => Some(cell.to_lowercase()),
        _ => None,
    };
    respelled.map_or_else(|| without_zero_fraction(cell).into(), Cow::from)
}

/// [`name`] for each cell of a key.
pub fn key(cells: &str) -> String {
    cells.split(GROUP_SEPARATOR).map(name).collect::<Vec<_>>().join(&GROUP_SEPARATOR.to_string())
}

/// A key without the `b'…'` in which Python's models once kept labels that were bytes.
pub(crate) fn undecorated(key: &str) -> String {
    let cells = key.split(GROUP_SEPARATOR).map(|cell| {
        cell.strip_prefix("b'").and_then(|rest| rest.strip_suffix('\'')).unwrap_or(cell)
    });
    cells.collect::<Vec<_>>().join(&GROUP_SEPARATOR.to_string())
}

/// A number for a name, the same on every platform and in every release. Two of a million names share one
/// about once in 30 million tables.
pub fn hash(name: &str) -> u64 {
    name.bytes().fold(0, |hash, byte| easyuq::derive_seed(hash, byte.into()))
}

/// The groups whose keys differ only in case, if there are any.
pub(crate) fn alike<'a>(keys: impl Iterator<Item = &'a str>) -> Option<Finding> {
    twins(keys).map(|pairs| Finding::AlikeNames { pairs })
}

/// The same for the categories of each feature.
pub(crate) fn alike_categories(features: &[Feature]) -> impl Iterator<Item = Finding> {
    features.iter().filter_map(|feature| {
        let pairs = twins(feature.categories.iter().flatten().map(String::as_str))?;
        Some(Finding::AlikeCategories { feature: feature.name.clone(), pairs })
    })
}

fn twins<'a>(keys: impl Iterator<Item = &'a str>) -> Option<Vec<[String; 2]>> {
    let mut first = HashMap::new();
    let twin = |key: &'a str| {
        let earlier = *first.entry(key.to_lowercase()).or_insert(key);
        (earlier != key).then(|| [earlier.into(), key.into()])
    };
    let pairs: Vec<_> = keys.filter_map(twin).collect();
    (!pairs.is_empty()).then_some(pairs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_has_one_name_and_no_two_share_one() {
        let values: [&[&str]; 16] = [
            &["K\u{f6}ln", "Ko\u{308}ln"],
            &["true", "True", "TRUE"],
            &["3", "3.0"],
            &["03"],
            &["1.1"],
            &["1.10"],
            &["0.00001", "1e-05", "1e-5"],
            &["1.00000000000000000001e-5"],
            &["1e5"],
            &["2024-01-05", "2024-01-05 00:00:00", "2024-01-05T00:00:00.000000000"],
            &["2024-01-05T06:00:00", "2024-01-05 06:00"],
            &["2024-01-05T06:00:00Z", "2024-01-05 07:00:00+01:00", "2024-01-05T06:00:00.000+0000"],
            &["1 days 00:00:00", "1 days", "1 day, 0:00:00"],
            &["0 days 06:00:00.5", "0 days 06:00:00.500000"],
            &["-1 days +18:00:00", "-1 day, 18:00:00"],
            &["2 days ahead"],
        ];
        for spellings in values {
            spellings.iter().for_each(|cell| assert_eq!(name(cell), spellings[0]));
        }
        assert_eq!(duration("-1 days +18:00:00"), Some(-6 * 3600 * SECOND));
    }
}
