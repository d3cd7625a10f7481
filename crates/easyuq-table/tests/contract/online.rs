//! An online model is a function of its rows, and holds its level as they change.

use easyuq::{BlendConfig, Predictive, Rows, Stored, seeded_rng};
use easyuq_table::{Backtest, Finding, Method, Model, Recipe, Sample, Series, Standing};
use rstest::rstest;

use crate::said::{Feature, Said};
use crate::world::{KINDS, Kind, Row, noise};

const TIMES: Said = Said {
    times: true,
    cases: false,
    feature: Feature::None,
    groups: false,
    weights: false,
    columns: false,
};
const ALL: Said = Said {
    times: true,
    cases: true,
    feature: Feature::MonthLabel,
    groups: true,
    weights: true,
    columns: true,
};

fn recipe(window: Option<usize>) -> Recipe {
    let mut recipe = Recipe::new(Method::Blend);
    (recipe.is_online, recipe.window) = (true, window);
    recipe
}

fn in_time(kind: Kind, count: usize) -> Vec<Row> {
    let [mut rows, _] = kind.draw(0, 0);
    rows.sort_by_key(|row| row.time);
    rows.truncate(count);
    rows
}

fn fit(said: Said, window: Option<usize>, rows: &[Row]) -> Model {
    Model::fit(recipe(window), said.names(), said.samples(rows), &()).unwrap().0
}

/// The cuts fall inside times, and each update repeats some rows of the one before.
#[rstest]
fn one_fit_equals_any_sequence_of_updates(
    #[values(TIMES, ALL)] said: Said,
    #[values(None, Some(8))] window: Option<usize>,
) {
    for kind in KINDS {
        let rows = in_time(kind, 160);
        let mut model = fit(said, window, &rows[..9]);
        for [from, to] in [[9, 10], [4, 47], [47, 48], [40, 131], [131, 160], [150, 160]] {
            model = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
            model.update(said.samples(&rows[from..to]), &()).unwrap();
        }
        assert!(
            model.to_bytes().unwrap() == fit(said, window, &rows).to_bytes().unwrap(),
            "{kind:?}"
        );
    }
}

#[rstest]
fn a_backtest_is_the_loop_from_any_start(
    #[values(Kind::Drifting, Kind::Panel, Kind::Zeros)] kind: Kind,
    #[values(0, 3)] gap: usize,
) {
    let (rows, said) = (
        in_time(kind, if kind == Kind::Panel { 450 } else { 90 }),
        Said { groups: false, feature: Feature::Useful, ..ALL },
    );
    let times: Vec<&[Row]> = rows.chunk_by(|a, b| a.time == b.time).collect();
    let samples = |rows: &[Row]| [(String::new(), said.sample(rows).with_gap(gap))].into();
    let (mut model, mut looped) = (
        Model::fit(recipe(None), said.names(), samples(&times[..8].concat()), &()).unwrap().0,
        Vec::new(),
    );
    for step in 8 + gap..times.len() {
        let before = model.to_bytes().unwrap();
        looped.extend(
            said.predict(&model, times[step]).iter().map(|each| each.interval(0.9).unwrap()),
        );
        assert!(before == model.to_bytes().unwrap());
        model.update(samples(times[step - gap]), &()).unwrap();
    }
    let series = Series::new(
        String::new(),
        &rows.iter().map(|row| row.time.into()).collect::<Vec<_>>(),
        &said.sample(&rows),
    )
    .unwrap();
    for from in [8 + gap, 25] {
        let mut backtest = Backtest::new(vec![recipe(None)]);
        (backtest.gap, backtest.from) = (gap, Some(from as f64));
        let mut records = backtest.run(std::slice::from_ref(&series), &()).unwrap().records;
        records.sort_by_key(|record| record.row);
        assert_eq!(records.len(), times[from..].concat().len());
        assert!(
            records
                .iter()
                .map(|record| &record.interval)
                .eq(&looped[looped.len() - records.len()..])
        );
    }
}

#[rstest]
#[case(vec![], 1, None)]
#[case(vec![30], 7, None)]
#[case(vec![10, 30], 3, None)]
#[case(vec![30], 2, Some(0.05))]
fn no_backtest_depends_on_its_start(
    #[case] windows: Vec<usize>,
    #[case] refit: usize,
    #[case] adaptation: Option<f64>,
) {
    let rows = in_time(Kind::Drifting, if windows.len() > 1 { 330 } else { 90 });
    let series = [Series::new(
        String::new(),
        &rows.iter().map(|row| row.time.into()).collect::<Vec<_>>(),
        &TIMES.sample(&rows),
    )
    .unwrap()];
    let mut backtest = Backtest::new([Method::Blend, Method::Cp].map(Recipe::new).into());
    (backtest.windows, backtest.refit, backtest.adaptation) = (windows, refit, adaptation);
    let [early, usual, late] = [Some(11.0), None, Some(rows.len() as f64 - 27.0)].map(|from| {
        backtest.from = from;
        backtest.run(&series, &()).unwrap().records
    });
    assert!(
        late.len() == 54
            && usual.ends_with(&late)
            && early.ends_with(&usual)
            && early.len() > usual.len()
    );
}

