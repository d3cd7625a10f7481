//! The blend as a head, alone and cross-fitted.

use burn::prelude::*;
use easyuq::{Blend, BlendConfig, Predictive, Rows};
use easyuq_burn::{CrossFitting, CrossHead, EasyUqHead, Folds, HeadConfig, Observed};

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
    let unsmoothed = easyuq::CrossFitConfig::new().with_smoothing(easyuq::Smoothing::Off);
    let conflicting = fitting.with_blend(BlendConfig::new()).with_config(unsmoothed);
    assert!(
        conflicting
            .run(&y, |_, _| Ok(0.0), predict)
            .unwrap_err()
            .to_string()
            .contains("`with_config`")
    );
    let path = folder.path().join("cross.bpk");
    fitted.head.save_file(&path).unwrap();
    let head = CrossHead::uncalibrated(&device).try_load_file(&path).unwrap();
    let found = head.forecast(&[0.25, 0.75].map(|output| column(&[output], &device))).unwrap();
    assert_eq!(values(found.mean().unwrap()), [expected.predict(0.5).unwrap().mean() as f32]);
}

#[test]
fn cases_and_times_come_from_batches_shared_axes_and_folds() {
    let device = Device::flex();
    let (x, y): (Vec<f64>, Vec<f64>) =
        rows(90, 3).iter().map(|row| (f64::from(row.0[0]), f64::from(row.1))).unzip();
    let (labels, plain) =
        ((0..90).map(|row| row / 3).collect::<Vec<i32>>(), Rows::new(&x, &y).unwrap());
    let told = |rows: easyuq::Result<Rows>| {
        BlendConfig::new().fit_rows(&rows.unwrap()).unwrap().validation()
    };
    let (by_case, by_time) =
        (told(plain.clone().with_cases(&labels)), told(plain.clone().with_times(&labels)));
    assert!(by_case != by_time && by_case != told(Ok(plain)));

    let of = |head: easyuq_burn::Result<EasyUqHead>| {
        head.unwrap().blended().unwrap().columns()[0].validation()
    };
    let batches = [0..40, 40..90].map(|rows| {
        let observed =
            Observed::new(column(&x[rows.clone()], &device), column(&y[rows.clone()], &device));
        (observed.unwrap(), Tensor::<1, Int>::from_ints(&labels[rows], &device))
    });
    let with_cases = batches.clone().map(|(batch, labels)| batch.with_cases(labels).unwrap());
    let with_times = batches.map(|(batch, labels)| batch.with_times(labels).unwrap());
    assert!(
        HeadConfig::blend()
            .calibrate_batches([with_cases[0].clone(), with_times[1].clone()])
            .is_err()
    );
    assert_eq!(of(HeadConfig::blend().calibrate_batches(with_cases)), by_case);
    assert_eq!(of(HeadConfig::blend().calibrate_batches(with_times)), by_time);
    let [outputs, targets] = [&x, &y].map(|all| column(all, &device).reshape([30, 3]));
    assert_eq!(of(HeadConfig::blend().with_shared_axes(&[1]).calibrate(outputs, targets)), by_case);

    let fitting =
        CrossFitting::new(Folds::grouped(&labels, 3, 0).unwrap()).with_blend(BlendConfig::new());
    let outputs = |(): &(), rows: &[usize]| Ok(rows.iter().map(|&row| x[row]).collect::<Vec<_>>());
    assert_eq!(
        fitting.run(&y, |_, _| Ok(()), outputs).unwrap().head.blended().unwrap().validation(),
        by_case
    );
}
