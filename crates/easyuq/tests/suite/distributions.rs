//! Each distribution against closed forms and plain sums.

use std::f64::consts::PI;

use easyuq::{Discrete, Gaussian, Kernel, Mixture, Predictive, Smooth, seeded_rng};
use rand::RngExt;
use rstest::rstest;
use statrs::distribution::StudentsT;

use crate::support::{close, gamma};

const INF: f64 = f64::INFINITY;

fn dressed(values: &[f64], nu: f64, bandwidth: f64) -> Smooth {
    Discrete::ensemble(values).unwrap().smooth(Kernel::new(nu, bandwidth).unwrap())
}

#[rstest]
fn one_dressed_atom_is_students_t(#[values(2.0, 2.5, 3.0, 4.0, 5.0, 10.0, 20.0)] nu: f64) {
    use statrs::distribution::{Continuous, ContinuousCDF};
    use statrs::function::beta::beta;
    let (forecast, student) = (dressed(&[0.0], nu, 1.0), StudentsT::new(0.0, 1.0, nu).unwrap());
    for y in [-4e5, -300.0, -7.0, -0.3, 0.0, 1.1, 40.0] {
        close(Predictive::cdf(&forecast, y).unwrap() / student.cdf(y), 1.0, 1e-8);
        close(ContinuousCDF::sf(&forecast, -y) / student.cdf(y), 1.0, 1e-8);
        close(forecast.ln_pdf(y), student.ln_pdf(y), 1e-12);
        let spread =
            2.0 * nu.sqrt() / (nu - 1.0) * beta(0.5, nu - 0.5) / beta(0.5, nu / 2.0).powi(2);
        let expected = y * (2.0 * student.cdf(y) - 1.0)
            + 2.0 * student.pdf(y) * (nu + y * y) / (nu - 1.0)
            - spread;
        close(forecast.crps(y).unwrap() / expected, 1.0, 1e-7);
    }
}

#[rstest]
fn gaussian_dressing_has_the_closed_form_crps(#[values(1e-4, 0.05, 1.0, 300.0)] bandwidth: f64) {
    let values = gamma(700, 2).1;
    let mean_distance = |offset: f64, deviation: f64| {
        Gaussian::new(0.0, deviation).unwrap().crps(offset).unwrap() + deviation / PI.sqrt()
    };
    let pairs = values.iter().flat_map(|a| values.iter().map(move |b| a - b));
    let spread =
        pairs.map(|gap| mean_distance(gap, bandwidth * 2_f64.sqrt())).sum::<f64>() / 700.0 / 700.0;
    for y in [-50.0, 0.3, 11.0, 1e4] {
        let miss =
            values.iter().map(|value| mean_distance(y - value, bandwidth)).sum::<f64>() / 700.0;
        close(dressed(&values, INF, bandwidth).crps(y).unwrap() / (miss - spread / 2.0), 1.0, 1e-8);
    }
}

#[rstest]
fn many_heavy_tailed_atoms_match_a_fine_midpoint_rule(#[values(2.0, 3.0)] nu: f64) {
    let forecast = dressed(&gamma(300, 4).1, nu, 0.4);
    let step = 0.002;
    let nodes = (0..20_000).map(|node| (f64::from(node) + 0.5) * step);
    let expected: f64 =
        nodes.map(|z| step * (forecast.cdf(z).unwrap() - f64::from(z >= 9.0)).powi(2)).sum();
    close(forecast.threshold_weighted_crps(9.0, 0.0, 40.0).unwrap() / expected, 1.0, 1e-7);
}

#[test]
fn the_log_score_stays_finite_far_in_the_tail() {
    let score = |nu: f64, y: f64| dressed(&[0.0, -1.0], nu, 1.0).log_score(y).unwrap().unwrap();
    close(score(INF, 1e3), 5e5 + 0.5 * (2.0 * PI).ln() + 2_f64.ln(), 1e-14);
    close(score(2.0, 1e200), 600.0 * 10_f64.ln(), 1e-12);
}

#[test]
fn a_mixture_of_gaussians_is_a_dressed_ensemble() {
    let values = [-3.0, 0.5, 0.7, 9.0];
    let mixture =
        Mixture::equal(values.map(|mean| Gaussian::new(mean, 0.6).unwrap()).to_vec()).unwrap();
    let smooth = dressed(&values, INF, 0.6);
    close(mixture.variance(), smooth.variance(), 1e-14);
    close(mixture.quantile(0.3).unwrap(), smooth.quantile(0.3).unwrap(), 1e-10);
    for y in [-40.0, 0.0, 4.0] {
        close(mixture.crps(y).unwrap(), smooth.crps(y).unwrap(), 1e-8);
        close(mixture.log_score(y).unwrap().unwrap(), smooth.log_score(y).unwrap().unwrap(), 1e-12);
    }
}

