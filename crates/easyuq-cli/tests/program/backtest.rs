//! `easyuq backtest`.

use crate::{DATED, Folder, contains, numbers};

const BACKTEST: &str =
    "backtest past.csv --forecast physics --observed observed --time date --by station";

fn first_days(days: usize) -> Vec<&'static str> {
    DATED.lines().take(1 + 2 * days).collect()
}

#[test]
fn the_order_of_rows_the_threads_and_the_spelling_of_dates_change_nothing() {
    let lines = first_days(60);
    let scores = |lines: Vec<String>, options: &str| {
        let folder = Folder::with(lines.join("\n"));
        folder.json(&format!(
            "{BACKTEST} --forecast learned --window 10,30 --gap 1 --refit 3 {options}"
        ))
    };
    let expected =
        scores(lines.iter().map(|line| line.to_string()).collect(), "--from 2024-02-10 --jobs 1");
    assert_eq!(
        (&expected["methods"][1]["method"], &expected["methods"][1]["n"]),
        (&"blend".into(), &40.into())
    );
    assert_eq!(expected["groups"][1]["group"]["station"], "valley");
    for (pattern, from) in [
        ("D.M.Y", "10.02.2024"),
        ("M/D/Y", "2024-02-10"),
        ("YMD", "20240210"),
        ("Y-M-DT06:00+01:00", "2024-02-10"),
    ] {
        let spelt = |line: &&str| {
            pattern.replace('Y', &line[..4]).replace('M', &line[5..7]).replace('D', &line[8..10])
                + &line[10..]
        };
        let reversed = [lines[0].into()].into_iter().chain(lines[1..].iter().rev().map(spelt));
        assert_eq!(scores(reversed.collect(), &format!("--from {from}")), expected, "{pattern}");
    }
}

#[test]
fn each_row_is_what_fit_and_predict_give_for_its_window() {
    let lines = first_days(40);
    let folder =
        Folder::with(lines.join("\n") + "\n2024-02-10,coast,6.5,7,\n2024-02-10,Coast,1,2,3\n");
    // The last day is the thirteenth after the usual start, so the blend chooses anew there.
    let options = "--lower 0 --interval 0.8 --cdf 5";
    let (scores, notes) = folder.run(
        &format!("{BACKTEST} --window 26 --gap 2 --from 2024-01-29 {options} -o rows.csv --report page.html"),
        0,
    );
    contains(&notes, "1 row(s) without an outcome were forecast, but not scored");
    contains(&notes, "1 row(s) had too few earlier rows");
    contains(&scores, "80% coverage");
    let rows = String::from_utf8(folder.read("rows.csv")).unwrap();
    assert!(rows.starts_with("date,station,physics,learned,observed,method,mean,cdf_5,lower_0.8,upper_0.8\n2024-01-29,coast,"));
    folder.write("window.csv", [&lines[..1], &lines[1 + 2 * 12..1 + 2 * 38]].concat().join("\n"));
    for (method, row) in
        ["easyuq", "blend", "cp"].iter().zip(rows.lines().skip(rows.lines().count() - 3))
    {
        folder.run(&format!("fit window.csv --forecast physics --observed observed --by station --time date --gap 2 --lower 0 --method {method} -o model"), 0);
        for column in ["mean", "cdf_5", "upper_0.8"] {
            let expected =
                folder.predicted("station,physics\ncoast,6.5\n", "--interval 0.8 --cdf 5", column);
            assert_eq!(
                numbers(&format!("{}\n{row}", rows.lines().next().unwrap()), column),
                expected,
                "{method}"
            );
        }
    }
    let page = String::from_utf8(folder.read("page.html")).unwrap();
    ["Rolling coverage", "Intervals of blend", "2024-02-0", "after a gap of 2"]
        .iter()
        .for_each(|part| contains(&page, part));
}

#[test]
fn what_cannot_be_backtested_is_named() {
    let folder = Folder::with("t,x,y\n01/02/2024,1,2\n01/03/2024,2,3\n01/04/2024,2,4\n");
    let run = |options: &str, status| {
        folder
            .run(&format!("backtest past.csv --forecast x --observed y --time t {options}"), status)
            .1
    };
    contains(
        &run("--window 2", 1),
        "line 2, column 1 ('t'): '01/02/2024' may have the day or the month first",
    );
    contains(&run("--date-order dmy", 1), "no time can be forecast");
    contains(&run("--date-order mdy --window 2", 0), "fell back");
    contains(&run("--date-order mdy --from soon", 2), "--from: 'soon' is not a date");
    contains(&run("--method cp,cp", 2), "listed twice");
    contains(&run("--adapt 7", 2), "rate of adaptation");
    contains(&run("-o past.csv", 2), "also an input");
}

#[test]
fn months_that_look_like_decimals_are_in_order_of_time() {
    let folder = Folder::with_input("month_dot_year.csv");
    let [dotted, iso] = ["month", "iso"].map(|time| {
        folder.run(&format!("backtest past.csv --forecast f --observed y --time {time}"), 0)
    });
    assert_eq!(dotted, iso);
    contains(&dotted.1, "read the times as dates, from 2015-01-01 to ");
}
