//! Blends that earlier releases stored, against what those releases forecast with them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use easyuq::{Blend, JointBlend, Predictive, Stored};

use crate::support::close;

fn path(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures/released", name].iter().collect()
}

/// What it tells of itself, and nine answers at each of nine outputs within its range and beyond.
fn answers(blend: &Blend) -> Vec<f64> {
    let (range, told) = (blend.output_range(), blend.validation());
    let mut all = vec![blend.rows() as f64, told.crps, told.coverage, blend.is_smooth().into()];
    all.extend(blend.weights().map(|part| part.1).chain([blend.climatology().mean()]));
    for share in [-2.0, -0.1, 0.0, 0.13, 0.5, 0.77, 1.0, 1.2, 9.0] {
        // A blend with features reads a number and the place of a category, which may be missing.
        let features = [share, if share > 1.0 { f64::NAN } else { (3.0 * share).floor() }];
        let output = range.start() + share * (range.end() - range.start());
        let forecast = blend.predict_with(output, &features).unwrap();
        all.extend([0.002, 0.05, 0.3, 0.5, 0.95].map(|level| forecast.quantile(level).unwrap()));
        all.extend([forecast.mean(), forecast.cdf(3.0).unwrap(), forecast.crps(4.0).unwrap()]);
        all.push(forecast.log_score(4.0).unwrap().unwrap_or(0.0));
    }
    all
}

/// A sample's answers, as it is and after being saved again.
fn answers_of(name: &str) -> [Vec<f64>; 2] {
    fn twice<T: Stored>(value: T, ask: impl Fn(&T) -> Vec<f64>) -> [Vec<f64>; 2] {
        [ask(&value), ask(&T::from_bytes(&value.to_bytes().unwrap()).unwrap())]
    }
    if name.starts_with("joint") {
        twice(JointBlend::load(path(name)).unwrap(), |joint| {
            let samples = joint.samples(&[2.0, 5.0, 7.0], 4, 0).unwrap().concat();
            joint.columns().iter().flat_map(answers).chain(samples).collect()
        })
    } else if name.ends_with(".json") {
        twice(serde_json::from_slice(&std::fs::read(path(name)).unwrap()).unwrap(), answers)
    } else {
        twice(Blend::load(path(name)).unwrap(), answers)
    }
}

#[test]
fn every_sample_keeps_its_forecasts() {
    for version in ["answers-v1.json", "answers-v2.json", "answers-features-v2.json"] {
        let recorded: BTreeMap<String, Vec<f64>> =
            serde_json::from_slice(&std::fs::read(path(version)).unwrap()).unwrap();
        assert!(recorded.len() >= 3);
        for (name, recorded) in recorded {
            for found in answers_of(&name) {
                assert_eq!(found.len(), recorded.len(), "{name}");
                found.iter().zip(&recorded).for_each(|(&found, &then)| close(found, then, 1e-9));
            }
        }
    }
}
