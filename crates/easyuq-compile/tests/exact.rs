//! The runtime's answers against the exact fits', on new rows.

use easyuq::paper::EasyUqConfig;
use easyuq::{
    BlendConfig, Direction, Features, Forecaster, Interval, Predictive, Rows, Smoothing, seeded_rng,
};
use easyuq_compile::{Compiled, Fit};
use easyuq_runtime::Head;
use rand::RngExt;
use rstest::rstest;

/// Makes an outcome from a continuous one.
type Kind = fn(f64) -> f64;
const CONTINUOUS: Kind = |y| y;
const COUNTS: Kind = |y| y.max(0.0).round();
const RAIN: Kind = |y| (y - 4.0).max(0.0);
const CAPPED: Kind = |y| y.clamp(2.0, 9.0);
const GRADES: Kind = |y| (y.clamp(0.0, 9.0) / 3.0).round().exp();

/// Outputs, outcomes, and features of which one widens and one moves them.
fn table(kind: Kind, rows: usize, seed: u64) -> (Vec<f64>, Vec<f64>, Features) {
    let mut rng = seeded_rng(seed);
    let pairs: Vec<(f32, f32)> =
        (0..rows).map(|_| (rng.random_range(0.0..10.0), rng.random())).collect();
    let outcome = |(row, &(x, z)): (usize, &(f32, f32))| {
        kind(
            f64::from(x + (0.3 + 2.0 * z) * rng.sample::<f32, _>(rand_distr::StandardNormal))
                + (row % 3) as f64,
        )
    };
    let gappy =
        pairs.iter().enumerate().map(|(row, pair)| if row % 11 == 0 { f32::NAN } else { pair.1 });
    let sites = (0..rows).map(|row| Some(["a", "b", "c"][row % 3]));
    let features = Features::default()
        .with_numbers("z", gappy)
        .unwrap()
        .with_categories("site", sites)
        .unwrap();
    (
        pairs.iter().map(|pair| pair.0.into()).collect(),
        pairs.iter().enumerate().map(outcome).collect(),
        features,
    )
}

/// Holds the served forecasts to the targets: quantiles within 0.5% of the width, and whole numbers whole.
fn check<D: Predictive>(pairs: impl Iterator<Item = (D, [f32; 8])>, is_whole: bool) {
    let (mut misses, mut width, mut count) = ([0.0; 8], 0.0, 0.0);
    for (exact, found) in pairs {
        let quantiles = [0.05, 0.3, 0.5, 0.95].map(|level| exact.quantile(level).unwrap());
        let cdfs = [0.0, 3.0, 6.5].map(|threshold| exact.cdf(threshold).unwrap());
        for (at, expected) in quantiles.into_iter().chain([exact.mean()]).chain(cdfs).enumerate() {
            misses[at] += (f64::from(found[at]) - expected).abs();
        }
        assert!(
            found[..4].is_sorted()
                && (!is_whole || found[..4].iter().all(|end| end.fract() == 0.0))
        );
        (width, count) = (width + quantiles[3] - quantiles[0], count + 1.0);
    }
    assert!(misses[..5].iter().all(|miss| miss / width < 0.005), "{misses:?} of {width}");
    assert!(misses[5..].iter().all(|miss| miss / count < 0.005), "{misses:?} of {count}");
}

fn answers(forecast: easyuq_runtime::Forecast) -> [f32; 8] {
    let [a, b, c, d] = [0.05, 0.3, 0.5, 0.95].map(|level| forecast.quantile(level).unwrap());
    let [e, f, g] = [0.0, 3.0, 6.5].map(|threshold| forecast.cdf(threshold).unwrap());
    [a, b, c, d, forecast.mean().unwrap(), e, f, g]
}

#[rstest]
fn blends_are_served_as_they_are(
    #[values(CONTINUOUS, COUNTS, RAIN, CAPPED, GRADES)] kind: Kind,
    #[values((40, false), (1000, false), (1000, true))] (rows, has_features): (usize, bool),
) {
    let ((x, y, features), (new, _, new_features)) = (table(kind, rows, 0), table(kind, 500, 1));
    let given = if has_features { features } else { Features::default() };
    let blend = BlendConfig::new()
        .fit_rows(&Rows::new(&x, &y).unwrap().with_features(&given).unwrap())
        .unwrap();
    let compiled = Compiled::new(&[Fit::blend(&blend)]).unwrap();
    let (head, aligned) = (
        Head::from_bytes(compiled.bytes()).unwrap(),
        new_features.aligned(blend.features()).unwrap(),
    );
    assert_eq!(head.features().count(), 2 * usize::from(has_features));
    // A third of the outputs are beyond the fitted range.
    let pair = |(row, &x): (usize, &f64)| {
        let (output, features) = (1.5 * x as f32 - 2.5, aligned.row(row));
        (
            blend.predict_with(output.into(), features).unwrap(),
            answers(head.predict_with(output, features).unwrap()),
        )
    };
    check(new.iter().enumerate().map(pair), kind(0.7) == 1.0 && kind(5.2) == 5.0);
    assert!(compiled.distance().crps < 0.002, "{}", compiled.distance());
}

