//! Reading results and tabulating them.

use crate::{root, run};

#[test]
fn the_committed_tables_follow_from_the_committed_results() {
    let results = root().join("experiments/results");
    for (name, text) in bench::tables::Results::read(&results).unwrap().files().unwrap() {
        let committed = std::fs::read_to_string(results.join("tables").join(&name)).unwrap();
        assert!(committed == text, "{name} is out of date: run `cargo run -p bench -- tables`");
    }
}

/// The sample has two Boston splits of Smooth EasyUQ and of the Single Gaussian.
#[test]
fn version_1_results_open_and_incomplete_cells_show_as_such() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("boston-40.csv"), include_str!("../fixtures/results-v1.csv"))
        .unwrap();
    let markdown = run(folder.path(), "tables --results .", 0).0;
    assert!(
        markdown.contains(
            "| Smooth EasyUQ | 2.500 ± 0.100, incomplete: 2/20 (2.83) | not run (3.04) |"
        ),
        "{markdown}"
    );
    assert!(markdown.contains("| GP Regression (quoted) | 2.37 |"));
    let read =
        |name: &str| std::fs::read_to_string(folder.path().join("tables").join(name)).unwrap();
    assert!(read("paired.md").contains("| Single Gaussian | -0.300 ± 0.200, 2/2 |"));
    assert!(
        read("logs.tex").contains("Smooth EasyUQ & 2.500 $\\pm$ 0.100, incomplete: 2/20 (2.83) &")
    );
}

#[test]
fn results_without_copies_stand_beside_those_on_all_rows() {
    let (folder, sample) =
        (tempfile::tempdir().unwrap(), include_str!("../fixtures/results-v1.csv"));
    let (apart, table) =
        (folder.path().join("without-copies"), folder.path().join("tables/copies.md"));
    std::fs::write(folder.path().join("boston-40.csv"), sample).unwrap();
    run(folder.path(), "tables --results .", 0);
    assert!(!table.exists());

    std::fs::create_dir(&apart).unwrap();
    std::fs::write(apart.join("boston-40.csv"), sample.replace(",2.6,1.7,", ",2.8,2.1,")).unwrap();
    assert!(
        run(folder.path(), "tables --results .", 0).0.contains("| Smooth EasyUQ | 2.500 ± 0.100,")
    );
    let table = std::fs::read_to_string(table).unwrap().replace(", incomplete: 2/20", "");
    let line = "| Smooth EasyUQ | 1.600 ± 0.100 | 1.800 ± 0.300 | 2.500 ± 0.100 | 2.600 ± 0.200 |";
    assert!(table.contains(line) && !table.contains("wine") && !table.contains("2L"), "{table}");
}

#[test]
fn a_forecast_without_a_density_is_not_shown_as_missing() {
    let folder = tempfile::tempdir().unwrap();
    let sample = include_str!("../fixtures/results-v1.csv").replace("40,gaussian", "cross,blend");
    let discrete = sample.replace("blend,0,2.5,", "blend,0,,").replace("blend,1,3.1,", "blend,1,,");
    std::fs::write(folder.path().join("boston-40.csv"), discrete).unwrap();
    assert!(run(folder.path(), "tables --results .", 0).0.contains("| Blend | n/a | not run |"));
    let read =
        |name: &str| std::fs::read_to_string(folder.path().join("tables").join(name)).unwrap();
    assert!(read("paired.md").contains("| Blend | n/a | not run |"));
    assert!(read("logs.csv").contains("boston,cross,Blend,n/a,"));
}

#[test]
fn results_that_fit_no_cell_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (from, to, cause) in [
        ("boston,", "Boston,", "line 2: unknown data set 'Boston'"),
        ("easyuq,0,", "easyuq,20,", "boston has no split 20"),
        (",", ";", "not the comma-separated header"),
    ] {
        let text = include_str!("../fixtures/results-v1.csv").replace(from, to);
        std::fs::write(folder.path().join("boston-40.csv"), text).unwrap();
        assert!(run(folder.path(), "tables --results .", 1).1.contains(cause), "{cause}");
    }
}
