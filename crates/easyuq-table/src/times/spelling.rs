//! One cell as a date and a time of day.

use chrono::format::{Parsed, StrftimeItems, parse_and_remainder};
use chrono::{Datelike, NaiveDate, NaiveTime, Timelike};

/// Which of a date's three numbers comes first. The order of the variants is part of the file format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum DateOrder {
    /// The day, as in 31/12/2023.
    Dmy,
    /// The month, as in 12/31/2023.
    Mdy,
    /// The year, as in 23/12/31.
    Ymd,
}

impl DateOrder {
    /// Each with its name.
    pub const NAMED: [(&str, Self); 3] =
        [("dmy", Self::Dmy), ("mdy", Self::Mdy), ("ymd", Self::Ymd)];

    /// With separators, and as digits alone.
    fn formats(self) -> (&'static [&'static str], [&'static str; 2]) {
        match self {
            Self::Dmy => (&["%d-%m-%Y", "%d-%m-%y"], ["%d%m%Y", "%d%m%y"]),
            Self::Mdy => (&["%m-%d-%Y", "%m-%d-%y"], ["%m%d%Y", "%m%d%y"]),
            Self::Ymd => (&["%y-%m-%d", "%y-%B-%d"], ["%Y%m%d", "%y%m%d"]),
        }
    }
}

impl std::str::FromStr for DateOrder {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::NAMED.iter().find(|order| order.0 == name).map(|order| order.1);
        found.ok_or_else(|| {
            format!("there is no date order '{name}'; the orders are dmy, mdy and ymd")
        })
    }
}

/// How the dates of one column are spelled.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Spelling {
    pub order: DateOrder,
    /// Whether the user gave the order.
    pub is_stated: bool,
    /// The first of the hundred years that two digits can stand for.
    pub first_year: i32,
}

/// A time as it was written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Instant {
    /// Seconds from 1970 on the local clock, and that clock's seconds ahead of UTC if it says.
    pub local: f64,
    pub zone: Option<i32>,
    /// The year, if it had only two digits.
    pub short_year: Option<i32>,
}

impl Instant {
    /// Seconds from 1970.
    pub fn seconds(&self) -> f64 {
        self.local - f64::from(self.zone.unwrap_or(0))
    }
}

/// Dates that need no order. In each, `-` also stands for a point, a slash or a space.
const PLAIN_DATES: [&str; 10] = [
    "%Y-%m-%d",
    "%d-%B-%Y",
    "%d-%B-%y",
    "%B-%d-%Y",
    "%Y%m%d",
    "%Y-%m",
    "%B-%Y",
    "%G-W%V-%u",
    "%G-W%V",
    "%GW%V",
];
/// Those that are tried last, because they are the start of a date in some order.
const MONTHS: [&str; 2] = ["%m-%Y", "%B-%y"];
const TIMES: [&str; 7] =
    ["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M", "%H%M%S", "%H%M", "%H"];
/// Digits alone are a date only in these years, so that counters and Unix times stay numbers.
const RECENT: std::ops::Range<i32> = 1900..2100;
pub(super) const DAY: f64 = 86_400.0;

/// What `text` starts with under a format, and the rest.
fn leading<'a>(text: &'a str, format: &str) -> Option<(Parsed, &'a str)> {
    let mut parsed = Parsed::new();
    let rest = parse_and_remainder(&mut parsed, text, StrftimeItems::new(format)).ok()?;
    Some((parsed, rest)).filter(|_| !rest.starts_with(|letter: char| letter.is_ascii_digit()))
}

/// The seconds of a time of day, which may be absent, and then perhaps a zone.
fn time_of_day(text: &str) -> Option<(f64, Option<i32>)> {
    let zone = |rest: &str| match rest.trim() {
        "" => Some(None),
        "Z" | "z" | "UTC" | "GMT" | "(UTC)" => Some(Some(0)),
        offset => leading(offset.trim_start_matches("UTC"), "%#z")
            .filter(|zone| zone.1.is_empty())
            .map(|zone| zone.0.offset()),
    };
    let Some(text) = text.strip_prefix(['T', ' ', ',', '_']).map(str::trim_start) else {
        return text.is_empty().then_some((0.0, None));
    };
    // 24:00 is the midnight at which the day ends.
    if let Some(rest) = text.strip_prefix("24") {
        return time_of_day(&format!(" 00{rest}"))
            .filter(|time| time.0 == 0.0)
            .map(|time| (DAY, time.1));
    }
    TIMES.iter().find_map(|format| {
        let (mut parsed, rest) = leading(text, format)?;
        parsed.minute().or_else(|| parsed.set_minute(0).ok().map(|()| 0))?;
        let time: NaiveTime = parsed.to_naive_time().ok()?;
        let seconds =
            f64::from(time.num_seconds_from_midnight()) + f64::from(time.nanosecond() / 1000) / 1e6;
        Some((seconds, zone(rest)?))
    })
}

