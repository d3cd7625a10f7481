//! The fit against the quadratic program, against `EasyUq`, and against its own definition.

use easyuq::{Direction, EasyUq, EasyUqConfig, Forecast, Predictive, Smoothing, Stored};
use easyuq_orders::{Order, Subsampling, VectorConfig, VectorEasyUq};
use rand::RngExt;
use rstest::rstest;

/// Outputs around a common signal, outcomes and weights. All are rounded to `step`, so that some tie.
fn data(rows: usize, columns: usize, step: f64, seed: u64) -> (Vec<f64>, Vec<f64>, Vec<f64>) {
    let (mut rng, mut all) = (easyuq::seeded_rng(seed), (Vec::new(), Vec::new(), Vec::new()));
    for _ in 0..rows {
        let signal = rng.random_range(0.0..4.0);
        let mut noisy = |size: f64| {
            ((signal + size * rng.sample::<f64, _>(rand_distr::StandardNormal)) / step).round()
                * step
        };
        all.0.extend((0..columns).map(|_| noisy(0.7)));
        all.1.push(noisy(1.5));
        all.2.push(0.1 + noisy(1.0).abs());
    }
    all
}

/// The definitions, written out.
fn precedes(order: Order, low: &[f64], high: &[f64]) -> bool {
    let descending = |vector: &[f64]| {
        let mut sorted = vector.to_vec();
        sorted.sort_by(|a, b| b.total_cmp(a));
        sorted
    };
    (0..low.len()).all(|at| match order {
        Order::Componentwise => low[at] <= high[at],
        Order::Stochastic => descending(low)[at] <= descending(high)[at],
        _ => {
            descending(low)[..=at].iter().sum::<f64>()
                <= descending(high)[..=at].iter().sum::<f64>()
        }
    })
}

/// Minimises Σ w (f − z)² subject to f[a] ≥ f[b] for each pair, by Hildreth's ascent on the dual.
fn quadratic_program(mut values: Vec<f64>, weights: &[f64], pairs: &[(usize, usize)]) -> Vec<f64> {
    let (mut duals, mut moved) = (vec![0.0; pairs.len()], 1.0);
    while moved > 1e-13 {
        moved = 0.0;
        for (dual, &(a, b)) in duals.iter_mut().zip(pairs) {
            let step =
                ((values[b] - values[a]) / (weights[a].recip() + weights[b].recip())).max(-*dual);
            (*dual, values[a], values[b]) =
                (*dual + step, values[a] + step / weights[a], values[b] - step / weights[b]);
            moved += step.abs();
        }
    }
    values
}

#[rstest]
fn the_fit_solves_the_quadratic_program_and_predicts_by_the_bounds(
    #[values(Order::Componentwise, Order::Stochastic, Order::Convex)] order: Order,
    #[values((12, 0.5), (40, 1.0), (75, 1.0 / 1024.0))] shape: (usize, f64),
    #[values(false, true)] is_product: bool,
) {
    let ((rows, step), columns) = (shape, 3);
    let (x, y, weights) = data(rows + 20, columns, step, rows as u64);
    let (config, split) = match is_product {
        true => (VectorConfig::new(Order::Componentwise, 1).and(order, 2), 1),
        false => (VectorConfig::new(order, 3), 0),
    };
    let fit = config.fit_weighted(&x[..columns * rows], &y[..rows], &weights[..rows]).unwrap();
    let x: Vec<&[f64]> = x.chunks(columns).collect();
    let is_below = |a: usize, b: usize| {
        x[a][..split] <= x[b][..split] && precedes(order, &x[a][split..], &x[b][split..])
    };
    let all = (0..rows).flat_map(|a| (0..rows).map(move |b| (a, b)));
    let pairs: Vec<_> = all.clone().filter(|&(a, b)| a != b && is_below(a, b)).collect();
    let comparable = all.filter(|&(a, b)| a != b && (is_below(a, b) || is_below(b, a))).count();
    assert!(
        (fit.comparable_share() - comparable as f64 / (rows * rows - rows) as f64).abs() < 1e-12
    );
    for &threshold in &y[..rows] {
        let indicators: Vec<f64> =
            y[..rows].iter().map(|&outcome| f64::from(outcome <= threshold)).collect();
        let share = indicators.iter().zip(&weights).map(|(z, w)| z * w).sum::<f64>()
            / weights[..rows].iter().sum::<f64>();
        let solution = quadratic_program(indicators, &weights, &pairs);
        for (row, outputs) in x.iter().enumerate() {
            let upper = (0..rows)
                .filter(|&other| is_below(other, row))
                .map(|other| solution[other])
                .reduce(f64::min);
            let lower = (0..rows)
                .filter(|&other| is_below(row, other))
                .map(|other| solution[other])
                .reduce(f64::max);
            let expected =
                lower.or(upper).unwrap_or(share).midpoint(upper.or(lower).unwrap_or(share));
            let found = fit.predict(outputs).unwrap().cdf(threshold).unwrap();
            assert!(
                (found - expected).abs() < 1e-8,
                "row {row} at {threshold}: {found} for {expected}"
            );
        }
    }
}

