//! Reference values, and the finite-sample guarantee.

use easyuq::{Forecaster, Predictive, seeded_rng};
use easyuq_conformal::{Lspm, Mondrian, SplitConformal};
use rand::RngExt;

/// Computed with SciPy from the full hat matrix.
#[test]
fn the_lspm_agrees_with_the_reference() {
    let case: serde_json::Value = serde_json::from_str(include_str!("lspm.json")).unwrap();
    let numbers =
        |value: &serde_json::Value| serde_json::from_value::<Vec<f64>>(value.clone()).unwrap();
    let fit = Lspm::fit(&numbers(&case["x"]), &numbers(&case["y"])).unwrap();
    for (index, x) in numbers(&case["new_x"]).into_iter().enumerate() {
        let (forecast, expected) = (fit.predict(x).unwrap(), numbers(&case["lspm"][index]));
        assert_eq!(forecast.values().len(), expected.len());
        assert!(forecast.values().iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-8));
        let bandwidth = fit.clone().smooth().predict(x).unwrap().kernel().bandwidth();
        assert!((bandwidth - easyuq::silverman_bandwidth(&expected).unwrap()).abs() < 1e-8);
    }
}

#[test]
fn the_lspm_copes_with_constant_outputs_and_full_leverage() {
    let constant = Lspm::fit(&[0.1; 3], &[1.0, 2.0, 6.0]).unwrap().atoms(9.0).unwrap();
    assert!(constant.iter().zip([1.0, 2.0, 6.0]).all(|(a, b)| (a - b).abs() < 1e-12));
    let lever = Lspm::fit(&[0.0, 0.0, 0.0, 1.0], &[1.0, 2.0, 3.0, 4.0]).unwrap();
    assert!((lever.atoms(-1.0).unwrap()[3] - 0.0).abs() < 1e-12);
    assert!(Lspm::fit(&[1.0, 2.0], &[1.0, 2.0]).is_err());
}

/// Among exchangeable residuals each is equally likely to be the new one, so counting is exact.
#[test]
fn intervals_cover_the_promised_number_of_ranks() {
    for (rows, coverage, covered) in
        [(24, 0.28, 7), (19, 0.9, 18), (10, 0.9, 10), (8, 0.9, 9), (5, 1.0, 6), (5, 0.0, 0)]
    {
        let residuals: Vec<f64> =
            (1..=rows + 1).map(|rank| f64::from(rank * (1 - 2 * (rank % 2)))).collect();
        let covers = |&new: &usize| {
            let others = [&residuals[..new], &residuals[new + 1..]].concat();
            let interval =
                SplitConformal::try_from(others).unwrap().interval(0.0, coverage).unwrap();
            assert_eq!(interval.width().is_infinite(), covered > rows);
            interval.contains(residuals[new])
        };
        assert_eq!((0..residuals.len()).filter(covers).count(), covered as usize);
    }
}

#[test]
fn mondrian_bins_cover_where_one_bin_does_not() {
    let mut rng = seeded_rng(0);
    let mut pairs = |range: std::ops::Range<f64>| -> (Vec<f64>, Vec<f64>) {
        let pair = |_| {
            let x = rng.random_range(range.clone());
            (x, x + x * rng.sample::<f64, _>(rand_distr::StandardNormal))
        };
        (0..5000).map(pair).unzip()
    };
    let ((x, y), (high_x, high_y)) = (pairs(0.0..10.0), pairs(8.0..10.0));
    let coverage = |bins| {
        Mondrian::fit(&x, &y, bins)
            .unwrap()
            .evaluate(&high_x, &high_y, 0.9)
            .unwrap()
            .coverage()
            .share
    };
    assert!(coverage(1) < 0.78 && (coverage(5) - 0.9).abs() < 0.025);
    assert_eq!(
        Mondrian::fit(&x, &y, 1).unwrap().predict(3.0),
        SplitConformal::fit(&x, &y).unwrap().predict(3.0)
    );
    assert_eq!(Mondrian::fit(&[1.0, 1.0, 1.0, 2.0], &[0.0; 4], 9).unwrap().edges(), [2.0]);
    assert!(
        Mondrian::fit_with_edges(&x, &y, &[5.0, 50.0])
            .unwrap_err()
            .to_string()
            .starts_with("bin is 2")
    );
}

#[test]
fn the_chosen_kernel_reaches_its_stated_score() {
    let outcomes: Vec<f64> = (0..80).map(|row| f64::from(row).sin().powi(3)).collect();
    let (calibration, validation) = outcomes.split_at(40);
    let fit = SplitConformal::fit(&[1.0; 40], calibration).unwrap();
    let choice = fit.choose_kernel(calibration, &[1.1; 40], validation).unwrap();
    let forecast = fit.predict(1.1).unwrap().smooth(choice.kernel());
    let score =
        validation.iter().map(|&y| forecast.log_score(y).unwrap().unwrap()).sum::<f64>() / 40.0;
    assert!((score - choice.score()).abs() < 1e-10);
}
