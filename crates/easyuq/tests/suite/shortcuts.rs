//! Each quick way to a query against the plain one.

use easyuq::{
    Discrete, EasyUq, EasyUqConfig, Forecast, Kernel, KernelSearch, Mixture, Predictive,
    silverman_bandwidth,
};
use rand::RngExt;
use rstest::rstest;

use crate::support::{close, gamma};

const LEVELS: [f64; 9] = [0.0, 1e-9, 0.001, 0.05, 0.5, 0.7, 0.95, 0.99999, 1.0];
const BOUNDS: [(f64, f64); 4] =
    [(f64::NEG_INFINITY, f64::INFINITY), (0.0, f64::INFINITY), (-1e30, 20.0), (4.0, 4.5)];

fn assert_same(quick: &Discrete) {
    let (values, masses): (Vec<f64>, Vec<f64>) = quick.clone().atoms().unzip();
    let (plain, cumulative) =
        (Discrete::new(&values, &masses).unwrap(), quick.clone().cumulative().to_vec());
    for at in (0..values.len()).step_by(37).chain([values.len() - 1]) {
        assert_eq!(quick.cdf(values[at]).unwrap(), cumulative[at]);
        assert_eq!(
            quick.cdf_below(values[at]).unwrap(),
            at.checked_sub(1).map_or(0.0, |at| cumulative[at])
        );
        assert_eq!(quick.quantile(cumulative[at]).unwrap(), values[at]);
    }
    for level in LEVELS {
        assert_eq!(
            quick.quantile(level).unwrap(),
            values[cumulative.partition_point(|&cdf| cdf < level)]
        );
    }
    for ((lower, upper), outcome) in
        BOUNDS.into_iter().flat_map(|bounds| [(bounds, -3.0), (bounds, 4.2), (bounds, 900.0)])
    {
        close(
            quick.mean_within(lower, upper).unwrap(),
            plain.mean_within(lower, upper).unwrap(),
            1e-11,
        );
        let [quick, plain] = [quick, &plain]
            .map(|each| each.threshold_weighted_crps(outcome, lower, upper).unwrap());
        close(quick, plain, 1e-10);
    }
}

#[rstest]
fn large_fits_answer_as_their_lists_do(
    #[values(1e-9, 0.01)] rounding: f64,
    #[values(0.0, 1e15)] outlier: f64,
) {
    let (x, y) = gamma(30_000, 3);
    let mut y: Vec<f64> = y.iter().map(|y| (y / rounding).round() * rounding).collect();
    y[17] += outlier;
    let fit = EasyUq::fit(&x, &y).unwrap();
    (0..40)
        .map(|step| 0.27 * f64::from(step) - 0.3)
        .chain([x[0], x[17]])
        .for_each(|at| assert_same(&fit.predict(at).unwrap()));
}

/// Rounded, so that some are tied, and in order but for a little noise.
fn nearly_sorted() -> Vec<f64> {
    let (mut values, mut rng) = (gamma(9001, 5).1, easyuq::seeded_rng(0));
    values.sort_by(f64::total_cmp);
    values.iter().map(|value| (value * (1e4 + rng.random_range(0.0..50.0))).round() / 1e4).collect()
}

#[test]
fn large_ensembles_and_their_shifts_answer_as_their_lists_do() {
    let members = nearly_sorted();
    let reversed: Vec<f64> = members.iter().rev().copied().collect();
    let (quick, plain) =
        (Discrete::ensemble(&members).unwrap(), Discrete::ensemble(&reversed).unwrap());
    close(silverman_bandwidth(&members).unwrap(), silverman_bandwidth(&reversed).unwrap(), 1e-12);
    let shifted = plain.indexed().shifted(-2.7).unwrap();
    [&quick, &shifted].into_iter().for_each(assert_same);
    assert!(quick == plain && shifted == plain.shifted(-2.7).unwrap());

    for (nu, bandwidth) in [(2.0, 1.5), (f64::INFINITY, 1.5), (f64::INFINITY, 0.4)] {
        let kernel = Kernel::new(nu, bandwidth).unwrap();
        for (quick, offset) in [(&quick, 0.0), (&shifted, -2.7)] {
            let (quick, plain) =
                (quick.clone().smooth(kernel), plain.shifted(offset).unwrap().smooth(kernel));
            for at in [-30.0, -4.0, 0.3, 11.0, 70.0] {
                assert!((quick.cdf(at).unwrap() - plain.cdf(at).unwrap()).abs() < 1e-9);
                close(
                    quick.log_score(at).unwrap().unwrap(),
                    plain.log_score(at).unwrap().unwrap(),
                    1e-8,
                );
                close(quick.crps(at).unwrap(), plain.crps(at).unwrap(), 1e-9);
            }
            close(quick.quantile(0.05).unwrap(), plain.quantile(0.05).unwrap(), 1e-8);
        }
    }
}