#[rstest]
fn a_total_order_gives_easyuq(
    #[values(Direction::Increasing, Direction::Decreasing)] direction: Direction,
    #[values(0.25, 1e-6)] step: f64,
) {
    let (x, y, _) = data(700, 1, step, 1);
    let expected = EasyUqConfig::new().with_direction(direction).fit(&x, &y).unwrap();
    for columns in [1, 2] {
        let repeated: Vec<f64> = x.iter().flat_map(|&x| vec![x; columns]).collect();
        let fit = VectorConfig::new(Order::Componentwise, columns)
            .with_direction(direction)
            .fit(&repeated, &y)
            .unwrap();
        for row in repeated.chunks(columns) {
            assert_eq!(
                fit.predict(row).unwrap(),
                Forecast::Discrete(expected.predict(row[0]).unwrap())
            );
        }
    }
}

#[test]
fn subsampling_is_seeded_smooths_and_stores_the_rows_once() {
    let (x, y, _) = data(2200, 1, 1e-6, 2);
    let fit = |subsampling, rows: &[usize]| {
        let pick = |values: &[f64]| rows.iter().map(|&row| values[row]).collect::<Vec<_>>();
        VectorConfig::subsampled(subsampling).fit(&pick(&x), &pick(&y)).unwrap()
    };
    let (rows, many): (Vec<usize>, _) = ((0..200).collect(), Subsampling::new(40));
    let (first, plain) = (fit(many, &rows), EasyUq::fit(&x[..200], &y[..200]).unwrap());
    let at = |fit: &VectorEasyUq| fit.predict(&[2.0]).unwrap();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert_eq!(
        at(&first),
        at(&one_thread.install(|| fit(many, &rows.iter().rev().copied().collect::<Vec<_>>())))
    );
    assert_ne!(at(&first), at(&fit(many.with_seed(1), &rows)));
    assert!(
        (at(&fit(many.with_share(1.0), &rows)).mean() - plain.predict(2.0).unwrap().mean()).abs()
            < 1e-12
    );
    let crps = [
        easyuq::Forecaster::evaluate(&first, &x[200..], &y[200..], 0.9),
        easyuq::Forecaster::evaluate(&plain, &x[200..], &y[200..], 0.9),
    ];
    let [subsampled, whole] = crps.map(|evaluation| evaluation.unwrap().crps());
    assert!(subsampled < whole, "{subsampled} {whole}");
    let bytes = first.to_bytes().unwrap();
    assert!(
        bytes.len() < 200 * 16 + 100
            && at(&VectorEasyUq::from_bytes(&bytes).unwrap()) == at(&first)
    );
}

#[test]
fn a_version_1_fit_keeps_its_forecasts() {
    let fit = VectorEasyUq::from_bytes(include_bytes!("fixtures/vector-v1.euq")).unwrap();
    let forecast = fit.predict(&[2.0, 1.5, 2.5]).unwrap();
    assert!(
        (forecast.mean() - 1.685_785_946_732_283).abs() < 1e-9
            && (forecast.quantile(0.9).unwrap() - 4.691_245_895_738_952).abs() < 1e-9
    );
}

#[test]
fn smoothing_gives_a_density_and_bad_input_is_refused() {
    let ((x, y, _), config) = (data(150, 2, 1e-6, 3), VectorConfig::new(Order::Convex, 2));
    let fit = config.clone().with_smoothing(Smoothing::Auto).fit(&x, &y).unwrap();
    assert!(
        (1.0..2.5).contains(&fit.predict(&[2.0, 2.0]).unwrap().log_score(2.0).unwrap().unwrap())
    );
    let refusal = |result: easyuq::Result<VectorEasyUq>| result.unwrap_err().to_string();
    assert!(refusal(config.fit(&x[1..], &y)).contains("must have length 300"));
    assert!(refusal(config.fit(&[1.0, f64::NAN], &[1.0])).contains("outputs[1] is NaN"));
    assert!(refusal(config.fit(&[1e308, 1e308], &[1.0])).contains("sums of outputs"));
    assert!(
        refusal(config.fit(&vec![0.0; 40_002], &vec![0.0; 20_001])).contains("at most 20000 rows")
    );
    assert!(
        refusal(config.clone().with_subsampling(Subsampling::new(0)).fit(&x, &y))
            .contains("number of subsamples")
    );
    assert!(
        refusal(config.and(Order::Convex, 0).fit(&x, &y)).contains("number of columns")
            && fit.predict(&[1.0]).is_err()
    );
}

#[test]
fn copies_of_the_rows_do_not_narrow_the_kernel() {
    let noise = |seed, row| easyuq::derive_seed(seed, row) as f64 / u64::MAX as f64;
    let outputs: Vec<f64> = (0..200).map(|at| noise(0, at / 2) + 0.1 * noise(1, at)).collect();
    let outcomes: Vec<f64> = (0..100).map(|row| noise(0, row) + noise(2, row)).collect();
    let config = VectorConfig::new(Order::Componentwise, 2).with_smoothing(easyuq::Smoothing::On);
    let [once, thrice] = [1, 3].map(|copies| {
        config.fit(&outputs.repeat(copies), &outcomes.repeat(copies)).unwrap().kernel().unwrap()
    });
    assert!((thrice.bandwidth() / once.bandwidth() - 1.0).abs() < 1e-3, "{once:?} {thrice:?}");
}
