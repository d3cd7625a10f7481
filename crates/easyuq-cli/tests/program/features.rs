//! Features, and where coverage fails.

use std::fmt::Write;

use rand::RngExt;

use crate::{Folder, contains, numbers};

/// Errors are four times as large where `z` is above a half, and the site `c` has a bias of 2.
pub fn table(rows: usize, seed: u64) -> String {
    let mut rng = easyuq::seeded_rng(seed);
    (0..rows).fold("t,g,site,z,noise,x,y\n".into(), |mut text, row| {
        let ([x, z, noise], site) = (
            [10.0, 1.0, 1.0].map(|most: f64| rng.random_range(0.0..most)),
            ["a", "b", "c"][row % 3],
        );
        let error =
            if z > 0.5 { 2.0 } else { 0.5 } * rng.sample::<f64, _>(rand_distr::StandardNormal);
        let (y, noise) = (
            x + 2.0 * f64::from(site == "c") + error,
            if noise < 0.1 { "NA".into() } else { format!("{noise:.2}") },
        );
        writeln!(text, "{row},{},{site},{z:.3},{noise},{x:.3},{y:.3}", row % 2).unwrap();
        text
    })
}

const NEW: &str = "g,site,z,noise,x\n0,a,0.2,0.5,5\n1,c,0.8,,5\n0,c,0.8,0.5,5\n";

#[rstest::rstest]
fn features_move_and_widen_each_row(
    #[values("", " --by g", " --forecast x --time t", " --lower -9 --case t")] options: &str,
) {
    let folder = Folder::with(table(2000, 0));
    let notes = folder.fit(&format!("--feature site,z,noise{options}"));
    assert!(!notes.contains("paper's"));
    let [lower, upper] = ["q_0.05", "q_0.95"].map(|column| folder.predicted(NEW, "", column));
    // The truth is 5 ± 0.82 and 7 ± 3.29.
    assert!(
        upper[0] - lower[0] < 2.5 && upper[1] - lower[1] > 5.0 && (upper[1] + lower[1]) / 2.0 > 6.2,
        "{lower:?} {upper:?}"
    );
    let info = folder.run("info model", 0).0;
    ["of the CRPS, cross-validated", "'site' 0.", "'z' 0."]
        .iter()
        .for_each(|part| contains(&info, part));
}

#[test]
fn features_are_found_by_name_and_faults_are_named() {
    let folder = Folder::with(table(1000, 0));
    folder.fit("--feature site,z,noise");
    let expected = folder.predicted(NEW, "", "q_0.95");
    assert_eq!(
        folder.predicted(&NEW.replace("site,z", "place,w"), "--feature place,w,noise", "q_0.95"),
        expected
    );
    contains(&folder.run("predict model new.csv", 1).1, "there is no column 'site'");
    folder.write("new.csv", NEW.replace(',', ";").replace('.', ","));
    assert_eq!(numbers(&folder.run("predict model new.csv", 0).0, "q_0.95"), expected);
    folder.write("new.csv", NEW.replace(",a,0.2", ",d,7"));
    let notes = folder.run("predict model new.csv", 0).1;
    contains(&notes, "1 row has an unseen category of feature 'site', such as 'd'");
    contains(&notes, "1 row has feature 'z' beyond its fitted range");
    contains(&folder.run(&format!("{} --feature y", crate::FIT), 1).1, "cannot be a feature");
    contains(
        &folder.run(&format!("{} --feature z --method cp", crate::FIT), 2).1,
        "needs --method blend",
    );
    folder.write("past.csv", table(1000, 0).replace("NA", "?"));
    contains(
        &folder.run(&format!("{} --feature noise", crate::FIT), 1).1,
        "name it with --missing",
    );
    contains(&folder.fit("--feature noise --missing ?"), "do not help beyond chance");
    assert_eq!(folder.predicted("x\n5\n", "", "mean").len(), 1);
}

#[test]
fn scores_and_the_page_show_where_coverage_fails() {
    let folder = Folder::with(table(2000, 0));
    folder.write("test.csv", table(2000, 1));
    let judge = |fit: &str| {
        folder.fit(fit);
        folder.run("report model test.csv --feature z,site -o page.html", 0);
        (
            folder.json("score model test.csv --feature z,site"),
            String::from_utf8(folder.read("page.html")).unwrap(),
        )
    };
    let ((plain, page), (guided, quiet)) = (judge("--method blend"), judge("--feature site,z"));
    let [without, with, error] =
        [&plain["unevenness"], &guided["unevenness"], &plain["unevenness_error"]]
            .map(|each| each.as_f64().unwrap());
    assert!(without - with > 3.0 * error && guided["weak_region"].is_null());
    contains(&page, "Coverage is weak where 'z' is");
    assert!(quiet.contains("Coverage by feature") && !quiet.contains("is weak"));
}

#[test]
fn a_backtest_with_features_does_not_look_ahead() {
    let backtest = |table: String, options: &str| {
        let run = format!(
            "backtest past.csv --forecast x --observed y --time t --method blend --from 600 --refit 100 -o -{options}"
        );
        let folder = Folder::with(table);
        numbers(&folder.run(&run, 0).0, "q_0.95")
    };
    let (past, other) = (table(900, 0), table(900, 1));
    let changed: Vec<&str> = past.lines().take(751).chain(other.lines().skip(751)).collect();
    let found = backtest(past.clone(), " --feature site,z");
    assert_eq!(found[..150], backtest(changed.join("\n"), " --feature site,z")[..150]);
    assert_ne!(found[..150], backtest(past, "")[..150]);
}

/// The sample is a blend of generated counts with the features `station` and `hour`, by `lead`.
#[test]
fn a_version_3_model_keeps_its_forecasts() {
    let (folder, recorded) = (Folder::with(""), include_str!("../fixtures/features-v3.csv"));
    folder.write("model", include_bytes!("../fixtures/features-v3.euq"));
    let table: Vec<String> = recorded
        .lines()
        .map(|line| line.split(',').take(5).collect::<Vec<_>>().join(","))
        .collect();
    for column in ["mean", "q_0.05", "q_0.95"] {
        let (found, recorded) =
            (folder.predicted(&table.join("\n"), "", column), numbers(recorded, column));
        assert!(
            found.len() == 4
                && found.iter().zip(recorded).all(|(found, then)| (found - then).abs() < 1e-9)
        );
    }
}
