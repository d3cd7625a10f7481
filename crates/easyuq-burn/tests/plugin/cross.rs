use burn::prelude::*;
use easyuq::{Combine, CrossFitConfig, Discrete, Evaluation, Forecaster};
use easyuq_burn::{BoxError, CrossFitted, CrossFitting, Folds, Tuning};

use crate::support::{Batch, Model, Row, rows};
use crate::values;

/// The nearest neighbour in the first three features: a model without any training error.
fn nearest(memory: &[Row], row: &Row) -> f64 {
    let distance = |other: &&Row| (0..3).map(|i| (other.0[i] - row.0[i]).powi(2)).sum::<f32>();
    memory.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap().1.into()
}

#[test]
fn an_overfitted_model_is_calibrated_by_cross_fitting_but_not_in_sample() {
    let (data, test) = (rows(1500, 1), rows(1500, 2));
    let targets = |rows: &[Row]| rows.iter().map(|row| row.1).collect::<Vec<_>>();
    let train = |picked: &[usize]| Ok(picked.iter().map(|&row| data[row]).collect::<Vec<Row>>());
    let predict = |memory: &Vec<Row>, picked: &[usize]| -> Result<Vec<f64>, BoxError> {
        Ok(picked.iter().map(|&row| nearest(memory, &data[row])).collect())
    };
    let fitting = CrossFitting::new(Folds::random(1500, 5, 0).unwrap());
    let fitted = fitting.run(&targets(&data), |_, picked| train(picked), predict).unwrap();
    let outputs = |case: usize| {
        fitted.models.iter().map(|memory| nearest(memory, &test[case])).collect::<Vec<_>>()
    };
    let fit = fitted.head.fit().unwrap();
    let cross =
        Evaluation::new(&targets(&test), 0.9, |case| fit.predict_discrete(&outputs(case))).unwrap();
    assert!((0.86..0.94).contains(&cross.coverage().share), "{:?}", cross.coverage());
    let parts: Vec<_> =
        outputs(0).iter().map(|&output| fit.fit().predict(output).unwrap()).collect();
    assert_eq!(fit.predict_discrete(&outputs(0)), Discrete::average(&parts));

    let tuned = Tuning::random(1500, 0.2, 0)
        .unwrap()
        .run(&[()], &targets(&data), |(), picked| train(picked), predict)
        .unwrap();
    let outputs: Vec<f64> = test.iter().map(|row| nearest(&tuned.model, row)).collect();
    let in_sample = tuned.head.fit().unwrap().columns()[0]
        .fit()
        .evaluate(&outputs, &targets(&test), 0.9)
        .unwrap();
    assert!(in_sample.coverage().share < 0.1 && in_sample.crps() > 1.3 * cross.crps());
}

#[test]
fn a_varying_bandwidth_follows_errors_of_very_different_sizes() {
    let data = rows(600, 3);
    let outputs: Vec<f64> = data.iter().map(|row| f64::from(3.0 * row.0[0]).exp()).collect();
    let outcomes: Vec<f64> =
        data.iter().zip(&outputs).map(|(row, x)| x * f64::from(1.0 + 0.3 * row.0[1])).collect();
    let folds = Folds::random(600, 5, 0).unwrap();
    let config = CrossFitConfig::new().with_combine(Combine::Outputs);
    let score = |varies: bool| {
        let fit = config
            .with_varying_bandwidth(varies)
            .fit(&outputs[..400], &outcomes[..400], &folds.labels()[..400])
            .unwrap();
        Evaluation::new(&outcomes[400..], 0.9, |case| fit.predict(&[outputs[400 + case]]))
            .unwrap()
            .log_score()
            .unwrap()
    };
    assert!(score(true) < score(false) - 0.1);
}

#[test]
fn the_models_and_their_head_load_from_one_record() {
    let (device, data) = (Device::flex(), rows(90, 1));
    let targets: Vec<f32> = data.iter().map(|row| row.1).collect();
    let fitting = CrossFitting::new(Folds::random(90, 3, 0).unwrap())
        .with_config(CrossFitConfig::new().with_varying_bandwidth(true));
    let predict = |model: &Model, picked: &[usize]| {
        Ok(model.forward(Batch::pick(&data, picked, &device).features))
    };
    let fitted = fitting.run(&targets, |_, _| Ok(Model::new(4, &device)), predict).unwrap();
    let empty =
        CrossFitted::uncalibrated((0..3).map(|_| Model::new(4, &device)).collect(), &device);
    let loaded = empty.try_load_record(fitted.clone().into_record()).unwrap();
    let features = Batch::new(&rows(6, 2), &device).features;
    let quantiles = |fitted: &CrossFitted<Model>| {
        values(
            fitted
                .forecast(|model| model.forward(features.clone()))
                .unwrap()
                .quantiles(&[0.2, 0.8])
                .unwrap(),
        )
    };
    assert_eq!(quantiles(&loaded), quantiles(&fitted));
    let failing = fitting.run(
        &targets,
        |fold, _| if fold == 1 { Err("no".into()) } else { Ok(Model::new(4, &device)) },
        predict,
    );
    assert_eq!(failing.unwrap_err().to_string(), "training fold 1: no");
}

#[test]
fn folds_are_balanced_seeded_and_keep_groups_whole() {
    let folds = Folds::random(103, 10, 0).unwrap();
    assert!((0..10).all(|fold| (10..=11).contains(&folds.split(fold).1.len())));
    assert!(
        folds == Folds::random(103, 10, 0).unwrap() && folds != Folds::random(103, 10, 1).unwrap()
    );
    let groups: Vec<usize> = (0..120).map(|row| row % 12).collect();
    let grouped = Folds::grouped(&groups, 4, 0).unwrap();
    assert!((0..120).all(|row| grouped.labels()[row] == grouped.labels()[row % 12]));
    assert_eq!(grouped.split(3).1.len(), 30);
    assert_eq!(Folds::given(&["b", "a", "b", "c"]).unwrap().labels(), [1, 0, 1, 2]);
    assert!(
        Folds::grouped(&groups, 13, 0).is_err()
            && Folds::random(5, 1, 0).is_err()
            && Folds::given(&[7, 7]).is_err()
    );
}
