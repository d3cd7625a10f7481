//! The blend with features, and the measure of uneven coverage.

use easyuq::diagnostics::{Evaluation, Unevenness};
use easyuq::distribution::Gaussian;
use easyuq::{
    Blend, BlendConfig, Direction, Features, Forecast, Predictive, Rows, Stored, Warning,
    seeded_rng,
};
use rand::RngExt;
use rand_distr::{Poisson, StandardNormal};
use rstest::rstest;

use crate::support::on_threads;

/// A model that misses a bias of 2 at site `c`, and whose errors are four times as large where `z` is above a half.
struct World {
    outputs: Vec<f64>,
    outcomes: Vec<f64>,
    /// The true mean and standard deviation.
    truths: Vec<[f64; 2]>,
    features: Features,
}

fn world(rows: usize, seed: u64) -> World {
    let mut rng = seeded_rng(seed);
    let mut uniform = || (0..rows).map(|_| rng.random::<f64>()).collect::<Vec<_>>();
    let (outputs, z, noise): (Vec<f64>, _, _) =
        (uniform().iter().map(|x| 10.0 * x).collect(), uniform(), uniform());
    let site = |row: usize| ["a", "b", "c"][row % 3];
    let truth = |row: usize| {
        [outputs[row] + 2.0 * f64::from(site(row) == "c"), if z[row] > 0.5 { 2.0 } else { 0.5 }]
    };
    let truths: Vec<[f64; 2]> = (0..rows).map(truth).collect();
    let outcomes = truths
        .iter()
        .map(|[mean, spread]| mean + spread * rng.sample::<f64, _>(StandardNormal))
        .collect();
    let gappy = noise.iter().map(|&value| if value < 0.2 { f64::NAN } else { value });
    let features =
        Features::default().with_numbers("z", z).and_then(|all| all.with_numbers("noise", gappy));
    let features = features
        .and_then(|all| all.with_categories("site", (0..rows).map(site).map(Some)))
        .unwrap();
    World { outputs, outcomes, truths, features }
}

impl World {
    fn fit(&self, config: BlendConfig) -> Blend {
        config
            .fit_rows(
                &Rows::new(&self.outputs, &self.outcomes)
                    .unwrap()
                    .with_features(&self.features)
                    .unwrap(),
            )
            .unwrap()
    }

    fn forecasts(&self, blend: &Blend) -> Vec<Forecast> {
        let aligned = self.features.aligned(blend.features()).unwrap();
        self.outputs
            .iter()
            .enumerate()
            .map(|(row, &output)| blend.predict_with(output, aligned.row(row)).unwrap())
            .collect()
    }

    fn evaluate(&self, blend: &Blend) -> Evaluation {
        let forecasts = self.forecasts(blend);
        Evaluation::new(&self.outcomes, 0.9, |row| Ok(forecasts[row].clone())).unwrap()
    }

    fn oracle(&self) -> Evaluation {
        Evaluation::new(&self.outcomes, 0.9, |row| {
            Gaussian::new(self.truths[row][0], self.truths[row][1])
        })
        .unwrap()
    }

    fn mapped(mut self, mut map: impl FnMut(f64, [f64; 2]) -> f64) -> Self {
        self.outcomes
            .iter_mut()
            .zip(&self.truths)
            .for_each(|(outcome, &truth)| *outcome = map(*outcome, truth));
        self
    }
}

#[test]
fn the_width_and_the_centre_follow_the_features_that_matter() {
    let (past, new) = (world(3000, 0), world(6000, 1));
    let (guided, plain) =
        (past.fit(BlendConfig::new()), Blend::fit(&past.outputs, &past.outcomes).unwrap());
    let [with, without] = [&guided, &plain].map(|blend| new.evaluate(blend));
    // It closes most of the gap to the truth, and says so: a gain of 3,000 rows has a standard error under 0.01.
    assert!(with.crps() - new.oracle().crps() < 0.2 * (without.crps() - new.oracle().crps()));
    assert!((guided.gain() - (1.0 - with.crps() / without.crps())).abs() < 0.03);
    for spread in [0.5, 2.0] {
        let miss = |all: &Evaluation| {
            let own = all.cases().iter().zip(&new.truths).filter(|pair| pair.1[1] == spread);
            let covered: Vec<f64> =
                own.map(|(case, _)| case.interval.contains(case.outcome).into()).collect();
            (covered.iter().sum::<f64>() / covered.len() as f64 - 0.9).abs()
        };
        assert!(miss(&with) < miss(&without) / 2.0, "{spread}");
    }
    let [z, noise, site] = guided.effects() else { panic!("three features") };
    assert!(z.width > 0.5 && site.centre > 0.5 && noise.width.max(noise.centre) < 0.2);
}

