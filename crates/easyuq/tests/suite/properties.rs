//! Invariants of the fit on seeded random data.

use easyuq::{Direction, EasyUq, EasyUqConfig, Edges, Kernel, Predictive};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rstest::rstest;

use crate::support::{close, linear};

#[derive(Debug, Clone)]
struct Sample {
    x: Vec<f64>,
    y: Vec<f64>,
    weights: Vec<f64>,
}

impl Sample {
    fn fit(&self) -> EasyUq {
        EasyUqConfig::new().fit_weighted(&self.x, &self.y, &self.weights).unwrap()
    }

    /// The weight at each distinct output, and the part of it at or below `threshold`.
    fn pooled(&self, threshold: f64) -> Vec<(f64, f64, f64)> {
        let mut rows: Vec<_> = (0..self.x.len())
            .map(|i| {
                (self.x[i], self.weights[i], self.weights[i] * f64::from(self.y[i] <= threshold))
            })
            .collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let groups = rows.chunk_by(|a, b| a.0 == b.0);
        groups.map(|g| (g[0].0, g.iter().map(|r| r.1).sum(), g.iter().map(|r| r.2).sum())).collect()
    }
}

/// Few or many ties on either axis, any direction of dependence, and integer weights.
fn samples() -> impl Strategy<Value = Sample> {
    (1..80_i32, 1..80_i32, -1..3_i32).prop_flat_map(|(outputs, outcomes, slope)| {
        prop::collection::vec((-outputs..outputs, 0..outcomes, 1..5_i32), 1..70).prop_map(
            move |rows| Sample {
                x: rows.iter().map(|row| f64::from(row.0) / 4.0).collect(),
                y: rows.iter().map(|row| f64::from(row.1 + slope * row.0)).collect(),
                weights: rows.iter().map(|row| f64::from(row.2)).collect(),
            },
        )
    })
}

