//! What the commands compute.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::Stdio;

use easyuq::{Discrete, EasyUq, Forecaster, Predictive};
use rstest::rstest;

use crate::{Folder, contains, rows, table};

fn column(count: usize, seed: u64, station: &str) -> (Vec<f64>, Vec<f64>) {
    rows(count, seed).into_iter().filter(|row| row.0 == station).map(|row| (row.1, row.2)).unzip()
}

/// One station's table, with each outcome replaced by `map(x, y)`.
fn with_outcome(map: fn(f64, f64) -> f64) -> Folder {
    let rows = rows(600, 1).into_iter().step_by(2).map(|(_, x, y)| format!("{x},{}\n", map(x, y)));
    Folder::with("x,y\n".to_owned() + &rows.collect::<String>())
}

#[test]
fn predictions_are_the_librarys_at_full_precision() {
    let folder = Folder::with(table(600, 1));
    contains(&folder.fit("--by station"), "2 smooth");
    folder.write("new.csv", "note;station;x\n=1+1;Köln;4,2\na,b;Bad Tölz;NA\n =x;Köln;77\n");
    let (out, notes) = folder
        .run("predict model new.csv --quantiles 0.05 --cdf -1,7 --interval 0.5 --samples 1", 0);
    let (x, y) = column(600, 1, "Köln");
    let forecast = EasyUq::fit(&x, &y).unwrap().smooth().unwrap().predict(4.2).unwrap();
    let lines: Vec<&str> = out.lines().collect();
    assert_eq!(lines[0], "note,station,x,mean,q_0.05,cdf_-1,cdf_7,lower_0.5,upper_0.5,sample_1");
    let found: Vec<f64> = lines[1]
        .strip_prefix("=1+1,Köln,4.2,")
        .unwrap()
        .split(',')
        .map(|cell| cell.parse().unwrap())
        .collect();
    let expected = [
        Ok(forecast.mean()),
        forecast.quantile(0.05),
        forecast.cdf(-1.0),
        forecast.cdf(7.0),
        forecast.quantile(0.25),
    ];
    assert_eq!(found[..5], expected.map(Result::unwrap));
    assert_eq!(lines[2], "\"a,b\",Bad Tölz,NA,,,,,,,");
    assert!(lines[3].starts_with(" =x,Köln,77,"));
    contains(&notes, "1 row(s) with a missing value");
    contains(&notes, "1 of 2 forecasts (50.0%) lie outside");
}

#[test]
fn scores_follow_their_definitions() {
    let folder = Folder::with(table(400, 1));
    folder.fit("--by station --smooth off");
    folder.write(
        "test.csv",
        table(200, 2).replace("station,x,y", "station,guess,truth") + "Köln,,3\n",
    );
    let scores = folder.json("score model test.csv --forecast guess --observed truth");
    assert_eq!(
        (&scores["n"], &scores["skipped"], scores["logs"].is_null()),
        (&200.into(), &1.into(), true)
    );
    let ((x, y), (new_x, new_y)) = (column(400, 1, "Köln"), column(200, 2, "Köln"));
    let evaluation = EasyUq::fit(&x, &y).unwrap().evaluate(&new_x, &new_y, 0.9).unwrap();
    let climatology = new_y
        .iter()
        .map(|&outcome| Discrete::ensemble(&y).unwrap().crps(outcome).unwrap())
        .sum::<f64>()
        / 100.0;
    let mae = new_x.iter().zip(&new_y).map(|(x, y)| (x - y).abs()).sum::<f64>() / 100.0;
    let group = &scores["groups"][1];
    assert_eq!(group["group"]["station"], "Köln");
    for (name, expected) in [
        ("crps", evaluation.crps()),
        ("skill", 1.0 - evaluation.crps() / climatology),
        ("mae", mae),
        ("coverage", evaluation.coverage().share),
        ("width", evaluation.coverage().width),
    ] {
        assert!((group[name].as_f64().unwrap() - expected).abs() < 1e-12, "{name}");
    }
}

#[rstest]
fn every_method_covers(#[values("blend", "easyuq", "cp", "lspm", "gaussian")] method: &str) {
    let folder = Folder::with(table(1200, 1).replace("Bad Tölz", "NA"));
    folder.write("test.csv", table(1200, 2).replace("Bad Tölz", "NA"));
    folder.fit(&format!("--by station --method {method}"));
    let scores = folder.json("score model test.csv");
    assert!((0.85..0.95).contains(&scores["coverage"].as_f64().unwrap()));
    // Standard normal errors score 1.42 at best.
    assert!((1.35..1.55).contains(&scores["logs"].as_f64().unwrap()));
}

#[test]
fn smoothing_is_chosen_and_explained() {
    contains(&with_outcome(|_, y| y).fit(""), "because the outcome looks continuous");
    contains(&with_outcome(|_, y| y.round()).fit(""), "discrete, because the outcome takes only");
    let rain = with_outcome(|_, y| (y - 5.0).max(0.0));
    contains(&rain.fit(""), "discrete, because the outcome has a point mass at 0");
    assert!(rain.json("info model")["nu"].is_null());
    rain.fit("--nu inf --bandwidth 0.3 --lower 0");
    let info = rain.json("info model");
    assert_eq!(
        (&info["rows"], &info["nu"], &info["bandwidth"]),
        (&300.into(), &"inf".into(), &0.3.into())
    );
    let out = rain.run("predict model past.csv --cdf -0.001", 0).0;
    assert!(out.lines().skip(1).all(|line| line.ends_with(",0")));
}

