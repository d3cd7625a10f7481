//! Writing files without losing any.

use std::fs::{File, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::process::Stdio;

use crate::{Folder, contains};

fn fitted() -> Folder {
    let folder = Folder::with("x,y\n1,2\n2,3\n");
    folder.fit("--smooth off");
    folder
}

const PREDICTED: &str = "x,y,mean,cdf_2\n1,2,2,1\n2,3,3,0\n";

#[test]
fn a_table_is_rewritten_in_place_only_if_nothing_gets_lost() {
    let folder = fitted();
    let cp1251 = include_bytes!("../inputs/titled_cp1251.csv");
    let late = [&b"x,n\n"[..], &b"1,a\n".repeat(700_000), b"2,\xd0\n"].concat();
    for text in [&cp1251[..], b"title\nx,y\n1,2\n", b"x,\xd0\n1,2\n", b"x,y\n1,2\n# note\n", &late]
    {
        folder.write("new.csv", text);
        contains(
            &folder.run("predict model new.csv -o ./new.csv", 1).1,
            "cannot be rewritten in place",
        );
        let mut piped = folder.command("predict model - -o new.csv");
        assert!(
            !piped
                .stdin(File::open(folder.path("new.csv")).unwrap())
                .output()
                .unwrap()
                .status
                .success()
        );
        assert!(folder.read("new.csv") == text);
    }
    let appended = File::options().append(true).open(folder.path("past.csv")).unwrap();
    assert_eq!(
        folder.command("predict model past.csv").stdout(appended).output().unwrap().status.code(),
        Some(2)
    );
    folder.run("predict model past.csv --cdf 2 -o past.csv", 0);
    assert_eq!(folder.read("past.csv"), PREDICTED.as_bytes());
}

#[test]
fn a_link_to_standard_output_appends_to_the_log_and_stays_a_link() {
    let folder = fitted();
    symlink("/proc/self/fd/1", folder.path("out")).unwrap();
    folder.write("log", "before\n");
    let log = File::options().append(true).open(folder.path("log")).unwrap();
    for _ in 0..2 {
        let mut command = folder.command("predict model past.csv --cdf 2 -o out");
        assert!(command.stdout(log.try_clone().unwrap()).status().unwrap().success());
    }
    assert_eq!(folder.read("log"), format!("before\n{PREDICTED}{PREDICTED}").as_bytes());
    assert!(folder.path("out").is_symlink());
}

#[test]
fn links_rights_and_owners_stay() {
    let (folder, predict) = (fitted(), "predict model past.csv --cdf 2 -o link");
    symlink("target", folder.path("link")).unwrap();
    folder.run(predict, 0);
    assert!(folder.path("link").is_symlink() && folder.read("target") == PREDICTED.as_bytes());
    let (target, rights) = (folder.path("target"), |folder: &Folder| {
        let metadata = folder.path("target").metadata().unwrap();
        (metadata.mode(), metadata.uid(), metadata.gid())
    });
    // Only root can give a file away; for anyone else it stays their own.
    chown(&target, Some(1234), Some(2345)).ok();
    std::fs::set_permissions(&target, Permissions::from_mode(0o640)).unwrap();
    let before = rights(&folder);
    folder.run(predict, 0);
    assert_eq!(rights(&folder), before);
    folder.write("target", "kept");
    std::fs::set_permissions(&target, Permissions::from_mode(0o444)).unwrap();
    contains(&folder.run(predict, 1).1, "read-only");
    assert_eq!(folder.read("target"), b"kept");
}

#[test]
fn an_unfinished_output_can_neither_be_seen_nor_stay_behind() {
    let folder = fitted();
    folder.write("out", "old");
    let files = || folder.path("").read_dir().unwrap().count();
    let mut child = folder.command("predict model - -o out").stdin(Stdio::piped()).spawn().unwrap();
    // The pipe holds far less than this, so the program is writing its output by the end of it.
    let text = format!("x\n{}", "1.5000000000000000000000\n".repeat(200_000));
    child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    assert_eq!(files(), 3);
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!((files(), folder.read("out")), (3, b"old".to_vec()));
}
