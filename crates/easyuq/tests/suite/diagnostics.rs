//! Diagnostics against their definitions.

use easyuq::{CrpsDecomposition, Direction, EasyUq, Forecaster, Predictive};
use rstest::rstest;

use crate::support::{close, gamma, on_threads};

#[rstest]
fn the_decomposition_matches_literal_scores(#[values(1e9, 0.5)] resolution: f64) {
    let round =
        |values: Vec<f64>| values.iter().map(|v| (v * resolution).round()).collect::<Vec<_>>();
    let (x, y) = gamma(600, 1);
    let (x, y) = (round(x), round(y));
    let refit = EasyUq::fit(&x, &y).unwrap();
    let reference = refit.evaluate(&x, &y, 0.9).unwrap().crps();
    let uncertainty = y.iter().map(|&y| refit.climatology().crps(y).unwrap()).sum::<f64>() / 600.0;
    let parts = CrpsDecomposition::new(2.0 * reference, &x, &y, Direction::Increasing).unwrap();
    close(parts.uncertainty, uncertainty, 1e-12);
    close(parts.discrimination, uncertainty - reference, 1e-12);
    close(parts.miscalibration, reference, 1e-12);
}

#[test]
fn calibrated_forecasts_look_calibrated() {
    let ((x, y), (new_x, new_y)) = (gamma(5000, 2), gamma(4000, 3));
    let fit = EasyUq::fit(&x, &y).unwrap();
    let evaluate = || fit.evaluate(&new_x, &new_y, 0.8).unwrap();
    let evaluation = on_threads(1, evaluate);
    assert_eq!(evaluation, on_threads(3, evaluate));
    assert_eq!(evaluation.log_score(), None);
    close(evaluation.coverage().share, 0.8, 0.03);
    evaluation.pit_histogram(5, 0).unwrap().into_iter().for_each(|share| close(share, 0.2, 0.025));
    let ranges = evaluation.coverage_by_output(&new_x, 4).unwrap();
    assert!(ranges.iter().all(|range| range.coverage.cases == 1000));
    assert!(ranges.is_sorted_by_key(|range| range.coverage.width));
}

#[test]
fn atoms_randomise_the_pit_and_widen_reliability() {
    let fit = EasyUq::fit(&[0.0; 4], &[0.0, 0.0, 1.0, 2.0]).unwrap();
    let (x, y) = ([0.0, 0.0, 0.0, 7.0], [0.0, 0.5, 1.0, 3.0]);
    let evaluation = fit.evaluate(&x, &y, 0.5).unwrap();
    let (first, second) = (evaluation.pit(1), evaluation.pit(2));
    assert!(first[0] < 0.5 && first[0] != second[0] && (0.5..0.75).contains(&first[2]));
    assert_eq!((first[1], first[3]), (0.5, 1.0));
    let reliability = evaluation.quantile_reliability(0.75).unwrap();
    assert_eq!((reliability.below, reliability.at_or_below), (0.5, 0.75));
    assert_eq!((evaluation.coverage().share, evaluation.coverage().width), (0.75, 1.0));
    close(evaluation.rmse(), (5.75_f64 / 4.0).sqrt(), 1e-15);
    let ranges = evaluation.coverage_by_output(&x, 4).unwrap();
    assert_eq!(ranges.iter().map(|range| range.coverage.cases).collect::<Vec<_>>(), [3, 1]);
    assert_eq!(fit.share_outside(&x), Ok(0.25));
}

#[test]
fn potential_crps_is_the_in_sample_score_and_ignores_increasing_maps() {
    for rows in [1, 7, 400, 9000] {
        let (x, y) = crate::support::gamma(rows, 4);
        let x: Vec<f64> = x.iter().map(|x| (x * 500.0).round()).collect();
        let (potential, fit) =
            (easyuq::potential_crps(&x, &y).unwrap(), EasyUq::fit(&x, &y).unwrap());
        close(potential.pc, fit.evaluate(&x, &y, 0.9).unwrap().crps(), 1e-11);
        let distances: f64 = y.iter().map(|a| y.iter().map(|b| (a - b).abs()).sum::<f64>()).sum();
        close(potential.pc0, distances / (2 * rows * rows) as f64, 1e-11);
        assert_eq!(
            potential,
            easyuq::potential_crps(&x.iter().map(|x| x.powi(3) - 9.0).collect::<Vec<_>>(), &y)
                .unwrap()
        );
    }
}

#[test]
fn the_paired_test_keeps_its_level_under_serial_dependence_and_has_power() {
    let rejections = |count: usize, shift: f64, trials: u64| {
        let trial = |seed: &u64| {
            let mut state = 0.0;
            let noise = crate::support::linear(count, 0.0..1.0, 0.0, *seed).1;
            let series = noise.iter().map(|shock| {
                state = 0.6 * state + shock;
                shift + state
            });
            easyuq::PairedTest::new(&series.collect::<Vec<_>>()).unwrap().p_value < 0.05
        };
        (0..trials).filter(trial).count() as f64 / trials as f64
    };
    // A test for independent rows would reject a third of the time.
    assert!((0.03..0.09).contains(&rejections(365, 0.0, 600)));
    assert!(rejections(9000, 0.0, 60) < 0.15 && rejections(365, 0.5, 100) > 0.9);
    assert_eq!(easyuq::PairedTest::new(&[0.0; 9]).unwrap().p_value, 1.0);
}