#[rstest]
fn the_papers_method_is_served_within_its_bounds(
    #[values((CONTINUOUS, Smoothing::Off), (CONTINUOUS, Smoothing::On), (COUNTS, Smoothing::Off))]
    (kind, smoothing): (Kind, Smoothing),
    #[values(60, 1000)] rows: usize,
) {
    let ((x, y, _), (new, ..), bounds) =
        (table(kind, rows, 0), table(kind, 1000, 1), Interval { lower: 0.0, upper: 12.0 });
    let fit = smoothing
        .apply(EasyUqConfig::new().fit_rows(&Rows::new(&x, &y).unwrap()).unwrap())
        .unwrap();
    let compiled = Compiled::new(&[Fit::easyuq(&fit, Some(bounds))]).unwrap();
    let head = Head::from_bytes(compiled.bytes()).unwrap();
    let exact = |output| Forecaster::predict(&fit, output).unwrap().censored(0.0, 12.0).unwrap();
    check(
        new.iter().map(|&output| (exact(output), answers(head.predict(output as f32).unwrap()))),
        kind(0.7) == 1.0,
    );
    assert!(compiled.distance().crps < 0.002, "{}", compiled.distance());
}

#[test]
fn groups_of_every_kind_share_one_head() {
    let fit = |(kind, has_features): (Kind, bool)| {
        let (x, y, features) = table(kind, 600, 0);
        // This group has a category of its own, and lacks one of the others'.
        let sites =
            (0..600).map(|row| Some(["a", if kind(-1.0) < 0.0 { "b" } else { "B" }, "c"][row % 3]));
        let features = features.among(&["z".into()]).with_categories("site", sites).unwrap();
        let rows = Rows::new(&x.iter().map(|x| -x).collect::<Vec<_>>(), &y).unwrap();
        let config =
            BlendConfig::new().with_direction(Direction::Decreasing).with_bounds(-9.0, 25.0);
        config
            .fit_rows(&if has_features { rows.with_features(&features).unwrap() } else { rows })
            .unwrap()
    };
    let blends = [(CONTINUOUS, true), (COUNTS, false), (RAIN, true), (GRADES, false)].map(fit);
    let fits: Vec<Fit> = blends
        .iter()
        .zip(0..)
        .map(|(blend, at)| Fit::blend(blend).with_name(format!("g{at}")))
        .collect();
    let (compiled, (new, _, features)) = (Compiled::new(&fits).unwrap(), table(CONTINUOUS, 300, 1));
    let head = Head::from_bytes(compiled.bytes()).unwrap();
    for (blend, name) in blends.iter().zip(head.groups()) {
        let (aligned, z) = (
            features.aligned(blend.features()).unwrap(),
            features.aligned(blends[0].features()).unwrap(),
        );
        let pair = |(row, &x): (usize, &f64)| {
            let served = [z.row(row)[0], head.category("site", ["a", "b", "c"][row % 3])];
            (
                blend.predict_with(-x, aligned.row(row)).unwrap(),
                answers(head.group(name).unwrap().predict_with(-x as f32, &served).unwrap()),
            )
        };
        check(new.iter().enumerate().map(pair), name == "g1");
    }
}