#[test]
fn noise_mostly_gives_the_plain_blend_and_says_so() {
    let is_plain = |seed: &u64| {
        let past = World {
            features: world(500, 1000 + seed).features,
            ..world(500, *seed).mapped(|y, [mean, _]| y - mean)
        };
        let blend = past.fit(BlendConfig::new());
        let plain = Blend::fit(&past.outputs, &past.outcomes).unwrap();
        assert_eq!(
            blend.warnings().contains(&Warning::UnhelpfulFeatures),
            blend.features().is_empty()
        );
        blend.to_bytes().unwrap() == plain.to_bytes().unwrap()
    };
    // At a rate of one in ten, more than 15 of 100 happens four times in a hundred.
    assert!((0..100).filter(is_plain).count() >= 85);
}

#[rstest]
#[case::counts(|_, [mean, spread]: [f64; 2], rng: &mut dyn rand::Rng| rng.sample(Poisson::new(0.1 + mean * spread).unwrap()), true)]
#[case::rain(|y: f64, _, _: &mut dyn rand::Rng| (y - 4.0).max(0.0), false)]
fn lattices_and_point_masses_are_kept(
    #[case] map: fn(f64, [f64; 2], &mut dyn rand::Rng) -> f64,
    #[case] is_whole: bool,
) {
    let mut rng = seeded_rng(9);
    let [past, new] =
        [0, 1].map(|seed| world(2000, seed).mapped(|y, truth| map(y, truth, &mut rng)));
    let (blend, plain) =
        (past.fit(BlendConfig::new()), Blend::fit(&past.outputs, &past.outcomes).unwrap());
    assert!(new.evaluate(&blend).crps() < 0.95 * new.evaluate(&plain).crps());
    let forecasts = new.forecasts(&blend);
    let mut ends = forecasts
        .iter()
        .flat_map(|each| [0.001, 0.3, 0.99].map(|level| each.quantile(level).unwrap()));
    assert!(ends.all(|end| end >= 0.0 && (!is_whole || end.fract() == 0.0)));
    let excess = |(each, &y): (&Forecast, &f64)| each.mass(0.0).unwrap() - f64::from(y == 0.0);
    // Three standard errors of two shares of 2,000 rows.
    assert!(forecasts.iter().zip(&new.outcomes).map(excess).sum::<f64>().abs() / 2000.0 < 0.047);
}

#[test]
fn it_is_the_same_at_any_thread_count_after_saving_and_turned_round() {
    let (mut past, mut new) = (world(800, 0), world(50, 1));
    let [one, three] = [1, 3].map(|threads| on_threads(threads, || past.fit(BlendConfig::new())));
    assert_eq!(one.to_bytes().unwrap(), three.to_bytes().unwrap());
    let (expected, json) = (new.forecasts(&one), serde_json::to_string(&one).unwrap());
    assert_eq!(new.forecasts(&Blend::from_bytes(&one.to_bytes().unwrap()).unwrap()), expected);
    assert_eq!(new.forecasts(&serde_json::from_str(&json).unwrap()), expected);
    past.outputs.iter_mut().chain(&mut new.outputs).for_each(|output| *output = -*output);
    assert_eq!(
        new.forecasts(&past.fit(BlendConfig::new().with_direction(Direction::Decreasing))),
        expected
    );
}

#[test]
fn new_values_get_a_note_and_missing_columns_an_error() {
    let blend = world(1000, 0).fit(BlendConfig::new());
    let numbers = Features::default()
        .with_numbers("noise", [0.5; 3])
        .unwrap()
        .with_numbers("z", [1.0e30, 0.999, 0.999])
        .unwrap();
    assert_eq!(
        numbers.aligned(blend.features()).unwrap_err().to_string(),
        "feature 'site' is missing, but the fit needs it"
    );
    assert!(blend.predict(1.0).unwrap_err().to_string().contains("'z' is missing"));
    let new = numbers
        .with_categories("site", [None, Some("d"), None])
        .unwrap()
        .aligned(blend.features())
        .unwrap();
    let notes: Vec<_> =
        new.novelties().iter().map(|each| (&*each.feature, each.category.as_deref())).collect();
    assert_eq!(notes, [("z", None), ("site", Some("d"))]);
    let forecast = |row: usize| blend.predict_with(5.0, new.row(row)).unwrap();
    assert_eq!([forecast(0), forecast(1)], [forecast(2), forecast(2)]);
}

