//! Times of issue, a table of outcomes, and choosing rows and columns.

use std::fmt::Write;

use rand::RngExt;
use rstest::rstest;

use crate::{FIT, Folder, contains, numbers};

const BACKTEST: &str = "backtest past.csv --forecast x --observed y --time t";

/// Random walks, each day forecast by the value of so many days before. From day `changed` on they take other steps.
fn walks(count: u64, days: usize, leads: &[usize], changed: usize) -> String {
    let mut text = String::from("id,t,cutoff,x,y\n");
    for id in 0..count {
        let (mut rng, mut walk) = (easyuq::seeded_rng(id), vec![0.0]);
        for day in 1..days {
            let step: f64 = rng.sample(rand_distr::StandardNormal);
            walk.push(walk[day - 1] + if day < changed { step } else { 9.0 - step });
        }
        for (day, &lead) in (0..days)
            .flat_map(|day| leads.iter().map(move |lead| (day, lead)))
            .filter(|pair| pair.0 >= *pair.1)
        {
            writeln!(text, "{id},{day},{},{:.3},{:.3}", day - lead, walk[day - lead], walk[day])
                .unwrap();
        }
    }
    text
}

#[rstest]
fn no_forecast_depends_on_what_came_after_its_issue(
    #[values(
        "",
        " --by lead --window 20,30",
        " --adapt 0.05 --refit 3 --feature lead",
        " --gap 2 --window 25,40"
    )]
    options: &str,
) {
    let issued_before = |changed: usize, day: f64| {
        let run = format!("{BACKTEST} --issued cutoff --method blend,cp -o -{options}");
        let rows = Folder::with(walks(1, 90, &[0, 1, 5, 12], changed)).run(&run, 0).0;
        let [cutoffs, times, ends] =
            ["cutoff", "t", if options.contains("adapt") { "upper_0.9" } else { "q_0.95" }]
                .map(|name| numbers(&rows, name));
        let early = (0..ends.len()).filter(|&row| cutoffs[row] < day && times[row] > cutoffs[row]);
        let mut early: Vec<String> =
            early.map(|row| format!("{} {} {}", cutoffs[row], times[row], ends[row])).collect();
        early.sort();
        early
    };
    let expected = issued_before(usize::MAX, 70.0);
    assert!(expected.len() > 50);
    assert_eq!(issued_before(70, 70.0), expected);
    assert_ne!(issued_before(60, 70.0), expected);
}

#[test]
fn overlapping_errors_are_covered_and_scored_by_lead() {
    let scores = Folder::with(walks(100, 140, &[14], usize::MAX))
        .json(&format!("{BACKTEST} --issued cutoff --by id --method blend,cp --refit 4"));
    let [blend, cp] = [0, 1].map(|method| &scores["leads"][0]["methods"][method]);
    // The walks hold about 700 independent errors, so 85% is over four standard errors below 90%.
    assert!(
        blend["coverage"].as_f64() > Some(0.85) && blend["crps"].as_f64() < cp["crps"].as_f64(),
        "{blend} {cp}"
    );
    assert_eq!((&scores["leads"][0]["lead"], &scores["methods"][0]), (&14.0.into(), blend));
}

#[test]
fn a_backtest_without_the_issue_is_warned_of() {
    let folder = Folder::with_input("two_weeks_ahead.csv");
    let run = |times: &str| {
        folder.run(&format!("backtest past.csv --forecast Naive --observed y --by unique_id --method cp --refit 20 {times}"), 0)
    };
    for times in ["--time ds", "--time cutoff"] {
        contains(&run(times).1, "pass --time 'ds' --issued 'cutoff'");
    }
    let (scores, notes) = run("--time ds --issued cutoff --report page.html");
    assert!(scores.contains("Lead, days") && !notes.contains("warning"), "{notes}");
    contains(&String::from_utf8(folder.read("page.html")).unwrap(), "By lead");
    contains(
        &folder
            .run("backtest past.csv --forecast Naive --observed y --time cutoff --issued ds", 1)
            .1,
        "line 2: the forecast is issued after",
    );
    let without_cutoffs = walks(1, 60, &[1, 2, 3], usize::MAX)
        .lines()
        .map(|line| {
            line.splitn(4, ',')
                .enumerate()
                .filter(|cell| cell.0 != 2)
                .map(|cell| cell.1)
                .collect::<Vec<_>>()
                .join(",")
                + "\n"
        })
        .collect::<String>();
    contains(
        &Folder::with(without_cutoffs).run(&format!("{BACKTEST} --method cp"), 0).1,
        "outcomes have several forecasts",
    );
    assert!(!Folder::with(crate::DATED).run("backtest past.csv --forecast physics --observed observed --time date --method cp --refit 99", 0).1.contains("issue"));
}