#[test]
fn unrelated_and_inverse_forecasts_get_a_warning() {
    assert!(!with_outcome(|_, y| y).fit("--method blend").contains("warning"));
    contains(&with_outcome(|x, y| y - x).fit(""), "look unrelated");
    contains(&with_outcome(|_, y| -y).fit(""), "inversely related");
    assert!(!with_outcome(|_, y| -y).fit("--decreasing --method blend").contains("warning"));
    contains(
        &Folder::with(table(100, 1) + "KÖLN,1,1\n").fit("--by station"),
        "fewer than 10 rows in 'KÖLN'",
    );
}

#[test]
fn weights_count_and_edges_shift() {
    let folder = Folder::with("x,y,w\n1,0,3\n1,4,1\n1,9,0\n");
    folder.fit("--weight w --smooth off");
    contains(&folder.run("predict model past.csv --cdf 0", 0).0, "1,0,3,1,0.75\n");
    folder.write("past.csv", table(400, 1));
    folder.write("new.csv", "station,x\nKöln,30\n");
    let mean = |edges: &str| {
        folder.fit(&format!("--by station --edges {edges}"));
        let out = folder.run("predict model new.csv", 0).0;
        out.lines().nth(1).unwrap().split(',').nth(2).unwrap().parse::<f64>().unwrap()
    };
    assert!(mean("clamp") < 13.0 && (mean("shift") - 30.0).abs() < 2.0);
}

/// Long enough for several blocks, with quoted line breaks across their boundaries.
#[test]
fn long_tables_give_the_same_at_any_thread_count() {
    let folder = Folder::with(table(400_000, 1).replace("Köln", "\"Köln\nsüd\""));
    let run = |jobs: usize| {
        folder.fit(&format!("--by station --method gaussian --jobs {jobs}"));
        (
            folder.read("model"),
            folder.run(&format!("predict model past.csv --samples 1 --jobs {jobs}"), 0).0,
        )
    };
    let (model, predictions) = run(1);
    assert_eq!(predictions.lines().count(), 600_001);
    assert!(run(3) == (model, predictions));
}

#[test]
fn predict_streams_and_leaves_quietly_when_the_pipe_closes() {
    let folder = Folder::with("x,y\n1,2\n2,3\n");
    folder.fit("");
    let mut command = folder.command("predict model - --cdf 2");
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    // The input does not end before the program does, so output can only come from streaming.
    let writer = std::thread::spawn(move || {
        input.write_all(b"x\n").unwrap();
        (0..100_000).any(|_| input.write_all("1.5\n".repeat(1000).as_bytes()).is_err())
    });
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().take(5).count(), 5);
    let output = child.wait_with_output().unwrap();
    assert!(writer.join().unwrap() && output.status.success() && output.stderr.is_empty());
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let folder = Folder::with("");
    for command in ["fit", "predict", "score", "report", "info"] {
        contains(&folder.run(&format!("{command} --help"), 0).0, &format!("  easyuq {command} "));
    }
    contains(&folder.run("completions bash", 0).0, "--bandwidth");
}

/// Each sample was fitted with `--by site --smooth on --upper 9` on the table below.
#[rstest]
fn version_1_models_open_and_predict_as_new_ones(
    #[values("easyuq", "cp", "lspm", "gaussian")] method: &str,
) {
    let folder = Folder::with("site,x,y\na,0,0\na,1,0\na,1,1\na,2,0\na,3,1\nb,1,5\nb,2,7\nb,3,6\n");
    let sample =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/{method}-v1.euq"));
    std::fs::copy(sample, folder.path("old")).unwrap();
    let scores = |model: &str, site: usize| {
        folder.json(&format!("score {model} past.csv"))["groups"][site].clone()
    };
    for site in 0..2 {
        // A model keeps its kernel, whatever a search would find today.
        let old = &folder.json("info old")["groups"][site];
        let kernel = match method {
            "easyuq" => {
                format!("--nu {} --bandwidth {}", old["nu"], old["bandwidth"]).replace('"', "")
            }
            _ => "--smooth on".into(),
        };
        folder.fit(&format!("--by site --method {method} {kernel} --upper 9"));
        let (old, new) = (scores("old", site), scores("model", site));
        for score in ["crps", "skill", "coverage"] {
            assert!((old[score].as_f64().unwrap() - new[score].as_f64().unwrap()).abs() < 1e-5);
        }
    }
    assert_eq!(folder.json("info old")["upper"], 9.0);
}

#[test]
#[ignore = "needs the data sets in EASYUQ_DATA"]
fn data_frankfurt_scores_as_in_the_paper() {
    let path =
        Path::new(&std::env::var_os("EASYUQ_DATA").unwrap()).join("precipitation/fra_lead_1.txt");
    let text = std::fs::read_to_string(path).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    let folder = Folder::with(lines[..2896].join("\n"));
    folder.write("test.txt", lines[2896..].join("\n"));
    contains(
        &folder.run("fit past.csv --forecast 2 --observed 1 -o model", 0).1,
        "point mass at 0",
    );
    let scores = folder.json("score model test.txt");
    assert_eq!(
        (&scores["n"], format!("{:.4}", scores["crps"].as_f64().unwrap())),
        (&721.into(), "0.7317".into())
    );
}