/// Over 500 rows whose misses are tracked, coverage has a standard error of at most 1.3 points.
#[rstest]
fn it_covers_every_kind_of_rows(
    #[values(TIMES, Said { groups: false, feature: Feature::Useful, ..ALL })] said: Said,
) {
    for kind in KINDS {
        let rows = in_time(kind, 600);
        let series = Series::new(
            String::new(),
            &rows.iter().map(|row| row.time.into()).collect::<Vec<_>>(),
            &said.sample(&rows),
        )
        .unwrap();
        let mut backtest = Backtest::new(vec![recipe(None)]);
        (backtest.from, backtest.query.quantiles) =
            (Some(rows[100].time.into()), vec![0.01, 0.2, 0.5, 0.9, 0.99]);
        let replay = backtest.run(&[series], &()).unwrap();
        // A panel's rows are only 33 times, and repeats 125 outcomes.
        let slack = if matches!(kind, Kind::Panel | Kind::Repeats) { 0.08 } else { 0.04 };
        let coverage = replay.standings(None)[0].coverage;
        assert!(
            coverage > 0.9 - slack && (coverage < 0.9 + slack || !kind.is_continuous()),
            "{kind:?}: {coverage}"
        );
        for record in &replay.records {
            assert!(
                record.values[1..].is_sorted()
                    && (kind != Kind::Counts
                        || record.values[1..].iter().all(|value| value.fract() == 0.0))
            );
        }
    }
}

/// Each outcome lies just above the interval if it can, and else on the median. No error may exceed 1,000.
#[test]
fn an_adversary_cannot_keep_a_tail_above_its_level() {
    let (rng, count) = (&mut seeded_rng(0), 3000);
    let rows = |outcomes: &[f64], first: usize| {
        let times: Vec<f64> = (first..first + outcomes.len()).map(|time| time as f64).collect();
        Rows::new(&times.iter().map(|time| time.sin()).collect::<Vec<_>>(), outcomes)
            .unwrap()
            .with_times(&times)
            .unwrap()
    };
    let mut model =
        BlendConfig::new().fit_online(&rows(&[(); 50].map(|()| noise(rng)), 0), Some(100)).unwrap();
    let mut misses = 0.0;
    for time in 50..50 + count {
        let forecast = model.predict((time as f64).sin(), time as f64).unwrap();
        let (ends, centre) = (forecast.interval(0.9).unwrap(), forecast.quantile(0.5).unwrap());
        let beyond = ends.upper + 0.01 * ends.width();
        misses += f64::from(beyond < 1000.0);
        model
            .update(&rows(
                &[if beyond < 1000.0 { beyond } else { centre.clamp(-1.0, 1.0) + noise(rng) }],
                time,
            ))
            .unwrap();
    }
    // The stated bound, for errors of at most e^7 times the unstretched end.
    assert!(misses / count as f64 <= 0.05 + 30.0 * (7.0 + 2.0) / count as f64, "{misses}");
}

#[test]
fn far_ahead_it_falls_back_smoothly_on_the_plain_blend() {
    let model = fit(TIMES, None, &in_time(Kind::Drifting, 400));
    let online = model.fitted(&model.groups()[0]).unwrap().online().unwrap();
    let plain = online.blend().unwrap().predict(5.0).unwrap().interval(0.9).unwrap();
    let distances = [400.0, 402.0, 410.0, 500.0, 1e5].map(|time| {
        let own = online.predict(5.0, time).unwrap().interval(0.9).unwrap();
        ((own.lower - plain.lower).abs() + (own.upper - plain.upper).abs()) / plain.width()
    });
    assert!(
        distances.is_sorted_by(|a, b| a > b) && distances[0] > 0.1 && distances[4] < 1e-3,
        "{distances:?}"
    );
}

