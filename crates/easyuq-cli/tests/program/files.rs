//! Files as people save them.

use rstest::rstest;

use crate::{Folder, contains, table};

fn lines(text: &str, map: impl Fn(usize, &str) -> String) -> String {
    text.lines().enumerate().map(|(index, line)| map(index, line) + "\n").collect()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn quote_all(text: &str) -> String {
    lines(text, |_, line| format!("\"{}\"", line.replace(',', "\",\"")))
}

fn german(text: &str) -> String {
    text.replace(',', ";").replace('.', ",")
}

fn spaced(text: &str) -> String {
    text.replace(',', "   ").replace("Bad Tölz", "\"Bad Tölz\"")
}

/// The scores, and the results that `predict` appends.
fn results(contents: impl AsRef<[u8]>, columns: &str) -> (serde_json::Value, Vec<String>) {
    let folder = Folder::with(contents);
    folder.run(&format!("fit past.csv {columns} --smooth off -o model"), 0);
    let mut scores = folder.json("score model past.csv");
    for group in scores["groups"].as_array_mut().unwrap() {
        group["group"] = group["group"].as_object().unwrap().values().cloned().collect();
    }
    let predictions = folder.run("predict model past.csv --cdf 5", 0).0;
    (scores, predictions.lines().map(|line| line.rsplit(',').take(2).collect()).collect())
}

const BY_NAME: &str = "--forecast x --observed y --by station";

#[rstest]
#[case::byte_order_mark(|text: &str| format!("\u{feff}{text}").into())]
#[case::utf16_le(|text: &str| utf16(&format!("\u{feff}{text}").replace(',', "\t"), u16::to_le_bytes))]
#[case::utf16_be(|text: &str| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes))]
#[case::utf16_unmarked(|text: &str| utf16(text, u16::to_le_bytes))]
#[case::windows_1252(|text: &str| text.chars().map(|letter| letter as u8).collect())]
#[case::semicolons(|text: &str| text.replace(',', ";").into())]
#[case::spaces(|text: &str| spaced(text).into())]
#[case::decimal_commas(|text: &str| german(text).into())]
#[case::decimal_commas_and_spaces(|text: &str| spaced(text).replace('.', ",").into())]
#[case::quoted(|text: &str| quote_all(text).into())]
#[case::quoted_decimal_commas(|text: &str| quote_all(text).replace('.', ",").into())]
#[case::windows_lines(|text: &str| text.replace('\n', "\r\n").into())]
#[case::old_mac_lines(|text: &str| text.trim_end().replace('\n', "\r").into())]
#[case::titles(|text: &str| format!("station x y for 2024\n\"A title, with 5\" of rain,,\n\nsep=,\n{text}").into())]
#[case::blank_rows(|text: &str| text.replace('\n', "\n\n,,\n  \n").into())]
#[case::header_case(|text: &str| text.replace("station,x,y", " STATION , X,Y ").into())]
#[case::padding(|text: &str| quote_all(text).replace(',', " , ").into())]
#[case::trailing_delimiter(|text: &str| text.replace('\n', ",\n").into())]
#[case::pandas_index(|text: &str| lines(text, |row, line| if row == 0 { format!(",{line}") } else { format!("{row},{line}") }).into())]
#[case::r_index(|text: &str| lines(&spaced(text), |row, line| if row == 0 { line.into() } else { format!("\"{row}\" {line}") }).into())]
#[case::numpy_header(|text: &str| format!("# {}", spaced(text)).into())]
fn a_variant_gives_the_clean_result(#[case] variant: fn(&str) -> Vec<u8>) {
    let clean = table(60, 1);
    assert_eq!(results(variant(&clean), BY_NAME), results(clean, BY_NAME));
}

#[rstest]
fn columns_can_be_numbers(
    #[values(str::to_owned, german, spaced, |text: &str| spaced(text).replace('.', ","))]
    variant: fn(&str) -> String,
    #[values("", "station,x,y\n", "Wind at two stations\n", "Wind in 2024,,\nstation,x,y\n")]
    top: &str,
) {
    let clean = table(60, 1);
    let text = variant(&clean.replace("station,x,y\n", top));
    assert_eq!(results(text, "--forecast 2 --observed 3 --by 1"), results(clean, BY_NAME));
}

#[rstest]
#[case("x\n1,5\n\n2\n", "x,mean,cdf_2\n1.5,2.5,0.5\n2,3,0\n")]
#[case("Forecasts\nx\n\"\"\n1.5\n", "x,mean,cdf_2\n,,\n1.5,2.5,0.5\n")]
#[case("x,mean\n2,7\n", "x,mean,easyuq_mean,easyuq_cdf_2\n2,7,3,0\n")]
#[case("id,x\n", "id,x,mean,cdf_2\n")]
#[case("id,x\n\"a\"\"b\",nan\n7,\n", "id,x,mean,cdf_2\n\"a\"\"b\",nan,,\n7,,,\n")]
fn predict_keeps_every_row(#[case] new: &str, #[case] expected: &str) {
    let folder = Folder::with("x,y\n1,2\n2,3\n");
    folder.fit("--smooth off");
    folder.write("new.csv", new);
    assert_eq!(folder.run("predict model new.csv --cdf 2", 0).0, expected);
}

#[test]
fn missing_cells_are_skipped_and_counted_even_in_the_first_row() {
    for first in ["NA,NA", "1,", "NaN,4"] {
        let folder = Folder::with(format!("{first}\n1,2\n2,3\nna,5\n"));
        contains(
            &folder.run("fit past.csv --forecast 1 --observed 2 -o model", 0).1,
            "skipped 2 row(s)",
        );
        assert_eq!(folder.json("info model")["rows"], 2);
    }
}

#[test]
fn the_decimal_mark_can_be_stated() {
    let folder = Folder::with("x;y\n1,234;1\n2,345;2\n");
    for (mark, lowest) in [("point", 1234.0), ("comma", 1.234)] {
        folder.fit(&format!("--decimal {mark}"));
        assert_eq!(folder.json("info model")["forecast_range"][0], lowest);
    }
}

#[test]
fn an_outputs_name_gives_its_format_or_is_refused() {
    let folder = Folder::with(crate::table(40, 0));
    folder.fit("");
    folder.run("predict model past.csv -o out.csv.gz", 0);
    let packed = folder.read("out.csv.gz");
    let text = std::io::read_to_string(flate2::read::GzDecoder::new(&packed[..])).unwrap();
    assert_eq!(text, folder.run("predict model past.csv", 0).0);
    folder.write("padded.gz", [packed, vec![0; 70_000]].concat());
    assert_eq!(folder.json("score model padded.gz")["n"], 40);
    for name in ["out.xlsx", "out.JSON"] {
        crate::contains(
            &folder.run(&format!("predict model past.csv -o {name}"), 2).1,
            "tables are not written as",
        );
        assert!(!folder.path(name).exists());
    }
    std::fs::create_dir(folder.path("empty")).unwrap();
    crate::contains(&folder.run("score model empty", 1).1, "this is a folder");
}

#[test]
fn a_stated_encoding_keeps_names_and_booleans_are_outcomes() {
    let folder =
        Folder::with(encoding_rs::WINDOWS_1251.encode("x,y,город\n1,False,Омск\n2,TRUE,Омск\n").0);
    folder.fit("--by город --smooth off --encoding cp1251");
    let predicted = folder.run("predict model past.csv --encoding windows-1251 --cdf 0", 0).0;
    assert_eq!(predicted, "x,y,город,mean,cdf_0\n1,False,Омск,0,1\n2,TRUE,Омск,1,0\n");
    crate::contains(
        &folder.run("predict model past.csv --encoding cp1251 -o past.csv", 1).1,
        "without loss",
    );
    crate::contains(
        &folder.run("score model past.csv --encoding klingon", 2).1,
        "expected an encoding",
    );
}
