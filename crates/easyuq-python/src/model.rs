//! A fitted model.

use std::path::PathBuf;
use std::sync::Arc;

use easyuq::Stored;
use easyuq_table::times::Lead;
use easyuq_table::{Columns, Finding, Result, Scored};
use numpy::{PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::error::{invalid, of_file};
use crate::features::{Column, features};
use crate::options::Options;
use crate::question::{Asked, Question};
use crate::rows::{Arrays, Matrix, by_code, copied};
use crate::times::{counted, unit_of};
use crate::worker::run;

/// More cases would not change a picture.
const MOST_DRAWN: usize = 20_000;

#[pyclass(frozen, module = "easyuq._native")]
pub struct Model(Arc<easyuq_table::Model>);

/// The names of the forecasts, the outcome, the weights and the groups.
type Names = (Vec<String>, String, Option<String>, Vec<String>);

pub fn with_remedy(finding: &Finding) -> String {
    let remedy = match finding {
        Finding::Contrary { is_decreasing: true, .. } => "; leave out decreasing=True",
        Finding::Contrary { .. } => "; check the columns, or pass decreasing=True",
        Finding::Incomparable { .. } => {
            "; use fewer columns, order=\"convex\" for an ensemble, or no order"
        }
        Finding::Undercoverage { .. } => "; method=\"blend\" is calibrated in small samples",
        Finding::BelowZero { .. } => "; if that is impossible, pass lower=0",
        Finding::Wild { .. } => {
            "; if a number stands for a missing value, make it NaN and pass missing=\"skip\""
        }
        Finding::Reissued { .. } => "; pass the times of issue as issued=",
        Finding::Serial { .. } => "; if they are in order of time or by case, pass time= or cases=",
        _ => "",
    };
    format!("{finding}{remedy}")
}

#[pymethods]
impl Model {
    /// The model, and what to warn of.
    #[staticmethod]
    fn fit(
        python: Python<'_>,
        rows: Arrays,
        options: Options,
        names: Names,
        lead: Option<[String; 2]>,
    ) -> PyResult<(Self, Vec<String>)> {
        let (has_dates, rows, (forecasts, observed, weight, by)) =
            (rows.has_dates, rows.grouped()?, names);
        let lead = lead.map(|[time, issued]| Lead {
            time,
            issued,
            unit: Some(unit_of(&rows.rows, has_dates)),
        });
        let (recipe, columns) = (
            options.recipes(rows.rows.is_weighted())?[0],
            Columns { forecasts, observed, weight, by },
        );
        let (mut model, findings) = run(python, move |progress| {
            easyuq_table::Model::fit(recipe, columns, rows.samples()?, progress)
        })?;
        model.lead = lead;
        Ok((Self(Arc::new(model)), findings.iter().map(with_remedy).collect()))
    }

    #[staticmethod]
    fn load(python: Python<'_>, path: PathBuf) -> PyResult<Self> {
        python.detach(|| Stored::load(path)).map(|model| Self(Arc::new(model))).map_err(of_file)
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> PyResult<Self> {
        Stored::from_bytes(bytes).map(|model| Self(Arc::new(model))).map_err(of_file)
    }

    fn save(&self, python: Python<'_>, path: PathBuf) -> PyResult<()> {
        python.detach(|| self.0.save(path)).map_err(of_file)
    }

    /// The leads of some rows, if it counts them.
    fn leads(
        &self,
        times: Vec<f64>,
        issued: Vec<f64>,
        has_dates: bool,
    ) -> PyResult<Option<Vec<f64>>> {
        self.0.lead.as_ref().map(|lead| counted(times, issued, has_dates, lead.unit)).transpose()
    }

    /// Writes a compiled head, and gives what to print, what to warn of, and its distance.
    fn export(
        &self,
        python: Python<'_>,
        path: PathBuf,
        quantiles: Vec<f64>,
        cdf: Vec<f64>,
    ) -> PyResult<(String, Vec<String>, [f64; 3])> {
        let model = self.0.clone();
        run(python, move |_| {
            let compiled = model.compile()?;
            compiled.save(&path, &quantiles, &cdf)?;
            let (distance, (notes, warnings)) = (compiled.distance(), compiled.remarks(&path));
            Result::<_>::Ok((
                [vec![distance.to_string()], notes].concat().join("\n"),
                warnings,
                [distance.quantiles, distance.crps, distance.coverage],
            ))
        })
    }

    fn to_bytes(&self) -> PyResult<Vec<u8>> {
        self.0.to_bytes().map_err(of_file)
    }

    fn names(&self) -> Names {
        let Columns { forecasts, observed, weight, by } = self.0.columns.clone();
        (forecasts, observed, weight, by)
    }

    /// The names of the features that it was fitted with, or only of those that are categories.
    #[pyo3(signature = (are_labels = false))]
    fn feature_names(&self, are_labels: bool) -> Vec<String> {
        self.0
            .features()
            .iter()
            .filter(|feature| !are_labels || feature.categories.is_some())
            .map(|feature| feature.name.clone())
            .collect()
    }

    /// Checks the features, and tells of values that it has not seen.
    fn novelties(&self, columns: Vec<Column>) -> PyResult<Vec<String>> {
        let aligned = features(columns)?.aligned(self.0.needed_features()).map_err(invalid)?;
        Ok(aligned.novelties().iter().map(ToString::to_string).collect())
    }

    fn has_former_names(&self) -> bool {
        self.0.has_former_names()
    }

    fn has_groups(&self, keys: Vec<String>) -> Vec<bool> {
        keys.iter().map(|key| self.0.group(key).is_ok()).collect()
    }

    fn describe(&self) -> String {
        format!("{}, {} rows: {}", self.0.method.name(), self.0.rows(), self.0.describe())
    }

    /// What `easyuq info` prints as JSON.
    fn info(&self, python: Python<'_>) -> PyResult<String> {
        let model = self.0.clone();
        run(python, move |_| model.json().map(|info| info.to_string()))
    }

    /// Checks the keys, and counts the rows that have a forecast outside their group's range.
    fn outside(
        &self,
        forecasts: PyReadonlyArray2<f64>,
        keys: Vec<String>,
        codes: PyReadonlyArray1<i64>,
    ) -> PyResult<usize> {
        let (forecasts, members) = (Matrix::new(&forecasts), by_code(&copied(&codes), keys.len()));
        let count = |(key, rows): (&String, &Vec<usize>)| {
            let group = self
                .0
                .group(key)
                .map_err(|error| error.at(format!("by[{}]", rows.first().unwrap_or(&0))))?;
            let known = rows
                .iter()
                .map(|&row| forecasts.row(row))
                .filter(|row| !row.iter().any(|forecast| forecast.is_nan()));
            Ok(known.filter(|row| group.is_outside(row)).count())
        };
        keys.iter().zip(&members).map(count).sum::<Result<usize>>().map_err(invalid)
    }

    fn ask<'py>(
        &self,
        python: Python<'py>,
        forecasts: PyReadonlyArray2<f64>,
        keys: Vec<String>,
        codes: PyReadonlyArray1<i64>,
        columns: Vec<Column>,
        question: Asked,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let features = features(columns)?;
        let (model, forecasts, codes, question) =
            (self.0.clone(), Matrix::new(&forecasts), copied(&codes), Question::from(question));
        let answers = run(python, move |progress| {
            easyuq::check::length("by", codes.len(), forecasts.rows)?;
            let members = by_code(&codes, keys.len());
            let ask = |group: usize| {
                question.ask(
                    model.fitted(model.group(&keys[group])?)?,
                    (&forecasts, &features),
                    &members[group],
                    progress,
                )
            };
            Result::<_>::Ok(question.gather(
                forecasts.rows,
                &members,
                progress.map(keys.len(), ask)?,
            ))
        });
        answers?.into_array(python)
    }

    /// The scores as JSON.
    fn score(&self, python: Python<'_>, rows: Arrays, level: f64) -> PyResult<String> {
        let (model, rows) = (self.0.clone(), rows.grouped()?);
        run(python, move |progress| {
            let scored = Scored::new(&model, rows.samples()?, level, usize::MAX, progress)?;
            scored.json().map(|fields| fields.to_string())
        })
    }

    fn report(&self, python: Python<'_>, rows: Arrays, level: f64) -> PyResult<String> {
        let (model, rows) = (self.0.clone(), rows.grouped()?);
        run(python, move |progress| {
            easyuq_report::calibration_page(
                &Scored::new(&model, rows.samples()?, level, MOST_DRAWN, progress)?,
                "",
            )
        })
    }
}
