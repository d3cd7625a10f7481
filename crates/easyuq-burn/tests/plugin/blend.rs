//! The blend as a head, alone and cross-fitted.

use burn::prelude::*;
use easyuq::{Blend, BlendConfig, Predictive};
use easyuq_burn::{CrossFitting, CrossHead, EasyUqHead, Folds, HeadConfig};

use crate::support::{Batch, rows};
use crate::{column, values};

#[test]
fn each_column_is_the_librarys_blend_and_survives_saving() {
    let (device, folder) = (Device::flex(), tempfile::tempdir().unwrap());
    let batch = Batch::new(&rows(120, 1), &device);
    let outputs = batch.features.narrow(1, 0, 2);
    let targets = Tensor::cat(vec![batch.targets.clone(), batch.targets * 50.0], 1);
    let path = folder.path().join("head.bpk");
    EasyUqHead::blend(outputs.clone(), targets.clone()).unwrap().save_file(&path).unwrap();
    let head = EasyUqHead::uncalibrated(&device).try_load_file(&path).unwrap();
    let forecasts = head.forecast(outputs.clone()).unwrap();
    for column in 0..2 {
        let [x, y] = [&outputs, &targets].map(|tensor| values(tensor.clone().narrow(1, column, 1)));
        let expected = Blend::fit(&x, &y).unwrap();
        assert_eq!(
            forecasts.distribution(7, column).unwrap(),
            expected.predict(x[7].into()).unwrap()
        );
        assert_eq!(head.blended().unwrap().columns()[column].validation(), expected.validation());
    }
    assert_eq!(forecasts.samples(5, 0).unwrap().dims(), [120, 2, 5]);
    assert!(
        values(forecasts.log_score(targets.clone()).unwrap()).iter().all(|score| score.is_finite())
    );
    assert!(head.fit().unwrap_err().to_string().contains("`blended`"));
    let falling = easyuq::EasyUqConfig::new().with_direction(easyuq::Direction::Decreasing);
    assert!(HeadConfig::blend().with_fit(falling).calibrate(outputs, targets).is_err());
}

#[test]
fn cross_fitting_blends_the_out_of_fold_outputs() {
    let (device, folder) = (Device::flex(), tempfile::tempdir().unwrap());
    let (x, y): (Vec<f64>, Vec<f64>) =
        rows(90, 2).iter().map(|row| (f64::from(row.0[0]), f64::from(row.1))).unzip();
    let fitting = CrossFitting::new(Folds::random(90, 3, 0).unwrap()).with_device(&device);
    let predict = |offset: &f64, rows: &[usize]| {
        Ok(rows.iter().map(|&row| x[row] + offset).collect::<Vec<_>>())
    };
    let fitted = (fitting.clone().with_blend(BlendConfig::new()))
        .run(&y, |fold, _| Ok(fold as f64 / 8.0), predict)
        .unwrap();
    let expected = Blend::fit(&fitting.out_of_fold(&fitted.models, predict).unwrap(), &y).unwrap();
    let path = folder.path().join("cross.bpk");
    fitted.head.save_file(&path).unwrap();
    let head = CrossHead::uncalibrated(&device).try_load_file(&path).unwrap();
    let found = head.forecast(&[0.25, 0.75].map(|output| column(&[output], &device))).unwrap();
    assert_eq!(values(found.mean().unwrap()), [expected.predict(0.5).unwrap().mean() as f32]);
}
