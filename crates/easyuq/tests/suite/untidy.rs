//! The blend on rows as people have them. Unless a kind says otherwise, y = x + N(0, 1).

use easyuq::{
    Blend, BlendConfig, EasyUq, KernelSearch, OutcomeKind, Predictive, Rows, Stored, Warning,
    seeded_rng,
};
use rand::{Rng, RngExt};
use rand_distr::{Cauchy, Poisson, StandardNormal};
use rayon::prelude::*;
use rstest::rstest;

use crate::support::{close, linear};

type Pairs = Vec<(f64, f64)>;
type Random<'a> = &'a mut dyn Rng;

/// Untidy rows, tidy ones that say as much, and new ones to test on.
struct Trial {
    rows: Rows,
    tidy: Pairs,
    new: Pairs,
}

const NEW: usize = 60;

fn noise(rng: Random) -> f64 {
    rng.sample(StandardNormal)
}

/// So many outputs from `from` to `to`, each with an `outcome`.
fn drawn(
    count: usize,
    (from, to): (f64, f64),
    rng: Random,
    outcome: fn(f64, Random) -> f64,
) -> Pairs {
    let pair = |_| {
        let output = rng.random_range(from..to);
        (output, outcome(output, rng))
    };
    (0..count).map(pair).collect()
}

fn normal(count: usize, rng: Random) -> Pairs {
    drawn(count, (0.0, 10.0), rng, |output, rng| output + noise(rng))
}

fn rows(pairs: impl IntoIterator<Item = (f64, f64)>) -> Rows {
    let (outputs, outcomes): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
    Rows::new(&outputs, &outcomes).unwrap()
}

fn fit(rows: &Rows) -> Blend {
    BlendConfig::new().fit_rows(rows).unwrap()
}

fn spoiled(count: usize, rng: Random, spoil: impl Fn(Pairs, Random) -> Rows) -> Trial {
    let tidy = normal(count, rng);
    Trial { rows: spoil(tidy.clone(), rng), tidy, new: normal(NEW, rng) }
}

fn with_first(mut pairs: Pairs, change: fn((f64, f64)) -> (f64, f64)) -> Rows {
    pairs[0] = change(pairs[0]);
    rows(pairs)
}

fn bootstrap(rng: Random) -> Trial {
    spoiled(50, rng, |pairs, rng| rows((0..50).map(|_| pairs[rng.random_range(0..50)])))
}

fn repeats(rng: Random) -> Trial {
    spoiled(50, rng, |pairs, rng| {
        rows(pairs.into_iter().flat_map(|pair| vec![pair; rng.random_range(1..6)]))
    })
}

fn reissued(rng: Random) -> Trial {
    spoiled(50, rng, |pairs, rng| {
        let again = |(x, y): (f64, f64)| (x + 0.1 * noise(rng), (100.0 * y).round() / 100.0);
        rows(pairs.into_iter().flat_map(|pair| [pair; 7]).map(again))
    })
}

fn tied_outputs(rng: Random) -> Trial {
    spoiled(200, rng, |pairs, rng| {
        rows(pairs.iter().flat_map(|pair| [pair.0; 5]).map(|x| (x, x + noise(rng))))
    })
}

fn patients(rng: Random) -> Trial {
    spoiled(40, rng, |pairs, rng| {
        let visit = |(x, y): (f64, f64)| {
            let output = x + 0.2 * noise(rng);
            (output, output + 0.9 * (y - x) + 0.436 * noise(rng))
        };
        let cases: Vec<usize> = (0..400).map(|row| row / 10).collect();
        rows(pairs.into_iter().flat_map(|pair| [pair; 10]).map(visit)).with_cases(&cases).unwrap()
    })
}

/// A trending output with AR(1) errors of variance 1.
fn serial(count: u32, rng: Random) -> Pairs {
    let mut error = noise(rng);
    let pair = |time: u32| {
        error = 0.8 * error + 0.6 * noise(rng);
        (f64::from(time) / 20.0, f64::from(time) / 20.0 + error)
    };
    (0..count).map(pair).collect()
}

fn timed(rng: Random) -> Trial {
    spoiled(200, rng, |_, rng| {
        rows(serial(200, rng)).with_times(&(0..200).collect::<Vec<u32>>()).unwrap()
    })
}

fn wild_outcome(rng: Random) -> Trial {
    spoiled(200, rng, |pairs, _| with_first(pairs, |pair| (pair.0, 9999.0)))
}

fn wild_output(rng: Random) -> Trial {
    spoiled(50, rng, |pairs, _| with_first(pairs, |pair| (1e9, pair.1)))
}

fn heavy_weight(rng: Random) -> Trial {
    spoiled(200, rng, |pairs, _| {
        rows(pairs).with_weights(&[[1e6].as_slice(), &[1.0; 199]].concat()).unwrap()
    })
}

