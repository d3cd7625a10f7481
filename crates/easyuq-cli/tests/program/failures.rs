//! What is refused, and how.

use rstest::rstest;

use crate::{FIT, Folder, contains, table};

#[rstest]
#[case("x,y\n1,2\n3,abc\n", "past.csv: line 3, column 2 ('y'): 'abc' is not a number")]
#[case("x,y\r1,2\r\r3,inf\r", "line 4, column 2 ('y'): 'inf' is not finite")]
#[case("x,y\n1.5,2\n\"1,234\",3\n", "line 3, column 1 ('x'): '1,234' is ambiguous")]
#[case("x;y\n1,234;2\n2,345;3\n", "line 2, column 1 ('x'): '1,234' is ambiguous")]
#[case("x;y\n1,5;2\n1.5;3\n", "line 3, column 1 ('x'): '1.5' has a decimal point")]
#[case("x,y\n1,5,2\n2,5,3\n", "line 2, column 3: the row has 3 cell(s), but the table has 2")]
#[case("x,y\n1,2\n3\n", "line 3, column 2: the row has 1 cell(s)")]
#[case("x,y\n1,2\n3,\"4\n5,6\n", "line 3, column 2: the quote is not closed")]
#[case("day;X1;y\n1;2;3\n", "line 1: there is no column 'x'; the columns are 'day', 'X1', 'y'")]
#[case("1 2\n3 4\n", "no header, so give columns by number, from 1 to 2")]
#[case("x,x,y\n1,2,3\n", "more than one column is named 'x'")]
#[case("x,y\n", "there are no complete rows")]
#[case("\n", "the file is empty")]
#[case("PK\u{3}\u{4}", "save it as CSV")]
fn a_bad_table_is_explained_and_leaves_the_old_model(#[case] text: &str, #[case] message: &str) {
    let folder = Folder::with(text);
    folder.write("model", "old");
    contains(&folder.run(FIT, 1).1, message);
    assert_eq!(folder.read("model"), b"old");
}

#[test]
fn limits_are_stated() {
    let refuses =
        |text: String, message: &str| contains(&Folder::with(text).run(FIT, 1).1, message);
    refuses(
        format!("x,y\n1,2\n{}", "9".repeat(3 << 20)),
        "line 3 is longer than the limit of 1 MiB",
    );
    refuses(format!("x,y{}\n1,2\n", ",z".repeat(20_000)), "the limit is 16384");
    refuses(format!("x,y\n1,\"2\n{}", "3,4\n".repeat(3 << 20)), "line 2: a quote is not closed");
    refuses(table(500_000, 1) + "Köln,1,oops\n", "line 500002, column 3");
}

#[rstest]
#[case("--nu 3", "--bandwidth")]
#[case("--nu 3 --bandwidth 0", "bandwidth is 0")]
#[case("--nu 3 --bandwidth 1 --smooth off", "contradict")]
#[case("--lower 2 --upper -1", "--lower must be below --upper")]
#[case("--method cp --weight y", "need --method easyuq")]
#[case("--method kde", "easyuq, cp, lspm, gaussian")]
fn misuse_exits_with_2(#[case] options: &str, #[case] message: &str) {
    contains(&Folder::with(table(20, 1)).run(&format!("{FIT} {options}"), 2).1, message);
}

#[test]
fn values_that_cannot_be_fitted_name_their_place() {
    let folder = Folder::with("g,x,y,w\na,1,5,1\na,2,5,-1\n");
    let error = |options: &str| folder.run(&format!("{FIT} {options}"), 1).1;
    contains(&error("--weight w"), "line 3, column 4 ('w'): the weight -1 is negative");
    contains(&error("--upper 4"), "line 2, column 3 ('y'): the outcome 5 is beyond");
    contains(&error("--smooth on"), "past.csv: every outcome is 5");
    contains(&error("--method blend"), "the number of rows is 2, but must be at least 5");
    contains(
        &folder.run("fit past.csv --forecast x --observed y -o past.csv", 2).1,
        "is also an input",
    );
}

#[test]
fn an_unknown_group_is_named_and_the_old_output_stays() {
    let folder = Folder::with(table(40, 1));
    folder.fit("--by station");
    folder.write("new.csv", table(4, 2) + "Ulm,1,1\n");
    folder.write("out", "old");
    for command in
        ["predict model new.csv -o out", "score model new.csv", "report model new.csv -o out"]
    {
        contains(
            &folder.run(command, 1).1,
            "line 6, column 1 ('station'): the model has no group 'Ulm'",
        );
    }
    assert_eq!(folder.read("out"), b"old");
    folder.run("predict model new.csv --samples 100001", 2);
    folder.run("predict model new.csv --quantiles 95", 2);
}

#[test]
fn a_damaged_model_is_refused() {
    let folder = Folder::with(table(40, 1));
    folder.fit("");
    folder.write("cut", &folder.read("model")[..100]);
    contains(&folder.run("info cut", 1).1, "cut: the file is truncated");
    contains(&folder.run("predict past.csv model", 1).1, "past.csv: not an EasyUQ file");
}
