//! Compiled heads against the exact ones, on the same series, in `f32`.

use anyhow::Result;
use burn::tensor::{Device, Tensor, TensorData};
use easyuq::{Smoothing, derive_seed};
use easyuq_burn::HeadConfig;
use rayon::prelude::*;

use super::series::Series;
use crate::presenting::table::Table;

/// Each number of calibration rows, and how often they are drawn.
const SIZES: [(usize, usize); 5] = [(30, 4), (100, 3), (300, 2), (1000, 1), (3000, 1)];
const CASES: usize = 3000;

/// The sums of the CRPS and of the covered outcomes under each head, and the number of cases.
#[derive(Default)]
struct Sums {
    crps: [f64; 2],
    covered: [f64; 2],
    cases: f64,
}

fn compare(series: &Series, config: HeadConfig, seed: u64) -> Result<Sums> {
    let tensor = |values: Vec<f64>| {
        let values: Vec<f32> = values.into_iter().map(|value| value as f32).collect();
        Tensor::<1>::from_data(TensorData::from(&values[..]), &Device::flex())
    };
    let sum = |tensor: Tensor<1>| anyhow::Ok(tensor.try_into_vec_as::<f64>()?.iter().sum::<f64>());
    let mut sums = Sums::default();
    for (rows, draws) in SIZES.into_iter().filter(|size| series.has_room_for(size.0)) {
        for draw in 0..draws {
            let [(x, y), (new_x, new_y)] = series
                .draw(rows, CASES / draws, derive_seed(seed, (rows + draw) as u64))
                .map(|(x, y)| (tensor(x), tensor(y)));
            let head = config.calibrate(x, y)?;
            let (exact, compiled) =
                (head.forecast(new_x.clone())?, head.compile()?.forward(new_x)?);
            let both = [
                (exact.crps(new_y.clone())?, exact.interval(0.9)?),
                (compiled.crps(new_y.clone())?, compiled.interval(0.9)?),
            ];
            for (at, (crps, (lower, upper))) in both.into_iter().enumerate() {
                sums.crps[at] += sum(crps)?;
                sums.covered[at] += sum(lower
                    .lower_equal(new_y.clone())
                    .bool_and(upper.greater_equal(new_y.clone()))
                    .float())?;
            }
            sums.cases += new_y.dims()[0] as f64;
        }
    }
    Ok(sums)
}

/// A table of the differences, as Markdown.
pub fn table(all: &[Series], seed: u64) -> Result<String> {
    let heads =
        [HeadConfig::new(), HeadConfig::new().with_smoothing(Smoothing::On), HeadConfig::blend()];
    let caption = "Compiled less exact: the mean CRPS in percent, and 90% coverage in points. Each cell pools all numbers of \
        calibration rows, on the same test rows for both heads.";
    let mut table = Table::new(
        "Compiled heads against exact ones",
        caption,
        ["Series", "EasyUQ", "Smooth EasyUQ", "Blend"],
    );
    let row = |series: &Series| {
        let cell = |config| {
            let Sums { crps, covered, cases } = compare(series, config, seed)?;
            Ok(format!(
                "{:+.3}%, {:+.2}",
                100.0 * (crps[1] / crps[0] - 1.0),
                100.0 * (covered[1] - covered[0]) / cases
            ))
        };
        heads.into_iter().map(cell).collect::<Result<Vec<String>>>()
    };
    for (series, cells) in all.iter().zip(all.par_iter().map(row).collect::<Result<Vec<_>>>()?) {
        table.row(&format!("{}, {}", series.set, series.model), cells);
    }
    Ok(table.markdown())
}
