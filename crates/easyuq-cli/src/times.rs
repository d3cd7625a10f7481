//! Times as people write them. A whole column is read in one way.

use std::collections::HashMap;

use chrono::format::{Parsed, StrftimeItems, parse_and_remainder};
use chrono::{Datelike, FixedOffset, NaiveDate, NaiveTime};
use easyuq_table::text::quoted;

/// Which of two leading numbers is the day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    /// The day comes first, as in 31/12/2023.
    Dmy,
    /// The month comes first, as in 12/31/2023.
    Mdy,
}

/// How a column's times are read. Dates become seconds from 1970.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Clock {
    Numbers,
    /// With the zone of the earliest time, if they have one.
    Dates(DateOrder, Option<FixedOffset>),
}

/// A line, and what is wrong there.
type Fault = (usize, String);

/// Dates that need no order. In each, `-` also stands for a point, a slash or a space.
const PLAIN_DATES: [&str; 7] =
    ["%Y-%m-%d", "%d-%B-%Y", "%d-%B-%y", "%B-%d-%Y", "%Y%m%d", "%Y-%m", "%B-%Y"];
const TIMES: [&str; 7] =
    ["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M", "%H%M%S", "%H%M", "%H"];

/// The value that `text` starts with under a format, and the rest.
fn leading<'a, T>(
    text: &'a str,
    format: &str,
    value: impl Fn(&mut Parsed) -> Option<T>,
) -> Option<(T, &'a str)> {
    let mut parsed = Parsed::new();
    let rest = parse_and_remainder(&mut parsed, text, StrftimeItems::new(format)).ok()?;
    Some((value(&mut parsed)?, rest))
        .filter(|_| !rest.starts_with(|letter: char| letter.is_ascii_digit()))
}

/// A time of day, which may be absent, and then perhaps a zone.
fn time_of_day(text: &str) -> Option<(NaiveTime, Option<FixedOffset>)> {
    let zone = |rest: &str| match rest.trim() {
        "" => Some(None),
        "Z" | "z" | "UTC" | "GMT" => Some(FixedOffset::east_opt(0)),
        offset => {
            leading(offset.trim_start_matches("UTC"), "%#z", |parsed| parsed.to_fixed_offset().ok())
                .filter(|zone| zone.1.is_empty())
                .map(|zone| Some(zone.0))
        }
    };
    let Some(text) = text.strip_prefix(['T', ' ', ',']).map(str::trim_start) else {
        return text.is_empty().then_some((NaiveTime::MIN, None));
    };
    TIMES.iter().find_map(|format| {
        let (time, rest) = leading(text, format, |parsed| {
            parsed
                .minute()
                .or_else(|| parsed.set_minute(0).ok().map(|()| 0))
                .and(parsed.to_naive_time().ok())
        })?;
        Some((time, zone(rest)?))
    })
}

/// The seconds from 1970, and the zone if there is one.
fn instant(cell: &str, order: DateOrder) -> Option<(f64, Option<FixedOffset>)> {
    // Some programs write 20231231 as 2.0231231e7.
    let whole = cell.parse::<f64>().ok().map(|number| number.to_string());
    if whole.as_ref().is_some_and(|digits| {
        digits.len() != 8 || !digits.bytes().all(|byte| byte.is_ascii_digit())
    }) {
        return None;
    }
    let cell = whole.unwrap_or_else(|| cell.replace(", ", " "));
    let ordered =
        if order == DateOrder::Dmy { ["%d-%m-%Y", "%d-%m-%y"] } else { ["%m-%d-%Y", "%m-%d-%y"] };
    let separator = cell
        .chars()
        .find(|letter| !letter.is_alphanumeric())
        .filter(|letter| "./ ".contains(*letter))
        .unwrap_or('-');
    PLAIN_DATES.iter().chain(&ordered).find_map(|format| {
        let date = |parsed: &mut Parsed| -> Option<NaiveDate> {
            parsed.day().or_else(|| parsed.set_day(1).ok().map(|()| 1))?;
            parsed.to_naive_date().ok().filter(|date| (1000..=9999).contains(&date.year()))
        };
        let (date, rest) = leading(&cell, &format.replace('-', &separator.to_string()), date)?;
        let (time, zone) = time_of_day(rest)?;
        let local = date.and_time(time).and_utc();
        Some((
            local.timestamp_micros() as f64 / 1e6
                - f64::from(zone.map_or(0, |zone| zone.local_minus_utc())),
            zone,
        ))
    })
}

fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().filter(|number: &f64| number.is_finite())
}

