//! A model that is updated every night.

use crate::{Folder, contains, numbers, rows};

const ONLINE: &str = "--time day --by station --online";

/// Two stations on some days, whose dates could be read in two orders if there were few.
fn days(days: std::ops::Range<usize>) -> String {
    let line = |(at, (station, x, y)): (usize, (&str, f64, f64))| {
        format!("{:02}/{:02}/2024,{station},{x},{y}\n", at / 2 % 28 + 1, at / 56 + 1)
    };
    "day,station,x,y\n".to_owned()
        + &rows(2 * days.end, 0)
            .into_iter()
            .enumerate()
            .skip(2 * days.start)
            .map(line)
            .collect::<String>()
}

impl Folder {
    fn update(&self, table: &str, expected: i32) -> String {
        self.write("more.csv", table);
        self.run("update model more.csv", expected).1
    }
}

#[test]
fn updates_give_the_file_of_one_fit_and_the_forecasts_of_a_backtest() {
    let (whole, nightly) = (Folder::with(days(0..62)), Folder::with(days(0..60)));
    whole.fit(ONLINE);
    nightly.fit(ONLINE);
    let replayed = whole
        .run(
            &format!("backtest past.csv --forecast x --observed y {ONLINE} --from 2024-03-05 -o -"),
            0,
        )
        .0;
    let mut looped = Vec::new();
    for day in 60..62 {
        looped.extend(nightly.predicted(&days(day..day + 1), "", "q_0.95"));
        contains(&nightly.update(&days(day..day + 1), 0), "learned 2 rows\nRecent: CRPS");
    }
    looped.chunks_mut(2).for_each(<[f64]>::reverse);
    assert_eq!(looped, numbers(&replayed, "q_0.95"));
    assert!(nightly.read("model") == whole.read("model"));
    assert_eq!(nightly.json("info model")["recent"]["n"], 2 * 57);
}

#[test]
fn reruns_gaps_and_refusals_change_nothing() {
    let folder = Folder::with(days(0..60));
    folder.fit(&format!("{ONLINE} --lower -10"));
    let before = folder.read("model");
    contains(&folder.update(&days(50..60), 0), "20 row(s) were already seen");
    contains(&folder.update("day,station,x,y\n09/03/2024,Köln,1,\n", 0), "learned 0 rows");
    contains(&folder.update("day,station,x,y\n", 0), "learned 0 rows");
    contains(
        &folder.update("day,station,x,y\n09/03/2024,Köln,1,1\n10/03/2024,Köln,1,-99\n", 1),
        "line 3",
    );
    contains(
        &folder.update("day,station,x,y\n61,Köln,1,1\n", 1),
        "the times are numbers, but those of the model were dates",
    );
    contains(&folder.update("station,x,y\nKöln,1,1\n", 1), "no column 'day'");
    assert!(folder.read("model") == before);
    contains(&folder.run("predict model more.csv", 0).1, "forecast as the next time");
    folder.fit("--method blend");
    contains(&folder.update(&days(60..61), 1), "--online");
}

#[test]
fn late_rows_revisions_and_new_groups_are_taken_and_counted() {
    let folder = Folder::with(days(0..30) + days(31..60).split_once('\n').unwrap().1);
    folder.fit(ONLINE);
    let revised = days(40..41).lines().nth(1).unwrap().rsplit_once(',').unwrap().0.to_owned();
    let notes = folder.update(&format!("{}{revised},4.5\n04/03/2024,Ulm,5,55\n", days(30..31)), 0);
    [
        "2 late row(s)",
        "1 revised outcome(s)",
        "1 new group(s)",
        "borrowed rows from the other groups in 'Ulm'",
    ]
    .iter()
    .for_each(|part| contains(&notes, part));
    let [lower, upper] = ["q_0.05", "q_0.95"]
        .map(|end| folder.predicted("day,station,x\n05/03/2024,Ulm,5\n", "", end)[0]);
    assert!(lower < 55.0 && 55.0 < upper && upper - lower < 30.0, "{lower} {upper}");
    contains(&folder.run("export model -o head.onnx", 0).1, "plain forecasts as of now");
}

#[test]
fn of_updates_at_once_none_is_lost() {
    let folder = Folder::with(days(0..60));
    folder.fit(ONLINE);
    let start = |day: usize| {
        folder.write(&format!("{day}.csv"), days(day..day + 1));
        folder
            .command(&format!("update model {day}.csv"))
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap()
    };
    let running: Vec<_> = (60..68).map(start).collect();
    running.into_iter().for_each(|mut child| assert!(child.wait().unwrap().success()));
    assert_eq!(folder.json("info model")["rows"], 2 * 68);
}

#[test]
fn a_backtest_says_what_cannot_be_deployed() {
    let (folder, start) = (
        Folder::with(days(0..40)),
        "backtest past.csv --forecast x --observed y --time day --by station",
    );
    for (options, is_told) in
        [("--adapt", true), ("--window 10,20", true), ("--window 20", false), ("--online", false)]
    {
        assert_eq!(
            folder.run(&format!("{start} {options}"), 0).1.contains("--online scores a model"),
            is_told,
            "{options}"
        );
    }
    let scores = &folder.json(&format!("{start} --guarantee --quantiles 0.3,0.5"))["methods"][0];
    assert_eq!(scores["wis"].as_f64().unwrap(), 2.0 * scores["pinball"].as_f64().unwrap());
    for options in ["--online", "--time day", "--weight x", "--smooth on"] {
        folder.run(&format!("{} --guarantee {options}", crate::FIT), 2);
    }
}

/// Both were fitted to the first 60 days of `samples/sales.csv`, by shop and jointly: one online, and one with a guarantee.
#[rstest::rstest]
#[case(include_bytes!("../fixtures/online-v4.euq"), include_str!("../fixtures/online-v4.csv"))]
#[case(include_bytes!("../fixtures/guaranteed-v4.euq"), include_str!("../fixtures/guaranteed-v4.csv"))]
fn models_of_version_4_keep_their_totals(#[case] model: &[u8], #[case] recorded: &str) {
    let folder = Folder::with("");
    folder.write("model", model);
    for column in ["mean", "q_0.05", "q_0.95"] {
        let found = folder.predicted(
            "date,shop,forecast\n2024-03-06,east,70\n2024-03-06,west,130\n",
            "--total",
            column,
        );
        assert!((found[0] - numbers(recorded, column)[0]).abs() < 1e-9);
    }
}
