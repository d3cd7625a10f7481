//! Choosing among the ways to read a column of times, by looking at all its cells.

use super::spelling::{DAY, DateOrder, Instant, Spelling};
use super::{Cell, Fault};
use crate::text::quoted;

/// A column's cells under one spelling, as far as they can be read.
pub(super) struct Reading {
    pub spelling: Spelling,
    pub instants: Vec<Instant>,
}

impl Reading {
    pub fn new(cells: &[Cell], order: DateOrder, is_stated: bool) -> Self {
        let under = |first_year| {
            let spelling = Spelling { order, is_stated, first_year };
            Self {
                spelling,
                instants: cells.iter().map_while(|cell| spelling.instant(cell.0)).collect(),
            }
        };
        let usual = under(1970);
        // Years of two digits on both sides of 70 start after their longest gap: 65 to 75, or 95 to 05.
        let mut years: Vec<i32> =
            usual.instants.iter().filter_map(|instant| instant.short_year).collect();
        years.sort_unstable();
        years.dedup();
        match years[..] {
            [first, .., last] if first < 70 && last >= 70 => {
                let gaps = years.windows(2).map(|pair| (pair[1] - pair[0], pair[1]));
                under(1900 + gaps.fold((first + 100 - last, first), std::cmp::max).1)
            }
            _ => usual,
        }
    }

    /// The cells' places in order of time.
    fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.instants.len()).collect();
        order.sort_by(|&a, &b| self.instants[a].local.total_cmp(&self.instants[b].local));
        order
    }

    /// The mean and the longest gap between its days, each over a short one. A wrong order of a
    /// date's numbers makes clumps and holes.
    fn unevenness(&self) -> [f64; 2] {
        let days: Vec<f64> =
            self.order().iter().map(|&at| (self.instants[at].local / DAY).floor()).collect();
        let mut gaps: Vec<f64> =
            days.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        let Some(short) = gaps.get(gaps.len() / 10) else { return [1.0; 2] };
        [gaps.iter().sum::<f64>() / gaps.len() as f64 / short, gaps[gaps.len() - 1] / short]
    }

    /// Whether its days are clearly the more evenly spaced: but for weekends and holidays, or without any hole.
    fn is_steadier_than(&self, other: &Self) -> bool {
        let ([mean, longest], theirs) = (self.unevenness(), other.unevenness());
        (mean <= 2.0 && 2.0 * mean <= theirs[0]) || (longest < 1.2 && theirs[1] > 1.8)
    }

    /// Whether the cells come in order of time, forwards or backwards.
    fn is_sorted(&self) -> bool {
        let times = || self.instants.iter().map(|instant| instant.local);
        times().is_sorted() || times().rev().is_sorted()
    }
}

/// The one of the `whole` readings that is meant, given in the order day, month, year first.
pub(super) fn choose(
    cells: &[Cell],
    mut whole: Vec<Reading>,
    option: &str,
) -> Result<Option<Reading>, Fault> {
    let has_points = |at: usize| cells[at].0.matches('.').count() >= 2;
    let ask = |a: &Reading, b: &Reading| {
        let differs = |&at: &usize| a.instants[at] != b.instants[at] && !has_points(at);
        let Some(at) = (0..cells.len()).find(differs) else { return Ok(()) };
        let [a, b] = [a, b].map(|reading| {
            [("day", "dmy"), ("month", "mdy"), ("year", "ymd")][reading.spelling.order as usize]
        });
        let cause = format!("may have the {} or the {} first, and no other date tells", a.0, b.0);
        Err((
            cells[at].1,
            format!("{} {cause}; pass {option}{} or {option}{}", quoted(cells[at].0), a.1, b.1),
        ))
    };
    let by_year = whole.pop_if(|reading| reading.spelling.order == DateOrder::Ymd);
    let Some(usual) = whole.first() else { return Ok(by_year) };
    let by_year = by_year.filter(|reading| reading.instants != usual.instants);
    if by_year.as_ref().is_some_and(|own| whole.iter().all(|other| own.is_steadier_than(other))) {
        return Ok(by_year);
    }
    // Points go with the day first, unless that is impossible.
    whole.get(1).map_or(Ok(()), |second| ask(usual, second))?;
    // Sorted cells speak only for the usual order: sorting any dates as text puts the year first.
    let is_rival = |own: &Reading| {
        own.order() != usual.order() && !usual.is_steadier_than(own) && !usual.is_sorted()
    };
    by_year.filter(is_rival).map_or(Ok(()), |own| ask(usual, &own))?;
    Ok(whole.into_iter().next())
}

/// Each cell as `year-month`, if they are months that look like decimals: 01.2015, or 2010.1 to 2010.12.
pub(super) fn decimal_months(cells: &[Cell]) -> Result<Option<Vec<String>>, Fault> {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let halves = cells
        .iter()
        .map(|cell| cell.0.split_once('.').filter(|both| is_digits(both.0) && is_digits(both.1)));
    let Some(halves) = halves.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let is_year = |text: &str| text.parse().is_ok_and(|year| (1800..2100).contains(&year));
    let is_month =
        |text: &str| text.len() <= 2 && text.parse().is_ok_and(|month| (1..=12).contains(&month));
    // A spreadsheet writes 01.2020 as 1.202, and 01.2000 as 1.2.
    let padded = |year: &str| format!("{year:0<4}");
    if halves.iter().all(|(month, year)| is_month(month) && is_year(&padded(year)))
        && halves.iter().any(|(month, year)| year.len() == 4 || month.starts_with('0'))
    {
        return Ok(Some(
            halves.iter().map(|(month, year)| format!("{}-{month}", padded(year))).collect(),
        ));
    }
    let place = |parts: &[&str]| halves.iter().position(|both| parts.contains(&both.1));
    let is_yearly = halves.iter().all(|(year, part)| is_year(year) && part.len() <= 2);
    // As decimals, 2010.2 to 2010.9 would come after 2010.11. Otherwise numbers have the right order.
    let (Some(_), true) = (place(&["2", "3", "4", "5", "6", "7", "8", "9"]), is_yearly) else {
        return Ok(None);
    };
    let fault =
        |at: usize, cause: &str| Err((cells[at].1, format!("{} {cause}", quoted(cells[at].0))));
    match (
        halves.iter().all(|both| is_month(both.1)),
        place(&["10", "20", "30", "40", "50"]),
        place(&["11", "12"]),
    ) {
        (true, Some(_), _) => {
            Ok(Some(halves.iter().map(|(year, month)| format!("{year}-{month}")).collect()))
        }
        (true, None, Some(at)) => match place(&["1"]) {
            Some(at) => fault(
                at,
                "may be January or October, since a trailing zero may be lost; write months as 2010-10",
            ),
            None => fault(at, "may be a month or a decimal year; write months as 2010-11"),
        },
        (false, Some(at), _) => {
            fault(at, "may be a week or a decimal year; write weeks as 2010-W10")
        }
        _ => Ok(None),
    }
}