#[rstest]
fn the_date_as_a_feature_does_no_harm_later(#[values(true, false)] has_times: bool) {
    let ratio = |seed: u64| {
        let (mut rng, mut error) = (seeded_rng(seed), 0.0);
        let mut all = world(900, seed).mapped(|_, [mean, _]| {
            error = 0.9 * error + rng.sample::<f64, _>(StandardNormal);
            mean + error
        });
        all.outputs = all.truths.iter().map(|truth| truth[0]).collect();
        let days: Vec<f64> = (0..900).map(f64::from).collect();
        all.features = Features::default().with_numbers("day", days.clone()).unwrap();
        let mut rows = Rows::new(&all.outputs[..600], &all.outcomes[..600]).unwrap();
        rows = if has_times { rows.with_times(&days[..600]).unwrap() } else { rows };
        let dated = rows
            .clone()
            .with_features(&all.features.select(&Vec::from_iter(0..600)).unwrap())
            .unwrap();
        let later = |rows: &Rows| {
            all.evaluate(&BlendConfig::new().fit_rows(rows).unwrap()).cases()[600..]
                .iter()
                .map(|case| case.crps)
                .sum::<f64>()
        };
        later(&dated) / later(&rows)
    };
    assert!((0..20).map(ratio).sum::<f64>() / 20.0 < 1.01);
}

#[rstest]
fn categories_of_noise_teach_nothing_at_any_size(#[values(2, 25, 31, 100)] rows_each: usize) {
    let labels: Vec<String> = (0..1000).map(|row| format!("id {}", row / rows_each)).collect();
    let features = Features::default()
        .with_categories("id", labels.iter().map(|label| Some(&**label)))
        .unwrap();
    let gain = |seed| {
        World { features: features.clone(), ..world(1000, seed) }.fit(BlendConfig::new()).gain()
    };
    // A code that held a row's own outcome would save about 1 / (2 · rows_each) of its CRPS, in every fit.
    assert!((0..20).map(gain).sum::<f64>() / 20.0 < 0.2 / rows_each.max(20) as f64);
}

#[test]
fn unevenness_finds_where_coverage_fails() {
    let (past, new) = (world(3000, 0), world(4000, 1));
    let scored = new.evaluate(&Blend::fit(&past.outputs, &past.outcomes).unwrap());
    let found = Unevenness::new(scored.cases(), 0.9, &new.features).unwrap();
    let chance = |(case, &[mean, spread]): (&easyuq::diagnostics::CaseScore, &[f64; 2])| {
        let truth = Gaussian::new(mean, spread).unwrap();
        (truth.cdf(case.interval.upper).unwrap() - truth.cdf(case.interval.lower).unwrap() - 0.9)
            .abs()
    };
    let truth = 100.0 * scored.cases().iter().zip(&new.truths).map(chance).sum::<f64>() / 4000.0;
    assert!((found.points - truth).abs() < 3.0 * found.error, "{found:?} {truth}");
    assert!(found.weak_region.unwrap().description.starts_with("'z' is at least 0.5"));
    assert_eq!(found.profiles[0].feature, "z");
}

#[test]
fn unevenness_is_quiet_on_a_perfect_forecaster() {
    let measure = |seed: u64| {
        let all = world(1000, seed);
        Unevenness::new(all.oracle().cases(), 0.9, &all.features).unwrap()
    };
    let all: Vec<Unevenness> = (0..100).map(measure).collect();
    let scores = || all.iter().map(|each| each.points / each.error);
    // Three standard errors of the mean and of the variance of 100 standard normal numbers.
    assert!(
        scores().sum::<f64>().abs() / 100.0 < 0.3
            && scores().map(|z| z * z).sum::<f64>() / 100.0 < 1.43
    );
    assert!(all.iter().filter(|each| each.weak_region.is_some()).count() <= 2);
}