#[test]
fn a_model_makes_its_lead_again() {
    let folder = Folder::with(walks(5, 200, &[1, 16], usize::MAX));
    folder.fit("--time t --issued cutoff --by lead --method blend");
    let new = "t,cutoff,x\n300,299,0\n300,284,0\n";
    let upper = folder.predicted(new, "", "q_0.95");
    assert!(upper[1] > 2.0 * upper[0], "{upper:?}");
    assert_eq!(folder.predicted("lead,x\n1,0\n16,0\n", "", "q_0.95"), upper);
    assert_eq!(
        folder.predicted(
            &new.replace("t,cutoff", "a,b"),
            "--time a --issued b --where lead=16",
            "q_0.95"
        ),
        upper[1..]
    );
}

const FORECASTS: &str = "site;valid;kind;value\n01;05.03.2024;median;1,5\n01;05.03.2024;q90;9\n01;06.03.2024;median;2,5\n02;13.03.2024;median;4\n02;14.03.2024;median;7\n";
const TRUTH: &str = "day,site,value\n2024-03-05T00:00,01,1.125\n2024-03-06,01,3.250\n2024-03-06,01,3.25\n2024-03-13,02,NA\n2024-03-13,02,4.375\n";
const JOINED: &str = "past.csv --forecast value --observed value --truth truth.csv --on site,valid=day --where kind=median";

#[test]
fn outcomes_are_joined_by_value_and_faults_are_shown() {
    let (folder, fit) = (Folder::with(FORECASTS), format!("fit {JOINED} -o model"));
    folder.write("truth.csv", TRUTH);
    contains(
        &folder.run(&fit, 0).1,
        "3 of 4 rows matched an outcome in 'truth.csv'; the first without one is '02' / '14.03.2024'",
    );
    assert_eq!(folder.json(&format!("score model {JOINED}"))["mae"], 0.5);
    let rows =
        folder.run(&format!("predict model {}", JOINED.replace(" --observed value", "")), 0).0;
    contains(&rows, "01,06.03.2024,median,2.5,3.25,");
    contains(&folder.run(&fit.replace("-o model", "-o truth.csv"), 2).1, "is also an input");
    contains(
        &folder.run(&fit.replace("=median", "=mean"), 1).1,
        "'kind' is never 'mean'; its values are 'median', 'q90'",
    );
    contains(&folder.run(&fit.replace("kind=", "sort="), 1).1, "there is no column 'sort'");
    folder.write("past.csv", FORECASTS.replace("q90", "Median"));
    contains(&folder.run(&fit, 0).1, "left out rows with 'Median'");
    folder.write("past.csv", FORECASTS.replace("2,5", "2,5x"));
    contains(&folder.run(&fit, 1).1, "past.csv: line 4, column 4");
    folder.write("truth.csv", TRUTH.replace("3.250", "3.5"));
    contains(
        &folder.run(&fit, 1).1,
        "line 4: the key '01' / '2024-03-06' has the outcome 3.25, but 3.5 on line 3",
    );
    folder.write("truth.csv", TRUTH.replace(",0", ","));
    contains(&folder.run(&fit, 1).1, "0 of 4 rows matched");
}

#[test]
fn lists_and_patterns_name_columns() {
    let folder =
        Folder::with(crate::features::table(60, 0).replace("z,noise,x,y", "m_1,\"a,b\",m_2,m_y"));
    let fitted = |options: &str| {
        folder.run(&format!("fit past.csv --observed m_y --method blend -o model {options}"), 0);
        let info = folder.json("info model");
        format!("{} {}", info["forecasts"], info["features"])
    };
    assert_eq!(fitted("--forecast M_* --feature *"), r#"["m_1","m_2"] ["t","g","site","a,b"]"#);
    assert_eq!(fitted("--forecast m_2,m_1 --feature s?te"), r#"["m_2","m_1"] ["site"]"#);
    assert_eq!(fitted("--forecast a,b"), r#"["a,b"] []"#);
    contains(&folder.run(&FIT.replace(" x ", " q* "), 1).1, "there is no column 'q*'");
}

#[cfg(feature = "parquet")]
#[test]
fn a_folder_of_parquet_is_one_table() {
    let folder = Folder::with(crate::table(40, 0));
    folder.fit("");
    for part in ["all/year=2023/site=a%20b", "all/year=2024/site=c"] {
        std::fs::create_dir_all(folder.path(part)).unwrap();
        folder.run(&format!("predict model past.csv -o {part}/part-0.parquet"), 0);
    }
    folder.write("all/_SUCCESS", "");
    let fit = "fit all --forecast x --observed y --by site,year -o other";
    contains(&folder.run(fit, 0).1, "fitted 80 rows in 2 group(s)");
    assert_eq!(folder.json("info other")["groups"][0]["group"]["site"], "a b");
    contains(&folder.run(&format!("{fit} --where year=2024"), 0).1, "fitted 40 rows");
    folder.run("predict model past.csv --cdf 0 -o all/year=2024/site=c/part-1.parquet", 0);
    contains(&folder.run(fit, 1).1, "part-1.parquet: its columns are not those of the first file");
}
