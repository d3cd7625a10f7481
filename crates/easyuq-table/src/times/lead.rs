//! The time from a forecast's issue to its outcome, as a number.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{DateTime, Datelike};
use serde::{Deserialize, Serialize};

use super::period::month;
use super::spelling::DAY;

const HOUR: f64 = 3600.0;

/// What lead times count. The order of the variants is part of the file format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LeadUnit {
    /// The times are numbers, and the lead is their difference.
    #[default]
    Steps,
    Hours,
    Days,
    Months,
    /// From the month of the issue to that of the time.
    CalendarMonths,
    /// Days from Monday to Friday.
    Weekdays,
    /// Steps of the table's own times, of which a forecast spans at most so many.
    Grid(u32),
}

/// Counts leads in one unit.
#[derive(Debug, Clone)]
pub struct Leads {
    unit: LeadUnit,
    /// The distinct times and issues in order, if they are what is counted.
    grid: Vec<f64>,
}

fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut all: Vec<f64> =
        values.map(f64::to_bits).collect::<BTreeSet<_>>().into_iter().map(f64::from_bits).collect();
    all.sort_unstable_by(f64::total_cmp);
    all
}

/// How a model makes its column `lead`. The fields and their order are the file format.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lead {
    /// The columns of the time that a forecast is for, and of its issue.
    pub time: String,
    pub issued: String,
    /// It is absent until a table has been seen.
    pub unit: Option<LeadUnit>,
}

impl LeadUnit {
    /// The unit for some pairs of an issue and its time, which are seconds if they are dates.
    ///
    /// It is a fixed length of time, unless that splits the horizons that the forecaster meant.
    pub fn of(pairs: impl Iterator<Item = [f64; 2]> + Clone, are_dates: bool) -> Self {
        let pairs: BTreeSet<[u64; 2]> = pairs.map(|pair| pair.map(f64::to_bits)).collect();
        let pairs = || pairs.iter().map(|pair| pair.map(f64::from_bits));
        let fixed = Self::fixed(pairs(), are_dates);
        if matches!(fixed, Self::Steps | Self::Months) {
            return fixed;
        }
        // The distinct leads, unless two forecasts from one issue or for one time get the same.
        let leads = |unit: Self| {
            let (counter, mut seen) = (Leads::new(unit, pairs()), BTreeSet::new());
            let lead = |[issued, time]: [f64; 2]| counter.between(issued, time);
            let mut is_new = |pair: [f64; 2]| {
                (0..2).all(|end| seen.insert((end, pair[end].to_bits(), lead(pair).to_bits())))
            };
            pairs().all(&mut is_new).then(|| distinct(pairs().map(lead)))
        };
        let (times, all) = (distinct(pairs().map(|pair| pair[1])), distinct(pairs().flatten()));
        let is_monthly = times.windows(2).all(|pair| month(pair[0]) != month(pair[1]));
        let is_weekday = |&time: &f64| weekdays(time) > weekdays(time - DAY);
        let mut steps: Vec<f64> = all.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.sort_unstable_by(f64::total_cmp);
        let is_regular = steps.get(steps.len() / 2).is_some_and(|middle| 1.2 * steps[0] > *middle);
        let mut horizons = BTreeMap::new();
        pairs().for_each(|pair| *horizons.entry(pair[0].to_bits()).or_insert(0) += 1);
        let horizons = horizons.into_values().max().unwrap_or(0);
        let on_grid = leads(Self::Grid(0)).filter(|leads| is_regular && leads.len() == horizons);
        let others = [
            is_monthly.then_some(Self::CalendarMonths),
            (fixed == Self::Days && times.iter().all(is_weekday)).then_some(Self::Weekdays),
            on_grid.and_then(|leads| Some(Self::Grid(*leads.last()? as u32))),
        ];
        let count = |&unit: &Self| {
            leads(unit).map_or(if unit == fixed { 0 } else { usize::MAX }, |leads| leads.len())
        };
        [fixed].into_iter().chain(others.into_iter().flatten()).min_by_key(count).unwrap_or(fixed)
    }

    /// The largest length of time that suits all pairs.
    fn fixed(pairs: impl Iterator<Item = [f64; 2]> + Clone, are_dates: bool) -> Self {
        // In any zone, a month's first or last midnight is within a day and a half of the month's start.
        let is_monthly = |time: f64| {
            let day = |shift: f64| {
                DateTime::from_timestamp((time + shift * DAY) as i64, 0).map(|date| date.month())
            };
            day(-0.6) != day(1.6)
        };
        let is_whole = |[issued, time]: [f64; 2], unit: f64, slack: f64| {
            let lead = (time - issued).abs();
            lead == 0.0
                || (lead > unit / 2.0 && (lead - (lead / unit).round() * unit).abs() <= slack)
        };
        match () {
            () if !are_dates => Self::Steps,
            () if pairs.clone().all(|pair| {
                pair.map(is_monthly) == [true; 2] && is_whole(pair, 30.44 * DAY, 4.0 * DAY)
            }) =>
            {
                Self::Months
            }
            // Clocks change by an hour in summer.
            () if pairs.clone().all(|pair| is_whole(pair, DAY, HOUR)) => Self::Days,
            () => Self::Hours,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Steps | Self::Grid(_) => "steps",
            Self::Hours => "hours",
            Self::Days => "days",
            Self::Months | Self::CalendarMonths => "months",
            Self::Weekdays => "weekdays",
        }
    }

