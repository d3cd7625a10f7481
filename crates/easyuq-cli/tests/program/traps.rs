//! Tables that could be read in a wrong way without anyone noticing.

use std::io::Write;

use rstest::rstest;

use crate::{FIT, Folder, contains, table};

#[test]
fn codes_for_missing_values_are_noticed_and_can_be_named() {
    let folder = Folder::with_input("sentinel.csv");
    contains(&folder.fit(""), "column 'y' has -999, far outside its other values (1.2 to 10.3)");
    contains(&folder.fit(""), "--missing=-999");
    for option in ["--missing=-999", "--missing -999.0,."] {
        let notes = folder.fit(&format!("{option} --smooth off"));
        assert!(notes.contains("skipped 1 row") && !notes.contains("--missing"));
        assert_eq!(folder.predicted("x\n1\n", "", "mean"), [1.2]);
    }
    folder.write("new.csv", "x\n9999\n");
    contains(&folder.run("predict model new.csv", 0).1, "--missing=9999");
    contains(&folder.run("predict model new.csv --missing 9999", 0).0, "9999,,,,");
    contains(&folder.run("score model past.csv", 0).1, "--missing=-999");
    assert_eq!(folder.json("score model past.csv --missing=-999")["n"], 9);

    let dots = Folder::with_input("dot_missing.csv");
    contains(&dots.run(FIT, 1).1, "name it with --missing");
    contains(&dots.fit("--missing ."), "fitted 2 rows");
    contains(
        &Folder::with("x;y\n1,5;2\n2,5;-99,9\n3,5;4\n").fit("--missing=-99.9"),
        "fitted 2 rows",
    );
}

#[rstest]
#[case("950,1020,999,1100", false)]
#[case("120,480,830,999", false)]
#[case("1000,1013,1030,999.9", false)]
#[case("999,999,999,999", false)]
#[case("0,12,4000,-99", true)]
#[case("1000,1013,9999.9,1030", true)]
#[case("9.96921e36,270,280,290", true)]
fn only_a_code_that_stands_apart_raises_an_alarm(#[case] values: &str, #[case] warns: bool) {
    let lines = values.split(',').enumerate().map(|(x, y)| format!("{x},{y}\n"));
    assert_eq!(
        Folder::with(format!("x,y\n{}", lines.collect::<String>())).fit("").contains("--missing"),
        warns
    );
}

#[test]
fn points_that_may_group_thousands_are_not_guessed() {
    let folder = Folder::with_input("german_thousands.csv");
    contains(
        &folder.run(FIT, 1).1,
        "line 2, column 1 ('x'): the point in '12.345' may be decimal or group thousands; pass --decimal",
    );
    folder.fit("--decimal comma");
    assert_eq!(folder.json("info model")["forecast_range"], serde_json::json!([987.0, 45210.0]));
    contains(&Folder::with("x;y\n12.345;12.100\n45.210;44.980\n").fit(""), "--decimal comma");
    for plain in ["x,y\n12.345,12.100\n45.210,44.980\n", "x;y\n0.345;12.100\n987;44.980\n"] {
        assert!(!Folder::with(plain).fit("").contains("--decimal"));
    }
}

#[test]
fn percent_gzip_and_long_titles_are_read() {
    let range = |folder: &Folder| folder.json("info model")["forecast_range"].to_string();
    let folder = Folder::with_input("percent.csv");
    folder.fit("");
    assert_eq!(range(&folder), "[12.0,20.0]");
    contains(&Folder::with("x,y\n12%,1\n0.2,2\n").fit(""), "'0.2' has no percent sign");

    let packed = ["x,y\n1,2\n", "7,9\n"]
        .map(|part| {
            let mut encoder =
                flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
            encoder.write_all(part.as_bytes()).unwrap();
            encoder.finish().unwrap()
        })
        .concat();
    let folder = Folder::with(&packed);
    folder.fit("");
    assert_eq!(range(&folder), "[1.0,7.0]");
    contains(&folder.run("predict model past.csv -o past.csv", 1).1, "it is compressed");
    contains(&Folder::with(&packed[..packed.len() - 5]).run(FIT, 1).1, "damaged or cut short");

    let folder = Folder::with_input("long_title.csv");
    contains(&folder.fit(""), "passed over 200 line(s)");
    contains(&folder.run("fit past.csv --forecast 1 --observed 2 -o model", 0).1, "fitted 3 rows");
    folder.write("past.csv", [b"one more\n", &folder.read("past.csv")[..]].concat());
    contains(&folder.run(FIT, 1).1, "limit of 200 title lines");
}