#[test]
fn awkward_rows_and_features_give_finite_forecasts_in_both() {
    let (pool, mut guided) =
        ([0.0, 1.0, 1.0, 2.0, -7.0, 1e-30, 1e6, 1e15, f64::NAN, f64::INFINITY], 0);
    for seed in 0..150 {
        let mut rng = seeded_rng(seed);
        let rows = rng.random_range(40..160);
        let mut column = |most: usize| {
            let (kinds, jitter) = (rng.random_range(1..=most), f64::from(rng.random::<bool>()));
            (0..rows)
                .map(|_| pool[rng.random_range(0..kinds)] + jitter * rng.random::<f64>())
                .collect::<Vec<f64>>()
        };
        let ([x, noise, weights, times], [a, b]) =
            ([7, 8, 8, 5].map(&mut column), [10, 10].map(&mut column));
        let y: Vec<f64> =
            noise.iter().zip(&a).map(|(noise, &a)| noise + 9.0 * f64::from(a > 0.7)).collect();
        let labels: Vec<String> = b.iter().map(|value| format!("{value:.0}")).collect();
        let features = Features::default().with_numbers("a", a).unwrap();
        let features = features
            .with_categories(
                "b",
                labels.iter().map(|label| Some(&**label).filter(|label| *label != "NaN")),
            )
            .unwrap();
        let mut given = Rows::new(&x, &y).unwrap().with_features(&features).unwrap();
        if seed % 3 == 0 {
            given = given
                .with_weights(&weights.iter().map(|w| w.abs() + 1e-200).collect::<Vec<_>>())
                .unwrap();
        }
        if seed % 4 == 0 {
            given = given.with_times(&times).unwrap().with_horizon(seed as usize % 5);
        }
        let blend = BlendConfig::new()
            .fit_rows(&given)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let compiled = Compiled::new(&[Fit::blend(&blend)])
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let (head, aligned) = (
            Head::from_bytes(compiled.bytes()).unwrap(),
            features.aligned(blend.features()).unwrap(),
        );
        for (row, &output) in x.iter().enumerate().take(5) {
            let exact = blend.predict_with(output, aligned.row(row)).unwrap().crps(y[row]).unwrap();
            assert!(
                exact.is_finite()
                    && answers(head.predict_with(output as f32, aligned.row(row)).unwrap())[..4]
                        .is_sorted(),
                "seed {seed}"
            );
        }
        guided += blend.features().len().min(1);
    }
    assert!(guided > 20, "{guided}");
}

#[rstest]
fn a_guarantee_is_rounded_outwards(
    #[values(CONTINUOUS, COUNTS, RAIN, CAPPED, GRADES, |y: f64| (10.0 * y).round() / 10.0, |y| 1e4 + y)]
    kind: Kind,
    #[values((12, false), (100, false), (1000, true))] (rows, has_features): (usize, bool),
) {
    let ((x, y, features), (new, _, new_features)) = (table(kind, rows, 0), table(kind, 300, 1));
    let given = Rows::new(&x, &y)
        .unwrap()
        .with_features(&if has_features { features } else { Features::default() })
        .unwrap();
    let blend = BlendConfig::new().with_guarantee(true).fit_rows(&given).unwrap();
    let (compiled, aligned) = (
        Compiled::new(&[Fit::blend(&blend)]).unwrap(),
        new_features.aligned(blend.features()).unwrap(),
    );
    let head = Head::from_bytes(compiled.bytes()).unwrap();
    // A third of the outputs are beyond the fitted range.
    for (row, output) in new.iter().map(|x| 1.5 * x - 2.5).enumerate() {
        let (exact, served) = (
            blend.predict_with(output, aligned.row(row)).unwrap(),
            head.predict_with(output as f32, aligned.row(row)).unwrap(),
        );
        for level in [0.5, 0.8, 0.9, 0.95, 0.995, 0.999] {
            let (own, [lower, upper]) = (
                exact.interval(level).unwrap(),
                served.interval(level as f32).unwrap().map(f64::from),
            );
            assert!(
                lower <= own.lower && own.upper <= upper,
                "{output}, {level}: {lower} {upper} {own:?}"
            );
            assert_eq!((upper - lower).is_finite(), own.width().is_finite());
        }
    }
    assert!(
        compiled.distance().quantiles < 0.005 && compiled.distance().crps < 0.005,
        "{}",
        compiled.distance()
    );
}

#[rstest]
fn several_outputs_are_served_with_their_spread(#[values(CONTINUOUS, COUNTS)] kind: Kind) {
    let columns = |seed| {
        let (x, y, features) = table(kind, 1000, seed);
        let aligned = features.aligned(&features.describe()).unwrap();
        let row = |(row, &x): (usize, &f64)| {
            [-3.0, 0.0, 3.0]
                .map(|side| x as f32 + side * (0.1 + aligned.row(row)[0].max(0.0).powi(2)))
        };
        (x.iter().enumerate().map(row).collect::<Vec<_>>(), y)
    };
    let ((past, y), (new, _)) = (columns(0), columns(1));
    let blend = BlendConfig::new()
        .fit_rows(&Rows::of_vectors(past.as_flattened(), 3, &y).unwrap())
        .unwrap();
    let compiled = Compiled::new(&[Fit::blend(&blend)]).unwrap();
    let head = Head::from_bytes(compiled.bytes()).unwrap();
    assert!(
        blend.trust_in_spread() > 0.0
            && head.predict(1.0).unwrap_err() == easyuq_runtime::Error::Outputs(3)
    );
    let pair = |row: &[f32; 3]| {
        (
            blend.predict_from::<f32>(&row.map(f64::from), &[]).unwrap(),
            answers(head.group_at(0).unwrap().predict_from(row, &[]).unwrap()),
        )
    };
    check(new.iter().map(pair), kind(0.7) == 1.0);
}