#[test]
fn a_break_is_warned_of_in_its_group_alone_and_the_file_stays_bounded() {
    let rng = &mut seeded_rng(1);
    let mut groups = |times: std::ops::Range<u32>, growth: f64| {
        let group = |(key, growth): (&str, f64)| {
            let outputs: Vec<f64> = times.clone().map(|_| noise(rng)).collect();
            let outcomes = outputs
                .iter()
                .zip(1..)
                .map(|(output, age)| output + noise(rng) * growth.powi(age))
                .collect();
            (
                key.to_owned(),
                Sample::new(outputs, 1, outcomes)
                    .unwrap()
                    .with_times(times.clone().map(f64::from).collect())
                    .unwrap(),
            )
        };
        [("a", 1.0), ("b", growth)].map(group).into()
    };
    let mut model = Model::fit(
        recipe(Some(200)),
        Said { groups: true, ..TIMES }.names(),
        groups(0..1100, 1.0),
        &(),
    )
    .unwrap()
    .0;
    let size = model.to_bytes().unwrap().len() as f64;
    assert_eq!(model.update(groups(1100..3000, 1.0), &()).unwrap().1, []);
    assert!((model.to_bytes().unwrap().len() as f64) < 1.1 * size);
    model.update(groups(3000..3010, 5.0), &()).unwrap();
    assert!(matches!(model.misses(), Some(Finding::Misses { groups, .. }) if groups == ["b"]));
}

/// The scores of an online replay of one series, from a time on.
fn replayed(times: &[f64], [outputs, outcomes]: [Vec<f64>; 2], from: f64) -> Standing {
    let sample = Sample::new(outputs, 1, outcomes).unwrap();
    let mut backtest = Backtest::new(vec![recipe(None)]);
    backtest.from = Some(from);
    let series = Series::new(String::new(), times, &sample).unwrap();
    backtest.run(&[series], &()).unwrap().standings(None).remove(0)
}

/// Sales start after a long time without any. Over 200 times, coverage has a standard error of 2 points.
#[test]
fn it_soon_leaves_the_only_value_that_it_knew() {
    let (rng, times) = (&mut seeded_rng(2), Vec::from_iter((0..1000).map(f64::from)));
    let outputs: Vec<f64> = times
        .iter()
        .map(|time| if *time < 800.0 { 0.1 } else { 20.0 } * (0.2 * noise(rng)).exp())
        .collect();
    let outcomes = outputs
        .iter()
        .map(|output| if *output < 1.0 { 0.0 } else { (output + 3.0 * noise(rng)).round() })
        .collect();
    let found = replayed(&times, [outputs, outcomes], 800.0);
    // The true distributions have a CRPS of 1.7.
    assert!(found.coverage > 0.84 && found.crps < 2.0 * 1.7, "{found:?}");
}

/// Errors jump, or grow fivefold. The plain blend then stretches its quantiles, and the experts' must not get that too.
///
/// The true intervals are 3.29 deviations wide. Widths learned from some 50 errors have a standard error of a tenth.
#[rstest]
#[case(20.0, 6.0)]
#[case(0.0, 15.0)]
fn its_width_settles_after_a_break(#[case] shift: f64, #[case] deviation: f64) {
    let (rng, times) = (&mut seeded_rng(3), Vec::from_iter((0..560).map(f64::from)));
    let outputs: Vec<f64> = times.iter().map(|_| 100.0 + 10.0 * noise(rng)).collect();
    let outcome = |(time, output): (&f64, &f64)| {
        output + if *time < 380.0 { 3.0 * noise(rng) } else { shift + deviation * noise(rng) }
    };
    let outcomes = times.iter().zip(&outputs).map(outcome).collect();
    let found = replayed(&times, [outputs, outcomes], 440.0);
    assert!(found.coverage > 0.82 && found.width.unwrap() < 1.4 * 3.29 * deviation, "{found:?}");
}

/// Errors have a weekly pattern, so that a lost period would show. One row less moves a mean CRPS by far under 5%.
#[rstest]
fn one_wild_row_leaves_later_forecasts_as_they_were(
    #[values(0, 1)] column: usize,
    #[values(-999.0, 1e9)] code: f64,
) {
    let (rng, times) = (&mut seeded_rng(4), Vec::from_iter((0..400).map(f64::from)));
    let outputs: Vec<f64> = times.iter().map(|_| 100.0 + 10.0 * noise(rng)).collect();
    let outcome = |(time, output): (&f64, &f64)| output + time % 7.0 + noise(rng);
    let tidy = [outputs.clone(), times.iter().zip(&outputs).map(outcome).collect()];
    let mut wild = tidy.clone();
    wild[column][299] = code;
    let [tidy, wild] = [tidy, wild].map(|pairs| replayed(&times, pairs, 300.0).crps);
    assert!(wild < 1.05 * tidy, "{wild} for {tidy}");
}