/// Tested by day.
fn solar(rng: Random) -> Trial {
    let mut day = |count| drawn(count, (10.0, 100.0), rng, |output, rng| output + 2.0 * noise(rng));
    let (tidy, new) = (day(40), day(NEW));
    Trial { rows: rows(tidy.iter().copied().chain([(0.0, 0.0); 40])), tidy, new }
}

fn poisson(output: f64, rng: Random) -> f64 {
    rng.sample(Poisson::new(output).unwrap())
}

fn counts_beyond_the_range(rng: Random) -> Trial {
    let (past, tidy) =
        (drawn(200, (0.5, 10.0), rng, poisson), drawn(200, (20.0, 40.0), rng, poisson));
    Trial { rows: rows(past), tidy, new: drawn(NEW, (30.0, 30.001), rng, poisson) }
}

/// Tested in the top decade.
fn six_decades(rng: Random) -> Trial {
    let mut powers = |count, range| {
        let logs = drawn(count, range, rng, |log, rng| log + 0.13 * noise(rng));
        logs.into_iter().map(|(x, y)| (10f64.powf(x), 10f64.powf(y))).collect::<Pairs>()
    };
    Trial {
        rows: rows(powers(50, (0.0, 6.0))),
        tidy: powers(50, (5.0, 6.0)),
        new: powers(NEW, (5.0, 6.0)),
    }
}

fn cauchy(rng: Random) -> Trial {
    let mut some = |count| {
        drawn(count, (0.0, 10.0), rng, |x, rng| x + rng.sample(Cauchy::new(0.0, 1.0).unwrap()))
    };
    let tidy = some(2000);
    Trial { rows: rows(tidy.clone()), tidy, new: some(NEW) }
}

/// Means over 200 trials. Each coverage has a standard error below 0.006.
struct Means {
    /// Of the intervals of 50%, 90% and 99%.
    coverage: [f64; 3],
    reported: f64,
    /// The CRPS over that after the tidy rows.
    ratio: f64,
}

fn means(kind: fn(Random) -> Trial) -> Means {
    let trial = |seed| {
        let Trial { rows: untidy, tidy, new } = kind(&mut seeded_rng(seed));
        let (blend, tidy, mut sums) = (fit(&untidy), fit(&rows(tidy)), [0.0; 6]);
        for (output, outcome) in new {
            let [own, other] = [&blend, &tidy].map(|blend| blend.predict(output).unwrap());
            let [half, most, nearly_all] = [0.5, 0.9, 0.99]
                .map(|level| f64::from(own.interval(level).unwrap().contains(outcome)));
            let [own, other] = [own, other].map(|forecast| forecast.crps(outcome).unwrap());
            let terms = [half, most, nearly_all, blend.validation().coverage, own, other];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term / (200 * NEW) as f64);
        }
        sums
    };
    let all: Vec<[f64; 6]> = (0..200).into_par_iter().map(trial).collect();
    let [half, most, nearly_all, reported, own, other] =
        std::array::from_fn(|at| all.iter().map(|one| one[at]).sum::<f64>());
    Means { coverage: [half, most, nearly_all], reported, ratio: own / other }
}

#[rstest]
fn it_covers_says_so_and_scores_as_on_tidy_rows(
    #[values(
        bootstrap,
        repeats,
        reissued,
        tied_outputs,
        patients,
        timed,
        wild_outcome,
        wild_output,
        heavy_weight,
        six_decades,
        cauchy
    )]
    kind: fn(Random) -> Trial,
) {
    let Means { coverage: [half, most, nearly_all], reported, ratio } = means(kind);
    assert!((0.87..0.93).contains(&most) && (reported - most).abs() < 0.03, "{most} {reported}");
    assert!((0.45..0.55).contains(&half) && nearly_all > 0.98, "{half} {nearly_all}");
    assert!(ratio < 1.05, "{ratio}");
}

/// These are tested on other rows than they report on.
#[rstest]
fn it_keeps_to_a_point_mass_or_a_lattice_and_not_to_past_values(
    #[values(solar, counts_beyond_the_range)] kind: fn(Random) -> Trial,
) {
    let Means { coverage, ratio, .. } = means(kind);
    assert!((0.87..0.94).contains(&coverage[1]) && ratio < 1.05, "{coverage:?} {ratio}");
}

#[test]
fn nights_are_dark_and_counts_are_whole() {
    let rng = &mut seeded_rng(0);
    let night = fit(&solar(rng).rows).predict(0.0).unwrap();
    assert!(night.mass(0.0).unwrap() > 0.95 && night.quantile(0.0).unwrap() == 0.0);
    let counts = fit(&counts_beyond_the_range(rng).rows);
    for output in [-5.0, 0.1, 30.0] {
        let draws = counts.predict(output).unwrap().samples(200, 0);
        assert!(draws.iter().all(|&draw| draw >= 0.0 && draw.fract() == 0.0));
    }
}

