//! The manual's Rust is that of the examples, and they print what it shows.
#![allow(clippy::duplicate_mod, reason = "the tutorial brings its own support")]

#[path = "../../examples/head.rs"]
mod head;
#[path = "../../examples/tutorial.rs"]
mod tutorial;

use rstest::rstest;

const FLAG: &str = "EASYUQ_TEST_PRINTS";

fn read(path: &str) -> String {
    std::fs::read_to_string(format!("{}/../../{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

/// Whether the words are the same. Training adds in another order on other processors, so numbers may differ a little.
fn is_alike(shown: &str, printed: &str) -> bool {
    let words = |line: &'_ str| {
        line.split([' ', ',', '[', ']'])
            .filter(|word| !word.is_empty())
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let is_near = |(a, b): (&String, &String)| {
        a == b
            || a.parse::<f64>()
                .is_ok_and(|a| b.parse::<f64>().is_ok_and(|b| (a - b).abs() <= 0.03 * a.abs()))
    };
    let (shown, printed) = (words(shown), words(printed));
    shown.len() == printed.len() && shown.iter().zip(&printed).all(is_near)
}

#[rstest]
#[case("README.md", "crates/easyuq-burn/examples/head.rs")]
#[case("docs/burn-tutorial.md", "crates/easyuq-burn/examples/tutorial.rs")]
#[case("docs/serving.md", "crates/easyuq-runtime/src/lib.rs")]
#[case("docs/blend.md", "crates/easyuq/src/input/features.rs")]
fn each_block_is_part_of_code_that_runs(#[case] page: &str, #[case] source: &str) {
    let bare = |text: &str| {
        text.replace("//!", "").replace("///", "").split_whitespace().collect::<String>()
    };
    let (page, source) = (read(page), bare(&read(source)));
    assert!(!blocks(&page, "rust").is_empty());
    blocks(&page, "rust")
        .iter()
        .for_each(|block| assert!(source.contains(&bare(block)), "{block}"));
}

/// Burn has one random generator for each process, so each example runs in a process of its own.
#[test]
fn the_examples_print_what_is_shown() {
    match std::env::var(FLAG).as_deref() {
        Ok("README.md") => return head::main().unwrap(),
        Ok(_) => return tutorial::main().unwrap(),
        Err(_) => {}
    }
    for page in ["README.md", "docs/burn-tutorial.md"] {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        let output = again
            .args(["the_examples_print", "--nocapture", "--quiet"])
            .env(FLAG, page)
            .output()
            .unwrap();
        let (printed, page) = (String::from_utf8_lossy(&output.stdout), read(page));
        assert!(output.status.success() && !blocks(&page, "text").is_empty(), "{output:?}");
        let mut lines = printed.lines();
        for shown in blocks(&page, "text").iter().flat_map(|block| block.lines()) {
            assert!(lines.any(|line| is_alike(shown, line)), "no {shown:?} in {printed}");
        }
    }
}
