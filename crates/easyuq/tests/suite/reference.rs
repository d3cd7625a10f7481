//! Cases computed from the paper's formulas with SciPy.

use easyuq::{EasyUq, EasyUqConfig, Kernel, KernelSearch, Predictive};
use rstest::rstest;
use serde_json::Value;

use crate::support::close;

fn numbers(value: &Value) -> Vec<f64> {
    serde_json::from_value(value.clone()).unwrap()
}

fn load(name: &str) -> (Value, EasyUq) {
    let cases: Value = serde_json::from_str(include_str!("../fixtures/small_cases.json")).unwrap();
    let case = cases[name].clone();
    let (x, y) = (numbers(&case["x"]), numbers(&case["y"]));
    let fit = match &case["weight"] {
        Value::Null => EasyUq::fit(&x, &y),
        weights => EasyUqConfig::new().fit_weighted(&x, &y, &numbers(weights)),
    };
    (case, fit.unwrap())
}

fn new_cases(case: &Value) -> impl Iterator<Item = (usize, (f64, f64))> {
    numbers(&case["new_x"]).into_iter().zip(numbers(&case["new_y"])).enumerate()
}

#[rstest]
#[case("continuous")]
#[case("ties_and_weights")]
fn discrete_forecasts_agree(#[case] name: &str) {
    let (case, fit) = load(name);
    assert_eq!(fit.thresholds(), numbers(&case["thresholds"]));
    for (index, (x, y)) in new_cases(&case) {
        let forecast = fit.predict(x).unwrap();
        for (&threshold, expected) in fit.thresholds().iter().zip(numbers(&case["cdf"][index])) {
            close(forecast.cdf(threshold).unwrap(), expected, 1e-12);
        }
        let quantiles =
            numbers(&case["levels"]).into_iter().map(|level| forecast.quantile(level).unwrap());
        assert_eq!(quantiles.collect::<Vec<_>>(), numbers(&case["quantiles"][index]));
        close(forecast.crps(y).unwrap(), numbers(&case["crps"])[index], 1e-12);
    }
}

#[test]
fn smooth_forecasts_agree() {
    let (case, fit) = load("continuous");
    let kernels = case["smooth"].as_array().unwrap();
    assert_eq!(kernels.len(), 7);
    for smooth in kernels {
        let nu = smooth["nu"].as_f64().unwrap_or(f64::INFINITY);
        let kernel = Kernel::new(nu, smooth["h"].as_f64().unwrap()).unwrap();
        for (index, (x, y)) in new_cases(&case) {
            let expected = |name: &str| numbers(&smooth[name])[index];
            let forecast = fit.predict(x).unwrap().smooth(kernel);
            close(forecast.log_score(y).unwrap().unwrap(), expected("logs"), 1e-10);
            close(forecast.cdf(y).unwrap(), expected("cdf_at_new_y"), 1e-10);
            close(forecast.crps(y).unwrap(), expected("crps"), 1e-8);
            for (level, quantile) in
                numbers(&case["levels"]).into_iter().zip(numbers(&smooth["quantiles"][index]))
            {
                close(forecast.quantile(level).unwrap(), quantile, 1e-8);
            }
            let censored = forecast.censored(0.0, f64::INFINITY).unwrap();
            close(censored.crps(y).unwrap(), expected("crps_censored_at_zero"), 1e-8);
        }
    }
}

#[test]
fn one_fit_search_agrees() {
    let (case, fit) = load("continuous");
    let choice = KernelSearch::new().one_fit(&fit).unwrap();
    assert_eq!(choice.trials().len(), 7);
    for (trial, expected) in choice.trials().iter().zip(case["one_fit"].as_array().unwrap()) {
        close(trial.kernel.bandwidth(), expected["h"].as_f64().unwrap(), 1e-5);
        close(trial.score, expected["criterion"].as_f64().unwrap(), 1e-8);
        assert!(choice.score() <= trial.score);
    }
}
