//! Input that is refused, and awkward input that works.

use easyuq::{
    Discrete, EasyUq, EasyUqConfig, Error, Forecaster, Gaussian, Kernel, Predictive, Smoothing,
};
use rstest::rstest;

use crate::support::{close, gamma};

#[rstest]
#[case(&[1.0, f64::NAN], &[1.0, 2.0], &[1.0, 1.0], "outputs[1] is NaN, but must be finite")]
#[case(&[1.0, 2.0], &[f64::INFINITY, 2.0], &[1.0, 1.0], "outcomes[0] is inf, but must be finite")]
#[case(&[1.0, 2.0], &[1.0, 2.0], &[1.0, -0.5], "weights[1] is -0.5, but must not be negative")]
#[case(&[1.0, 2.0], &[1.0, 2.0], &[f64::NAN, 1.0], "weights[0] is NaN, but must be finite")]
#[case(&[1.0, 2.0], &[1.0], &[1.0, 1.0], "outcomes has length 1, but must have length 2")]
#[case(&[1.0, 2.0], &[1.0, 2.0], &[1.0], "weights has length 1, but must have length 2")]
#[case(&[], &[], &[], "there are no outputs")]
#[case(&[1.0], &[1.0], &[0.0], "there are no rows with a positive weight")]
fn bad_rows_are_named(
    #[case] x: &[f64],
    #[case] y: &[f64],
    #[case] weights: &[f64],
    #[case] message: &str,
) {
    assert_eq!(EasyUqConfig::new().fit_weighted(x, y, weights).unwrap_err().to_string(), message);
}

#[test]
fn every_distribution_refuses_bad_arguments() {
    let atoms = Discrete::ensemble(&[1.0, 2.0]).unwrap();
    let gaussian = Gaussian::new(0.0, 1.0).unwrap();
    let all: [Box<dyn Predictive>; 5] = [
        Box::new(atoms.clone().smooth(Kernel::new(3.0, 1.0).unwrap())),
        Box::new(atoms),
        Box::new(gaussian),
        Box::new(gaussian.censored(0.0, 1.0).unwrap()),
        Box::new(easyuq::Mixture::equal(vec![gaussian, gaussian]).unwrap()),
    ];
    for forecast in all {
        for level in [-0.1, 1.5, f64::NAN] {
            assert!(matches!(
                forecast.quantile(level),
                Err(Error::OutOfRange { name: "level", .. })
            ));
            assert!(forecast.interval(level).is_err());
        }
        for outcome in [f64::NAN, f64::INFINITY] {
            assert!(forecast.crps(outcome).is_err() && forecast.log_score(outcome).is_err());
        }
        assert!(forecast.cdf(f64::NAN).is_err() && forecast.survival(f64::NAN).is_err());
        assert!(forecast.threshold_weighted_crps(0.0, 2.0, 1.0).is_err());
        assert_eq!(forecast.cdf(f64::INFINITY), Ok(1.0));
        assert_eq!(forecast.cdf(f64::NEG_INFINITY), Ok(0.0));
    }
}

#[test]
fn bad_kernels_are_refused() {
    for bandwidth in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(
            Kernel::new(2.0, bandwidth),
            Err(Error::OutOfRange { name: "bandwidth", .. })
        ));
    }
    assert!(Kernel::new(1.0, 1.0).is_err() && Kernel::new(f64::NAN, 1.0).is_err());
}

#[test]
fn a_batch_names_its_first_bad_case() {
    let fit = EasyUq::fit(&[1.0], &[1.0]).unwrap();
    let mut outputs = vec![f64::NAN; 5000];
    outputs[..2400].fill(0.0);
    let error = fit.map_forecasts(&outputs, |_, forecast| Ok(forecast.mean())).unwrap_err();
    assert_eq!(error.to_string(), "case 2400: output is NaN, but must be finite");
}

#[test]
fn ties_pool_by_weight() {
    let x = [0.0_f32, 1.0, 1.0, 2.0, 3.0];
    let fit = EasyUq::fit(&x, &[0.0_f32, 0.0, 1.0, 0.0, 1.0]).unwrap();
    for (x, mean) in x.into_iter().zip([0.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 3.0, 1.0]) {
        close(fit.predict(x.into()).unwrap().mean(), mean, 1e-15);
    }
    let zeros = EasyUq::fit(&[-0.0, 0.0], &[1.0, 3.0]).unwrap();
    assert_eq!(zeros.predict(0.0).unwrap().cumulative(), [0.5, 1.0]);
}

#[test]
fn degenerate_data_fits() {
    let one = EasyUq::fit(&[2.0], &[5.0]).unwrap();
    assert_eq!(one.predict(-9.0).unwrap().crps(3.5), Ok(1.5));
    for x in [[1.0, 1.0, 1.0], [3.0, 2.0, 1.0]] {
        let fit = EasyUq::fit(&x, &[1.0, 2.0, 6.0]).unwrap();
        assert_eq!(fit.predict(2.5).unwrap(), fit.climatology());
        assert!(fit.smooth().unwrap().kernel().is_some());
    }
    let constant = EasyUq::fit(&[1.0, 2.0], &[4.0, 4.0]).unwrap();
    assert_eq!(constant.clone().smooth().unwrap_err(), Error::ConstantOutcome { value: 4.0 });
    assert_eq!(Smoothing::Auto.apply(constant).unwrap().kernel(), None);
}

#[rstest]
fn results_follow_the_unit_and_origin(
    #[values((1e-9, 0.0), (1e9, 0.0), (1.0, -1e4), (1e-290, 0.0), (1e290, 0.0))] change: (f64, f64),
) {
    let (unit, origin) = change;
    let (x, y) = gamma(300, 1);
    let moved: Vec<f64> = y.iter().map(|y| unit * y + origin).collect();
    let plain = EasyUq::fit(&x, &y).unwrap().smooth().unwrap().predict(4.0).unwrap();
    let forecast = EasyUq::fit(&x, &moved).unwrap().smooth().unwrap().predict(4.0).unwrap();
    let outcome = unit * 7.0 + origin;
    close(forecast.crps(outcome).unwrap() / unit, plain.crps(7.0).unwrap(), 1e-5);
    close((forecast.quantile(0.9).unwrap() - origin) / unit, plain.quantile(0.9).unwrap(), 1e-5);
    let log_score = forecast.log_score(outcome).unwrap().unwrap() - unit.ln();
    close(log_score, plain.log_score(7.0).unwrap().unwrap(), 1e-5);
}

#[test]
fn extreme_magnitudes_stay_finite() {
    let extremes = [-1.7e308, 1.7e308];
    let fit = EasyUqConfig::new().fit_weighted(&extremes, &extremes, &[1e308, 5e-324]).unwrap();
    let forecast = fit.predict(0.0).unwrap();
    assert_eq!((forecast.cumulative(), forecast.mean()), (&[0.5, 1.0][..], 0.0));
    assert_eq!(forecast.crps(0.0), Ok(0.85e308));
    close(forecast.smooth(Kernel::new(2.0, 1.0).unwrap()).crps(0.0).unwrap(), 0.85e308, 1e-9);
}
