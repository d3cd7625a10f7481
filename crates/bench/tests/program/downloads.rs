//! Downloads, from a server of our own on the loopback interface.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bench::data::{FileEntry, Source, Transfer, hex};
use sha2::{Digest, Sha256};

const TEXT: &str = "1 2\n3 4\n";
const RIGHT: &str = "200 OK\r\nContent-Length: 8\r\n\r\n1 2\n3 4\n";
/// After this the server stays silent until the client hangs up.
const STALLED: &str = "200 OK\r\nContent-Length: 8\r\n\r\n1 ";

/// Gives each answer to one request, and returns the file's entry.
fn serve(answers: Vec<&'static str>) -> FileEntry {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/set.txt", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for answer in answers {
            let (mut stream, _) = listener.accept().unwrap();
            BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
            write!(stream, "HTTP/1.1 {answer}").unwrap();
            if answer == STALLED {
                stream.read_to_end(&mut Vec::new()).ok();
            }
        }
    });
    FileEntry {
        path: "uci/set.txt".into(),
        bytes: Some(8),
        sha256: Some(hex(Sha256::new_with_prefix(TEXT))),
        url,
    }
}

fn fetch_by(proxy: Option<String>, source: &Source, entry: &FileEntry) -> Result<PathBuf, String> {
    let transfer = Transfer { proxy, stall: Duration::from_secs(1), pause: Duration::ZERO };
    source.fetch_by(&transfer, entry).map_err(|error| format!("{error:#}"))
}

fn cached_in(folder: &Path) -> Source {
    Source { data_dir: None, cache: folder.into() }
}

#[test]
fn a_download_is_verified_cached_and_replaced_if_it_goes_bad() {
    let (folder, entry) = (tempfile::tempdir().unwrap(), serve(vec![RIGHT; 2]));
    let fetch = |source: &Source| fetch_by(None, source, &entry);
    let path = fetch(&cached_in(folder.path())).unwrap();
    let preferring =
        Source { data_dir: Some(folder.path().into()), cache: folder.path().join("unused") };
    assert_eq!(
        [fetch(&cached_in(folder.path())), fetch(&preferring)],
        [Ok(path.clone()), Ok(path.clone())]
    );
    std::fs::write(&path, "1 2\n3 5\n").unwrap();
    assert!(fetch(&preferring).unwrap_err().contains("checksum is wrong"));
    assert_eq!(std::fs::read_to_string(fetch(&cached_in(folder.path())).unwrap()).unwrap(), TEXT);
}

#[test]
fn a_stall_and_a_busy_server_are_tried_again() {
    let folder = tempfile::tempdir().unwrap();
    let entry = serve(vec![STALLED, "503 Busy\r\nContent-Length: 0\r\n\r\n", RIGHT]);
    let path = fetch_by(None, &cached_in(folder.path()), &entry).unwrap();
    assert_eq!(std::fs::read_to_string(path).unwrap(), TEXT);
}

#[test]
fn a_failed_download_names_file_address_and_place_and_leaves_nothing() {
    for (answers, cause) in [
        (vec!["200 OK\r\nContent-Length: 8\r\n\r\n1 2\n"; 3], "broke off after 4 bytes"),
        (vec!["200 OK\r\nConnection: close\r\n\r\n1 2\n"; 3], "4 of 8 bytes"),
        (vec!["200 OK\r\nContent-Length: 8\r\n\r\n1 2\n3 5\n"; 3], "checksum is wrong"),
        (
            vec!["200 OK\r\nConnection: close\r\n\r\n1 2\n3 4\n5 6\n"; 3],
            "more than the expected 8 bytes",
        ),
        (vec!["404 Not Found\r\nContent-Length: 0\r\n\r\n", RIGHT], "404"),
        (vec![""; 3], "could not download"),
    ] {
        let (folder, entry) = (tempfile::tempdir().unwrap(), serve(answers));
        let message = fetch_by(None, &cached_in(folder.path()), &entry).unwrap_err();
        let place = folder.path().join("uci/set.txt").display().to_string();
        assert!([cause, &entry.url, &place].iter().all(|part| message.contains(part)), "{message}");
        assert_eq!(folder.path().join("uci").read_dir().map_or(0, Iterator::count), 0);
    }
}

#[test]
fn a_socks_proxy_is_refused_rather_than_passed_by() {
    let (folder, entry) = (tempfile::tempdir().unwrap(), serve(vec![RIGHT]));
    let proxy = entry.url.replace("http://", "socks5://user:secret@").replace("/set.txt", "");
    let message = fetch_by(Some(proxy), &cached_in(folder.path()), &entry).unwrap_err();
    assert!(message.contains("SOCKS") && !message.contains("secret"), "{message}");
}