    /// The heading of a column of leads.
    pub fn heading(self) -> String {
        if self == Self::Steps { "Lead".into() } else { format!("Lead, {}", self.name()) }
    }
}

/// The weekdays up to the day of a time, from a Monday in 1969. Midnight in any zone counts as its own day.
fn weekdays(time: f64) -> f64 {
    let day = (time / DAY).round() + 3.0;
    5.0 * (day / 7.0).floor() + day.rem_euclid(7.0).min(4.0)
}

impl Leads {
    /// For a table with these pairs of an issue and its time.
    pub fn new(unit: LeadUnit, pairs: impl Iterator<Item = [f64; 2]>) -> Self {
        Self {
            unit,
            grid: distinct(pairs.flatten().take_while(|_| matches!(unit, LeadUnit::Grid(_)))),
        }
    }

    /// The same for a unit that a model has.
    ///
    /// # Errors
    /// The table's times do not suit it.
    pub fn checked(unit: LeadUnit, pairs: &[[f64; 2]], are_dates: bool) -> Result<Self, String> {
        let leads = Self::new(unit, pairs.iter().copied());
        match (
            unit,
            pairs.iter().map(|&[issued, time]| leads.between(issued, time)).reduce(f64::max),
        ) {
            (_, Some(_)) if are_dates == (unit == LeadUnit::Steps) => {
                Err("of the model's times and these, only one kind are dates".into())
            }
            (LeadUnit::Grid(most), Some(found)) if found < most.into() => Err(format!(
                "the model counts leads in steps of the table's own times, so give all {most} steps of a forecast, or a column 'lead'"
            )),
            _ => Ok(leads),
        }
    }

    pub fn between(&self, issued: f64, time: f64) -> f64 {
        let lead = time - issued;
        let near = |unit: f64, slack: f64| {
            let whole = (lead / unit).round();
            if whole != 0.0 && (lead - whole * unit).abs() <= slack { whole } else { lead / unit }
        };
        let step = |time: f64| self.grid.partition_point(|&own| own < time) as f64;
        let month = |time: f64| f64::from(month(time));
        match self.unit {
            // Differences of decimals are spelled as decimals.
            LeadUnit::Steps => (lead * 1e9).round() / 1e9,
            LeadUnit::Hours => lead / HOUR,
            LeadUnit::Days => near(DAY, HOUR),
            LeadUnit::Months => near(30.44 * DAY, 4.0 * DAY),
            LeadUnit::CalendarMonths => month(time) - month(issued),
            LeadUnit::Weekdays => weekdays(time) - weekdays(issued),
            LeadUnit::Grid(_) => step(time) - step(issued),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_unit_is_the_largest_that_suits_every_lead() {
        let leads = |days: &[[f64; 2]]| {
            let pairs = days.iter().map(|pair| pair.map(|day| day * DAY));
            let unit = LeadUnit::of(pairs.clone(), true);
            let leads = Leads::new(unit, pairs.clone());
            (unit, pairs.map(|[issued, time]| leads.between(issued, time)).collect::<Vec<_>>())
        };
        assert_eq!(
            leads(&[[0.0, 31.0], [31.0, 59.0], [30.0, 89.0]]),
            (LeadUnit::Months, vec![1.0, 1.0, 2.0])
        );
        assert_eq!(
            leads(&[[0.0, 31.0], [20.0, 34.0 - 1.0 / 24.0]]),
            (LeadUnit::Days, vec![31.0, 14.0])
        );
        assert_eq!(leads(&[[0.0, 0.25], [0.0, 1.0]]), (LeadUnit::Hours, vec![6.0, 24.0]));
        // Day 0 is a Thursday, and the 17th of its month is day 16.
        let mid_month = leads(&[[16.0, 58.0], [16.0, 89.0], [47.0, 89.0], [47.0, 119.0]]);
        assert_eq!(mid_month, (LeadUnit::CalendarMonths, vec![1.0, 2.0, 1.0, 2.0]));
        let ahead = |days: &[f64]| {
            leads(
                &days
                    .windows(3)
                    .flat_map(|days| [[days[0], days[1]], [days[0], days[2]]])
                    .collect::<Vec<_>>(),
            )
        };
        assert_eq!(ahead(&[0.0, 1.0, 4.0, 5.0, 6.0]), (LeadUnit::Weekdays, [1.0, 2.0].repeat(3)));
        assert_eq!(ahead(&[0.0, 1.0, 5.0, 6.0, 7.0]), (LeadUnit::Grid(2), [1.0, 2.0].repeat(3)));
        assert_eq!(leads(&[[7.0, 0.0], [7.0, 14.0]]), (LeadUnit::Days, vec![-7.0, 7.0]));
    }
}
