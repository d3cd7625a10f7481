//! Heads that keep learning, carry a guarantee, or take several outputs.

use burn::prelude::*;
use easyuq::{Blend, BlendConfig, Predictive, Rows};
use easyuq_burn::{
    CompiledHead, CrossFitting, EasyUqHead, Folds, HeadConfig, Observed, VectorHead,
};

use crate::support::{Batch, Model, loader, rows};
use crate::{column, values};

/// Outputs, and targets whose spread is the third of these.
fn series() -> [Vec<f64>; 3] {
    let each = |of: fn(f32) -> f32| (0..200_u8).map(|at| of(at.into()).into()).collect();
    [
        each(|at| at * 37.0 % 101.0),
        each(|at| at * 37.0 % 101.0 + (at % 7.0 + 0.5) * (at * at).sin()),
        each(|at| at % 7.0 + 0.5),
    ]
}

fn upper(forecast: easyuq::Result<easyuq::Forecast>) -> Vec<f32> {
    vec![forecast.unwrap().quantile(0.95).unwrap() as f32]
}

#[test]
fn an_updated_head_is_the_hosts_online_blend_and_keeps_learning_once_loaded() {
    let ([x, y, _], device, folder) = (series(), Device::flex(), tempfile::tempdir().unwrap());
    let times: Vec<f64> = (0..200).map(f64::from).collect();
    let part = |rows: std::ops::Range<usize>| {
        let [x, y, times] = [&x, &y, &times].map(|all| column(&all[rows.clone()], &device));
        Observed::new(x, y).unwrap().with_times(times).unwrap()
    };
    HeadConfig::blend()
        .with_online(2)
        .fit(part(0..120))
        .unwrap()
        .save_file(folder.path().join("head.bpk"))
        .unwrap();
    let host = BlendConfig::new()
        .fit_online(&Rows::new(&x, &y).unwrap().with_times(&times).unwrap().with_horizon(3), None)
        .unwrap();
    let mut head =
        EasyUqHead::uncalibrated(&device).try_load_file(folder.path().join("head.bpk")).unwrap();
    let counts = head.update([part(110..150), part(150..200)]).unwrap();
    assert_eq!((counts.seen, counts.learned), (10, 80));
    let forecasts = head.forecast(column(&[50.0], &device)).unwrap();
    assert_eq!(values(forecasts.quantile(0.95).unwrap()), upper(host.predict(50.0, 202.0)));
    assert_eq!(
        values(forecasts.with_times(column(&[230.0], &device)).unwrap().quantile(0.95).unwrap()),
        upper(host.predict(50.0, 230.0))
    );
    assert!(
        head.export().is_ok()
            && HeadConfig::blend().fit(part(0..50)).unwrap().update(part(50..60)).is_err()
    );
}

#[test]
fn a_guarantee_survives_compiling_with_and_without_gradients() {
    let ([x, y, _], config, device) =
        (series(), BlendConfig::new().with_guarantee(true), Device::flex());
    let head = HeadConfig::new()
        .with_blend(config)
        .fit(Observed::new(column(&x, &device), column(&y, &device)).unwrap())
        .unwrap();
    let (new, compiled) = (column(&[3.0, 50.5, 99.0], &device), head.compile().unwrap());
    let exact =
        values(head.forecast(new.clone()).unwrap().quantiles(&[0.001, 0.05, 0.95]).unwrap());
    for new in [new.clone(), new.autodiff().require_grad()] {
        let forecasts = compiled.forward(new).unwrap();
        for (exact, found) in exact
            .chunks(3)
            .zip(values(forecasts.quantiles(&[0.001, 0.05, 0.95]).unwrap()).chunks(3))
        {
            assert!(
                found[0] == f32::NEG_INFINITY
                    && [exact[1] - found[1], found[2] - exact[2]]
                        .iter()
                        .all(|gap| (0.0..0.01).contains(gap))
            );
        }
        let others = [
            values(forecasts.samples(300, 0).unwrap()),
            values(forecasts.mean()),
            values(forecasts.cdf(50.0).unwrap()),
        ];
        assert!(others.concat().iter().all(|value| value.is_finite()));
    }
    let crossed = CrossFitting::new(Folds::random(200, 2, 0).unwrap()).with_blend(config);
    assert!(
        crossed.run(&y, |_, _| Ok(()), |(), rows: &[usize]| Ok(vec![0.0; rows.len()])).is_err()
    );
}

#[test]
fn a_vector_blend_widens_with_its_outputs_spread() {
    let ([x, y, spread], device) = (series(), Device::flex());
    let outputs: Vec<f64> =
        x.iter().zip(&spread).flat_map(|(x, spread)| [x - spread, x + spread]).collect();
    let head = VectorHead::blend(column(&outputs, &device).reshape([200, 2]), column(&y, &device))
        .unwrap();
    let (lower, upper) = head
        .forecast(Tensor::from_floats([[49.5, 50.5], [44.0, 56.0]], &device))
        .unwrap()
        .interval(0.9)
        .unwrap();
    let widths = values(upper - lower);
    assert!(
        widths[1] > 4.0 * widths[0] && head.export().unwrap().distance().crps < 0.002,
        "{widths:?}"
    );
}

#[test]
fn a_hosts_blend_and_a_loader_give_the_same_head_as_tensors() {
    let (device, rows) = (Device::flex(), rows(90, 0));
    let (model, Batch { features, targets }) = (Model::new(4, &device), Batch::new(&rows, &device));
    let outputs = model.forward(features);
    let step =
        |model: &Model, batch: Batch| Observed::new(model.forward(batch.features), batch.targets);
    let heads = [
        EasyUqHead::blend(outputs.clone(), targets.clone()),
        EasyUqHead::from_blend(
            Blend::fit(&values(outputs.clone()), &values(targets)).unwrap(),
            &device,
        ),
        HeadConfig::blend().calibrate_loader(&model, &*loader(rows, 90, &device), step),
    ];
    let [first, hosted, loaded] = heads.map(|head| {
        values(head.unwrap().forecast(outputs.clone()).unwrap().quantile(0.9).unwrap())
    });
    assert!(first == hosted && first == loaded);
}

#[test]
fn an_online_head_of_version_3_and_a_compiled_guarantee_of_version_2_keep_their_forecasts() {
    let (device, path) = (Device::flex(), |name: &str| {
        format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
    });
    let online = EasyUqHead::uncalibrated(&device).try_load_file(path("online-v3.bpk")).unwrap();
    let compiled =
        CompiledHead::uncalibrated(&device).try_load_file(path("compiled-blend-v2.bpk")).unwrap();
    let new = column(&[-20.0, 50.0], &device);
    let found = [
        online.forecast(new.clone()).unwrap().quantile(0.9),
        compiled.forward(new).unwrap().quantile(0.9),
    ]
    .map(|each| values(each.unwrap()));
    assert_eq!(
        format!("{found:.4?}\n"),
        std::fs::read_to_string(path("quantiles-v3.txt")).unwrap()
    );
}
