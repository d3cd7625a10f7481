//! Scenarios, their samples and their totals.

use crate::{Folder, contains, numbers, rows};

/// Three parts with the same error, of 1, on each of some days.
fn days(count: usize, seed: u64) -> String {
    let day = |(day, (station, x, y)): (usize, (&str, f64, f64))| {
        let error = y - x - if station == "Köln" { 0.0 } else { 100.0 };
        (0..3)
            .map(|part| format!("{day},{part},{},{}\n", x + part as f64, x + part as f64 + error))
            .collect::<String>()
    };
    "day,part,x,y\n".to_owned()
        + &rows(count, seed).into_iter().enumerate().map(day).collect::<String>()
}

#[test]
fn parts_that_err_alike_are_sampled_and_added_up_so() {
    let folder = Folder::with(days(300, 0));
    folder.fit("--by part --joint day");
    let new = "day,part,x\nb,0,5\na,0,5\nb,1,6\nb,2,7\nc,0,\nc,1,5\n";
    folder.write("new.csv", new);
    let totals = folder.run("predict model new.csv --total --interval 0.9", 0).0;
    let (whole, last) = totals.trim_end().rsplit_once('\n').unwrap();
    assert!(
        whole.starts_with("day,parts,mean,lower_0.9,upper_0.9\nb,3,") && last == "c,2,,,",
        "{totals}"
    );
    // A width from 300 rows has a standard error of 5%.
    let widths: Vec<f64> = numbers(whole, "upper_0.9")
        .iter()
        .zip(numbers(whole, "lower_0.9"))
        .map(|(upper, lower)| upper - lower)
        .collect();
    assert!(
        (widths[0] / 9.87 - 1.0).abs() < 0.15 && (widths[1] / 3.29 - 1.0).abs() < 0.15,
        "{widths:?}"
    );
    let draws = folder.predicted(new.split("c,").next().unwrap(), "--samples 1", "sample_1");
    assert!(
        (draws[2] - draws[0] - 1.0).abs() < 0.3 && (draws[3] - draws[0] - 2.0).abs() < 0.3,
        "{draws:?}"
    );

    folder.write("test.csv", days(400, 1));
    let scores = folder.json("score model test.csv --total");
    assert!(
        scores["n"] == 400 && (scores["coverage"].as_f64().unwrap() - 0.9).abs() < 0.06,
        "{scores}"
    );
    folder.run("report model test.csv --total -o page.html", 0);
    contains(&String::from_utf8(folder.read("page.html")).unwrap(), "the total of one scenario");
    let replayed = folder.run("backtest past.csv --forecast x --observed y --time day --by part --joint day --total --online --from 298 -o -", 0).0;
    assert!(
        replayed.starts_with("day,y,method,mean,") && numbers(&replayed, "day") == [298.0, 299.0],
        "{replayed}"
    );
}

#[test]
fn what_has_no_total_is_refused() {
    let folder = Folder::with(days(40, 0) + "7,1,2,3\n");
    contains(
        &folder.run(&format!("{} --by part --joint day", crate::FIT), 1).1,
        "group '1': two rows of one group are in the same scenario",
    );
    folder.run(&format!("{} --joint day", crate::FIT), 2);
    folder.fit("--by part");
    for command in ["predict", "score"] {
        contains(&folder.run(&format!("{command} model past.csv --total"), 1).1, "--joint");
    }
}
