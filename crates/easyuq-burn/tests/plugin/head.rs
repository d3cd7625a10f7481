use burn::nn::{BatchNorm, BatchNormConfig, Dropout, DropoutConfig};
use burn::prelude::*;
use burn::tensor::DType;
use easyuq::{EasyUq, Predictive, Smoothing};
use easyuq_burn::{EasyUqHead, Error, HeadConfig};
use rand::RngExt;
use rstest::rstest;

use crate::support::{Batch, Model, loader, rows};
use crate::{column, ndarray, values};

fn gamma(count: usize, seed: u64, device: &Device) -> (Tensor<1>, Tensor<1>) {
    let mut rng = easyuq::seeded_rng(seed);
    let x: Vec<f64> = (0..count).map(|_| rng.random_range(0.0..10.0)).collect();
    let y: Vec<f64> = x
        .iter()
        .map(|x| rng.sample(rand_distr::Gamma::new(x.sqrt(), x.clamp(2.0, 8.0)).unwrap()))
        .collect();
    (column(&x, device), column(&y, device))
}

#[rstest]
fn intervals_cover_the_gamma_simulation(
    #[values(Device::flex(), ndarray())] device: Device,
    #[values(1, 3, 5)] seed: u64,
) {
    let ((x, y), (new_x, new_y)) = (gamma(5000, seed, &device), gamma(10_000, seed + 1, &device));
    let (lower, upper) = EasyUqHead::calibrate(x, y)
        .unwrap()
        .forecast(new_x.clone())
        .unwrap()
        .interval(0.9)
        .unwrap();
    assert_eq!((lower.device(), lower.dtype()), (device, DType::F32));
    let [x, y, lower, upper] = [new_x, new_y, lower, upper].map(values);
    for half in [0.0..10.0, 0.0..5.0, 5.0..10.0] {
        let covered: Vec<bool> = (0..x.len())
            .filter(|&i| half.contains(&x[i]))
            .map(|i| (lower[i]..=upper[i]).contains(&y[i]))
            .collect();
        let share =
            covered.iter().filter(|&&is_covered| is_covered).count() as f64 / covered.len() as f64;
        println!("{half:?}: {share:.3}");
        assert!((0.87..=0.93).contains(&share), "{half:?}: {share}");
    }
}

#[test]
fn tensor_queries_equal_those_of_the_library() {
    let device = Device::flex().autodiff();
    let ((x, y), (new_x, new_y)) = (gamma(300, 3, &device), gamma(4, 4, &device));
    let fit = EasyUq::fit(&values(x.clone()), &values(y.clone())).unwrap().smooth().unwrap();
    let head = HeadConfig::new()
        .with_smoothing(Smoothing::On)
        .calibrate(x.unsqueeze_dim::<2>(1), y)
        .unwrap();
    let forecasts = head.forecast(new_x.clone().require_grad()).unwrap();
    assert!(!forecasts.mean().unwrap().is_require_grad());
    let (quantiles, targets) =
        (values(forecasts.quantiles(&[0.1, 0.7]).unwrap()), values(new_y.clone()));
    for (row, x) in values(new_x).into_iter().enumerate() {
        let (expected, y) = (fit.predict(x.into()).unwrap(), f64::from(targets[row]));
        assert_eq!(forecasts.distribution(row, 0).unwrap(), expected);
        assert_eq!(quantiles[2 * row + 1], expected.quantile(0.7).unwrap() as f32);
        for (found, expected) in [
            (forecasts.mean(), expected.mean()),
            (forecasts.cdf(7.0), expected.cdf(7.0).unwrap()),
            (forecasts.cdf_at(new_y.clone()), expected.cdf(y).unwrap()),
            (forecasts.crps(new_y.clone()), expected.crps(y).unwrap()),
            (forecasts.log_score(new_y.clone()), expected.log_score(y).unwrap().unwrap()),
        ] {
            assert_eq!(values(found.unwrap())[row], expected as f32);
        }
    }
    assert_eq!(values(forecasts.samples(5, 1).unwrap()), values(forecasts.samples(5, 1).unwrap()));
}

