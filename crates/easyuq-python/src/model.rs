//! A fitted model.

use std::path::PathBuf;
use std::sync::Arc;

use easyuq::Stored;
use easyuq_table::times::Lead;
use easyuq_table::{Columns, Finding, Grouped, Progress, Reading, Result, Scored};
use numpy::{PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::error::{invalid, of_file};
use crate::features::{Column, features};
use crate::options::Options;
use crate::question::{Asked, Question};
use crate::rows::{Arrays, Matrix, by_code, copied};
use crate::times::{counted, order_name, unit_of};
use crate::worker::run;

/// More cases would not change a picture.
const MOST_DRAWN: usize = 20_000;

#[pyclass(frozen, module = "easyuq._native")]
pub struct Model(Arc<easyuq_table::Model>);

/// The names of the forecasts, the outcome, the weights and the groups.
type Names = (Vec<String>, String, Option<String>, Vec<String>);

/// The names of the times, the issues, the cases and the scenarios.
type Further = (Option<String>, Option<String>, Vec<String>, Vec<String>);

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
        further: Further,
        has_lead: bool,
    ) -> PyResult<(Self, Vec<String>)> {
        let ((rows, reading), (forecasts, observed, weight, by)) = (rows.read(None)?, names);
        let (time, issued, cases, joint) = further;
        let lead = time.clone().zip(issued.clone()).filter(|_| has_lead);
        let lead = lead.map(|(time, issued)| Lead {
            time,
            issued,
            unit: Some(unit_of(&rows.rows, reading.calendar.has_dates)),
        });
        let (recipe, columns) = (
            options.recipes(rows.rows.is_weighted())?[0],
            Columns { forecasts, observed, weight, by },
        );
        let (mut model, findings) = run(python, move |progress| {
            easyuq_table::Model::fit(recipe, columns, rows.samples()?, progress)
        })?;
        (model.lead, model.reading) = (lead, Reading { time, issued, cases, joint, ..reading });
        Ok((Self(Arc::new(model)), findings.iter().map(with_remedy).collect()))
    }

    /// The model after it has learned more rows, what became of those as JSON, and what to warn of.
    fn updated(&self, python: Python<'_>, rows: Arrays) -> PyResult<(Self, String, Vec<String>)> {
        let (model, rows) = (self.0.clone(), self.rows(rows)?);
        run(python, move |progress| {
            let mut model = (*model).clone();
            let (counts, findings) = model.update(rows.samples().unwrap_or_default(), progress)?;
            let counts = format!(
                r#"{{"learned": {}, "late": {}, "revised": {}, "seen": {}, "expired": {}}}"#,
                counts.learned, counts.late, counts.revised, counts.seen, counts.expired
            );
            Result::<_>::Ok((
                Self(Arc::new(model)),
                counts,
                findings.iter().map(with_remedy).collect(),
            ))
        })
    }

    fn check_online(&self) -> PyResult<()> {
        self.0.check_online().map_err(invalid)
    }

    fn bounds(&self) -> (f64, f64) {
        (self.0.bounds.lower, self.0.bounds.upper)
    }

    fn is_online(&self) -> bool {
        self.0.is_online()
    }

    /// With the order of its dates, if later ones need that.
    fn further_names(&self) -> (Further, Option<&'static str>) {
        let Reading { time, issued, cases, joint, calendar, .. } = self.0.reading.clone();
        ((time, issued, cases, joint), order_name(calendar.order))
    }

    /// Checks that some rows are on its clock.
    fn check(&self, rows: Arrays) -> PyResult<()> {
        self.rows(rows).map(drop)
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
        after: Option<PathBuf>,
        has_mean: bool,
    ) -> PyResult<(String, Vec<String>, [f64; 3])> {
        let model = self.0.clone();
        run(python, move |_| {
            let compiled = model.compile()?;
            let compiled = after.iter().try_fold(
                if has_mean { compiled } else { compiled.without_mean() },
                easyuq_table::Compiled::after,
            )?;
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
        rows: Arrays,
        question: Asked,
        is_total: bool,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (model, all, question) = (self.0.clone(), self.rows(rows)?, Question::from(question));
        let answers = run(python, move |progress| {
            if is_total {
                return question.ask_totals(&model, &all, progress);
            }
            let ask = |group: usize| {
                let (key, members) = &all.groups[group];
                question.ask(
                    model.fitted(model.group(key)?)?,
                    Some((&model, key)),
                    (&all.rows, members),
                    progress,
                )
            };
            Ok(question.gather(
                all.rows.rows(),
                all.groups.iter().map(|group| &group.1),
                progress.map(all.groups.len(), ask)?,
            ))
        });
        answers?.into_array(python)
    }

    /// The scores as JSON: those of totals, if the rows have scenarios.
    fn score(&self, python: Python<'_>, rows: Arrays, level: f64) -> PyResult<String> {
        let (model, rows) = (self.0.clone(), self.rows(rows)?);
        run(python, move |progress| {
            scored(&model, &rows, level, usize::MAX, progress)?
                .json()
                .map(|fields| fields.to_string())
        })
    }

    fn report(&self, python: Python<'_>, rows: Arrays, level: f64) -> PyResult<String> {
        let (model, rows) = (self.0.clone(), self.rows(rows)?);
        run(python, move |progress| {
            easyuq_report::calibration_page(
                &scored(&model, &rows, level, MOST_DRAWN, progress)?,
                "",
            )
        })
    }
}

impl Model {
    fn rows(&self, rows: Arrays) -> PyResult<Grouped> {
        Ok(rows.read(self.0.is_online().then_some(&self.0.reading))?.0)
    }
}

fn scored<'a>(
    model: &'a easyuq_table::Model,
    rows: &Grouped,
    level: f64,
    most: usize,
    progress: &dyn Progress,
) -> Result<Scored<'a>> {
    match rows.rows.scenarios.is_empty() {
        true => Scored::new(model, rows.samples()?, level, most, progress),
        false => Scored::of_totals(model, rows, level, progress),
    }
}
