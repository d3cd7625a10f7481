//! One time from several columns: a year, a month, a day and an hour, or a date and an hour.

use anyhow::{Result, bail};
use easyuq_table::label::without_zero_fraction;
use easyuq_table::text::quoted;

use super::sheet::Sheet;
use crate::table::{Row, find};

/// What a column may be called to be the year, the month, the day, the hour or the minute.
const PARTS: [&[&str]; 5] = [
    &["year", "yr", "yyyy"],
    &["month", "mon", "mo", "mnth"],
    &["day", "dy", "dd", "dom"],
    &["hour", "hr", "hh", "time"],
    &["minute", "min"],
];

/// The part that a name such as `Year` or `issue_month` stands for.
fn part(name: &str) -> Option<usize> {
    let name = name.to_lowercase();
    let mut found = name
        .split(|letter: char| !letter.is_alphabetic())
        .filter_map(|word| PARTS.iter().position(|all| all.contains(&word)));
    found.next().filter(|_| found.next().is_none())
}

/// If `list` names several columns, adds one of that name with their time.
pub(super) fn add(sheet: &mut Sheet, list: &str) -> Result<()> {
    if !list.contains(',') || find(&sheet.names, list).is_some() {
        return Ok(());
    }
    let places = list.split(',').map(|name| sheet.place(name)).collect::<Result<Vec<_>>>()?;
    let mut parts: Vec<(Option<usize>, usize)> =
        places.into_iter().map(|at| (part(&sheet.names[at]), at)).collect();
    parts.sort_unstable();
    let is_from = |first: usize, parts: &[(Option<usize>, usize)]| {
        parts.iter().zip(first..).all(|(own, part)| own.0 == Some(part))
    };
    // How many columns make the date.
    let count = match parts[0].0 {
        _ if is_from(0, &parts) => parts.len().min(3),
        None | Some(2) if is_from(3, &parts[1..]) => 1,
        _ => bail!(
            "{}: cannot make one time of {}; name columns called year, month, day and hour, or a date and one called hour",
            sheet.file,
            quoted(list)
        ),
    };
    let time = move |row: Row| {
        let cell =
            |part: &(_, usize)| Some(format!("{:0>2}", without_zero_fraction(row.text(part.1)?)));
        let mut cells: Vec<String> = parts.iter().map(cell).collect::<Option<_>>()?;
        if count == 3 && cells[1].parse::<u8>().is_err() {
            // A month's name stands after its day.
            cells.swap(0, 2);
        } else if count == 2 && cells[1].parse::<u8>().is_err() {
            cells.swap(0, 1);
        }
        let (date, clock) = (cells[..count].join("-"), cells[count..].join(":"));
        let date = date.trim_end_matches("T00:00:00").trim_end_matches(" 00:00:00");
        Some(format!("{date} {clock}").trim_end().to_owned())
    };
    sheet.add(list, move |row| time(row).unwrap_or_default());
    Ok(())
}
