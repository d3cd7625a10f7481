//! What must change nothing.

use easyuq::{Predictive, Stored};
use easyuq_table::{Backtest, Method, Prediction, Recipe, Series};
use rstest::rstest;

use crate::said::{Feature, Said};
use crate::world::{KINDS, Kind, Row};

/// Everything that can be said at once, and less of it.
fn sayings(turn: usize) -> [Said; 2] {
    let feature = [Feature::Useful, Feature::CaseLabel][turn % 2];
    let all =
        Said { cases: true, times: true, feature, groups: true, weights: true, columns: true };
    [all, Said { feature: Feature::Useful, cases: turn % 2 == 1, ..Said::default() }]
}

fn quantiles(forecasts: &[Prediction]) -> Vec<f64> {
    let each = |one: &Prediction| [0.05, 0.4, 0.95].map(|level| one.quantile(level).unwrap());
    forecasts.iter().flat_map(each).collect()
}

#[test]
fn the_order_of_rows_changes_nothing() {
    for (turn, kind) in KINDS.into_iter().enumerate() {
        let [mut past, new] = kind.draw(0, 20);
        // Rounded outputs tie, so that only the other columns tell some rows apart.
        past.iter_mut().for_each(|row| row.outputs = row.outputs.map(f64::round));
        let shuffled: Vec<Row> = (0..past.len()).map(|at| past[at * 1009 % past.len()]).collect();
        for said in sayings(turn) {
            let [given, other] = [&past, &shuffled].map(|rows| said.predict(&said.fit(rows), &new));
            assert_eq!(quantiles(&given), quantiles(&other), "{kind:?}, {said:?}");
        }
    }
}

/// Trees read the output in `f32`, where a far origin makes close outputs tie, and another threshold is then drawn.
/// Without features nothing does, so the origin may be as far as that of a time in seconds.
#[rstest]
#[case(32.0, true)]
#[case(1.7e9, false)]
fn another_unit_and_origin_move_the_forecasts_alike(#[case] origin: f64, #[case] features: bool) {
    for (turn, kind) in KINDS.into_iter().enumerate() {
        // Zero has a meaning for counts and rain, so those only change their unit.
        let (unit, origin) = (4.0, if kind.is_continuous() { origin } else { 0.0 });
        let convert = |row: &Row| Row {
            outputs: row.outputs.map(|output| origin + unit * output),
            outcome: origin + unit * row.outcome,
            time: 7 * row.time + 1000,
            ..*row
        };
        let given = kind.draw(1, 20);
        let converted = given.each_ref().map(|rows| rows.iter().map(convert).collect::<Vec<_>>());
        for said in sayings(turn) {
            let said = if features { said } else { Said { feature: Feature::None, ..said } };
            let [given, converted] = [&given, &converted]
                .map(|[past, new]| quantiles(&said.predict(&said.fit(past), new)));
            for (given, converted) in given.into_iter().zip(converted) {
                assert!(((converted - origin) / unit - given).abs() < 1e-3, "{kind:?}, {said:?}");
            }
        }
    }
}

#[rstest]
fn the_labels_in_later_rows_change_no_earlier_forecast(
    #[values(Feature::Category, Feature::CaseLabel)] feature: Feature,
) {
    let said = Said { feature, ..Said::default() };
    let [mut past, mut later] = Kind::Panel.draw(2, 200);
    past.iter_mut().for_each(|row| {
        (row.category, row.outcome) = (row.category % 4, row.outcome + f64::from(row.category % 4))
    });
    later.iter_mut().zip(100..).for_each(|(row, label)| (row.category, row.time) = (label, 40));
    let forecasts = |rows: &[Row]| {
        let times: Vec<f64> = rows.iter().map(|row| row.time.into()).collect();
        let mut backtest = Backtest::new(vec![Recipe::new(Method::Blend)]);
        backtest.from = Some(38.0);
        let series = Series::new(String::new(), &times, &said.sample(rows)).unwrap();
        let records = backtest.run(&[series], &()).unwrap().records;
        records.iter().take(30).map(|record| record.interval).collect::<Vec<_>>()
    };
    assert_eq!(forecasts(&past), forecasts(&[past.clone(), later].concat()));
}

#[test]
fn a_group_stores_only_its_own_labels() {
    let said = Said { feature: Feature::Category, groups: true, ..Said::default() };
    let bytes = |groups: usize| {
        let of_group = |group: usize| {
            let own = move |row: Row| {
                let (label, outcome) =
                    (row.category % 20, row.outcome + f64::from(row.category % 2) * 4.0);
                Row { group, category: 20 * group as u32 + label, outcome, ..row }
            };
            let [past, _] = Kind::Independent.draw(3, 0);
            past.into_iter().take(160).map(own)
        };
        let model = said.fit(&(0..groups).flat_map(of_group).collect::<Vec<_>>());
        assert!(!model.needed_features().is_empty());
        model.to_bytes().unwrap().len() as f64 / groups as f64
    };
    let (few, many) = (bytes(2), bytes(40));
    assert!(many < 1.05 * few, "{few} {many}");
}
