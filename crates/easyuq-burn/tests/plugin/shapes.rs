//! Outputs of any rank, masks, weights and samples.

use burn::prelude::*;
use easyuq::{EasyUqConfig, Predictive};
use easyuq_burn::{EasyUqHead, HeadConfig, Observed};
use rand::RngExt;

use crate::values;

/// `[rows, 2, 3, 4]`, with an offset of 100 in the second channel.
pub fn images(rows: usize, seed: u64) -> (Tensor<4>, Tensor<4>) {
    let mut rng = easyuq::seeded_rng(seed);
    let x: Vec<f32> = (0..rows * 24).map(|_| rng.random_range(0.0..5.0)).collect();
    let y = x
        .iter()
        .enumerate()
        .map(|(at, x)| x + rng.random::<f32>() + (at / 12 % 2 * 100) as f32)
        .collect();
    [x, y]
        .map(|values| Tensor::from_data(TensorData::new(values, [rows, 2, 3, 4]), &Device::flex()))
        .into()
}

#[test]
fn each_element_is_served_by_the_fit_of_its_own_axes() {
    let (x, y) = images(30, 1);
    let (xs, ys) = (values(x.clone()), values(y.clone()));
    type FitOf = fn(usize) -> usize;
    let fits: [(&[usize], FitOf); 4] = [
        (&[], |at| at % 24),
        (&[2, 3], |at| at / 12 % 2),
        (&[0, 2], |at| at / 12 % 2 * 4 + at % 4),
        (&[1, 2, 3], |_| 0),
    ];
    for (shared, fit_of) in fits {
        let head =
            HeadConfig::new().with_shared_axes(shared).calibrate(x.clone(), y.clone()).unwrap();
        let forecasts = head.forecast(x.clone()).unwrap();
        let quantiles = forecasts.quantiles(&[0.2, 0.7]).unwrap();
        assert_eq!(
            (quantiles.dims(), head.fit().unwrap().columns().len()),
            ([30, 2, 3, 4, 2], fit_of(23) + 1)
        );
        let (quantiles, samples) = (values(quantiles), values(forecasts.samples(3, 0).unwrap()));
        for at in (0..720).step_by(37) {
            let own = (0..720).filter(|&other| fit_of(other) == fit_of(at));
            let (outputs, targets): (Vec<f32>, Vec<f32>) =
                own.map(|other| (xs[other], ys[other])).unzip();
            let expected =
                easyuq::EasyUq::fit(&outputs, &targets).unwrap().predict(xs[at].into()).unwrap();
            assert_eq!(f64::from(quantiles[2 * at + 1]), expected.quantile(0.7).unwrap());
            assert!(expected.values().contains(&samples[3 * at + 2].into()));
        }
    }
}

#[test]
fn shared_axes_may_change_size_and_the_layout_is_saved() {
    let ((x, y), folder) = (images(20, 2), tempfile::tempdir().unwrap());
    let path = folder.path().join("head.bpk");
    HeadConfig::blend()
        .with_shared_axes(&[2, 3])
        .calibrate(x.clone(), y.clone())
        .unwrap()
        .save_file(&path)
        .unwrap();
    let head = EasyUqHead::uncalibrated(&Device::flex()).try_load_file(&path).unwrap();
    let means = values(
        head.forecast(Tensor::<4>::ones([1, 2, 1, 1], &Device::flex())).unwrap().mean().unwrap(),
    );
    assert!((means[0] - 1.5).abs() < 0.1 && (means[1] - 101.5).abs() < 0.1, "{means:?}");
    let error = head.forecast(x.clone().narrow(1, 0, 1)).unwrap_err().to_string();
    assert_eq!(error, "outputs have shape [20, 1, 3, 4], but must have shape [20, 2, any, any]");
    assert!(
        HeadConfig::new()
            .with_shared_axes(&[4])
            .calibrate(x, y)
            .unwrap_err()
            .to_string()
            .contains("shared axis is 4")
    );
}

#[test]
fn masks_weights_and_integers_reach_the_fit() {
    let device = Device::flex();
    let outputs =
        Tensor::<2>::from_floats([[1.0, 1.0], [1.0, f32::NAN], [1.0, 1.0], [1.0, 1.0]], &device);
    let targets = Tensor::<2, Int>::from_ints([[0, 10], [4, -1], [8, 20], [99, 99]], &device);
    let observed = Observed::new(outputs, targets.clone()).unwrap();
    let error = HeadConfig::new().calibrate_batches([observed.clone()]).unwrap_err();
    assert_eq!(error.to_string(), "outputs hold NaN in row 1, column 1, but must be finite");
    let weights = Tensor::<1>::from_floats([3.0, 1.0, 1.0, 0.0], &device);
    let observed = observed.with_mask(targets.greater_equal_elem(0)).unwrap();
    assert!(observed.clone().with_weights(-weights.clone()).is_err());
    let head =
        HeadConfig::new().calibrate_batches([observed.with_weights(weights).unwrap()]).unwrap();
    let forecasts = head.forecast(Tensor::<2>::ones([1, 2], &device)).unwrap();
    let expected =
        EasyUqConfig::new().fit_weighted(&[1.0; 3], &[0.0, 4.0, 8.0], &[3.0, 1.0, 1.0]).unwrap();
    assert_eq!(forecasts.distribution(0, 0).unwrap().mean(), expected.predict(1.0).unwrap().mean());
    assert_eq!(values(forecasts.mean().unwrap()), [2.4, 12.5]);
}

#[test]
fn a_sample_is_bounded_even_and_the_same_at_any_batch_size() {
    let outputs = Tensor::<1, Int>::arange(0..60_000, &Device::flex()).float().reshape([600, 100]);
    let kept = |batches: usize, seed: u64| {
        let batches = outputs
            .clone()
            .chunk(batches, 0)
            .into_iter()
            .map(|batch| Observed::new(batch.clone(), batch).unwrap());
        let head = HeadConfig::new()
            .with_shared_axes(&[1])
            .with_sample(500, seed)
            .calibrate_batches(batches)
            .unwrap();
        head.fit().unwrap().columns()[0].fit().thresholds().to_vec()
    };
    let sample = kept(1, 7);
    assert!(sample.len() == 500 && sample == kept(25, 7) && sample != kept(1, 8));
    assert!([125, 250, 375].iter().all(|&rank| (sample[rank] / 120.0 - rank as f64).abs() < 35.0));
}
