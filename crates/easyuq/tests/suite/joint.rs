//! Several outcomes.

use easyuq::{
    Discrete, EasyUqConfig, Gaussian, JointEasyUq, Predictive, Smoothing, ensemble_copula_coupling,
    schaake_shuffle,
};
use rstest::rstest;

use crate::support::{close, linear};

#[test]
fn coupling_keeps_the_ranks_of_the_ensemble() {
    let margins =
        [[1.0, 2.0, 3.0], [10.0, 20.0, 30.0]].map(|values| Discrete::ensemble(&values).unwrap());
    let samples =
        ensemble_copula_coupling(&margins, &[[0.5, 7.0], [0.9, 5.0], [0.1, 6.0]], 0).unwrap();
    assert_eq!(samples, [[2.0, 30.0], [3.0, 10.0], [1.0, 20.0]]);
    let error = ensemble_copula_coupling(&margins, &[vec![0.5, 7.0], vec![1.0]], 0).unwrap_err();
    assert_eq!(error.to_string(), "case 1: a row has length 1, but must have length 2");
}

#[test]
fn the_shuffle_follows_the_history_and_fills_each_stratum() {
    let margins = [Gaussian::new(0.0, 1.0).unwrap(); 2];
    let history: Vec<[f64; 2]> = (0..50).map(|day| [f64::from(day), -f64::from(day)]).collect();
    let mut samples = schaake_shuffle(&margins, &history, 10, 3).unwrap();
    samples.sort_by(|a, b| a[0].total_cmp(&b[0]));
    for (stratum, sample) in samples.iter().enumerate() {
        let strata: Vec<_> =
            sample.iter().map(|&y| (margins[0].cdf(y).unwrap() * 10.0) as usize).collect();
        assert_eq!(strata, [stratum, 9 - stratum]);
    }
}

#[rstest]
fn joint_samples_have_the_correlation_of_the_errors(#[values(-0.8, 0.0, 0.8)] correlation: f64) {
    let ((x, first), (_, noise)) =
        (linear(4000, 0.0..10.0, 1.0, 1), linear(4000, 0.0..1.0, 0.0, 2));
    let own = (1.0 - correlation * correlation).sqrt();
    let second =
        (0..4000).map(|i| x[i] + correlation * (first[i] - x[i]) + own * noise[i]).collect();
    let fit =
        JointEasyUq::fit(&[x.clone(), x], &[first, second], EasyUqConfig::new(), Smoothing::Off)
            .unwrap();
    let samples = fit.samples(&[5.0, 5.0], 2000, 0).unwrap();
    let moment =
        |a: usize, b: usize| samples.iter().map(|s| (s[a] - 5.0) * (s[b] - 5.0)).sum::<f64>();
    close(moment(0, 1) / (moment(0, 0) * moment(1, 1)).sqrt(), correlation, 0.07);
}
