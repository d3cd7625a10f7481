//! Times that label a period, whose outcome is known only when the period has ended.

use chrono::{DateTime, Datelike, Months, NaiveDate};
use easyuq::Store;
use serde::{Deserialize, Serialize};

use super::spelling::DAY;
use crate::error::{Error, Result};
use crate::sample::Sample;

/// How long after its time an outcome is known. The order of the variants is part of the file format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Period {
    #[default]
    None,
    /// Also for a week or a month that is labelled by its last day.
    Day,
    /// From Monday.
    Week,
    Months(u32),
}

pub(super) fn date(time: f64) -> NaiveDate {
    DateTime::from_timestamp(time.floor() as i64, 0).unwrap_or_default().date_naive()
}

/// The months from the year 0.
pub(super) fn month(time: f64) -> i32 {
    12 * date(time).year() + date(time).month0().cast_signed()
}

impl Period {
    /// That of the rows' times, if they `are_dates`.
    ///
    /// If every issue is itself such a label, it names the last period that was known, as a cutoff does.
    pub fn of(rows: &Store, are_dates: bool) -> Self {
        let fits =
            |period: Self, times: &[f64]| times.iter().all(|&time| period.start(time) == time);
        let steps = |months: i32| {
            rows.times.iter().all(|&time| (month(time) - month(rows.times[0])) % months == 0)
        };
        let has_several = rows.times.iter().any(|&time| time != rows.times[0]);
        let period = match () {
            () if !are_dates || !fits(Self::Day, &rows.times) => Self::None,
            () if has_several && fits(Self::Months(1), &rows.times) => Self::Months(
                [12, 6, 3].into_iter().find(|&months| steps(months)).unwrap_or(1).cast_unsigned(),
            ),
            () if has_several && fits(Self::Week, &rows.times) => Self::Week,
            () => Self::Day,
        };
        let is_label = |&issue: &f64| match period {
            Self::Months(months) => {
                (month(issue) - month(rows.times[0])) % months.cast_signed() == 0
            }
            _ => true,
        };
        if fits(period, &rows.issued) && rows.issued.iter().all(is_label) {
            Self::None
        } else {
            period
        }
    }

    /// The start of the day, the week or the month that a time is in.
    fn start(self, time: f64) -> f64 {
        let days = match self {
            Self::None => return time,
            Self::Day => 0,
            Self::Week => date(time).weekday().num_days_from_monday(),
            Self::Months(_) => date(time).day0(),
        };
        ((time / DAY).floor() - f64::from(days)) * DAY
    }

    /// Notes for each row the latest label whose period had ended at its issue.
    pub fn apply(self, rows: &mut Store) {
        let cutoff = |&issue: &f64| match (self, self.start(issue)) {
            (Self::Months(months), start) => {
                let earlier = date(start).checked_sub_months(Months::new(months));
                earlier.map_or(start, |date| f64::from(date.to_epoch_days()) * DAY)
            }
            (period, start) => start - DAY * if period == Self::Week { 7.0 } else { 1.0 },
        };
        rows.cutoffs = rows.issued.iter().filter(|_| self != Self::None).map(cutoff).collect();
    }
}

/// Whether most of some pairs of an issue and its time are in the wrong order. A few are nowcasts.
pub fn seem_swapped(pairs: impl Iterator<Item = [f64; 2]>) -> bool {
    pairs.map(|[issued, time]| if issued > time { 1 } else { -1 }).sum::<i64>() > 0
}

pub(crate) fn check_issues<'a>(all: impl Iterator<Item = &'a Sample>) -> Result<()> {
    let pairs = all.flat_map(|sample| sample.issued.iter().zip(&sample.times));
    let swapped =
        "most forecasts were issued after the time that they are for; are the two swapped?";
    if seem_swapped(pairs.map(|(&issued, &time)| [issued, time])) {
        Err(Error::Options(swapped.into()))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_issue_inside_a_period_knows_only_the_one_before() {
        // In days from Thursday, 1 January 1970.
        let cutoffs = |times: [f64; 2], issued: [f64; 2]| {
            let [times, issued] = [times, issued].map(|days| days.map(|day| day * DAY).to_vec());
            let mut rows = Store { times, issued, ..Store::default() };
            Period::of(&rows, true).apply(&mut rows);
            [0, 1].map(|row| rows.cutoff(row).unwrap() / DAY)
        };
        assert_eq!(cutoffs([59.0, 90.0], [40.0, 68.0]), [0.0, 31.0]);
        assert_eq!(cutoffs([59.0, 90.0], [31.0, 59.0]), [31.0, 59.0]);
        assert_eq!(cutoffs([58.0, 89.0], [40.0, 68.0]), [40.0, 68.0]);
        assert_eq!(cutoffs([18.0, 25.0], [13.0, 20.0]), [4.0, 11.0]);
        assert_eq!(cutoffs([8.0, 9.0], [7.5, 8.5]), [6.0, 7.0]);
        assert_eq!(cutoffs([8.25, 9.0], [7.5, 8.5]), [7.5, 8.5]);
    }
}