#[test]
fn a_mixture_of_discrete_parts_is_their_average() {
    let parts = vec![
        Discrete::ensemble(&[0.0, 4.0]).unwrap(),
        Discrete::ensemble(&[1.0, 4.0, 5.0, 7.0]).unwrap(),
    ];
    let (average, mixture) = (Discrete::average(&parts).unwrap(), Mixture::equal(parts).unwrap());
    assert_eq!(average.cumulative(), [0.25, 0.375, 0.75, 0.875, 1.0]);
    for level in [0.0, 0.25, 0.3, 0.75, 0.9, 1.0] {
        assert_eq!(mixture.quantile(level), average.quantile(level));
    }
    for (y, lower, upper) in [(2.0, -INF, INF), (9.0, 0.5, 8.0), (-2.0, -1.0, 4.5)] {
        let expected = average.threshold_weighted_crps(y, lower, upper).unwrap();
        close(mixture.threshold_weighted_crps(y, lower, upper).unwrap(), expected, 1e-13);
    }
    assert_eq!(mixture.log_score(4.0), Ok(None));
}

#[test]
fn censoring_atoms_clamps_them() {
    let censored = Discrete::ensemble(&[-2.0, -1.0, 1.0, 6.0]).unwrap().censored(0.0, 5.0).unwrap();
    let clamped = Discrete::ensemble(&[0.0, 0.0, 1.0, 5.0]).unwrap();
    close(censored.mean(), clamped.mean(), 1e-14);
    close(censored.variance(), clamped.variance(), 1e-14);
    for y in [-3.0, 0.0, 2.0, 5.0, 8.0] {
        assert_eq!(censored.mass(y), clamped.mass(y));
        assert_eq!(censored.survival(y), clamped.survival(y));
        for (lower, upper) in [(-INF, INF), (-1.0, 3.0), (6.0, 7.0), (-9.0, -2.0)] {
            let expected = clamped.threshold_weighted_crps(y, lower, upper).unwrap();
            close(censored.threshold_weighted_crps(y, lower, upper).unwrap(), expected, 1e-14);
        }
    }
}

#[test]
fn censored_moments_have_their_closed_forms() {
    let normal = Gaussian::new(0.0, 1.0).unwrap().censored(0.0, INF).unwrap();
    close(normal.mean(), (2.0 * PI).sqrt().recip(), 1e-7);
    close(normal.variance(), 0.5 - 0.5 / PI, 1e-7);
    let heavy = dressed(&[0.0], 2.0, 1.0).censored(-INF, 0.0).unwrap();
    close(heavy.mean(), -0.5_f64.sqrt(), 1e-7);
    assert_eq!(heavy.variance(), INF);
}

#[test]
fn other_scores_follow_their_definitions() {
    let forecast = Discrete::ensemble(&(1..=20).map(f64::from).collect::<Vec<_>>()).unwrap();
    let interval = forecast.interval(0.7).unwrap();
    assert_eq!((interval.lower, interval.upper), (3.0, 17.0));
    close(forecast.interval_score(20.0, 0.7).unwrap(), 14.0 + 3.0 * 2.0 / 0.3, 1e-14);
    assert_eq!(forecast.interval_score(5.0, 0.7), Ok(14.0));
    assert_eq!(forecast.quantile_score(1.0, 0.25), Ok(3.0));
    assert_eq!(forecast.quantile_score(9.0, 0.25), Ok(1.0));
    assert_eq!(forecast.brier_score(5.0, 5.0), Ok(0.5625));
    let normal = Gaussian::new(1.0, 2.0).unwrap();
    close(normal.quantile(0.975).unwrap(), 1.0 + 2.0 * 1.959_963_984_540_054, 1e-10);
    close(
        normal.threshold_weighted_crps(2.0, -99.0, 99.0).unwrap(),
        normal.crps(2.0).unwrap(),
        1e-7,
    );
}

#[test]
fn samples_are_seeded_and_follow_the_cdf() {
    let all: [Box<dyn Predictive>; 4] = [
        Box::new(dressed(&[0.0, 3.0, 4.0], 2.0, 0.7)),
        Box::new(Discrete::new(&[4.0, 0.0], &[1.0, 3.0]).unwrap()),
        Box::new(Gaussian::new(1.0, 2.0).unwrap().censored(0.0, 3.0).unwrap()),
        Box::new(
            Mixture::new(vec![dressed(&[0.0], INF, 1.0), dressed(&[4.0], 5.0, 1.0)], &[1.0, 4.0])
                .unwrap(),
        ),
    ];
    for forecast in all {
        let samples = forecast.samples(20_000, 5);
        assert_eq!(samples, forecast.samples(20_000, 5));
        assert_ne!(samples, forecast.samples(20_000, 6));
        let empirical = Discrete::ensemble(&samples).unwrap();
        for threshold in [-1.0, 0.0, 2.0, 3.5, 6.0] {
            close(empirical.cdf(threshold).unwrap(), forecast.cdf(threshold).unwrap(), 0.012);
        }
    }
    let smooth = dressed(&[1.0, 2.0], 4.0, 1.0);
    assert_eq!(seeded_rng(9).sample(&smooth), smooth.samples(1, 9)[0]);
}
