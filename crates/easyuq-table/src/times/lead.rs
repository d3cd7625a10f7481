//! The time from a forecast's issue to its outcome, as a number.

use chrono::{DateTime, Datelike};
use serde::{Deserialize, Serialize};

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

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
    /// The largest unit that suits all pairs of an issue and its later time, which are seconds if they are dates.
    pub fn of(pairs: impl Iterator<Item = [f64; 2]> + Clone, are_dates: bool) -> Self {
        // In any zone, a month's first or last midnight is within a day and a half of the month's start.
        let is_monthly = |time: f64| {
            let day = |shift: f64| {
                DateTime::from_timestamp((time + shift * DAY) as i64, 0).map(|date| date.month())
            };
            day(-0.6) != day(1.6)
        };
        let is_whole = |[issued, time]: [f64; 2], unit: f64, slack: f64| {
            let lead = time - issued;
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

    pub fn between(self, issued: f64, time: f64) -> f64 {
        let lead = time - issued;
        let near = |unit: f64, slack: f64| {
            let whole = (lead / unit).round();
            if whole > 0.0 && (lead - whole * unit).abs() <= slack { whole } else { lead / unit }
        };
        match self {
            // Differences of decimals are spelled as decimals.
            Self::Steps => (lead * 1e9).round() / 1e9,
            Self::Hours => lead / HOUR,
            Self::Days => near(DAY, HOUR),
            Self::Months => near(30.44 * DAY, 4.0 * DAY),
        }
    }

    /// The heading of a column of leads.
    pub fn heading(self) -> String {
        if self == Self::Steps {
            "Lead".into()
        } else {
            format!("Lead, {}", format!("{self:?}").to_lowercase())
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
            (unit, pairs.map(|[issued, time]| unit.between(issued, time)).collect::<Vec<_>>())
        };
        assert_eq!(
            leads(&[[0.0, 31.0], [31.0, 59.0], [30.0, 89.0]]),
            (LeadUnit::Months, vec![1.0, 1.0, 2.0])
        );
        assert_eq!(
            leads(&[[0.0, 31.0], [80.0, 94.0 - 1.0 / 24.0]]),
            (LeadUnit::Days, vec![31.0, 14.0])
        );
        assert_eq!(leads(&[[0.0, 0.25], [0.0, 1.0]]), (LeadUnit::Hours, vec![6.0, 24.0]));
    }
}
