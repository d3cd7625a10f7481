//! Times in several columns, times that label a period, and leads that days would split.

use crate::{FIT, Folder, contains, numbers};

const BACKTEST: &str = "backtest past.csv --forecast x --observed y --method cp";

#[test]
fn several_columns_make_one_time_and_other_lists_are_refused() {
    let folder = Folder::with_input("day_month_year.csv");
    let (rows, notes) = folder.run(&format!("{BACKTEST} --time day,month,year -o -"), 0);
    contains(&notes, "as dates, from 2022-01-01");
    assert!(rows.lines().nth(1).unwrap().starts_with("21,1,2022,"), "{rows}");
    contains(
        &folder.run(&format!("{BACKTEST} --time day,month"), 1).1,
        "cannot make one time of 'day,month'",
    );
    for options in ["--weight x,y", "--weight *y*", "--by *y*"] {
        contains(&folder.run(&format!("{FIT} {options}"), 1).1, "names several columns");
    }
    contains(
        &folder.run(&FIT.replace(" y ", " y,nosuch "), 1).1,
        "'y,nosuch' names several columns",
    );
    let hours = (0..48)
        .map(|at| format!("{},0{}.03.2024,{at},{}\n", at % 24 + 1, 1 + at / 24, at * at % 7));
    folder.write("past.csv", hours.fold("hour,date,x,y\n".to_owned(), |all, row| all + &row));
    let notes = folder.run(&format!("{BACKTEST} --time hour,date --date-order dmy"), 0).1;
    contains(&notes, "from 2024-03-01 01:00:00 to 2024-03-03");
}

#[test]
fn an_outcome_is_not_known_before_its_period_has_ended() {
    let first = |folder: Folder, time: &str| {
        let rows = folder.run(&format!("{BACKTEST} --time {time} --issued issued -o -"), 0).0;
        rows.lines().nth(1).unwrap().split(',').next().unwrap().to_owned()
    };
    // The first forecast has 20 known outcomes before it, and then one that is not known yet.
    assert_eq!(first(Folder::with_input("monthly_totals.csv"), "month"), "2013-10");
    let table = |row: fn(u32) -> String| {
        Folder::with((2..30).fold("t,issued,x,y\n".to_owned(), |all, at| {
            format!("{all}{},{at},{}\n", row(at), at * at % 7)
        }))
    };
    assert_eq!(
        first(table(|day| format!("2024-03-{day:02},2024-03-{:02} 10:00", day - 1)), "t"),
        "2024-03-23"
    );
    assert_eq!(
        first(table(|day| format!("2024-03-{day:02},2024-03-{:02}", day - 1)), "t"),
        "2024-03-22"
    );
    assert_eq!(first(table(|year| format!("{},{}-10-05", 1990 + year, 1989 + year)), "t"), "2013");
}

#[test]
fn monthly_horizons_from_mid_month_are_three_leads() {
    let folder = Folder::with_input("mid_month.csv");
    let scores = folder.json(&format!("{BACKTEST} --time month_end --issued issued --by lead"));
    let leads: Vec<_> = scores["leads"]
        .as_array()
        .unwrap()
        .iter()
        .map(|each| each["lead"].as_f64().unwrap())
        .collect();
    assert_eq!((leads, scores["lead_unit"].as_str()), (vec![1.0, 2.0, 3.0], Some("months")));
    folder.fit("--time month_end --issued issued --by lead");
    assert_eq!(
        folder.predicted("issued,month_end,x\n2030-01-17,2030-03-31,50\n", "", "lead"),
        [2.0]
    );
}

#[test]
fn a_nowcast_never_learns_its_own_outcome() {
    let forecasts = |last: u32| {
        let row = |day: u32| {
            let outcome = if day == 39 { last } else { day * day % 7 };
            format!("{day},{},3,{outcome}\n", if day % 10 == 9 { day + 1 } else { day - 1 })
        };
        let folder =
            Folder::with("t,issued,x,y\n".to_owned() + &(1..40).map(row).collect::<String>());
        numbers(&folder.run(&format!("{BACKTEST} --time t --issued issued -o -"), 0).0, "mean")
    };
    assert_eq!((forecasts(0).len(), forecasts(0)), (19, forecasts(500)));
}
