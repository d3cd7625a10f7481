//! Running, resuming and reproducing.

use std::path::Path;
use std::process::Stdio;

use crate::{command, root, run, source};

const BOSTON: &str = "--dataset boston --config 40 --format csv";

#[test]
fn a_killed_run_resumes_and_neither_threads_nor_shards_change_results() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, saved) = (folder.path(), folder.path().join("runs/boston-40.csv"));
    let mut child = command(folder, &format!("{BOSTON} --jobs 1"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while !saved.exists() && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let before = std::fs::read_to_string(&saved).unwrap();
    let (resumed, notes) = run(folder, BOSTON, 0);
    assert!(notes.contains("tasks are already in runs") && resumed.lines().count() == 41);
    let after = std::fs::read_to_string(&saved).unwrap();
    assert!(before.lines().all(|line| after.contains(line)));

    for shard in ["2/3", "1/3", "3/3"] {
        assert!(
            run(folder, &format!("{BOSTON} --out sharded --jobs 3 --shard {shard}"), 0)
                .0
                .lines()
                .count()
                <= 15
        );
    }
    let (merged, notes) = run(folder, &format!("{BOSTON} --out sharded"), 0);
    assert!(merged == resumed && notes.contains("20 of 20 tasks are already"));
}

#[test]
fn results_from_other_settings_are_neither_reused_nor_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let first = run(folder.path(), &format!("{BOSTON} --splits 0..1"), 0).0;
    let saved = || std::fs::read_to_string(folder.path().join("runs/boston-40.csv")).unwrap();
    let before = saved();
    for other in ["--seed 1", "--engine autodiff"] {
        assert!(
            run(folder.path(), &format!("{BOSTON} {other}"), 1)
                .1
                .contains("other settings (seed 0, engine fused)")
        );
    }
    assert_eq!(saved(), before);
    assert_ne!(
        run(folder.path(), &format!("{BOSTON} --splits 0..1 --seed 1 --out other"), 0).0,
        first
    );
    assert_eq!(
        run(folder.path(), &format!("{BOSTON} --splits 0..1 --backend flex --out flex"), 0).0,
        first
    );

    std::fs::write(folder.path().join("runs/boston-40.csv"), before.replace(",1,0.", ",2,0."))
        .unwrap();
    assert!(run(folder.path(), BOSTON, 1).1.contains("format 2 is newer"));
}

#[test]
fn misuse_lists_what_is_valid() {
    for (arguments, hint) in [
        ("--dataset bostn --config 40", "boston, concrete, energy"),
        ("--dataset boston --config 4", "40, 400, 2L, cross"),
        ("--dataset boston --config 40 --splits 18..21", "within 0..20"),
        ("--dataset boston --config 40 --shard 0/2", "from 1 to N"),
        ("--dataset boston --config cross --method dropout", "has no method 'dropout'"),
    ] {
        assert!(run(Path::new("."), arguments, 2).1.contains(hint), "{arguments}");
    }
}

/// Each line of results, against the committed one without its time.
///
/// NEON adds in another order, and training amplifies that.
fn assert_as_committed(printed: &str) {
    assert!(printed.lines().count() > 1);
    for line in printed.lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        let committed = std::fs::read_to_string(
            root().join(format!("experiments/results/{}-{}.csv", cells[0], cells[1])),
        )
        .unwrap();
        let key = cells[..4].join(",") + ",";
        let expected = committed.lines().find(|line| line.starts_with(&key)).unwrap();
        let tolerance = if cfg!(target_arch = "aarch64") { 0.5 } else { 1e-5 };
        for (found, expected) in cells.iter().zip(expected.split(',')).take(6) {
            let is_close = |(a, b): (f64, f64)| (a - b).abs() <= tolerance * b.abs();
            assert!(
                *found == expected
                    || found.parse().ok().zip(expected.parse().ok()).is_some_and(is_close),
                "{line}"
            );
        }
        assert_eq!(cells[19], expected.split(',').nth(19).unwrap(), "the settings differ");
    }
}

fn assert_reproduces(arguments: &str) {
    let folder = tempfile::tempdir().unwrap();
    assert_as_committed(&run(folder.path(), &format!("{arguments} --format csv"), 0).0);
}

