//! A forecast hub's folder, rows that should not be fitted as they are, and exports that mislead.

use crate::{FIT, Folder, contains};

#[cfg(feature = "parquet")]
#[test]
fn a_hub_is_read_whole_and_its_models_are_ranked() {
    let (folder, hub) =
        (Folder::with(""), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inputs/hub"));
    std::fs::copy(format!("{hub}/truth.csv"), folder.path("truth.csv")).unwrap();
    for model in ["north-steady", "south-biased"] {
        std::fs::create_dir_all(folder.path("all").join(model)).unwrap();
        for file in std::fs::read_dir(format!("{hub}/model-output/{model}")).unwrap().flatten() {
            std::fs::copy(file.path(), folder.path("all").join(model).join(file.file_name()))
                .unwrap();
        }
    }
    folder.write("all/README.md", "The models.");
    folder.write("all/locations.csv", "location,people\n01,5\n");
    let table = "all --forecast value --observed observation --truth truth.csv --on location,target_end_date \
        --where target=admissions --where output_type_id=0.5";
    let backtest =
        format!("backtest {table} --time target_end_date --issued reference_date --method cp");
    let notes = folder.run(&backtest, 0).1;
    for said in [
        "README.md, which is not a table",
        "passed over all/locations.csv",
        "from 2023-10-07",
        "several models",
    ] {
        assert_eq!(notes.matches(said).count(), 1, "{said}: {notes}");
    }
    let ranks = folder.json(&format!("compare {table} --by model_id"));
    let [north, south] = [0, 1].map(|at| &ranks["groups"][at]);
    assert_eq!(north["group"]["model_id"], "north-steady");
    assert!(north["forecasts"][0]["mae"].as_f64() < south["forecasts"][0]["mae"].as_f64());
    assert!(!folder.run(&format!("{backtest} --by model_id"), 0).1.contains("several models"));
}

#[test]
fn a_row_of_totals_alike_categories_and_negative_bounds_get_a_word() {
    let rows: String = (0..60)
        .map(|row| format!("{},{row},{},{}\n", ["oslo", "Oslo"][row % 2], row % 5, row * row % 7))
        .collect();
    let folder = Folder::with(format!("city,t,x,y\n{rows}Total,60,120,150\n"));
    let notes = folder.fit("--feature city");
    contains(&notes, "line 62: the last row is called 'Total'");
    contains(&notes, "separate categories of feature 'city': 'Oslo' and 'oslo'");
    let backtest = "backtest past.csv --forecast x --observed y --time t --method cp";
    contains(&folder.run(backtest, 0).1, "pass --lower 0");
    assert!(!folder.run(&format!("{backtest} --lower 0"), 0).1.contains("pass --lower 0"));
}

#[test]
fn an_export_that_f32_cannot_hold_is_refused_or_warned_of() {
    let folder = Folder::with_input("arrival_seconds.csv");
    folder.fit("--method blend");
    contains(&folder.run("export model -o head.onnx", 1).1, "subtract an offset");
    assert!(!folder.path("head.onnx").exists());
    // Near 10⁷ an `f32` has steps of 1, and these intervals are about 6 wide.
    let row = |at: u32| {
        format!(
            "{},{}\n",
            1e7 + f64::from(at) * 1.37,
            1e7 + f64::from(at) * 1.37 + 3.0 * f64::from(at * at).sin()
        )
    };
    folder.write("past.csv", "x,y\n".to_owned() + &(0..300).map(row).collect::<String>());
    folder.fit("--method blend");
    contains(
        &folder.run("export model -o head.euqc", 0).1,
        "warning: the compiled head is far from the model",
    );
}

#[test]
fn an_export_says_the_positions_of_numbered_groups() {
    let rows: String =
        (0..240).map(|row| format!("{},{row},{}\n", row % 12, row + row * row % 7)).collect();
    let folder = Folder::with(format!("g,x,y\n{rows}"));
    folder.run(&format!("{FIT} --by g --method blend"), 0);
    let notes = folder.run("export model -o head.onnx", 0).1;
    contains(&notes, "0 for '0', 1 for '1', 2 for '10', 3 for '11', 4 for '2'");
    contains(
        &notes,
        "warning: the input 'group' takes positions, not the labels' own numbers: feed 2 for '10'",
    );
}
