//! Blends that earlier releases stored, against what those releases forecast with them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use easyuq::{Blend, JointBlend, Online, Predictive, Rows, Stored};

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

/// A blend whose ends give way, one of two columns with a guarantee, a joint one, and an online one that goes on learning.
#[test]
fn blends_of_version_3_and_online_ones_keep_their_forecasts() {
    let rows = |times: std::ops::Range<u32>| {
        let x: Vec<f64> = times.clone().map(|time| f64::from(time * 37 % 101) / 10.0).collect();
        let y: Vec<f64> = times
            .clone()
            .zip(&x)
            .map(|(time, x)| x + f64::from(time % 7) + f64::from(time * time).sin())
            .collect();
        Rows::new(&x, &y).unwrap().with_times(&Vec::from_iter(times)).unwrap()
    };
    let (guaranteed, mut online) = (
        Blend::load(path("guaranteed-v3.euq")).unwrap(),
        Online::load(path("online-v1.euq")).unwrap(),
    );
    let before = online.predict(5.0, 150.0);
    assert_eq!(online.update(&rows(140..160)).unwrap().learned, 10);
    let forecasts = [guaranteed.predict_from::<f32>(&[4.0, 7.0], &[]), before];
    let mut found = forecasts
        .map(|each| [0.05, 0.5, 0.95].map(|level| each.as_ref().unwrap().quantile(level).unwrap()))
        .concat();
    found.extend(["counts-v3.euq", "joint-v3.euq"].into_iter().flat_map(answers_of).flatten());
    let recorded: Vec<f64> =
        serde_json::from_slice(&std::fs::read(path("answers-v3.json")).unwrap()).unwrap();
    assert_eq!(found.len(), recorded.len());
    found.iter().zip(&recorded).for_each(|(&found, &then)| close(found, then, 1e-9));
}
