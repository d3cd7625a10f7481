//! Stored heads keep their answers, and no bytes cause a panic.
//!
//! The samples were exported from models of the generated tables in `samples`: a blend by station, a blend of
//! counts with features, and the paper's method.

use easyuq_runtime::{Error, Head};
use rand::{RngExt, SeedableRng};

const SAMPLES: [&[u8]; 3] = [
    include_bytes!("fixtures/wind-v1.euqc"),
    include_bytes!("fixtures/features-v1.euqc"),
    include_bytes!("fixtures/easyuq-v1.euqc"),
];

fn answers(head: &Head, output: f32) -> Result<[f32; 4], Error> {
    let features = [head.category("station", "valley"), 3.0];
    let forecast = head.group_at(0)?.predict_with(output, &features)?;
    let [lower, upper] = forecast.interval(0.9)?;
    Ok([lower, upper, forecast.mean()?, forecast.cdf(8.0)?])
}

#[test]
fn version_1_keeps_its_answers() {
    let recorded = include_str!("fixtures/answers-v1.txt")
        .split_whitespace()
        .map(|each| each.parse::<f32>().unwrap());
    let found: Vec<f32> = SAMPLES
        .iter()
        .flat_map(|bytes| answers(&Head::from_bytes(bytes).unwrap(), 7.5).unwrap())
        .collect();
    assert_eq!(recorded.clone().count(), found.len());
    // The recorded ones are the exact models', whose intervals are at least 3 wide.
    assert!(
        found.iter().zip(recorded).all(|(found, recorded)| (found - recorded).abs() < 0.015),
        "{found:?}"
    );
}

#[test]
fn bad_questions_are_refused() {
    let [grouped, guided, _] = SAMPLES.map(|bytes| Head::from_bytes(bytes).unwrap());
    assert_eq!(grouped.predict(1.0).err(), Some(Error::NoGroupChosen));
    assert_eq!(grouped.group("moon").err(), Some(Error::UnknownGroup));
    assert_eq!(guided.predict(1.0).err(), Some(Error::Features(2)));
    assert_eq!(answers(&grouped, f32::NAN), Err(Error::NotFinite));
    let forecast = guided.predict_with(1.0, &[f32::NAN, f32::INFINITY]).unwrap();
    assert_eq!([forecast.quantile(1.5), forecast.cdf(f32::NAN)], [Err(Error::OutOfRange); 2]);
    assert_eq!([f32::NEG_INFINITY, f32::INFINITY].map(|at| forecast.cdf(at)), [Ok(0.0), Ok(1.0)]);
    assert_eq!(Head::from_bytes(b"EASYUQC\n\x07\0\0\0").err(), Some(Error::Newer(7)));
}

#[test]
fn damage_is_an_error_and_a_forged_checksum_no_panic() {
    let (mut rng, mut served) = (rand_pcg::Pcg64Mcg::seed_from_u64(0), 0);
    for round in 0..6000 {
        let original = SAMPLES[round % SAMPLES.len()];
        assert!(Head::from_bytes(&original[..rng.random_range(0..original.len())]).is_err());
        let (mut bytes, body) = (original.to_vec(), original.len() - 4);
        for _ in 0..1 << rng.random_range(0..7) {
            // The sizes and the starts are near both ends.
            let (near, far) = (rng.random_range(3..120), rng.random_range(3..body / 4));
            let word = [near, body / 4 - near, far, far][rng.random_range(0..4)];
            let value = [0, 1, u32::MAX, 1 << 31, f32::INFINITY.to_bits(), rng.random()]
                [rng.random_range(0..6)];
            bytes[4 * word..][..4].copy_from_slice(&value.to_le_bytes());
        }
        assert!(bytes == original || Head::from_bytes(&bytes).is_err());
        let checksum = crc32fast::hash(&bytes[..body]);
        bytes[body..].copy_from_slice(&checksum.to_le_bytes());
        if let Ok(found) =
            Head::from_bytes(&bytes).and_then(|head| answers(&head, rng.random_range(-50.0..50.0)))
        {
            assert!(found.iter().all(|each| each.is_finite()));
            served += 1;
        }
    }
    assert!(served > 500, "the forged heads must reach the queries");
}

/// Quantiles and probabilities of a compiled blend of rain with features, within its range and beyond.
fn rain_answers(bytes: &[u8]) -> Vec<f32> {
    let head = Head::from_bytes(bytes).unwrap();
    let at = |(output, site): (f32, &str)| {
        let features = [head.category("site", site), 0.7];
        let forecast = head.predict_with(output, &features).unwrap();
        [forecast.quantile(0.05), forecast.quantile(0.95), forecast.cdf(0.0)].map(Result::unwrap)
    };
    [(-30.0, "a"), (3.0, "c"), (8.0, "unseen"), (40.0, "b")].into_iter().flat_map(at).collect()
}

#[test]
fn compiled_rain_keeps_its_answers() {
    let recorded: Vec<f32> =
        include_str!("fixtures/rain-v1.txt").split(' ').map(|each| each.parse().unwrap()).collect();
    assert_eq!(rain_answers(include_bytes!("fixtures/rain-v1.euqc")), recorded);
}

/// A blend of two columns of counts, with a guarantee. The recorded bounds are the exact model's.
#[test]
fn version_2_keeps_its_bounds() {
    let head = Head::from_bytes(include_bytes!("fixtures/guaranteed-v2.euqc")).unwrap();
    let forecast = head.group_at(0).unwrap().predict_from(&[6.0, 8.0], &[]).unwrap();
    let recorded: Vec<f32> = include_str!("fixtures/guaranteed-v2.txt")
        .trim()
        .split(',')
        .map(|each| each.parse().unwrap())
        .collect();
    assert_eq!([0.8, 0.999].map(|level| forecast.interval(level).unwrap()).concat(), recorded);
}
