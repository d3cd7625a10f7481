//! Saving and loading.

use easyuq::{
    Calibrated, Direction, EasyUq, EasyUqConfig, FileError, JointEasyUq, Kernel, Predictive,
    Stored, write_atomically,
};

use crate::support::{close, gamma};

fn model() -> Calibrated {
    let (x, y) = gamma(60, 1);
    let weights: Vec<f64> = x.iter().map(|x| x.sin().abs()).collect();
    let negated: Vec<f64> = x.iter().map(|x| -x).collect();
    let config = EasyUqConfig::new().with_direction(Direction::Decreasing);
    Calibrated::new(
        config.fit_weighted(&negated, &y, &weights).unwrap(),
        Some(Kernel::gaussian(0.7).unwrap()),
    )
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(bytes.len() - 4);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[test]
fn a_loaded_fit_predicts_the_same_bits() {
    let (model, folder) = (model(), tempfile::tempdir().unwrap());
    let path = folder.path().join("model.euq");
    model.save(&path).unwrap();
    let from_json: Calibrated =
        serde_json::from_str(&serde_json::to_string(&model).unwrap()).unwrap();
    for loaded in [Calibrated::load(&path).unwrap(), from_json] {
        for output in [-11.0, -7.3, -2.0, 1.0] {
            assert_eq!(loaded.predict(output), model.predict(output));
        }
    }
}

/// Each sample is fitted on x = [0, 1, 1, 2, 3] and y = [0, 0, 1, 0, 1].
#[test]
fn version_1_files_open() {
    let fit = EasyUq::from_bytes(include_bytes!("../fixtures/fit-v1.euq")).unwrap();
    close(fit.predict(1.5).unwrap().mean(), 1.0 / 3.0, 1e-15);
    let smooth = Calibrated::from_bytes(include_bytes!("../fixtures/calibrated-v1.euq")).unwrap();
    assert_eq!(smooth.kernel(), Some(Kernel::new(3.0, 0.5).unwrap()));
    assert_eq!(smooth.fit().predict(2.5), fit.predict(2.5));
    let joint = JointEasyUq::from_bytes(include_bytes!("../fixtures/joint-v1.euq")).unwrap();
    assert_eq!(joint.samples(&[0.0, 3.0], 1, 0).unwrap(), [[0.0, 1.0]]);
}

/// What the samples of blends forecast at one output inside their range and one outside.
fn answers(blend: &easyuq::Blend) -> Vec<f64> {
    let answers = |output| {
        let forecast = blend.predict(output).unwrap();
        [forecast.quantile(0.05), forecast.quantile(0.7), forecast.crps(4.0)].map(Result::unwrap)
    };
    [3.0, 12.0].into_iter().flat_map(answers).collect()
}

/// The answers were recorded with the samples: a weighted, bounded blend, and two columns of which one is discrete.
#[test]
fn version_1_blends_open_and_keep_their_forecasts() {
    let path =
        |name| std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
    let blend = easyuq::Blend::load(path("blend-v1.euq")).unwrap();
    let joint = easyuq::JointBlend::load(path("joint-blend-v1.euq")).unwrap();
    let found: Vec<f64> = joint.columns().iter().chain([&blend]).flat_map(answers).collect();
    let recorded: Vec<f64> =
        serde_json::from_slice(&std::fs::read(path("blends-v1.json")).unwrap()).unwrap();
    assert_eq!(found.len(), recorded.len());
    found.into_iter().zip(recorded).for_each(|(found, recorded)| close(found, recorded, 1e-9));
}

#[test]
fn every_truncation_and_every_flipped_byte_is_an_error() {
    let (bytes, mut opened) = (model().to_bytes().unwrap(), 0);
    for at in 1..bytes.len() {
        assert!(matches!(Calibrated::from_bytes(&bytes[..at]), Err(FileError::Truncated { .. })));
        for flip in [0x01, 0x80, 0xFF] {
            let mut damaged = bytes.clone();
            damaged[at] ^= flip;
            assert!(Calibrated::from_bytes(&damaged).is_err());
            // Under a matching checksum some damage is just other rows, which must still forecast soundly.
            if let Ok(loaded) = Calibrated::from_bytes(&with_checksum(damaged)) {
                let forecast = loaded.unsmoothed().predict(-4.0).unwrap();
                let quantiles = [0.0, 0.3, 0.9, 1.0].map(|level| forecast.quantile(level).unwrap());
                assert!(
                    quantiles.is_sorted() && quantiles.iter().all(|end| end.is_finite()),
                    "{at}"
                );
                assert!(forecast.atoms().all(|(_, mass)| (0.0..=1.0).contains(&mass)), "{at}");
                opened += 1;
            }
        }
    }
    assert!(0 < opened && opened < 3 * (bytes.len() - 40), "{opened}");
}

#[test]
fn foreign_newer_and_oversized_files_say_so() {
    let bytes = model().to_bytes().unwrap();
    assert!(matches!(Calibrated::from_bytes(b"x,y\n1,2\n"), Err(FileError::NotEasyUq)));
    assert!(matches!(EasyUq::from_bytes(&bytes), Err(FileError::WrongKind { .. })));
    let mut newer = bytes.clone();
    newer[24] = 2;
    assert!(matches!(
        Calibrated::from_bytes(&newer),
        Err(FileError::Newer { found: 2, supported: 1 })
    ));
    let mut oversized = bytes;
    oversized[37..45].copy_from_slice(&[0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0x7F]);
    assert!(matches!(
        Calibrated::from_bytes(&with_checksum(oversized)),
        Err(FileError::Damaged(_))
    ));
    assert!(EasyUq::load("no/such.euq").unwrap_err().to_string().starts_with("no/such.euq: "));
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    std::fs::write(&path, "old").unwrap();
    let result = write_atomically(&path, |file| {
        file.write_all(b"new")?;
        Err(std::io::Error::other("stop"))
    });
    assert!(result.is_err());
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