fn kernels() -> impl Strategy<Value = Kernel> {
    (prop::sample::select(vec![2.0, 3.0, 4.0, 5.0, 7.5, 10.0, 20.0, f64::INFINITY]), 0.05..9.0)
        .prop_map(|(nu, bandwidth)| Kernel::new(nu, bandwidth).unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_fit_is_the_min_max_formula(mut sample in samples(), weighting in 0..3) {
        let reweigh = |weight: f64| [1.0, weight, 0.1 * weight.powi(9)][weighting as usize];
        sample.weights = sample.weights.iter().map(|&weight| reweigh(weight)).collect();
        let fit = if weighting == 0 { EasyUq::fit(&sample.x, &sample.y).unwrap() } else { sample.fit() };
        for &threshold in fit.thresholds() {
            let groups = sample.pooled(threshold);
            for (j, group) in groups.iter().enumerate() {
                let highest_mean_from = |k: usize| {
                    let (mut weight, mut below, mut highest) = (0.0, 0.0, 0.0_f64);
                    for (l, group) in groups.iter().enumerate().skip(k) {
                        (weight, below) = (weight + group.1, below + group.2);
                        highest = if l >= j { highest.max(below / weight) } else { highest };
                    }
                    highest
                };
                let expected = (0..=j).map(highest_mean_from).fold(1.0, f64::min);
                close(fit.predict(group.0).unwrap().cdf(threshold).unwrap(), expected, 1e-13);
            }
        }
    }

    #[test]
    fn the_fit_is_threshold_calibrated_in_sample(sample in samples()) {
        let fit = sample.fit();
        for &threshold in fit.thresholds() {
            let groups = sample.pooled(threshold);
            let forecast = |group: &(f64, f64, f64)| fit.predict(group.0).unwrap().cdf(threshold).unwrap();
            for equal in groups.chunk_by(|a, b| forecast(a) == forecast(b)) {
                let frequency = equal.iter().map(|g| g.2).sum::<f64>() / equal.iter().map(|g| g.1).sum::<f64>();
                close(forecast(&equal[0]), frequency, 1e-14);
            }
        }
    }

    #[test]
    fn forecasts_are_stochastically_ordered(
        sample in samples(), kernel in kernels(), x in -25.0..25.0, step in 0.0..6.0, shifts in any::<bool>(),
    ) {
        let config = EasyUqConfig::new().with_edges(if shifts { Edges::Shift } else { Edges::Clamp });
        let fit = config.fit_weighted(&sample.x, &sample.y, &sample.weights).unwrap();
        let (low, high) = (fit.predict(x).unwrap(), fit.predict(x + step).unwrap());
        prop_assert_eq!(low.cumulative().last(), Some(&1.0));
        let (smooth_low, smooth_high) = (low.clone().smooth(kernel), high.clone().smooth(kernel));
        for &threshold in low.values().iter().chain(high.values()) {
            prop_assert!(low.cdf(threshold)? >= high.cdf(threshold)? - 1e-15);
            prop_assert!(smooth_low.cdf(threshold)? >= smooth_high.cdf(threshold)? - 1e-13);
        }
    }

    #[test]
    fn row_order_does_not_matter(sample in samples(), seed in any::<u64>(), x in -25.0..25.0) {
        let mut order: Vec<usize> = (0..sample.x.len()).collect();
        order.sort_by_key(|&row| easyuq::derive_seed(seed, row as u64));
        let sample = Sample { weights: sample.weights.iter().map(|w| w / 7.0).collect(), ..sample };
        let pick = |column: &[f64]| order.iter().map(|&row| column[row]).collect();
        let shuffled = Sample { x: pick(&sample.x), y: pick(&sample.y), weights: pick(&sample.weights) };
        prop_assert_eq!(sample.fit().predict(x)?, shuffled.fit().predict(x)?);
    }

    #[test]
    fn only_the_order_of_the_outputs_matters(sample in samples()) {
        let fit = sample.fit();
        let mapped = Sample { x: sample.x.iter().map(|x| x.exp()).collect(), ..sample.clone() }.fit();
        let negated: Vec<f64> = sample.x.iter().map(|x| -x).collect();
        let decreasing = EasyUqConfig::new().with_direction(Direction::Decreasing);
        let decreasing = decreasing.fit_weighted(&negated, &sample.y, &sample.weights)?;
        for &x in &sample.x {
            prop_assert_eq!(fit.predict(x)?, mapped.predict(x.exp())?);
            prop_assert_eq!(fit.predict(x + 0.1)?, decreasing.predict(-(x + 0.1))?);
        }
    }

    #[test]
    fn integer_weights_are_repeated_rows(mut sample in samples(), x in -25.0..25.0) {
        sample.weights.iter_mut().skip(1).for_each(|weight| *weight -= 1.0);
        let repeat = |column: &[f64]| -> Vec<f64> {
            column.iter().zip(&sample.weights).flat_map(|(&value, &times)| vec![value; times as usize]).collect()
        };
        prop_assert_eq!(sample.fit().predict(x)?, EasyUq::fit(&repeat(&sample.x), &repeat(&sample.y))?.predict(x)?);
    }

    #[test]
    fn quantile_and_cdf_are_inverse(sample in samples(), kernel in kernels(), x in -25.0..25.0, level in 1e-4..1.0) {
        let forecast = sample.fit().predict(x)?;
        let quantile = forecast.quantile(level)?;
        prop_assert!(forecast.cdf_below(quantile)? < level && level <= forecast.cdf(quantile)?);
        for &value in forecast.values() {
            prop_assert_eq!(forecast.quantile(forecast.cdf(value)?)?, value);
        }
        let smooth = forecast.smooth(kernel);
        close(smooth.cdf(smooth.quantile(level)?)?, level, 1e-11);
        close(smooth.cdf(smooth.quantile(level * 1e-30)?)? * 1e30, level, 1e-8);
    }
}

/// Large enough for every level of the recursion to pool, stop early and resume.
#[rstest]
fn large_fits_equal_plain_pooling_at_each_threshold(
    #[values(1.0, 0.0, -1.0, 1e9, -1e9)] slope: f64,
    #[values(1e9, 3.0)] resolution: f64,
) {
    let (x, y) = linear(20_000, 0.0..10.0, slope, 3);
    let y: Vec<f64> = y.iter().map(|y| (y * resolution).round()).collect();
    let fit = EasyUq::fit(&x, &y).unwrap();
    let sample = Sample { weights: vec![1.0; x.len()], x, y };
    let mut outputs = sample.x.clone();
    outputs.sort_by(f64::total_cmp);
    let forecasts: Vec<_> = outputs.iter().step_by(101).map(|&x| fit.predict(x).unwrap()).collect();
    for &threshold in fit.thresholds().iter().step_by(fit.thresholds().len().div_ceil(40)) {
        let mut blocks: Vec<(f64, f64)> = Vec::new();
        for (_, mut weight, mut below) in sample.pooled(threshold) {
            while let Some(left) = blocks.pop_if(|left| left.1 * weight <= below * left.0) {
                (weight, below) = (weight + left.0, below + left.1);
            }
            blocks.push((weight, below));
        }
        let expected = blocks.iter().flat_map(|block| vec![block.1 / block.0; block.0 as usize]);
        for (forecast, expected) in forecasts.iter().zip(expected.step_by(101)) {
            assert_eq!(forecast.cdf(threshold).unwrap(), expected);
        }
    }
}
