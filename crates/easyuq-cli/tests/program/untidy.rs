//! The blend on copies, wild rows, cases and times.

use easyuq::{BlendConfig, Predictive, Rows};

use crate::{Folder, contains, rows, table};

#[test]
fn copies_and_reissued_forecasts_cover_new_rows() {
    let scores = |name: &str| {
        let folder = Folder::with_input(name);
        folder.write("new.csv", include_str!("../inputs/rows_new.csv"));
        let notes =
            folder.run("fit past.csv --forecast f --observed y --method blend -o model", 0).1;
        contains(&notes, "the outcome looks continuous");
        let scores = folder.json("score model new.csv");
        ["coverage", "crps"].map(|name| scores[name].as_f64().unwrap())
    };
    let [once, twice, reissued] =
        ["rows_once.csv", "rows_twice.csv", "rows_reissued.csv"].map(scores);
    assert!(once[0] == twice[0] && (once[1] - twice[1]).abs() < 1e-9);
    // One fit to 50 cases covers 90% with a standard deviation of 4 points. Three are allowed.
    assert!(once[0] > 0.78 && reissued[0] > 0.78, "{once:?} {reissued:?}");
}

#[test]
fn every_command_names_the_line_of_a_wild_row() {
    let folder =
        Folder::with(table(30, 1) + "Köln,5.5,9999\n" + &table(60, 2)["station,x,y\n".len()..]);
    let dated = String::from_utf8(folder.read("past.csv")).unwrap();
    folder.write(
        "dated.csv",
        dated.lines().zip(0..).map(|(line, day)| format!("{line},{day}\n")).collect::<String>(),
    );
    for command in
        ["fit past.csv --method blend -o model", "compare past.csv", "backtest dated.csv --time 4"]
    {
        let notes = folder.run(&format!("{command} --forecast x --observed y --by station"), 0).1;
        contains(
            &notes,
            "1 wild row(s), far from all others: line 32 (forecast 5.5, outcome 9999)",
        );
    }
}

#[test]
fn cases_times_and_weights_reach_the_library() {
    let (x, y): (Vec<f64>, Vec<f64>) =
        rows(120, 3).iter().step_by(2).map(|row| (row.1, row.2)).unzip();
    let (years, weights): (Vec<u32>, Vec<f64>) =
        (0..60).map(|row| (2000 + row * 7 % 20, if row == 0 { 1e6 } else { 1.0 })).unzip();
    let line = |row: usize| {
        format!("{},{},1.1.{},p{},{}\n", x[row], y[row], years[row], row / 3, weights[row])
    };
    let folder =
        Folder::with("x,y,day,patient,w\n".to_owned() + &(0..60).map(line).collect::<String>());
    let plain = Rows::new(&x, &y).unwrap();
    for (options, rows) in [
        ("--time day", plain.clone().with_times(&years)),
        (
            "--case patient",
            plain.clone().with_cases(&(0..60).map(|row| row / 3).collect::<Vec<_>>()),
        ),
    ] {
        folder.fit(&format!("--method blend {options}"));
        let [expected, without] = [&rows.unwrap(), &plain].map(|rows| {
            BlendConfig::new().fit_rows(rows).unwrap().predict(4.0).unwrap().quantile(0.95).unwrap()
        });
        let found = folder.predicted("x\n4\n", "", "q_0.95")[0];
        assert!((found - expected).abs() < 1e-9 && expected != without, "{options}");
    }
    contains(&folder.fit("--method blend --weight w"), "only 1.0 effective rows");
    contains(&folder.fit("--time day"), "only under --method blend");
}

#[test]
fn the_coverage_warning_is_not_fooled_by_copies() {
    let once = table(80, 1);
    let folder = Folder::with(once.clone() + &once["station,x,y\n".len()..].repeat(4));
    contains(
        &folder.fit("--by station --smooth off"),
        "in cross-validation, 90% intervals held only",
    );
}