#[test]
fn a_revised_method_is_run_again_and_no_other() {
    let (folder, arguments) =
        (tempfile::tempdir().unwrap(), format!("{BOSTON} --method gaussian,laplace --splits 0"));
    let fresh = run(folder.path(), &arguments, 0).0;
    let path = folder.path().join("runs/boston-40.csv");
    let outdated = std::fs::read_to_string(&path)
        .unwrap()
        .replace("-r2,", ",")
        .replace("laplace,0,2.", "laplace,0,9.");
    std::fs::write(&path, &outdated).unwrap();
    assert!(
        run(folder.path(), "tables --results runs", 0).1.contains("Laplace 40 are from before")
    );
    let (again, notes) = run(folder.path(), &arguments, 0);
    assert!(again == fresh && notes.contains("1 saved results are from before"), "{notes}");
    // Its time shows that it was not computed again.
    let gaussian = outdated.lines().find(|line| line.contains("gaussian")).unwrap();
    assert!(
        outdated.contains("laplace,0,9.")
            && std::fs::read_to_string(&path).unwrap().contains(gaussian)
    );
}

#[test]
fn committed_results_on_shipped_data_reproduce() {
    assert_reproduces("--dataset boston,wine --config 40,400 --method all --splits 3");
    assert_reproduces("--dataset boston --config 40 --method laplace --splits 7");
    assert_reproduces("--dataset boston --config cross --splits 0");
}

#[test]
#[ignore = "needs the data sets in EASYUQ_DATA"]
fn data_committed_results_reproduce() {
    let folder = source().data_dir.unwrap();
    assert!(folder.is_absolute(), "EASYUQ_DATA must be absolute here");
    assert_reproduces("--dataset all --config 40 --splits 1");
    assert_reproduces("--dataset boston --config 2L --splits 1");
}

/// Starts from the committed results less one file, so that little has to train.
#[test]
#[ignore = "needs the data sets in EASYUQ_DATA"]
fn data_all_runs_what_is_missing_and_writes_every_table_and_figure() {
    let (folder, committed) = (tempfile::tempdir().unwrap(), root().join("experiments"));
    let files = |part: &str| {
        let paths = committed.join(part).read_dir().unwrap().map(|entry| entry.unwrap().path());
        paths.filter(|path| path.is_file()).map(|path| {
            let copy = folder.path().join(path.strip_prefix(&committed).unwrap());
            (path, copy)
        })
    };
    let kept = ["results", "heads", "electricity"];
    kept.iter().for_each(|part| std::fs::create_dir(folder.path().join(part)).unwrap());
    for (path, copy) in
        kept.into_iter().flat_map(files).filter(|file| !file.0.ends_with("yacht-40.csv"))
    {
        std::fs::copy(path, copy).unwrap();
    }
    let notes = run(folder.path(), "all --out .", 0).1;
    let told = ["running 60 tasks", "keeping heads/heads.md", "keeping electricity/"];
    assert!(told.iter().all(|part| notes.contains(part)), "{notes}");
    assert_as_committed(
        &std::fs::read_to_string(folder.path().join("results/yacht-40.csv")).unwrap(),
    );
    for (name, text) in
        bench::tables::Results::read(&folder.path().join("results")).unwrap().files().unwrap()
    {
        assert!(
            text == std::fs::read_to_string(folder.path().join("results/tables").join(&name))
                .unwrap(),
            "{name}"
        );
    }
    for (path, copy) in ["weather", "simulation"].into_iter().flat_map(files) {
        let text = std::fs::read_to_string(&copy).unwrap();
        // The other files hold digits that depend on the platform's `ln` and `exp`.
        if path.extension().unwrap() == "md" {
            assert!(text == std::fs::read_to_string(&path).unwrap(), "{} differs", path.display());
        }
    }
}

#[test]
fn the_papers_figures_stand_only_beside_scores_of_all_rows() {
    let printed = |more: &str| {
        run(
            tempfile::tempdir().unwrap().path(),
            &format!("--dataset boston --config 40 --splits 0..1{more}"),
            0,
        )
        .0
    };
    let dashes = |text: String| {
        text.lines().find(|line| line.contains("Smooth EasyUQ")).unwrap().matches(" - ").count()
    };
    assert_eq!([dashes(printed("")), dashes(printed(" --without-copies"))], [0, 2]);
}
