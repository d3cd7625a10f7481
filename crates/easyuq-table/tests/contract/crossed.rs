//! Every kind of rows, crossed with what may be said about them.

use rayon::prelude::*;
use rstest::rstest;

use crate::Mean;
use crate::said::{FEATURES, Feature, Said, scores};
use crate::world::{KINDS, Kind};

/// The mean coverage of so many fits, on so many new rows each, has a standard error of about a point.
const SEEDS: u64 = 14;
const NEW: u32 = 100;

/// One fit's scores on new rows, and what it printed of itself.
struct Trial {
    coverage: f64,
    crps: f64,
    printed: Option<f64>,
    printed_gain: f64,
}

fn trials(kind: Kind, said: Said) -> Vec<Trial> {
    let trial = |seed| {
        let [past, new] = kind.draw(seed, NEW);
        let model = said.fit(&past);
        let [coverage, crps] =
            scores(&said.predict(&model, &new), new.iter().map(|row| row.outcome));
        let fits = || model.groups().iter().map(|group| model.fitted(group).unwrap());
        let share = 1.0 / fits().len() as f64;
        let printed = fits().map(|fit| Some(share * fit.blend()?.validation().coverage)).sum();
        let printed_gain = fits().filter_map(|fit| Some(share * fit.guided_blend()?.gain())).sum();
        Trial { coverage, crps, printed, printed_gain }
    };
    (0..SEEDS).into_par_iter().map(trial).collect()
}

/// How the contract is broken by `said`, and by adding each of some `features` to it.
fn faults(kind: Kind, said: Said, features: &[Feature]) -> Vec<String> {
    let (silent, plain) = (trials(kind, Said::default()), trials(kind, said));
    let has_times = said.times || !kind.depends_on_time();
    let is_told = has_times && (said.cases || !kind.depends_on_case());
    let mut faults = Vec::new();
    // Numbers that name the time cannot be told from a station's altitude unless the times are given.
    for &feature in features.iter().filter(|&&each| has_times || each != Feature::NoiseOfTime) {
        let said = Said { feature, ..said };
        let own = (feature != Feature::None).then(|| trials(kind, said));
        let own = own.as_ref().unwrap_or(&plain);
        let against = |others: &[Trial], of: fn(&Trial, &Trial) -> f64| {
            Mean::of(own.iter().zip(others).map(|(own, other)| of(own, other)))
        };
        let coverage = Mean::of(own.iter().map(|trial| trial.coverage));
        let flattery = against(own, |own, _| own.printed.map_or(0.0, |told| told - own.coverage));
        let boast = against(&plain, |own, plain| own.printed_gain - (1.0 - own.crps / plain.crps));
        let harm = against(&silent, |own, silent| own.crps / silent.crps - 1.0);
        // Outcomes on an interval's end count, so discrete ones are covered more often.
        let most = if kind.is_continuous() { 0.95 } else { 0.98 };
        let checks = [
            ("covers", coverage, (0.86..most).contains(&coverage.value)),
            ("misprints its coverage by", flattery, !is_told || flattery.value.abs() < 0.04),
            ("overstates its gain by", boast, !is_told || boast.value < 0.04),
            ("raises the CRPS by", harm, !is_told || harm.value < 0.05),
        ];
        for (what, Mean { value, error }, _) in checks.into_iter().filter(|check| !check.2) {
            faults.push(format!("{kind:?}, {said:?}: {what} {value:.3} ± {error:.3}"));
        }
    }
    faults
}

const BOTH: Said = Said {
    cases: true,
    times: true,
    feature: Feature::None,
    groups: false,
    weights: false,
    columns: false,
};

#[rstest]
#[case(Kind::Panel, BOTH, &[Feature::NoiseOfTime, Feature::CaseLabel])]
#[case(Kind::Patients, Said { times: false, weights: true, ..BOTH }, &[Feature::CaseLabel])]
#[case(Kind::Drifting, Said { cases: false, ..BOTH }, &[Feature::MonthLabel])]
#[case(Kind::Counts, Said { groups: true, ..BOTH }, &[Feature::Useful])]
#[case(Kind::Zeros, Said { columns: true, ..BOTH }, &[Feature::None])]
#[case(Kind::Repeats, Said::default(), &[Feature::Category])]
fn some_options_keep_the_contract(
    #[case] kind: Kind,
    #[case] said: Said,
    #[case] features: &[Feature],
) {
    let faults = faults(kind, said, features);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Cases, times and features meet in every way. Each such meeting is tried alone, and with two of groups,
/// weights and several columns, which take turns.
#[test]
#[ignore = "takes a minute or two"]
fn contract_holds_for_every_kind_and_option() {
    let mut all = Vec::new();
    for (turn, kind) in KINDS.into_iter().enumerate() {
        for at in 0..4 {
            let alone = Said { cases: at % 2 == 1, times: at > 1, ..Said::default() };
            let [groups, weights, columns] = [0, 1, 2].map(|other| (turn + at) % 3 != other);
            all.extend(faults(kind, alone, &FEATURES));
            all.extend(faults(kind, Said { groups, weights, columns, ..alone }, &FEATURES));
        }
    }
    assert!(all.is_empty(), "{} faults:\n{}", all.len(), all.join("\n"));
}

/// The aim is one in ten, and 30 of 200 is over two standard errors above that.
#[rstest]
#[case(Kind::Independent, Said { feature: Feature::Noise, ..Said::default() })]
#[case(Kind::Independent, Said { feature: Feature::Category, ..Said::default() })]
#[case(Kind::Counts, Said { feature: Feature::Category, ..Said::default() })]
#[case(Kind::Panel, Said { feature: Feature::NoiseOfTime, ..BOTH })]
#[case(Kind::Patients, Said { feature: Feature::CaseLabel, times: false, ..BOTH })]
#[case(Kind::Drifting, Said { feature: Feature::MonthLabel, cases: false, ..BOTH })]
#[ignore = "takes some seconds each"]
fn contract_keeps_noise_in_at_most_15_of_100_fits(#[case] kind: Kind, #[case] said: Said) {
    let is_kept = |&seed: &u64| !said.fit(&kind.draw(seed, 0)[0]).needed_features().is_empty();
    let kept = (0..200).into_par_iter().filter(is_kept).count();
    assert!(kept <= 30, "{kept} of 200");
}
