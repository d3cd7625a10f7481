//! Numbers as people write them.

pub(super) use crate::formats::is_missing;

/// The decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Mark {
    /// 1.5, and 1,234 is a thousand and more.
    Point,
    /// 1,5, and 1.234 is a thousand and more.
    Comma,
}

/// What is known of a column's decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Convention {
    Unknown,
    /// Other cells show it.
    Seen(Mark),
    /// The user said so.
    Stated(Mark),
}

impl Convention {
    pub fn is_comma(self) -> bool {
        matches!(self, Self::Seen(Mark::Comma) | Self::Stated(Mark::Comma))
    }
}

/// The cell's value if `mark` is the decimal mark, and any other mark groups thousands. True is 1.
fn read_as(cell: &str, mark: Mark) -> Option<f64> {
    let (decimal, other) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    if let Some(truth) = ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word)) {
        return Some(truth as f64);
    }
    let cell = cell.strip_suffix('%').map_or(cell, str::trim_end).replace('−', "-");
    let (whole, fraction) = cell.split_once(decimal).unwrap_or((&cell, ""));
    let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let lead = groups[0].trim_start_matches(['+', '-']);
    let is_grouped = (1..=3).contains(&lead.len())
        && is_digits(lead)
        && !lead.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3 && is_digits(group));
    let point = if cell.contains(decimal) { "." } else { "" };
    (groups.len() == 1 || is_grouped)
        .then(|| format!("{}{point}{fraction}", groups.concat()).parse().ok())?
}

pub(super) fn is_number(cell: &str) -> bool {
    !is_missing(cell)
        && [Mark::Point, Mark::Comma].into_iter().any(|mark| read_as(cell, mark).is_some())
}

/// The decimal mark, if the cell is a number under only one.
pub(super) fn evidence(cell: &str) -> Option<Mark> {
    match (read_as(cell, Mark::Point), read_as(cell, Mark::Comma)) {
        (Some(_), None) => Some(Mark::Point),
        (None, Some(_)) => Some(Mark::Comma),
        _ => None,
    }
}

/// Whether the cell has one point, which may be decimal or group thousands.
pub(super) fn has_doubtful_point(cell: &str) -> bool {
    cell.contains('.') && !cell.ends_with('%') && is_number(cell) && evidence(cell).is_none()
}

/// A trimmed cell's finite value, nothing if it is missing, or what is wrong with it.
#[inline]
pub(super) fn parse(cell: &str, convention: Convention) -> Result<Option<f64>, &'static str> {
    if !convention.is_comma()
        && let Ok(value) = cell.parse::<f64>()
        && value.is_finite()
    {
        return Ok(Some(value));
    }
    if is_missing(cell) {
        return Ok(None);
    }
    let value = match (read_as(cell, Mark::Point), read_as(cell, Mark::Comma), convention) {
        (None, None, _) => return Err("is not a number"),
        (Some(value), _, Convention::Stated(Mark::Point))
        | (_, Some(value), Convention::Stated(Mark::Comma)) => value,
        (Some(point), Some(comma), _) if point == comma => point,
        (Some(_), Some(value), Convention::Seen(Mark::Comma)) if cell.contains(',') => value,
        (Some(value), Some(_), _) if !convention.is_comma() && cell.contains('.') => value,
        (Some(_), Some(_), _) => {
            return Err(
                "is ambiguous: the mark may be decimal or group thousands; pass --decimal point or --decimal comma",
            );
        }
        (Some(value), None, Convention::Unknown | Convention::Seen(Mark::Point))
        | (None, Some(value), Convention::Unknown | Convention::Seen(Mark::Comma)) => value,
        (Some(_), None, _) => return Err("has a decimal point, but the column has decimal commas"),
        (None, Some(_), _) => return Err("has a decimal comma, but the column has decimal points"),
    };
    if value.is_finite() { Ok(Some(value)) } else { Err("is not finite") }
}

#[cfg(test)]
mod tests {
    use super::Convention::{Seen, Stated, Unknown};
    use super::Mark::{Comma, Point};
    use super::*;

    #[test]
    fn only_unambiguous_numbers_are_read() {
        for (cell, convention, value) in [
            ("1.234", Unknown, 1.234),
            ("0,234", Unknown, 0.234),
            ("−1,5e2", Unknown, -150.0),
            ("1,234", Seen(Comma), 1.234),
            ("1,234", Stated(Point), 1234.0),
            ("1.234", Stated(Comma), 1234.0),
            ("1,234.5", Seen(Point), 1234.5),
            ("1.234.567", Seen(Comma), 1_234_567.0),
            ("1\u{a0}234,5", Seen(Comma), 1234.5),
            ("7", Seen(Comma), 7.0),
            ("12%", Unknown, 12.0),
            ("TRUE", Seen(Comma), 1.0),
            ("False", Unknown, 0.0),
            ("-19,5\u{a0}%", Seen(Comma), -19.5),
        ] {
            assert_eq!(parse(cell, convention), Ok(Some(value)), "{cell}");
        }
        for (cell, convention, cause) in [
            ("1,234", Unknown, "ambiguous"),
            ("1,234", Seen(Point), "ambiguous"),
            ("1.234", Seen(Comma), "ambiguous"),
            ("1,5", Seen(Point), "decimal comma,"),
            ("1.5", Stated(Comma), "decimal point,"),
            ("1,23,4", Unknown, "not a number"),
            ("12%%", Unknown, "not a number"),
            ("1e999", Unknown, "not finite"),
            ("-inf", Seen(Comma), "not finite"),
        ] {
            assert!(parse(cell, convention).is_err_and(|error| error.contains(cause)), "{cell}");
        }
        assert_eq!(parse("nan", Unknown), Ok(None));
    }
}
