//! Parquet and Excel. The inputs hold `typed.csv`, as PyArrow, Polars and openpyxl write it.

use rstest::rstest;

use crate::{FIT, Folder, contains};

fn predicted(folder: &Folder, table: &str) -> String {
    folder.run(&format!("predict model {table}"), 0).0
}

fn fitted(name: &str) -> Folder {
    let folder = Folder::with_input(name);
    folder.fit("--by site --smooth off");
    folder
}

#[rstest]
fn each_format_reads_as_its_csv(
    #[values("snappy.parquet", "zstd.parquet", "zstd_v2.parquet", "gzip.parquet", "titled.xlsx")]
    name: &str,
) {
    let (expected, folder) = (fitted("typed.csv"), fitted(&format!("typed_{name}")));
    assert_eq!(folder.read("model"), expected.read("model"));
    assert_eq!(predicted(&folder, "past.csv"), predicted(&expected, "past.csv"));
    contains(
        &folder.run("predict model past.csv -o past.csv", 1).1,
        "cannot be rewritten in place",
    );
    let piped = folder
        .command("predict model -")
        .stdin(std::fs::File::open(folder.path("past.csv")).unwrap())
        .output()
        .unwrap();
    assert_eq!(String::from_utf8(piped.stdout).unwrap(), predicted(&expected, "past.csv"));

    let bytes = folder.read("past.csv");
    for at in (5..bytes.len()).step_by(bytes.len() / 25) {
        folder.write("bad", [&bytes[..at], &[0xFF; 3], &bytes[bytes.len().min(at + 3)..]].concat());
        let output = folder.command("predict model bad").output().unwrap();
        assert!(
            matches!(output.status.code(), Some(0 | 1))
                && !String::from_utf8_lossy(&output.stderr).contains("panicked"),
            "{at}"
        );
    }
    folder.write("past.csv", &bytes[..bytes.len() / 2]);
    folder.run(FIT, 1);
}

#[test]
fn parquet_output_reads_back_as_the_csv_would() {
    let folder = fitted("typed.csv");
    folder.run("predict model past.csv -o out.parquet", 0);
    folder.run("predict model past.csv -o out.csv", 0);
    assert!(folder.read("out.parquet").ends_with(b"PAR1"));
    assert_eq!(predicted(&folder, "out.parquet"), predicted(&folder, "out.csv"));
    folder.run("score model out.parquet -o scores.parquet", 0);
    contains(
        &folder.run("fit scores.parquet --forecast mae --observed crps -o other", 0).1,
        "fitted 3 rows",
    );
}

#[test]
fn sheets_are_chosen_by_name_and_a_column_may_be_called_par1() {
    let folder = Folder::with_input("typed_titled.xlsx");
    contains(&folder.fit(""), "read the sheet 'Data' of 'Empty', 'Data', 'Other'");
    contains(&folder.fit("--sheet other"), "fitted 2 rows");
    contains(&folder.run(&format!("{FIT} --sheet none"), 1).1, "there is no sheet 'none'");
    contains(&Folder::with("PAR1,x,y\n0,1,2\n0,2,3\n").fit(""), "fitted 2 rows");
}

#[test]
fn workbooks_are_read_as_people_see_them() {
    let fit = |name: &str, columns: &str| {
        let folder = Folder::with_input(name);
        let notes = folder.run(&format!("fit past.csv {columns} --observed y -o model"), 0).1;
        (folder.json("info model"), notes)
    };
    let merged = fit("merged_cells.xlsx", "--forecast f --by station").0;
    assert!(
        merged["groups"].as_array().unwrap().iter().map(|group| &group["rows"]).eq([20, 20].iter())
    );
    // A chart and a hidden sheet come first, and the merged cells are in the last column.
    let (visible, notes) = fit("hidden_first.xlsx", "--forecast x --by site");
    assert_eq!(visible["rows"], 6);
    contains(&notes, "read the sheet 'data'");
    let (totalled, notes) = fit("totals_row.xlsx", "--forecast f");
    assert_eq!(totalled["rows"], 30);
    contains(&notes, "row 32, which holds totals");
    let unsaved = Folder::with_input("unsaved_formulas.xlsx");
    contains(
        &unsaved.run("fit past.csv --forecast f --observed y -o model", 1).1,
        "formulas have no stored value, first in row 2, column 2",
    );
}

/// The names of a model's groups in the column `by`.
fn group_names(folder: &Folder, by: &str) -> Vec<String> {
    let groups = folder.json("info model")["groups"].as_array().unwrap().clone();
    groups.iter().map(|group| group["group"][by].as_str().unwrap().into()).collect()
}

#[rstest]
#[case("lead_ns.parquet", "lead", "lead_us.parquet", ["0 days 06:00:00", "0 days 12:00:00"])]
#[case("decimals.parquet", "account", "decimals.parquet", ["12345678901234567891", "12345678901234567892"])]
#[case("versions.csv", "version", "versions.csv", ["1.1", "1.10"])]
fn groups_keep_their_names_through_parquet(
    #[case] name: &str,
    #[case] by: &str,
    #[case] other: &str,
    #[case] expected: [&str; 2],
) {
    let (folder, fit) =
        (Folder::with_input(name), format!("--forecast f --observed y --by {by} -o model"));
    folder.run(&format!("fit past.csv {fit}"), 0);
    assert_eq!(group_names(&folder, by), expected);
    folder.write("other", Folder::with_input(other).read("past.csv"));
    folder.run("predict model other -o out.parquet", 0);
    folder.run(&format!("fit out.parquet {fit}"), 0);
    assert_eq!(group_names(&folder, by), expected);
}

#[test]
fn a_binary_column_does_not_block_a_file() {
    let notes = Folder::with_input("geometry.parquet")
        .run("fit past.csv --forecast f --observed y -o model", 0)
        .1;
    contains(&notes, "fitted 40 rows");
}
