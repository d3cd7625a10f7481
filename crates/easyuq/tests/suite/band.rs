//! The conformal band against refitting, and its guarantee by simulation.

use easyuq::{ConformalBand, Direction, EasyUq, EasyUqConfig, Edges, Predictive, seeded_rng};
use rand::RngExt;

use crate::support::gamma;

#[test]
fn the_band_equals_refitting_with_an_extreme_outcome() {
    for seed in 0..300 {
        let mut rng = seeded_rng(seed);
        let (rows, levels) = (rng.random_range(1..60), rng.random_range(1..50));
        let (signal, noise) = (rng.random_range(-1..3), rng.random_range(1..40));
        let x: Vec<i32> = (0..rows).map(|_| rng.random_range(0..levels)).collect();
        let y: Vec<f64> =
            x.iter().map(|x| (signal * x + rng.random_range(0..noise)).into()).collect();
        let x: Vec<f64> = x.into_iter().map(f64::from).collect();
        let direction = [Direction::Increasing, Direction::Decreasing][seed as usize % 2];
        let config = EasyUqConfig::new().with_direction(direction);
        let fit = config.fit(&x, &y).unwrap();
        let band = ConformalBand::new(fit.clone()).unwrap();
        for output in (-1..=2 * levels).map(|half| f64::from(half) / 2.0) {
            let [lower, upper] = [1e3, -1e3].map(|extreme| {
                let refit =
                    config.fit(&[&x[..], &[output]].concat(), &[&y[..], &[extreme]].concat());
                refit.unwrap().predict(output).unwrap()
            });
            let (basic, mut widest) = (fit.predict(output).unwrap(), 0.0_f64);
            for &threshold in fit.thresholds().iter().chain(&[-500.0]) {
                let found = band.cdf(output, threshold).unwrap();
                let expected = (lower.cdf(threshold).unwrap(), upper.cdf(threshold).unwrap());
                assert_eq!(
                    (found.lower, found.upper),
                    expected,
                    "seed {seed} {output} {threshold}"
                );
                assert!(found.contains(basic.cdf(threshold).unwrap()));
                widest = widest.max(found.width());
            }
            // The first query searches, and later ones read the table.
            let first = ConformalBand::new(fit.clone()).unwrap().thickness(output);
            assert_eq!(
                [first, band.thickness(output)],
                [Ok(widest), Ok(widest)],
                "seed {seed} {output}"
            );
        }
    }
}

#[test]
fn the_table_of_thicknesses_equals_the_search_on_a_large_fit() {
    let (x, y) = gamma(4000, 2);
    let band = || ConformalBand::new(EasyUq::fit(&x, &y).unwrap()).unwrap();
    let tabulated = band();
    for output in x[..40].iter().flat_map(|&output| [output, output + 1e-7]) {
        assert_eq!(tabulated.thickness(output), band().thickness(output));
    }
}

/// A calibrated CDF lies in the band, so an outcome beyond the band's α-quantile has probability at
/// most α. Basic EasyUQ, at 30 rows, is far from that.
#[test]
fn the_guarantee_holds_even_where_outcomes_do_not_rise() {
    let shapes: [fn(f64, f64) -> f64; 2] = [|_, y| y, |x, y| y + 40.0 * (x - 6.0).abs()];
    for shape in shapes {
        let (trials, mut misses) = (4000, [0.0; 3]);
        for seed in 0..trials {
            let (x, y) = gamma(31, seed);
            let y: Vec<f64> = x.iter().zip(y).map(|(&x, y)| shape(x, y)).collect();
            let fit = EasyUq::fit(&x[1..], &y[1..]).unwrap();
            let basic = fit.predict(x[0]).unwrap().cdf(y[0]).unwrap();
            let band = ConformalBand::new(fit).unwrap().cdf(x[0], y[0]).unwrap();
            let outside = [band.upper <= 0.1, band.lower >= 0.9, !(0.1..0.9).contains(&basic)];
            (0..3).for_each(|at| misses[at] += f64::from(outside[at]) / trials as f64);
        }
        assert!(misses[0] < 0.11 && misses[1] < 0.11 && misses[2] > 0.25, "{misses:?}");
    }
}

#[test]
fn the_band_thins_with_the_rows_and_refuses_fits_without_a_guarantee() {
    let thickness = |rows: usize, output: f64| {
        let (x, y) = gamma(rows, 1);
        ConformalBand::new(EasyUq::fit(&x, &y).unwrap()).unwrap().thickness(output).unwrap()
    };
    assert!(thickness(30_000, 5.0) < 0.3 * thickness(100, 5.0));
    assert_eq!(thickness(100, 11.0), 1.0);
    let (x, y) = gamma(50, 1);
    let shifted = EasyUqConfig::new().with_edges(Edges::Shift).fit(&x, &y);
    for fit in [shifted, EasyUqConfig::new().fit_weighted(&x, &y, &x)] {
        assert!(
            ConformalBand::new(fit.unwrap()).unwrap_err().to_string().contains("without weights")
        );
    }
}
