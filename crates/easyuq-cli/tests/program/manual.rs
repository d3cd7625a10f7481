//! The manual's commands run, and print what it shows.

use std::path::{Path, PathBuf};
use std::process::Command;

use rstest::rstest;

use crate::Folder;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// In a `console` block, `$` starts a command. The lines below it are some of what it prints, in order, with its
/// notes before its results. `EASYUQ_PROGRAM` names another program to run them with, such as an installed one.
#[rstest]
fn each_command_prints_what_is_shown(
    #[values(
        "README.md",
        "docs/program-tutorial.md",
        "docs/online-tutorial.md",
        "docs/blend.md",
        "docs/archives.md",
        "docs/serving.md",
        "docs/program.md"
    )]
    page: &str,
) {
    let (folder, page) = (Folder::with(""), std::fs::read_to_string(root().join(page)).unwrap());
    std::fs::create_dir(folder.path("samples")).unwrap();
    for path in files(&root().join("samples")) {
        std::fs::copy(&path, folder.path("samples").join(path.file_name().unwrap())).unwrap();
    }
    let blocks = page.split("```").filter_map(|block| block.strip_prefix("console"));
    let commands: Vec<String> = blocks
        .flat_map(|block| block.split("\n$ easyuq ").skip(1))
        .map(|text| text.replace("\\\n", " "))
        .collect();
    assert_eq!(commands.len(), page.matches("\n$ ").count().max(1));
    for (command, shown) in commands.iter().map(|text| text.split_once('\n').unwrap_or((text, "")))
    {
        let program =
            std::env::var_os("EASYUQ_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_easyuq").into());
        let arguments = command.split_whitespace().map(|word| word.trim_matches('\''));
        let output =
            Command::new(program).current_dir(folder.path("")).args(arguments).output().unwrap();
        let printed = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
        assert!(output.status.success(), "{command}: {printed}");
        let mut lines = printed.lines();
        for shown in shown.lines().filter(|line| *line != "…") {
            // A line that ends in `…` is cut short.
            let is_it = |line: &str| {
                shown.strip_suffix('…').map_or(line == shown, |start| line.starts_with(start))
            };
            assert!(lines.any(is_it), "{command}: no {shown:?} in\n{printed}");
        }
    }
}

#[test]
fn the_messages_that_troubleshooting_lists_exist() {
    let is_source = |path: &PathBuf| {
        path.extension().is_some_and(|ending| ending == "rs" || ending == "py")
            && !path.to_string_lossy().contains("/tests/")
    };
    let crates = root().join("crates").canonicalize().unwrap();
    let sources: String = files(&crates)
        .into_iter()
        .filter(is_source)
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect();
    let page = std::fs::read_to_string(root().join("docs/troubleshooting.md")).unwrap();
    let messages: Vec<&str> =
        page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    assert!(messages.len() > 10);
    messages.iter().for_each(|message| assert!(sources.contains(message), "{message}"));
}