#[rstest]
fn json_is_named(
    #[values(
        "[\n {\"x\": 1, \"y\": 2}\n]\n",
        "{\"x\":1,\"y\":2}\n{\"x\":3,\"y\":4}\n",
        "[[1,2],[3,4]]"
    )]
    text: &str,
) {
    contains(&Folder::with(text).run(FIT, 1).1, "this is JSON");
    contains(&Folder::with("{\"source\": \"a title\"}\nx,y\n1,2\n").fit(""), "fitted 1 rows");
}

#[test]
fn one_group_does_not_stop_the_others() {
    let folder = Folder::with_input("constant_group.csv");
    for options in [
        "--smooth on",
        "--method gaussian",
        "--method cp --smooth on",
        "--method lspm --smooth on",
        "--method blend --smooth on",
    ] {
        contains(
            &folder.fit(&format!("--by g {options}")),
            "fell back to discrete distributions in 'b', because",
        );
        assert_eq!(folder.predicted("g,x\nb,0\n", "", "q_0.95"), [0.0]);
        assert_eq!(folder.json("info model")["groups"][0]["smooth"], true);
    }
    contains(&Folder::with_input("numeric_groups.csv").fit("--by g"), "in 1 group(s)");

    let folder = Folder::with(table(40, 1));
    folder.fit("--by station");
    folder.write("new.csv", "station,x,y\nKöln,5,5\nUlm,5,5\n");
    contains(&folder.run("predict model new.csv", 1).1, "--unknown-group skip");
    let (out, notes) = folder.run("predict model new.csv --unknown-group skip", 0);
    assert!(
        out.ends_with("\nUlm,5,5,,,,\n") && notes.contains("1 row(s) of unknown groups ('Ulm')")
    );
    let scores = folder.json("score model new.csv --unknown-group skip");
    assert_eq!((&scores["n"], &scores["unknown"]), (&1.into(), &1.into()));
}

#[rstest]
#[case("x, =1+1\n1, \"=1+1\"\n", "x, =1+1,", "1, =1+1,")]
#[case("x,=A1\n1,\"@B\"\n", "x,=A1,", "1,@B,")]
#[case("x =A1\n1 +B\n", "x, =A1,", "1, +B,")]
#[case("# =A1,x\n\t-B,1\n", " =A1,x,", " -B,1,")]
#[case("x|c\n1|-1e3\n", "x,c,", "1,-1e3,")]
fn no_cell_becomes_a_formula(#[case] text: &str, #[case] header: &str, #[case] row: &str) {
    let folder = Folder::with("x,y\n1,2\n2,3\n");
    folder.fit("");
    folder.write("new.csv", text);
    let out = folder.run("predict model new.csv", 0).0;
    assert!(out.starts_with(header) && out.lines().nth(1).unwrap().starts_with(row), "{out}");
}

#[test]
fn hints_and_causes_fit_the_table() {
    let wind = Folder::with(
        include_str!("../../../../samples/past.csv").replace("forecast,observed", "x,y"),
    );
    contains(&wind.fit("--by station"), "pass --lower 0");
    for options in ["--by station --lower 0", "--by station --smooth off"] {
        assert!(!wind.fit(options).contains("--lower"));
    }
    assert!(
        !Folder::with(table(400, 1).replace("Köln", "NA")).fit("--by station").contains("--lower")
    );
    let perfect = Folder::with("x,y\n1,1\n2,2\n3,3\n");
    for method in ["cp", "lspm", "gaussian"] {
        contains(
            &perfect.run(&format!("{FIT} --method {method}"), 1).1,
            "every forecast error is 0",
        );
    }
    contains(&perfect.run("fit --help", 0).0, "10,000");
}
