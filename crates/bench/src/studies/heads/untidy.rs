//! The blend on calibration rows that were made untidy, against itself on the tidy ones.

use anyhow::Result;
use easyuq::diagnostics::Evaluation;
use easyuq::{Blend, BlendConfig, Forecaster, Rows, derive_seed, seeded_rng};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::series::Series;
use crate::presenting::table::Table;

/// Each number of calibration rows, and how often they are drawn.
const SIZES: [(usize, usize); 2] = [(50, 20), (200, 10)];
/// The test cases of all draws together.
const CASES: usize = 4000;

/// An output, an outcome and a weight.
type Row = [f64; 3];
/// Makes rows untidy, given their median absolute error.
type Untidy = fn(&[Row], f64, &mut dyn Rng) -> Vec<Row>;

fn with_first(rows: &[Row], column: usize, value: f64) -> Vec<Row> {
    let mut rows = rows.to_vec();
    rows[0][column] = value;
    rows
}

const KINDS: [(&str, Untidy); 8] = [
    ("Tidy", |rows, _, _| rows.to_vec()),
    ("Each row twice", |rows, _, _| rows.repeat(2)),
    ("A bootstrap sample", |rows, _, rng| {
        rows.iter().map(|_| rows[rng.random_range(0..rows.len())]).collect()
    }),
    ("Each row one to five times", |rows, _, rng| {
        rows.iter().flat_map(|&row| vec![row; rng.random_range(1..=5)]).collect()
    }),
    ("Each outcome forecast seven times", |rows, error, rng| {
        let again = |&[output, outcome, weight]: &Row| {
            [output + 0.1 * error * rng.sample::<f64, _>(StandardNormal), outcome, weight]
        };
        rows.iter().flat_map(|row| [row; 7]).map(again).collect()
    }),
    ("One outcome of 1e9", |rows, _, _| with_first(rows, 1, 1e9)),
    ("One output of 1e9", |rows, _, _| with_first(rows, 0, 1e9)),
    ("One weight of 1e6", |rows, _, _| with_first(rows, 2, 1e6)),
];

fn fit(rows: &[Row]) -> easyuq::Result<Blend> {
    let [outputs, outcomes, weights] =
        [0, 1, 2].map(|column| rows.iter().map(|row| row[column]).collect::<Vec<_>>());
    BlendConfig::new().fit_rows(&Rows::new(&outputs, &outcomes)?.with_weights(&weights)?)
}

/// For each kind: the CRPS, the coverage, and the coverage that the blend reported.
fn scores(series: &Series, (count, draws): (usize, usize), seed: u64) -> Result<Vec<[f64; 3]>> {
    let score = |(_, untidy): &(&str, Untidy)| {
        let (mut cases, mut reported) = (Vec::new(), 0.0);
        for draw in 0..draws {
            let seed = derive_seed(derive_seed(seed, count as u64), draw as u64);
            let [(x, y), (new_x, new_y)] = series.draw(count, CASES / draws, seed);
            let rows: Vec<Row> = x.iter().zip(&y).map(|(&x, &y)| [x, y, 1.0]).collect();
            let mut errors: Vec<f64> = rows.iter().map(|row| (row[1] - row[0]).abs()).collect();
            let error = *errors.select_nth_unstable_by(count / 2, f64::total_cmp).1;
            let blend = fit(&untidy(&rows, error, &mut seeded_rng(!seed)))?;
            cases.extend_from_slice(blend.evaluate(&new_x, &new_y, 0.9)?.cases());
            reported += blend.validation().coverage / draws as f64;
        }
        let evaluation = Evaluation::from_cases(cases)?;
        Ok([evaluation.crps(), evaluation.coverage().share, reported])
    };
    KINDS.iter().map(score).collect()
}

/// The table for the series that played no part in the blend's development, or for all if there are none.
pub fn table(all: &[Series], seed: u64) -> Result<String> {
    let has_others = all.iter().any(|series| !series.is_development());
    let caption = format!(
        "The blend on {}. CRPS over that on the tidy rows: the mean over the series, and the worst. \
        Coverage of 90% intervals on continuous outcomes, and what cross-validation reported.",
        if has_others { "the series that it was not developed on" } else { "development series" }
    );
    let header = ["Calibration rows", "Before", "CRPS ratio", "Coverage", "Reported"];
    let mut table = Table::new("Untidy rows", &caption, header);
    for size in SIZES {
        let is_used =
            |series: &&Series| series.has_room_for(size.0) && series.is_development() != has_others;
        let used: Vec<&Series> = all.iter().filter(is_used).collect();
        let scores =
            used.par_iter().map(|series| scores(series, size, seed)).collect::<Result<Vec<_>>>()?;
        for (kind, (name, _)) in KINDS.iter().enumerate().filter(|_| !used.is_empty()) {
            let ratios = || scores.iter().map(|all| all[kind][0] / all[0][0]);
            let ratio = format!(
                "{:.3} ({:.3})",
                ratios().sum::<f64>() / used.len() as f64,
                ratios().fold(0.0, f64::max)
            );
            let continuous = || scores.iter().zip(&used).filter(|both| both.1.is_continuous);
            let [coverage, reported] = [1, 2].map(|score| match continuous().count() {
                0 => String::new(),
                count => format!(
                    "{:.1}%",
                    100.0 * continuous().map(|both| both.0[kind][score]).sum::<f64>()
                        / count as f64
                ),
            });
            table.row(name, [format!("{} rows", size.0), ratio, coverage, reported]);
        }
    }
    Ok(table.markdown())
}
