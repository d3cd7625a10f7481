//! Splits, loading and downloading.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;

use bench::data::{Dataset, DatasetEntry, FileEntry, MANIFEST, Source, hex};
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

/// Answers one request on the loopback interface, and returns the file's entry.
fn serve(head: &'static str, body: &'static str) -> FileEntry {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/set.txt", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
        write!(stream, "HTTP/1.1 {head}\r\nConnection: close\r\n\r\n{body}").unwrap();
    });
    FileEntry {
        path: "uci/set.txt".into(),
        bytes: Some(8),
        sha256: Some(hex(Sha256::new_with_prefix("1 2\n3 4\n"))),
        url,
    }
}

fn cached_in(folder: &Path) -> Source {
    Source { data_dir: None, cache: folder.into() }
}

#[test]
fn a_download_is_verified_and_then_served_from_the_cache() {
    let (folder, entry) =
        (tempfile::tempdir().unwrap(), serve("200 OK\r\nContent-Length: 8", "1 2\n3 4\n"));
    let path = cached_in(folder.path()).fetch(&entry).unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "1 2\n3 4\n");
    assert_eq!(cached_in(folder.path()).fetch(&entry).unwrap(), path);
    let preferring =
        Source { data_dir: Some(folder.path().into()), cache: folder.path().join("unused") };
    assert_eq!(preferring.fetch(&entry).unwrap(), path);
    std::fs::write(&path, "1 2\n3 5\n").unwrap();
    assert!(format!("{:#}", preferring.fetch(&entry).unwrap_err()).contains("checksum is wrong"));
}

#[test]
fn a_failed_download_names_file_address_and_place_and_leaves_nothing() {
    let offline = {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/set.txt", listener.local_addr().unwrap());
        // Hangs up without a word.
        std::thread::spawn(move || drop(listener.accept()));
        FileEntry { path: "uci/set.txt".into(), bytes: None, sha256: None, url }
    };
    for (entry, cause) in [
        (serve("200 OK\r\nContent-Length: 8", "1 2\n"), "broke off after 4 bytes"),
        (serve("200 OK", "1 2\n"), "4 of 8 bytes"),
        (serve("200 OK\r\nContent-Length: 8", "1 2\n3 5\n"), "checksum is wrong"),
        (serve("200 OK", "1 2\n3 4\n5 6\n"), "more than the expected 8 bytes"),
        (serve("404 Not Found\r\nContent-Length: 0", ""), "404"),
        (offline, "could not download"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let message = format!("{:#}", cached_in(folder.path()).fetch(&entry).unwrap_err());
        let place = folder.path().join("uci/set.txt").display().to_string();
        assert!([cause, &entry.url, &place].iter().all(|part| message.contains(part)), "{message}");
        assert_eq!(folder.path().join("uci").read_dir().map_or(0, Iterator::count), 0);
    }
}

#[test]
fn year_loads_zipped_or_not() {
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
        Dataset::load(&entry, &cached_in(folder.path())).map_err(|error| format!("{error:#}"))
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
