//! WeatherBench: one fit per grid point.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use easyuq::Forecaster;
use easyuq::diagnostics::Evaluation;
use easyuq::distribution::Discrete;
use easyuq::paper::{Calibrated, EasyUq, KernelSearch};
use easyuq_conformal::Lspm;
use easyuq_gaussian::SingleGaussian;
use easyuq_report::chart::{Chart, GREY, Style, svg};
use indicatif::ProgressBar;
use rayon::prelude::*;
use serde::Serialize;

use super::alignment::{check_alike, check_times};
use super::field::Field;
use crate::data::{MANIFEST, Source};
use crate::presenting::estimate::Estimate;
use crate::presenting::output::{Files, to_csv};
use crate::presenting::table::Table;

const FILES: [&str; 4] =
    ["cnn_fct_train.nc", "cnn_obs_train.nc", "cnn_fct_test.nc", "cnn_obs_test.nc"];
const METHODS: [&str; 6] =
    ["Point forecast", "Single Gaussian", "CP", "Smooth CP", "EasyUQ", "Smooth EasyUQ"];

/// A grid point that missing values leave fewer training cases is left out.
const FEWEST_CASES: usize = 10;

/// One method's result at one grid point.
#[derive(Debug, Clone, Serialize)]
pub struct Line {
    /// The variable.
    pub variable: String,
    /// The latitude.
    pub lat: f64,
    /// The longitude.
    pub lon: f64,
    /// The method.
    pub method: &'static str,
    /// The mean test CRPS.
    pub crps: f64,
    /// The mean test LogS, if the forecasts have densities.
    pub logs: Option<f64>,
    /// Smooth EasyUQ's ν.
    pub nu: Option<f64>,
    /// Smooth EasyUQ's bandwidth, or the Single Gaussian's σ.
    pub scale: Option<f64>,
    /// Smooth EasyUQ's one-fit criterion.
    pub criterion: Option<f64>,
}

fn score_point(fields: &[Field], variable: &str, point: usize) -> Result<Vec<Line>> {
    let width = fields[0].longitudes.len();
    let (lat, lon) = (fields[0].latitudes[point / width], fields[0].longitudes[point % width]);
    let [(outputs, outcomes), (new_outputs, new_outcomes)] =
        [0, 2].map(|file| fields[file].pairs(&fields[file + 1], point));
    let is_short =
        |kept: &[f64], file: usize, least: usize| kept.len() < least.min(fields[file].length);
    if is_short(&outputs, 0, FEWEST_CASES) || is_short(&new_outputs, 2, 1) {
        return Ok(Vec::new());
    }
    let score = || {
        let (gaussian, lspm) =
            (SingleGaussian::fit(&outputs, &outcomes)?, Lspm::fit(&outputs, &outcomes)?);
        let easyuq = EasyUq::fit(&outputs, &outcomes)?;
        let choice = KernelSearch::new().one_fit(&easyuq)?;
        let evaluations = [
            Evaluation::new(&new_outcomes, 0.9, |case| Discrete::point(new_outputs[case]))?,
            gaussian.evaluate(&new_outputs, &new_outcomes, 0.9)?,
            lspm.evaluate(&new_outputs, &new_outcomes, 0.9)?,
            lspm.smooth().evaluate(&new_outputs, &new_outcomes, 0.9)?,
            easyuq.evaluate(&new_outputs, &new_outcomes, 0.9)?,
            Calibrated::new(easyuq, Some(choice.kernel())).evaluate(
                &new_outputs,
                &new_outcomes,
                0.9,
            )?,
        ];
        let line = |(method, evaluation): (_, Evaluation)| {
            let (crps, logs) = (evaluation.crps(), evaluation.log_score());
            Line {
                variable: variable.into(),
                lat,
                lon,
                method,
                crps,
                logs,
                nu: None,
                scale: None,
                criterion: None,
            }
        };
        let mut lines: Vec<Line> = METHODS.into_iter().zip(evaluations).map(line).collect();
        lines[1].scale = Some(gaussian.standard_deviation());
        (lines[5].nu, lines[5].scale) =
            (Some(choice.kernel().degrees_of_freedom()), Some(choice.kernel().bandwidth()));
        lines[5].criterion = Some(choice.score());
        anyhow::Ok(lines)
    };
    score().with_context(|| format!("'{variable}' at latitude {lat}, longitude {lon}"))
}

/// The four files in `folder`, or else the published extract of nine grid points.
pub fn paths(source: &Source, folder: Option<&Path>) -> Result<Vec<PathBuf>> {
    let path = |name: &&str| match folder {
        Some(folder) => Ok(folder.join(name)),
        None => source.fetch(MANIFEST.file(&format!("weatherbench/{name}"))?),
    };
    FILES.iter().map(path).collect()
}