impl Clock {
    /// Reads cells, each with its line. It gives the value of each distinct one.
    pub fn read<'a>(
        cells: impl Iterator<Item = (&'a str, usize)>,
        stated: Option<DateOrder>,
    ) -> Result<(Self, HashMap<&'a str, f64>), Fault> {
        let mut lines: HashMap<&str, usize> = HashMap::new();
        cells.for_each(|(cell, line)| {
            lines.entry(cell).and_modify(|first| *first = line.min(*first)).or_insert(line);
        });
        let mut cells: Vec<(&str, usize)> = lines.into_iter().collect();
        cells.sort_unstable_by_key(|cell| cell.1);
        let by_cell = |values: Vec<f64>| cells.iter().map(|cell| cell.0).zip(values).collect();
        // Points go with the day first, unless that is impossible.
        let (usual, unusual) =
            stated.map_or((DateOrder::Dmy, DateOrder::Mdy), |order| (order, order));
        let [first, second] = [usual, unusual]
            .map(|order| cells.iter().map_while(|cell| instant(cell.0, order)).collect::<Vec<_>>());
        let is_whole = |read: &[_]| !cells.is_empty() && read.len() == cells.len();
        let (order, read) = match (is_whole(&first), is_whole(&second)) {
            (true, true)
                if let Some(at) = (0..cells.len()).find(|&at| {
                    first[at] != second[at] && cells[at].0.matches('.').count() < 2
                }) =>
            {
                let cause = "may have the day or the month first, and no other date tells; pass --date-order dmy or --date-order mdy";
                return Err((cells[at].1, format!("{} {cause}", quoted(cells[at].0))));
            }
            (true, _) => (usual, first),
            (_, true) => (unusual, second),
            _ => {
                let numbers: Vec<f64> = cells.iter().map_while(|cell| number(cell.0)).collect();
                let Some((cell, line)) = cells
                    .get(numbers.len())
                    .and(cells.get(numbers.len().max(first.len()).max(second.len())))
                else {
                    return Ok((Self::Numbers, by_cell(numbers)));
                };
                let examples = "write numbers, or dates such as 2023-12-31, 2023-12-31T06:00+01:00, 31.12.2023, 12/31/2023 or 20231231";
                let like = if *line == cells[0].1 { "" } else { " like those above it" };
                return Err((*line, format!("{} is not a time{like}; {examples}", quoted(cell))));
            }
        };
        if let Some(at) = read.iter().position(|time| time.1.is_some() != read[0].1.is_some()) {
            return Err((
                cells[at].1,
                format!(
                    "only one of {} and {} has a time zone; give all or none",
                    quoted(cells[at].0),
                    quoted(cells[0].0)
                ),
            ));
        }
        let zone = read.iter().min_by(|a, b| a.0.total_cmp(&b.0)).and_then(|earliest| earliest.1);
        Ok((Self::Dates(order, zone), by_cell(read.iter().map(|time| time.0).collect())))
    }

    pub fn has_dates(self) -> bool {
        self != Self::Numbers
    }

    /// A time from the command line. Without a zone it is in that of the column's earliest time.
    pub fn read_argument(self, text: &str) -> Result<f64, String> {
        let (time, kind) = match self {
            Self::Numbers => (number(text.trim()), "number"),
            Self::Dates(order, zone) => {
                let offset = f64::from(zone.map_or(0, |zone| zone.local_minus_utc()));
                (
                    instant(text.trim(), order)
                        .map(|(time, own)| if own.is_some() { time } else { time - offset }),
                    "date",
                )
            }
        };
        time.ok_or_else(|| format!("{} is not a {kind}, as the table's times are", quoted(text)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cells: &[&str]) -> Result<f64, String> {
        let (_, values) = Clock::read(cells.iter().copied().zip(2..), None)
            .map_err(|(line, cause)| format!("{line}: {cause}"))?;
        Ok(values[cells[0]])
    }

    #[test]
    fn every_spelling_gives_the_same_instant() {
        // 2023-12-31 00:00 UTC, by `date -ud 2023-12-31 +%s`.
        const MIDNIGHT: f64 = 1_703_980_800.0;
        let days = "2023-12-31|2023/12/31|31.12.2023|31.12.23|12/31/2023|31/12/2023|12/31/23|31-12-2023|20231231|2.0231231e7|\
            31 Dec 2023|31-Dec-23|December 31, 2023|2023-12-31 00:00:00";
        days.split('|').for_each(|cell| assert_eq!(read(&[cell]), Ok(MIDNIGHT), "{cell}"));
        let evenings = "2023-12-31T18:30|2023-12-31 18:30:00.000|2023-12-31T18:30:00Z|2023-12-31T19:30:00+01:00|2023-12-31 13:30 -0500|\
            2023-12-31 18:30:00 UTC|31.12.2023 18:30|12/31/2023 6:30 PM|20231231T183000Z|2023-12-31T20:30:00+02";
        evenings
            .split('|')
            .for_each(|cell| assert_eq!(read(&[cell]), Ok(MIDNIGHT + 18.5 * 3600.0), "{cell}"));
        for cells in [
            ["01/02/2023", "13/02/2023"],
            ["2/1/2023", "2/13/2023"],
            ["01.02.2023", "02.02.2023"],
            ["2023-02", "2023-03"],
        ] {
            assert_eq!(read(&cells), read(&["2023-02-01"]), "{cells:?}");
        }
        assert_eq!(
            [read(&["2023.5", "7"]), read(&["20231231", "20231301"])],
            [Ok(2023.5), Ok(20_231_231.0)]
        );
    }

    #[test]
    fn doubts_name_the_line_and_the_remedy() {
        for (cells, part) in [
            (
                ["01/01/2023", "01/02/2023"],
                "3: '01/02/2023' may have the day or the month first, and no other date tells; pass --date-order",
            ),
            (["13/01/2023", "01/13/2023"], "3: '01/13/2023' is not a time like those above"),
            (["2023-02-28", "2023-02-30"], "3: '2023-02-30' is not a time"),
            (["7", "soon"], "3: 'soon' is not a time"),
            (["2023-02-28T01:00Z", "2023-02-28T02:00"], "has a time zone"),
        ] {
            assert!(
                read(&cells).is_err_and(|error| error.contains(part)),
                "{cells:?}: {:?}",
                read(&cells)
            );
        }
    }
}
