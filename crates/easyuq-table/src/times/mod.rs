//! Times as people write them, for the program and for Python. A whole column is read in one way.

mod calendar;
mod doubts;
mod lead;
mod period;
mod spelling;

use std::collections::HashMap;

use chrono::{DateTime, Datelike};

pub use calendar::Calendar;
pub use lead::{Lead, LeadUnit, Leads};
pub(crate) use period::check_issues;
pub use period::{Period, seem_swapped};
pub use spelling::DateOrder;

use crate::text::{exact, quoted};
use doubts::Reading;
use spelling::{DAY, Instant, Spelling};

/// A cell, and its line or row.
pub type Cell<'a> = (&'a str, usize);
/// A line or a row, and what is wrong there.
pub type Fault = (usize, String);

const ISO: Spelling = Spelling { order: DateOrder::Dmy, is_stated: false, first_year: 1970 };

/// How a column's times are read. Dates become seconds from 1970.
#[derive(Debug, Clone)]
pub struct Clock {
    /// `None` for numbers.
    spelling: Option<Spelling>,
    /// The distinct times in order, each with its cell if that is a number too.
    times: Vec<(Instant, Option<f64>)>,
    /// Whether any date starts with something else than its whole year.
    needs_order: bool,
}

fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().filter(|number: &f64| number.is_finite())
}

/// The dates or numbers of distinct cells. `option` is how the user gives an order, up to its name.
fn instants(
    cells: &[Cell],
    stated: Option<DateOrder>,
    option: &str,
    has_years: bool,
) -> Result<(Option<Spelling>, Vec<Instant>), Fault> {
    if let Some(months) = doubts::decimal_months(cells)? {
        return Ok((Some(ISO), months.iter().filter_map(|month| ISO.written(month)).collect()));
    }
    // Beside dates, a year stands for its first month.
    let is_year =
        |cell: &Cell| cell.0.len() == 4 && cell.0.parse::<u16>().is_ok_and(|year| year >= 1000);
    let is_mixed = cells.iter().any(is_year) && cells.iter().any(|cell| number(cell.0).is_none());
    if is_mixed && has_years {
        let spelled: Vec<String> = cells
            .iter()
            .map(|cell| format!("{}{}", cell.0, if is_year(cell) { "-01" } else { "" }))
            .collect();
        let cells: Vec<Cell> =
            spelled.iter().zip(cells).map(|(text, cell)| (&**text, cell.1)).collect();
        return instants(&cells, stated, option, false);
    }
    let orders = DateOrder::NAMED
        .iter()
        .map(|order| order.1)
        .filter(|&order| stated.is_none_or(|own| own == order));
    let mut readings: Vec<Reading> =
        orders.map(|order| Reading::new(cells, order, stated.is_some())).collect();
    let furthest = readings.iter().map(|reading| reading.instants.len()).max().unwrap_or(0);
    // Seven digits are a date that lost its zero only beside others that have eight.
    let may_be_dates =
        stated.is_some() || cells.iter().any(|cell| cell.0.len() != 7 || number(cell.0).is_none());
    readings.retain(|reading| may_be_dates && reading.instants.len() == cells.len());
    if let Some(reading) = doubts::choose(cells, readings, option)?.filter(|_| !cells.is_empty()) {
        return Ok((Some(reading.spelling), reading.instants));
    }
    let plain =
        |cell: &Cell| number(cell.0).map(|local| Instant { local, zone: None, short_year: None });
    let numbers: Vec<Instant> = cells.iter().map_while(plain).collect();
    let Some((cell, line)) = cells.get(numbers.len()).and(cells.get(numbers.len().max(furthest)))
    else {
        return Ok((None, numbers));
    };
    let examples = "write numbers, or dates such as 2023-12-31, 2023-12-31T06:00+01:00, 31.12.2023, 12/31/2023 or 20231231";
    let like = if *line == cells[0].1 { "" } else { " like those above it" };
    Err((*line, format!("{} is not a time{like}; {examples}", quoted(cell))))
}

