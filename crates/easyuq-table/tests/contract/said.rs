//! What a user says about the rows, and the forecasts that follow.

use std::collections::BTreeMap;

use easyuq::{Features, Predictive};
use easyuq_table::{Columns, Method, Model, Prediction, Recipe, Sample};

use crate::world::Row;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Feature {
    #[default]
    None,
    Useful,
    Noise,
    Category,
    NoiseOfTime,
    CaseLabel,
    MonthLabel,
}

pub const FEATURES: [Feature; 7] = [
    Feature::None,
    Feature::Useful,
    Feature::Noise,
    Feature::Category,
    Feature::NoiseOfTime,
    Feature::CaseLabel,
    Feature::MonthLabel,
];

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Said {
    pub cases: bool,
    pub times: bool,
    pub feature: Feature,
    pub groups: bool,
    pub weights: bool,
    pub columns: bool,
}

impl Feature {
    fn of(self, rows: &[Row]) -> Features {
        let numbers = |all: Features, name: &str, of: &dyn Fn(&Row) -> f64| {
            all.with_numbers(name, rows.iter().map(of)).unwrap()
        };
        let labels = |of: fn(&Row) -> u64| {
            let labels: Vec<String> = rows.iter().map(|row| format!("#{}", of(row))).collect();
            let labels = labels.iter().map(|label| Some(&**label));
            Features::default().with_categories("label", labels).unwrap()
        };
        match self {
            Self::None => Features::default(),
            Self::Useful => numbers(Self::Noise.of(rows), "useful", &|row| row.useful),
            Self::Noise => numbers(Features::default(), "noise", &|row| row.noise),
            Self::Category => labels(|row| row.category.into()),
            Self::NoiseOfTime => (0..3).fold(Features::default(), |all, at| {
                numbers(all, ["a", "b", "c"][at], &|row| row.of_time[at])
            }),
            Self::CaseLabel => labels(|row| row.case),
            Self::MonthLabel => labels(|row| row.month.into()),
        }
    }
}

impl Said {
    pub fn sample(self, rows: &[Row]) -> Sample {
        let (columns, each) =
            (1 + usize::from(self.columns), |of: fn(&Row) -> f64| rows.iter().map(of).collect());
        let outputs = rows.iter().flat_map(|row| &row.outputs[..columns]).copied().collect();
        let mut sample = Sample::new(outputs, columns, each(|row| row.outcome)).unwrap();
        if self.cases {
            sample = sample.with_cases(rows.iter().map(|row| row.case).collect()).unwrap();
        }
        if self.times {
            sample = sample.with_times(each(|row| row.time.into())).unwrap();
        }
        if self.weights {
            sample = sample.with_weights(each(|row| row.weight)).unwrap();
        }
        sample.with_features(self.feature.of(rows)).unwrap()
    }

    pub fn key(self, row: &Row) -> String {
        if self.groups { row.group.to_string() } else { String::new() }
    }

    /// Each group's rows, which know the labels of all.
    pub fn samples(self, rows: &[Row]) -> BTreeMap<String, Sample> {
        let (all, mut groups) = (self.sample(rows), BTreeMap::<String, Vec<usize>>::new());
        rows.iter()
            .enumerate()
            .for_each(|(at, row)| groups.entry(self.key(row)).or_default().push(at));
        groups.into_iter().map(|(key, own)| (key, all.select(own.into_iter()))).collect()
    }

    pub fn names(self) -> Columns {
        let forecasts =
            ["x", "z"][..=self.columns.into()].iter().map(|&name| name.into()).collect();
        let by = self.groups.then(|| "group".into()).into_iter().collect();
        Columns { forecasts, by, ..Columns::default() }
    }

    pub fn fit(self, rows: &[Row]) -> Model {
        Model::fit(Recipe::new(Method::Blend), self.names(), self.samples(rows), &()).unwrap().0
    }

    pub fn predict(self, model: &Model, rows: &[Row]) -> Vec<Prediction> {
        let sample = self.sample(rows);
        let one = |(at, row): (usize, &Row)| {
            let fitted = model.fitted(model.group(&self.key(row)).unwrap()).unwrap();
            fitted.predict_row(&sample, at).unwrap()
        };
        rows.iter().enumerate().map(one).collect()
    }
}

/// The share of outcomes in their 90% interval, and the mean CRPS.
pub fn scores(forecasts: &[Prediction], outcomes: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let add = |sums: [f64; 2], (forecast, outcome): (&Prediction, f64)| {
        let covers = forecast.interval(0.9).unwrap().contains(outcome);
        [sums[0] + f64::from(covers), sums[1] + forecast.crps(outcome).unwrap()]
    };
    forecasts.iter().zip(outcomes).fold([0.0; 2], add).map(|sum| sum / forecasts.len() as f64)
}
