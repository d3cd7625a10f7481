//! Splits, loading and downloading.

use std::io::Write;

use bench::data::{Dataset, DatasetEntry, MANIFEST, Source, hex};
use bench::splits;
use sha2::{Digest, Sha256};

use crate::{root, source};

#[test]
fn all_165_splits_match_the_literature_and_the_committed_files() {
    let mut expected = include_str!("../fixtures/splits.csv").lines().skip(1);
    for entry in MANIFEST.standard_sets() {
        let committed =
            std::fs::read_to_string(root().join(format!("splits/{}.txt", entry.name))).unwrap();
        let splits = splits::standard(entry);
        assert!(committed.lines().eq(splits.iter().map(splits::Split::line)));
        for (index, split) in splits.iter().enumerate() {
            let ([a, b, c, ..], digest) =
                (&split.fitting[..], hex(Sha256::new_with_prefix(split.line())))
            else {
                panic!()
            };
            let line = format!(
                "{},{index},{},{},{a} {b} {c},{digest}",
                entry.name,
                split.fitting.len(),
                split.test.len()
            );
            assert_eq!(expected.next(), Some(&*line));
        }
    }
    assert_eq!(expected.next(), None);
}

#[test]
fn year_is_pinned_and_reads_zipped_or_not() {
    let entry = DatasetEntry {
        rows: 5,
        fixed_training_rows: Some(4),
        ..MANIFEST.dataset("year").unwrap().clone()
    };
    let row = |row: i32| {
        (0..90).fold((2000 + row).to_string(), |line, column| format!("{line},{row}.{column}"))
            + "\r\n"
    };
    let text: String = (0..5).map(row).collect();
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("YearPredictionMSD.txt", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(text.as_bytes()).unwrap();
    let zipped = archive.finish().unwrap().into_inner();
    let load = |name: &str, contents: &[u8]| {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("uci")).unwrap();
        std::fs::write(folder.path().join("uci").join(name), contents).unwrap();
        let source = Source { data_dir: Some(folder.path().into()), cache: folder.path().into() };
        let refusal = format!("{:#}", Dataset::load(&entry, &source).unwrap_err());
        assert!(
            refusal.contains("is not the benchmark's file") && refusal.contains("not 4b6f8e50")
        );
        Dataset::from_file(&entry, &folder.path().join("uci").join(name))
            .map_err(|error| format!("{error:#}"))
    };
    let plain = load("YearPredictionMSD.txt", text.as_bytes()).unwrap();
    assert_eq!(
        (plain.outcomes[4], plain.features.columns(), plain.features.iter().nth(3).unwrap()[89]),
        (2004.0, 90, 3.89)
    );
    for name in ["yearpredictionmsd.zip", "YearPredictionMSD.txt.zip"] {
        assert_eq!(load(name, &zipped).unwrap().digest, plain.digest);
    }
    assert_eq!(splits::standard(&entry)[0].test, [4]);
    let error = |text: &str| load("YearPredictionMSD.txt", text.as_bytes()).unwrap_err();
    assert!(
        error(&text.replace(",2.7,", ",?,"))
            .contains("line 3, column 9: '?' is not a finite number")
    );
    assert!(error(&row(0)).contains("there are 1 rows, but year has 5"));
}

#[test]
#[ignore = "needs the data sets in EASYUQ_DATA"]
fn data_shipped_sets_equal_the_benchmarks_copies() {
    for name in ["boston", "wine"] {
        let shipped = Dataset::load(MANIFEST.dataset(name).unwrap(), &source()).unwrap();
        let text =
            std::fs::read_to_string(source().data_dir.unwrap().join(format!("uci/{name}.txt")))
                .unwrap();
        let values = shipped
            .features
            .iter()
            .zip(&shipped.outcomes)
            .flat_map(|(row, outcome)| row.iter().chain([outcome]));
        assert!(
            values.copied().eq(text.split_whitespace().map(|cell| cell.parse::<f64>().unwrap()))
        );
    }
}

#[test]
fn copies_among_the_test_rows_are_found() {
    let data = Dataset::load(MANIFEST.dataset("wine").unwrap(), &Source::new(None)).unwrap();
    let lines: Vec<&str> = include_str!("../../../../datasets/wine.csv").lines().skip(1).collect();
    let (whole, mut kept) = (splits::standard(&data.entry), splits::standard(&data.entry));
    assert!((0.26..0.28).contains(&splits::drop_copies(&data, &mut kept)));
    let is_new = |row: &&usize| whole[0].fitting.iter().all(|&other| lines[other] != lines[**row]);
    assert!(whole[0].test.iter().filter(is_new).eq(&kept[0].test));
}