impl Clock {
    /// Reads cells, and gives the value of each distinct one.
    ///
    /// `option` is what the user writes before the name of a date order, such as `--date-order `.
    ///
    /// # Errors
    /// A cell is no time, or the column can be read in more than one way.
    pub fn read<'a>(
        cells: impl Iterator<Item = Cell<'a>>,
        stated: Option<DateOrder>,
        option: &str,
    ) -> Result<(Self, HashMap<&'a str, f64>), Fault> {
        Self::read_with_issues(cells, std::iter::empty(), stated, option)
    }

    /// The same for times and their issues. The times may then be years beside dates.
    ///
    /// # Errors
    /// As [`Self::read`].
    pub fn read_with_issues<'a>(
        times: impl Iterator<Item = Cell<'a>>,
        issues: impl Iterator<Item = Cell<'a>>,
        stated: Option<DateOrder>,
        option: &str,
    ) -> Result<(Self, HashMap<&'a str, f64>), Fault> {
        let mut has_years = true;
        let cells = times.inspect(|cell| has_years &= cell.0.len() == 4).chain(issues);
        let mut lines: HashMap<&str, usize> = HashMap::new();
        cells.for_each(|(cell, line)| {
            lines.entry(cell).and_modify(|first| *first = line.min(*first)).or_insert(line);
        });
        let mut cells: Vec<Cell> = lines.into_iter().collect();
        cells.sort_unstable_by_key(|cell| (cell.1, cell.0));
        let (spelling, read) = instants(&cells, stated, option, has_years)?;
        if let Some(at) = read.iter().position(|time| time.zone.is_some() != read[0].zone.is_some())
        {
            let [odd, first] = [at, 0].map(|at| quoted(cells[at].0));
            return Err((
                cells[at].1,
                format!("only one of {odd} and {first} has a time zone; give all or none"),
            ));
        }
        let values = cells.iter().zip(&read).map(|(cell, time)| (cell.0, time.seconds())).collect();
        let mut times: Vec<_> =
            read.into_iter().zip(cells.iter().map(|cell| number(cell.0))).collect();
        times.sort_by(|a, b| a.0.seconds().total_cmp(&b.0.seconds()));
        let needs_order =
            cells.iter().any(|cell| cell.0.bytes().take_while(u8::is_ascii_digit).count() < 4);
        Ok((Self { spelling, times, needs_order }, values))
    }

    /// Whether the times are dates, rather than numbers.
    pub fn has_dates(&self) -> bool {
        self.spelling.is_some()
    }

    /// What later times must be like.
    pub fn calendar(&self) -> Calendar {
        let order = self.spelling.filter(|_| self.needs_order).map(|spelling| spelling.order);
        Calendar { has_dates: self.has_dates(), has_zone: self.has_zone(), order }
    }

    /// Whether the times say their zone.
    pub fn has_zone(&self) -> bool {
        self.times.iter().any(|time| time.0.zone.is_some())
    }

    /// How the times were read, with the first and the last; nothing if there are none.
    pub fn describe(&self) -> Option<String> {
        let shown = |(time, _): &(Instant, _)| {
            let date = DateTime::from_timestamp(time.local as i64, 0).filter(|_| self.has_dates());
            let format = if time.local % DAY == 0.0 { "%Y-%m-%d" } else { "%Y-%m-%d %H:%M:%S" };
            date.map_or_else(|| exact(time.local), |date| date.format(format).to_string())
        };
        let (first, last) = (shown(self.times.first()?), shown(self.times.last()?));
        Some(format!(
            "read the times as {}, from {first} to {last}",
            if self.has_dates() { "dates" } else { "numbers" }
        ))
    }

    /// A time that the user gave beside the column. Without a zone it is on the column's own clock.
    ///
    /// # Errors
    /// It is no time, or not of the column's kind.
    pub fn read_argument(&self, text: &str) -> Result<f64, String> {
        let (text, kind) = (text.trim(), if self.has_dates() { "date" } else { "number" });
        let time = self.spelling.map_or_else(
            || self.number_argument(text),
            |spelling| self.date_argument(text, spelling),
        );
        time.ok_or_else(|| format!("{} is not a {kind}, as the table's times are", quoted(text)))
    }

    /// Beside years, a date is a decimal year.
    fn number_argument(&self, text: &str) -> Option<f64> {
        let are_years = self.times.iter().all(|time| (1000.0..3000.0).contains(&time.0.local));
        let date =
            || DateTime::from_timestamp(ISO.instant(text).filter(|_| are_years)?.local as i64, 0);
        let year = |date: DateTime<_>| {
            f64::from(date.year())
                + f64::from(date.month0()) / 12.0
                + f64::from(date.day0()) / 372.0
        };
        date().map(year).or_else(|| number(text))
    }

    fn date_argument(&self, text: &str, spelling: Spelling) -> Option<f64> {
        let year = || (text.len() == 4).then(|| ISO.written(&format!("{text}-01")))?;
        let month = || spelling.written(text).filter(|_| text.contains('.'));
        let Some(time) = spelling.instant(text).or_else(year).or_else(month) else {
            // Beside 2024010106, a number such as 2024000000 is no date, but has its place.
            let (wanted, last) = (number(text)?, self.times.last()?);
            let is_alike = (wanted / last.1?).log10().abs() < 0.5;
            let next = self.times.iter().find(|time| time.1.is_some_and(|own| own >= wanted));
            return is_alike.then(|| next.map_or(last.0.seconds() + 1.0, |time| time.0.seconds()));
        };
        let next = self.times.iter().find(|own| own.0.local >= time.local).or(self.times.last());
        Some(Instant { zone: time.zone.or(next.and_then(|own| own.0.zone)), ..time }.seconds())
    }
}

#[cfg(test)]
mod tests;
