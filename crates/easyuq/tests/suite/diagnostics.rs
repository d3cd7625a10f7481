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