/// A quarter such as 2024Q1 or Q1 2024, as its first month.
fn quarter(cell: &str) -> Option<String> {
    let (before, after) = cell.split_once(['Q', 'q'])?;
    let (number, after) = after.split_at_checked(1)?;
    let year = [before, after].concat();
    let year = year.trim_matches(['-', ' ', '/', '.', '_', ':']);
    let number: u32 = number.parse().ok().filter(|number| (1..=4).contains(number))?;
    (year.len() == 4).then(|| format!("{year}-{}", 3 * number - 2))
}

impl Spelling {
    /// The date that `text` starts with under a format, and the rest.
    fn date<'a>(&self, text: &'a str, format: &str) -> Option<(NaiveDate, Option<i32>, &'a str)> {
        let (mut parsed, rest) = leading(text, format)?;
        let short_year = parsed.year_mod_100();
        if let Some(short) = short_year {
            parsed
                .set_year((self.first_year + (short - self.first_year).rem_euclid(100)).into())
                .ok()?;
        }
        match (parsed.isoweek(), parsed.weekday(), parsed.day()) {
            (Some(_), None, _) => parsed.set_weekday(chrono::Weekday::Mon).ok()?,
            (None, _, None) => parsed.set_day(1).ok()?,
            _ => {}
        }
        let date =
            parsed.to_naive_date().ok().filter(|date| (1000..=9999).contains(&date.year()))?;
        Some((date, short_year, rest))
    }

    fn under(&self, text: &str, format: &str) -> Option<(NaiveDate, Instant)> {
        let (date, short_year, rest) = self.date(text, format)?;
        let (seconds, zone) = time_of_day(rest)?;
        Some((
            date,
            Instant { local: f64::from(date.to_epoch_days()) * DAY + seconds, zone, short_year },
        ))
    }

    /// A whole number as a date. Programs drop its leading zero, and write 20231231 as 2.0231231e7.
    fn digits(&self, digits: &str) -> Option<Instant> {
        let recent = |text: &str, format| {
            self.under(text, format).filter(|found| RECENT.contains(&found.0.year()))
        };
        let [long, short] = self.order.formats().1;
        let found = match digits.len() {
            5 | 6 if self.is_stated => {
                self.under(&format!("{digits:0>6}"), short).or_else(|| recent(digits, "%Y%m"))
            }
            6 => recent(digits, "%Y%m"),
            7 => recent(&format!("0{digits}"), long),
            8 => self.under(digits, "%Y%m%d").or_else(|| recent(digits, long)),
            10 | 12 | 14 => recent(&format!("{} {}", &digits[..8], &digits[8..]), "%Y%m%d"),
            _ => None,
        };
        found.map(|found| found.1)
    }

    /// A cell that is a date, or a range that starts with one. Decimal numbers are not dates.
    pub fn instant(&self, cell: &str) -> Option<Instant> {
        if let Ok(number) = cell.parse::<f64>() {
            let digits = number.to_string();
            return digits
                .bytes()
                .all(|byte| byte.is_ascii_digit())
                .then(|| self.digits(&digits))?;
        }
        let start = || {
            [" - ", " – ", " to ", "/"].iter().find_map(|dash| {
                let (start, end) = cell.split_once(dash)?;
                let is_end = self.written(end).is_some()
                    || (*dash != "/" && time_of_day(&format!(" {end}")).is_some());
                self.written(start).filter(|_| is_end)
            })
        };
        self.written(cell).or_else(start)
    }

    /// A cell with separators.
    pub fn written(&self, cell: &str) -> Option<Instant> {
        let cell = quarter(cell).unwrap_or_else(|| cell.replace(", ", " "));
        let separator = cell.chars().find(|letter| !letter.is_alphanumeric());
        let separator =
            separator.filter(|letter| "./ ".contains(*letter)).unwrap_or('-').to_string();
        let (plain, ordered) = (&PLAIN_DATES[..], self.order.formats().0);
        // 23-Dec-11 has the day first, unless the user says otherwise.
        let formats = if self.is_stated && self.order == DateOrder::Ymd {
            [ordered, plain]
        } else {
            [plain, ordered]
        };
        let mut formats = formats.into_iter().flatten().chain(&MONTHS);
        formats
            .find_map(|format| self.under(&cell, &format.replace('-', &separator)))
            .map(|found| found.1)
    }
}