/// The integral of a function of the CDF by Simpson's rule, in u with z = centre + sinh u.
fn integral(
    forecast: &impl Predictive,
    centre: f64,
    (from, to): (f64, f64),
    of: impl Fn(f64) -> f64,
) -> f64 {
    let [from, to] = [from, to].map(|end| (end - centre).clamp(-1e11, 1e11).asinh());
    let at = |step: u32| {
        let u = from + (to - from) * f64::from(step) / 20_000.0;
        let tail = if to <= 0.0 {
            forecast.cdf(centre + u.sinh())
        } else {
            forecast.survival(centre + u.sinh())
        };
        let weight = if step.is_multiple_of(20_000) { 1.0 } else { f64::from(2 + 2 * (step % 2)) };
        weight * of(tail.unwrap()) * u.cosh()
    };
    (0..=20_000).map(at).sum::<f64>() * (to - from) / 60_000.0
}

#[rstest]
fn smooth_scores_and_censored_means_match_their_integrals(
    #[values(2.0, 3.0, 4.0, 5.0, 10.0, 20.0, f64::INFINITY)] nu: f64,
    #[values((1, 1.0), (2, 3.0), (25, 0.5), (25, 0.12))] shape: (usize, f64),
) {
    let forecast =
        Discrete::ensemble(&gamma(shape.0, 2).1).unwrap().smooth(Kernel::new(nu, shape.1).unwrap());
    for (lower, upper) in BOUNDS {
        let centre = forecast.mean().clamp(lower, upper);
        let side = |ends, of: fn(f64) -> f64| integral(&forecast, centre, ends, of);
        let crps =
            side((lower, centre), |tail| tail * tail) + side((centre, upper), |tail| tail * tail);
        close(forecast.threshold_weighted_crps(centre, lower, upper).unwrap(), crps, 1e-8);
        let mean = centre - side((lower, centre), |tail| tail) + side((centre, upper), |tail| tail);
        close(forecast.mean_within(lower, upper).unwrap(), mean, 1e-8);
    }
    let mixture = Mixture::equal(vec![forecast.clone()]).unwrap();
    close(forecast.crps(-400.0).unwrap(), mixture.crps(-400.0).unwrap(), 1e-8);
}

#[rstest]
fn smoothing_picks_the_winner_of_the_whole_search(#[values(8, 30, 150, 1500)] rows: usize) {
    for seed in 0..(2000 / rows as u64).min(20) {
        let (x, y) = gamma(rows, seed);
        let weights: Vec<f64> = (0..rows).map(|row| 1.0 + (row as u64 * seed % 3) as f64).collect();
        let fit = EasyUqConfig::new().fit_weighted(&x, &y, &weights).unwrap();
        let whole = KernelSearch::new().one_fit(&fit).unwrap();
        assert_eq!(fit.smooth().unwrap().kernel(), Some(whole.kernel()), "{seed}");
    }
}

#[test]
fn a_pool_is_the_mixture_of_its_parts() {
    let part = |seed: u64, nu, bandwidth| {
        Forecast::new(
            Discrete::ensemble(&gamma(30, seed).1).unwrap(),
            Kernel::new(nu, bandwidth).ok(),
        )
    };
    let smooth = vec![part(1, 2.0, 0.3), part(2, f64::INFINITY, 4.0), part(3, 5.0, 1.0)];
    let discrete = vec![part(1, 0.0, 0.0), part(2, 0.0, 0.0), part(3, 0.0, 0.0)];
    for parts in [smooth, discrete] {
        let inner = Forecast::pool(parts[1..].to_vec(), &[1.0, 4.0]).unwrap();
        let pool = Forecast::pool(vec![parts[0].clone(), inner], &[2.0, 5.0]).unwrap();
        let mixture = Mixture::new(parts, &[2.0, 1.0, 4.0]).unwrap();
        for (level, (lower, upper)) in [0.011, 0.31, 0.77, 0.9999].into_iter().zip(BOUNDS) {
            close(pool.quantile(level).unwrap(), mixture.quantile(level).unwrap(), 1e-9);
            let crps = mixture.threshold_weighted_crps(7.0, lower, upper).unwrap();
            close(pool.threshold_weighted_crps(7.0, lower, upper).unwrap(), crps, 1e-8);
        }
    }
}

#[test]
fn a_pool_of_ensembles_has_the_quantiles_of_all_their_members() {
    let members = gamma(60, 1).1;
    let parts =
        members.chunks(20).map(|part| Forecast::Discrete(Discrete::ensemble(part).unwrap()));
    let (pool, whole) = (
        Forecast::pool(parts.collect(), &[1.0; 3]).unwrap(),
        Discrete::ensemble(&members).unwrap(),
    );
    (0..=20)
        .map(|step| f64::from(step) / 20.0)
        .for_each(|level| assert_eq!(pool.quantile(level), whole.quantile(level), "{level}"));
}