fn read_fields(paths: &[PathBuf], variable: &str) -> Result<Vec<Field>> {
    let read =
        |path: &PathBuf| Field::read(path, variable).with_context(|| path.display().to_string());
    let fields = paths.iter().map(read).collect::<Result<Vec<_>>>()?;
    for (index, other) in [(1, 0), (3, 2), (2, 0), (3, 1)] {
        let both =
            || format!("'{variable}' in {} and {}", paths[index].display(), paths[other].display());
        check_alike(&fields[index], &fields[other]).with_context(both)?;
        let [length, needed] = [index, other].map(|at| fields[at].length);
        anyhow::ensure!(
            index != other + 1 || length == needed,
            "{} has {length} times, but its forecasts have {needed}",
            paths[index].display()
        );
        if index == other + 1 && !check_times(&fields[index], &fields[other]).with_context(both)? {
            eprintln!(
                "warning: {}: their times cannot be compared, so cases pair up by position",
                both()
            );
        }
    }
    Ok(fields)
}

/// All forecasts and outcomes at the grid's middle point.
pub fn middle_point(paths: &[PathBuf], variable: &str) -> Result<[Vec<f64>; 2]> {
    let fields = read_fields(paths, variable)?;
    let [training, test] =
        [0, 2].map(|file| fields[file].pairs(&fields[file + 1], fields[0].points() / 2));
    Ok([[training.0, test.0].concat(), [training.1, test.1].concat()])
}

/// Scores every method at every grid point. `paths` are training forecasts and outcomes, then test ones.
pub fn run(paths: &[PathBuf], variable: &str) -> Result<Vec<Line>> {
    let fields = read_fields(paths, variable)?;
    let pairs = [0, 2]
        .into_iter()
        .flat_map(|file| fields[file].values.iter().zip(&fields[file + 1].values));
    let missing = pairs.filter(|pair| pair.0.is_nan() || pair.1.is_nan()).count();
    if missing > 0 {
        eprintln!("note: '{variable}': left out {missing} case(s) with a missing value");
    }
    let bar = ProgressBar::new(fields[0].points() as u64);
    let score = |point| score_point(&fields, variable, point).inspect(|_| bar.inc(1));
    let lines = (0..fields[0].points()).into_par_iter().map(score).collect::<Result<Vec<_>>>();
    bar.finish_and_clear();
    let lines = lines?;
    let empty = lines.iter().filter(|point| point.is_empty()).count();
    ensure!(empty < lines.len(), "'{variable}': no grid point has enough cases");
    if empty > 0 {
        eprintln!("note: '{variable}': left out {empty} grid point(s) with too few cases");
    }
    Ok(lines.concat())
}

/// The name and the contents of each file that reports `lines`.
pub fn files(lines: &[Line]) -> Result<Files> {
    let (mut text, mut charts) = (String::new(), Vec::new());
    for lines in lines.chunk_by(|a, b| a.variable == b.variable) {
        let points: Vec<&[Line]> = lines.chunks(METHODS.len()).collect();
        let title = format!("WeatherBench, variable {}", lines[0].variable);
        let caption = format!(
            "Means over {} grid points, each fitted on its own. The paper's tables average all 2,048 points of the globe, \
             and cannot be compared with fewer.",
            points.len()
        );
        let mut table = Table::new(&title, &caption, ["Method", "CRPS", "LogS"]);
        let mut chart = Chart::new(&title, "Grid point", "CRPS ÷ EasyUQ's CRPS");
        for (index, method) in METHODS.into_iter().enumerate() {
            let mean = |of: fn(&Line) -> Option<f64>| {
                Estimate::of(points.iter().filter_map(|point| of(&point[index])))
                    .map_or("n/a".into(), |all| format!("{:.4}", all.mean))
            };
            table.row(method, [mean(|line| Some(line.crps)), mean(|line| line.logs)]);
            let ratios = (1..)
                .map(f64::from)
                .zip(points.iter().map(|point| point[index].crps / point[4].crps));
            match method {
                "EasyUQ" => chart.add(Style::Dashed, GREY, "", ratios),
                _ => chart.add(Style::Dots(4), index, method, ratios),
            }
        }
        text += &table.markdown();
        charts.push(chart);
    }
    Ok(vec![
        ("weatherbench.md".into(), text),
        ("weatherbench.csv".into(), to_csv(lines)?),
        ("weatherbench.svg".into(), svg(&charts)?),
    ])
}