#[test]
fn columns_are_fitted_apart_and_sampled_jointly() {
    let (x, y) = gamma(2000, 5, &Device::flex());
    let pair = |column: Tensor<1>| Tensor::stack::<2>(vec![column.clone(), -column], 1);
    let head = EasyUqHead::calibrate(pair(x.clone()), pair(y.clone())).unwrap();
    let forecasts = head.forecast(pair(x.clone().narrow(0, 0, 3))).unwrap();
    let means = values(forecasts.mean().unwrap());
    assert!(means.chunks(2).all(|row| row[0] > 0.0 && (row[0] + row[1]).abs() < 1e-4));
    assert_eq!(forecasts.quantiles(&[0.5; 4]).unwrap().dims(), [3, 2, 4]);
    let samples = forecasts.samples(50, 0).unwrap();
    assert_eq!(samples.dims(), [3, 2, 50]);
    let samples = values(samples);
    let by = |column: usize| {
        (0..50).max_by(|&a, &b| {
            let sign = 1.0 - 2.0 * column as f32;
            (sign * samples[50 * column + a]).total_cmp(&(sign * samples[50 * column + b]))
        })
    };
    assert_eq!(by(0), by(1));
    assert!(matches!(forecasts.log_score(pair(y.narrow(0, 0, 3))), Err(Error::NoDensity)));
}

#[test]
fn wrong_shapes_and_nan_say_which() {
    let device = Device::flex();
    let ones = |rows: usize, columns: usize| Tensor::<2>::ones([rows, columns], &device);
    let message = |result: easyuq_burn::Result<EasyUqHead>| result.unwrap_err().to_string();
    assert_eq!(
        message(EasyUqHead::calibrate(ones(4, 2), ones(4, 1))),
        "targets have shape [4, 1], but must have shape [4, 2]"
    );
    assert_eq!(
        message(EasyUqHead::calibrate(ones(4, 1), ones(3, 1))),
        "targets have shape [3, 1], but must have shape [4, 1]"
    );
    let cube = Tensor::<3>::ones([2, 2, 2], &device);
    assert_eq!(
        message(EasyUqHead::calibrate(cube, ones(2, 2))),
        "targets have shape [2, 2], but must have shape [2, 2, 2]"
    );
    let nan = Tensor::<2>::from_floats([[1.0, 2.0], [3.0, f32::NAN]], &device);
    assert_eq!(
        message(EasyUqHead::calibrate(nan.clone(), ones(2, 2))),
        "outputs hold NaN in row 1, column 1, but must be finite"
    );
    let head = EasyUqHead::calibrate(ones(4, 2), ones(4, 2)).unwrap();
    assert!(matches!(head.forecast(ones(4, 3)), Err(Error::Shape { name: "outputs", .. })));
    assert!(matches!(head.forecast(nan), Err(Error::NotFinite { row: 1, column: 1, .. })));
    assert!(head.forecast(ones(1, 2)).unwrap().distribution(1, 0).is_err());
    assert!(matches!(
        EasyUqHead::uncalibrated(&device).forecast(ones(1, 1)),
        Err(Error::NotCalibrated)
    ));
}

#[derive(Module, Debug)]
struct Noisy {
    norm: BatchNorm,
    dropout: Dropout,
    model: Model,
}

impl Noisy {
    fn forward(&self, features: Tensor<2>) -> Tensor<2> {
        self.model.forward(self.dropout.forward(self.norm.forward(features)))
    }
}

#[rstest]
fn dropout_and_batch_norm_calibrate_the_same_at_any_batch_size(
    #[values(Device::flex(), ndarray())] device: Device,
) {
    let device = device.autodiff();
    let norm = BatchNormConfig::new(8).init(&device);
    let noisy =
        Noisy { norm, dropout: DropoutConfig::new(0.5).init(), model: Model::new(6, &device) };
    let features = Batch::new(&rows(20, 1), &device).features;
    assert_ne!(values(noisy.forward(features.clone())), values(noisy.forward(features)));
    let calibrate = |batch_size| {
        let head = HeadConfig::new().calibrate_model(
            &noisy,
            &*loader(rows(200, 2), batch_size, &device),
            |model, batch| {
                let outputs = model.forward(batch.features);
                assert!(!outputs.is_autodiff());
                (outputs, batch.targets)
            },
        );
        values(
            head.unwrap()
                .forecast(column(&[-0.2, 0.0, 0.2], &device))
                .unwrap()
                .quantiles(&[0.1, 0.9])
                .unwrap(),
        )
    };
    assert_eq!(calibrate(64), calibrate(64));
    assert!(calibrate(64).iter().zip(calibrate(7)).all(|(a, b)| (a - b).abs() < 1e-3));
}