#[rstest]
fn a_table_that_is_there_twice_forecasts_as_it_does_once(
    #[values(1e-9, 0.01, 1.0, 4.0)] step: f64,
) {
    let round = |value: f64| (value / step).round() * step;
    let pairs: Pairs =
        normal(80, &mut seeded_rng(1)).into_iter().map(|(x, y)| (round(x), round(y))).collect();
    let [once, twice] = [1, 2].map(|times| fit(&rows(pairs.repeat(times))));
    assert_eq!(once.outcome_kind(), twice.outcome_kind());
    for output in [-1.0, 3.3, 8.0] {
        close(
            twice.predict(output).unwrap().crps(4.0).unwrap(),
            once.predict(output).unwrap().crps(4.0).unwrap(),
            1e-6,
        );
    }
}

#[test]
fn shared_outcomes_are_not_taken_for_discrete() {
    for seed in 0..20 {
        let blend = fit(&reissued(&mut seeded_rng(seed)).rows);
        assert!(blend.is_smooth() && blend.outcome_kind() == OutcomeKind::Continuous);
    }
}

#[test]
fn warnings_name_what_was_found_and_tidy_rows_get_none() {
    let rng = &mut seeded_rng(2);
    let mut pairs = normal(200, rng);
    let tidy = fit(&rows(pairs.clone()));
    pairs.insert(17, (4.0, 1e9));
    let wild = fit(&rows(pairs));
    assert_eq!(wild.warnings(), [Warning::WildRow { row: 17, output: 4.0, outcome: 1e9 }]);
    assert_eq!(wild.predict(4.0), tidy.predict(4.0));
    assert!(matches!(
        fit(&heavy_weight(rng).rows).warnings(),
        [Warning::FewEffectiveRows { rows: 200, .. }]
    ));
    assert_eq!(fit(&rows(serial(400, rng))).warnings(), [Warning::SerialErrors]);
    assert!(fit(&timed(rng).rows).warnings().is_empty());
    assert!((0..300).all(|_| fit(&rows(normal(40, rng))).warnings().is_empty()));
}

#[test]
fn cases_and_times_go_with_their_rows_in_any_order() {
    let pairs = serial(120, &mut seeded_rng(3));
    let in_order = |order: Vec<u32>| {
        let cases: Vec<u32> = order.iter().map(|row| row / 3).collect();
        let picked = rows(order.iter().map(|&row| pairs[row as usize]));
        fit(&picked.with_times(&order).unwrap().with_cases(&cases).unwrap()).to_bytes().unwrap()
    };
    assert_eq!(in_order((0..120).collect()), in_order((0..120).map(|row| 7 * row % 120).collect()));
    let error = |result: easyuq::Result<Rows>| result.unwrap_err().to_string();
    assert!(error(rows(pairs.clone()).with_cases(&["a"])).contains("cases has length 1"));
    assert!(error(rows(pairs).with_times(&[f64::NAN; 120])).contains("times[0] is NaN"));
}

#[test]
fn copies_do_not_narrow_the_papers_kernels() {
    let (x, y) = linear(60, 0.0..10.0, 1.0, 4);
    let [once, twice] =
        [1, 2].map(|times| EasyUq::fit(&x.repeat(times), &y.repeat(times)).unwrap());
    for search in [KernelSearch::one_fit, KernelSearch::leave_one_out] {
        let [once, twice] = [&once, &twice]
            .map(|fit| search(&KernelSearch::new(), fit).unwrap().kernel().bandwidth());
        close(twice, once, 1e-3);
    }
}

#[rstest]
fn a_file_is_at_most_three_times_its_rows(
    #[values(10, 30, 100, 1000)] count: usize,
    #[values(-9.0, 4.0)] floor: f64,
) {
    let blend =
        fit(&rows(normal(count, &mut seeded_rng(5)).into_iter().map(|(x, y)| (x, y.max(floor)))));
    // Version 1 took 16 bytes for each row, and about 170 more.
    assert!(
        blend.to_bytes().unwrap().len() <= 3 * (16 * count + 170),
        "{}",
        blend.to_bytes().unwrap().len()
    );
}

#[test]
fn a_table_that_was_tampered_with_is_refused_or_forecasts_soundly() {
    let pairs = normal(24, &mut seeded_rng(6)).into_iter().map(|(x, y)| (x, y.round().max(4.0)));
    let bytes = fit(&rows(pairs)).to_bytes().unwrap();
    for (at, flip) in (36..bytes.len() - 4).flat_map(|at| [0x01, 0x40, 0xFF].map(|flip| (at, flip)))
    {
        let mut damaged = bytes[..bytes.len() - 4].to_vec();
        damaged[at] ^= flip;
        damaged.extend(crc32fast::hash(&damaged).to_le_bytes());
        let loaded = Blend::from_bytes(&damaged);
        for forecast in loaded
            .iter()
            .flat_map(|blend| [-3.0, 5.0, 20.0].map(|output| blend.predict(output)))
            .flatten()
        {
            assert!(forecast.interval(0.9).unwrap().width() >= 0.0, "{at}");
        }
    }
}
