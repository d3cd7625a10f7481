//! The HTML page.

use std::process::Command;

use crate::{Folder, contains, table};

const MARKUP: &str = "<img src=x onerror=document.title=1>&amp;";

fn page_with_markup_in_names() -> Folder {
    let text = table(600, 1)
        .replace("Köln", MARKUP)
        .replace("station,x,y", "station,<script>x</script>,y");
    let folder = Folder::with(text);
    folder.run("fit past.csv --forecast 2 --observed y --by station -o model", 0);
    folder.run("report model past.csv -o page.html", 0);
    folder
}

#[test]
fn names_stay_text_and_the_page_needs_nothing_else() {
    let page = String::from_utf8(page_with_markup_in_names().read("page.html")).unwrap();
    contains(&page, "&lt;img src=x onerror=document.title=1&gt;&amp;amp;");
    assert!(
        ["<img", "<script", "<link", "href", "url(", "NaN"].iter().all(|part| !page.contains(part))
    );
}

#[test]
fn a_guarantee_from_few_rows_is_drawn_although_its_tails_are_unbounded() {
    for rows in [16, 200] {
        let folder = Folder::with(table(rows, 1));
        folder.fit("--guarantee");
        folder.write("test.csv", table(400, 2));
        let page = folder.run("report model test.csv -o -", 0).0;
        contains(&page, "Example CDFs");
        assert!(!page.contains("NaN"));
    }
}

#[test]
fn the_page_stays_small_and_judges_a_million_rows() {
    let folder = Folder::with(table(2000, 1));
    folder.fit("--by station --smooth off");
    folder.write("test.csv", table(1_000_000, 2));
    folder.write(
        "swapped.csv",
        table(400, 2).replace("Köln", "K").replace("Bad Tölz", "Köln").replace("K,", "Bad Tölz,"),
    );
    let page = |name: &str| folder.run(&format!("report model {name} -o -"), 0).0;
    let large = page("test.csv");
    assert!(large.len() < 400_000);
    contains(&large, "on 1000000 rows");
    contains(&page("swapped.csv"), "too narrow");
}

#[test]
fn the_verdict_names_a_group_that_fails_and_no_other() {
    let hill = |seed, offset: f64| {
        let rows = crate::rows(60, seed).into_iter().step_by(2);
        rows.map(|(_, x, y)| format!("hill,{x},{}\n", y + offset)).collect::<String>()
    };
    let folder = Folder::with(table(2000, 1) + &hill(3, 0.0));
    folder.fit("--by station --method blend");
    let page = |offset: f64| {
        folder.write("test.csv", table(2000, 2) + &hill(4, offset));
        folder.run("report model test.csv -o -", 0).0
    };
    let (sound, failing) = (page(0.0), page(20.0));
    contains(&sound, "look well calibrated");
    assert!(
        ["no rain", "discrete forecasts", "training rows", "The table's"]
            .iter()
            .all(|part| !sound.contains(part))
    );
    assert_eq!(sound.matches("95% sampling band").count(), 3);
    contains(&failing, "miscalibrated in 'hill', though");
    contains(&failing, "'hill' has 0 of 30 outcomes in the central 90%.");
}

#[rstest::rstest]
fn training_rows_are_recognised(
    #[values("easyuq", "blend", "gaussian")] method: &str,
    #[values(false, true)] is_rounded: bool,
) {
    let text = |seed| {
        let round = |value: f64| if is_rounded { value.round() } else { value + value.sin() / 1e3 };
        let rows = crate::rows(1000, seed).into_iter().step_by(2);
        rows.map(|(_, x, y)| {
            format!("{},{}\n", round(x), round(y) + f64::from(!is_rounded) * x / 1e4)
        })
        .collect::<String>()
    };
    let folder = Folder::with(format!("x,y\n{}", text(1)));
    folder.fit(&format!("--method {method}"));
    let seen = |rows: String| {
        folder.write("test.csv", format!("x,y\n{rows}"));
        folder.json("score model test.csv")["training_rows"].as_u64().unwrap()
    };
    assert_eq!((seen(text(1)), seen(text(2)), seen(text(2) + &text(3))), (500, 0, 0));
    assert!(is_rounded || seen(text(2) + &text(1)) == 500);
    let (page, notes) = folder.run("report model past.csv -o -", 0);
    contains(&notes, "500 of the 500 rows are training rows");
    assert!(page.contains("These are training rows") && !page.contains("miscalibrated"));
}

#[test]
fn two_figures_for_coverage_are_explained() {
    let text = |seed| {
        crate::rows(2000, seed)
            .iter()
            .step_by(2)
            .map(|row| format!("{},{}\n", row.1, row.2.round()))
            .collect::<String>()
    };
    let folder = Folder::with(format!("x,y\n{}", text(1)));
    folder.fit("");
    folder.write("test.csv", format!("x,y\n{}", text(2)));
    let page = folder.run("report model test.csv -o -", 0).0;
    contains(&page, "is shared out at random. The table's coverage is 9");
}

#[test]
fn degenerate_and_extreme_tables_still_get_a_page() {
    for text in [
        "x,y\n1,1\n",
        "x,y\n1,5\n1,5\n1,5\n",
        "x,y\n1e200,1e-200\n2e200,3e-200\n3e200,2e-200\n",
        "x,y\n0,1e15\n1,1000000000000001\n",
    ] {
        let folder = Folder::with(text);
        folder.fit("");
        assert_eq!(folder.run("report model past.csv -o -", 0).0.matches("<svg").count(), 6);
    }
}

#[test]
#[ignore = "needs Chromium, on the PATH or in CHROMIUM"]
fn browser_shows_every_chart_and_runs_no_markup() {
    let folder = page_with_markup_in_names();
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    browser.args(["--disable-component-update", "--disable-sync", "--dump-dom"]);
    // Chromium refuses to sandbox itself as root.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&folder.path("page.html").metadata().unwrap()) == 0 {
        browser.arg("--no-sandbox");
    }
    browser
        .arg(format!("--user-data-dir={}", folder.path("profile").display()))
        .arg(folder.path("page.html"));
    let dom = String::from_utf8(browser.output().unwrap().stdout).unwrap();
    contains(&dom, "<title>EasyUQ report</title>");
    contains(&dom, "<td>'&lt;img src=x onerror=document.title=1&gt;&amp;amp;'</td>");
    assert_eq!((dom.matches("</svg>").count(), dom.matches("<img").count()), (9, 0));
}
