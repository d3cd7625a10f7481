//! Columns of times, against their ISO spelling.

use super::*;

fn read(cells: &[&str]) -> Result<f64, String> {
    let (_, values) = Clock::read(cells.iter().copied().zip(2..), None, "--date-order ")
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

fn clock(cells: &[String], order: Option<DateOrder>) -> Result<(Clock, Vec<f64>), Fault> {
    let (clock, values) = Clock::read(cells.iter().map(String::as_str).zip(2..), order, "")?;
    Ok((clock, cells.iter().map(|cell| values[&**cell]).collect()))
}

fn split(cells: &str) -> Vec<String> {
    cells.split('|').map(String::from).collect()
}

/// So many dates, `step` days apart, under a format.
fn column(start: &str, step: usize, count: usize, format: &str) -> Vec<String> {
    let days = start.parse::<chrono::NaiveDate>().unwrap().iter_days();
    days.step_by(step).take(count).map(|day| day.format(format).to_string()).collect()
}

#[test]
fn whole_columns_tell_the_order_and_the_century() {
    let formats = [
        "%y-%m-%d", "%y/%m/%d", "%d-%m-%y", "%m/%d/%y", "%d.%m.%y", "%y.%m.%d", "%d%m%Y",
        "%-m%d%Y", "%Y%m%d00", "%d %b %y",
    ];
    for (start, step, count) in [
        ("2023-10-11", 1, 50),
        ("2019-01-01", 1, 1200),
        ("2024-01-01", 1, 366),
        ("1966-03-02", 7, 400),
        ("1997-06-01", 7, 300),
    ] {
        let expected = clock(&column(start, step, count, "%F"), None).unwrap().1;
        for format in formats {
            assert_eq!(
                clock(&column(start, step, count, format), None).unwrap().1,
                expected,
                "{start} {format}"
            );
        }
    }
    let doubtful = split("23-12-13|19-02-21|14-07-22|15-07-17");
    assert!(clock(&doubtful, None).unwrap_err().1.contains("the day or the year first"));
    assert_eq!(
        clock(&doubtful, Some(DateOrder::Ymd)).unwrap().1[0],
        read(&["2023-12-13"]).unwrap()
    );
}

#[test]
fn months_quarters_weeks_and_ranges_are_their_start() {
    for (cells, iso) in [
        ("01.2015|12.2014", "2015-01|2014-12"),
        ("1.202|12.2019", "2020-01|2019-12"),
        ("2010.1|2010.2|2010.10|2010.12", "2010-01|2010-02|2010-10|2010-12"),
        ("Jan-24|Dec-23|03/2024|202404", "2024-01|2023-12|2024-03|2024-04"),
        ("2024Q1|2024-Q2|Q3 2024", "2024-01|2024-04|2024-07"),
        ("2024-W05|2024W06|2024-W05-3", "2024-01-29|2024-02-05|2024-01-31"),
        (
            "20240105_120000|2024-01-05 24:00|2024010506",
            "2024-01-05T12:00|2024-01-06|2024-01-05T06:00",
        ),
        (
            "05.01.2024 00:00 - 05.01.2024 01:00|05.01.2024 01:00 - 02:00",
            "2024-01-05|2024-01-05T01:00",
        ),
        ("2024-01-01/2024-01-07", "2024-01-01"),
    ] {
        assert_eq!(
            clock(&split(cells), None).unwrap().1,
            clock(&split(iso), None).unwrap().1,
            "{cells}"
        );
    }
    for numbers in [
        "2000.25|2000.5|2000.75|2001.0",
        "2000.1|2000.2|2000.3",
        "1703980800|1703984400",
        "1012001|1012002",
    ] {
        assert!(!clock(&split(numbers), None).unwrap().0.has_dates(), "{numbers}");
    }
    for (cells, cause) in
        [("2010.1|2010.9|2010.11", "January or October"), ("2010.9|2010.10|2010.13", "a week")]
    {
        assert!(clock(&split(cells), None).unwrap_err().1.contains(cause), "{cells}");
    }
}

#[test]
fn an_argument_is_on_the_columns_clock() {
    for (cells, argument) in [
        ("2024-01-01T00:00+01:00|2024-07-01T00:00+02:00|2024-07-02T00:00+02:00", "2024-07-01"),
        ("2023123118|2024010100|2024010106", "20240101"),
        ("2023123118|2024010106", "2024000000"),
        ("12.2015|01.2016", "01.2016"),
        ("2023-12-31|2024-01-01", "2024"),
        ("2023|2024|2025", "2024-01-01"),
    ] {
        let (clock, times) = clock(&split(cells), None).unwrap();
        assert_eq!(clock.read_argument(argument), Ok(times[1]), "{cells}");
    }
    let told = clock(&split("31.12.23 18:30|01.02.23"), None).unwrap().0.describe().unwrap();
    assert_eq!(told, "read the times as dates, from 2023-02-01 to 2023-12-31 18:30:00");
}
