//! Several forecast columns: pools, partial orders, subsamples and `compare`.

use easyuq::Predictive;
use easyuq_orders::{Order, Subsampling, VectorConfig};

use crate::{DATED, Folder, contains, numbers};

const NEW: &str = "physics,learned\n4,6\n9,7.5\n";

fn folder(rows: usize) -> (Folder, String) {
    let table = DATED.lines().take(1 + rows).collect::<Vec<_>>().join("\n");
    (Folder::with(&table), table)
}

fn fit(folder: &Folder, options: &str) -> String {
    folder.run(&format!("fit past.csv --observed observed -o model {options}"), 0).1
}

#[test]
fn a_pool_averages_its_columns_cdfs() {
    let folder = folder(200).0;
    for method in ["easyuq", "easyuq --smooth off", "cp", "lspm", "gaussian"] {
        let [first, second, both] =
            ["physics", "learned", "physics --forecast learned"].map(|columns| {
                fit(&folder, &format!("--method {method} --forecast {columns}"));
                folder.predicted(NEW, "--cdf 6.5", "cdf_6.5")
            });
        assert!(
            (0..2).all(|row| (both[row] - first[row].midpoint(second[row])).abs() < 1e-12),
            "{method}"
        );
        contains(&folder.run("report model past.csv -o -", 0).0, "Example CDFs");
    }
    contains(
        &folder.run("predict model new.csv --forecast physics", 2).1,
        "--forecast has 1 column(s)",
    );
    assert!(folder.run("predict model new.csv", 0).0.lines().count() == 3);
}

#[test]
fn the_blend_gives_a_useless_column_next_to_no_weight() {
    let table = folder(400).1;
    let noisy = table.lines().enumerate().map(|(row, line)| {
        format!(
            "{line},{}\n",
            if row == 0 { "noise".into() } else { (row * 7919 % 1000).to_string() }
        )
    });
    let folder = Folder::with(noisy.collect::<String>());
    contains(
        &fit(&folder, "--method blend --forecast physics --forecast noise"),
        "Pool weights: 'physics' 1.00",
    );
    fit(&folder, "--method blend --forecast physics --forecast learned");
    assert!(folder.json("info model")["pool_weights"][2].as_f64().unwrap() > 0.5);
}

#[test]
fn orders_and_subsamples_are_the_librarys() {
    let (folder, table) = folder(300);
    let [physics, learned, y] =
        ["physics", "learned", "observed"].map(|column| numbers(&table, column));
    let x: Vec<f64> = physics.iter().zip(&learned).flat_map(|(a, b)| [*a, *b]).collect();
    let options = "--smooth off --subsamples 5 --subsample-share 0.4 --seed 3 --forecast physics";
    let subsampling = Subsampling::new(5).with_share(0.4).with_seed(3);
    contains(
        &fit(&folder, &format!("{options} --forecast learned --order convex")),
        "Comparable pairs: 9",
    );
    let expected =
        VectorConfig::new(Order::Convex, 2).with_subsampling(subsampling).fit(&x, &y).unwrap();
    assert_eq!(folder.predicted(NEW, "", "mean")[0], expected.predict(&[4.0, 6.0]).unwrap().mean());
    fit(&folder, options);
    let expected = VectorConfig::subsampled(subsampling).fit(&physics, &y).unwrap();
    assert_eq!(folder.predicted(NEW, "", "mean")[1], expected.predict(&[9.0]).unwrap().mean());
    contains(&folder.run("predict model new.csv --band", 2).1, "--band needs");
    contains(
        &folder
            .run("fit past.csv --forecast 3 --observed 5 --order convex --method cp -o model", 2)
            .1,
        "need --method easyuq",
    );

    let opposed = |rows| {
        (0..rows).fold("a,b,y\n".to_owned(), |table, row| table + &format!("{row},-{row},{row}\n"))
    };
    let options =
        "fit past.csv --forecast a --forecast b --observed y --order componentwise -o model";
    contains(
        &Folder::with(opposed(50)).run(options, 0).1,
        "only 0.0% of the pairs of rows are comparable",
    );
    contains(&Folder::with(opposed(20_001)).run(options, 1).1, "at most 20000 rows");
}

#[test]
fn compare_scores_the_shared_rows_overall_and_by_group() {
    let table = folder(600).1;
    let folder = Folder::with(table.clone() + "\n2026-01-01,coast,5,,900\n");
    let command = "compare past.csv --forecast learned --forecast physics --observed observed";
    let found = folder.json(command);
    let [x, y] = ["physics", "observed"].map(|column| numbers(&table, column));
    let (potential, physics) = (easyuq::potential_crps(&x, &y).unwrap(), &found["forecasts"][1]);
    let mae = x.iter().zip(&y).map(|(x, y)| (x - y).abs()).sum::<f64>() / 600.0;
    for (field, expected) in [
        ("n", 600.0),
        ("mae", mae),
        ("pc", potential.pc),
        ("pc0", potential.pc0),
        ("pcs", potential.skill()),
    ] {
        assert!((physics[field].as_f64().unwrap() - expected).abs() < 1e-12, "{field}");
    }
    // Once each station's bias is learned, the physics is the better model.
    let grouped = folder.json(&format!("{command} --by station --time date -o ranks.csv"));
    assert!(
        grouped["forecasts"][1]["against_best"].is_null()
            && grouped["forecasts"][0]["against_best"]["p_value"].as_f64().unwrap() < 0.01
    );
    assert_eq!(
        (&grouped["groups"][1]["forecasts"][0]["n"], &grouped["skipped"]),
        (&300.into(), &1.into())
    );
    assert_eq!(
        numbers(&String::from_utf8(folder.read("ranks.csv")).unwrap(), "n"),
        [600.0, 600.0, 300.0, 300.0, 300.0, 300.0]
    );
}
