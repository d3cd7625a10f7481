//! The weather and simulation studies.

use bench::simulation;
use bench::weather::precipitation::{self, Lead};
use bench::weather::weatherbench;
use easyuq::{EasyUq, KernelSearch};

use crate::source;

#[test]
fn the_error_falls_at_about_the_cube_root_rate() {
    let sizes = [250, 2000, 16_000];
    let errors = simulation::errors(&sizes, 1).unwrap();
    assert!((-0.40..-0.27).contains(&simulation::rate(&sizes, &errors, 0)));
    assert!(errors.iter().all(|errors| errors[1].mean < errors[0].mean));
}

#[test]
#[ignore = "needs the data sets in EASYUQ_DATA"]
fn data_precipitation_tables_agree_with_the_paper() {
    let lines = precipitation::run(&source()).unwrap();
    assert_eq!(lines.len(), 17);
    for line in lines {
        let tolerance = if line.is_discrete { 0.0005 } else { 0.015 };
        assert!(
            line.ours
                .iter()
                .zip(&line.paper)
                .all(|(ours, paper)| (ours - paper).abs() <= tolerance),
            "{line:?}"
        );
    }
    for (days, bandwidth) in (1..).zip(["0.2202", "0.2321", "0.2649", "0.2588", "0.2783"]) {
        let lead = Lead::load(&source(), days).unwrap();
        let fit = EasyUq::fit(&lead.hres[..2896], &lead.outcomes[..2896]).unwrap();
        let kernel = KernelSearch::new().one_fit(&fit).unwrap().kernel();
        assert_eq!(
            (kernel.degrees_of_freedom(), &*format!("{:.4}", kernel.bandwidth())),
            (2.0, bandwidth)
        );
    }
}

/// The reference was computed from the paper's formulas with SciPy.
#[test]
#[ignore = "needs the data sets in EASYUQ_DATA"]
fn data_weatherbench_agrees_with_the_reference() {
    let mut paths = weatherbench::paths(&source(), None).unwrap();
    let lines = weatherbench::run(&paths, "t").unwrap();
    let line = |method: &str| {
        lines
            .iter()
            .find(|line| (line.lat, line.lon, line.method) == (8.4375, 180.0, method))
            .unwrap()
    };
    let (smooth, gaussian) = (line("Smooth EasyUQ"), line("Single Gaussian"));
    let found = [
        Some(line("EasyUQ").crps),
        smooth.nu,
        smooth.scale,
        smooth.criterion,
        smooth.logs,
        gaussian.scale,
        gaussian.logs,
        Some(line("CP").crps),
    ];
    for (found, expected) in
        found.into_iter().zip(include_str!("../fixtures/weatherbench_t.csv").lines().skip(1))
    {
        let value: f64 = expected.split(',').nth(1).unwrap().parse().unwrap();
        assert!((found.unwrap() - value).abs() < 3e-6, "{expected}: {found:?}");
    }
    assert!(weatherbench::run(&paths, "q").is_err());
    paths.swap(1, 3);
    assert!(weatherbench::run(&paths, "t").unwrap_err().to_string().contains("has 1460 times"));
}

#[test]
fn heads_are_compared_at_every_size_that_leaves_test_rows() {
    let folder = tempfile::tempdir().unwrap();
    let printed = crate::run(folder.path(), "heads --dataset boston --out .", 0).0;
    assert!(printed.contains("| Head | 30 rows | 100 rows | 300 rows |\n"), "{printed}");
    let lines = std::fs::read_to_string(folder.path().join("heads.csv")).unwrap();
    let scores = |head: &str| {
        let line = lines
            .lines()
            .find(|line| line.starts_with(&format!("boston,strong,true,true,100,{head},")));
        [6, 8].map(|column| line.unwrap().split(',').nth(column).unwrap().parse::<f64>().unwrap())
    };
    let [blend, easyuq, cp] = ["Blend", "EasyUQ", "CP"].map(scores);
    assert!(
        blend[0] < 1.02 * cp[0].min(easyuq[0]) && blend[1] > 0.87 && easyuq[1] < 0.75,
        "{lines}"
    );
}

/// The published score is 9.752; the other figures come from an independent computation of that protocol.
#[test]
#[ignore = "needs the data sets in EASYUQ_DATA"]
fn data_electricity_reproduces_the_published_score() {
    let prices = bench::electricity::Prices::load(&source()).unwrap();
    let [pooled, mean] =
        [0, 1].map(|entry| prices.score(bench::electricity::ENTRIES[entry], 2023).unwrap());
    let found = format!(
        "{} {:.4} {:.4} {:.3}",
        pooled.n,
        2.0 * pooled.pinball,
        pooled.crps,
        2.0 * mean.pinball
    );
    assert_eq!(found, "8760 9.7516 9.0209 10.405");
}
