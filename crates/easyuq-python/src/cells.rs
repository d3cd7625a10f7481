//! Many series at once, one to a row: the cells of a grid.

use std::path::PathBuf;

use easyuq::{Blend, Interval};
use easyuq_table::{Fitted, Method, Result, Sample};
use numpy::{PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::options::Options;
use crate::question::{Asked, Question};
use crate::rows::{Matrix, by_code, copied};
use crate::worker::run;

/// One cell's pairs, without those that have a NaN.
fn pairs(forecasts: &Matrix, observed: &Matrix, cell: usize) -> Result<(Vec<f64>, Vec<f64>)> {
    easyuq::check::length("observed", observed.values.len(), forecasts.values.len())?;
    let pairs = forecasts.row(cell).iter().zip(observed.row(cell));
    let mut kept = (Vec::with_capacity(forecasts.columns), Vec::with_capacity(forecasts.columns));
    kept.extend(pairs.filter(|(x, y)| !x.is_nan() && !y.is_nan()).map(|(&x, &y)| (x, y)));
    Ok(kept)
}

/// PC, PC0 and the skill of each cell; NaN for one without pairs.
#[pyfunction]
pub fn potential_crps<'py>(
    python: Python<'py>,
    forecasts: PyReadonlyArray2<f64>,
    observed: PyReadonlyArray2<f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (forecasts, observed) = (Matrix::new(&forecasts), Matrix::new(&observed));
    let scores = run(python, move |progress| {
        progress.map(forecasts.rows, |cell| match pairs(&forecasts, &observed, cell)? {
            (x, _) if x.is_empty() => Ok([f64::NAN; 3]),
            (x, y) => Ok(easyuq::diagnostics::potential_crps(&x, &y)
                .map(|scores| [scores.pc, scores.pc0, scores.skill()])?),
        })
    })?;
    Matrix { rows: scores.len(), columns: 3, values: scores.into_flattened() }.into_array(python)
}

/// Each cell's stored fit, and what to warn of in it. `times` has one for each column.
///
/// The fit is empty for a cell without pairs, or with too few for the blend.
#[pyfunction]
pub fn fit_cells(
    python: Python<'_>,
    forecasts: PyReadonlyArray2<f64>,
    observed: PyReadonlyArray2<f64>,
    times: PyReadonlyArray1<f64>,
    options: Options,
) -> PyResult<Vec<(Vec<u8>, Vec<String>)>> {
    let (forecasts, observed, times, recipe) = (
        Matrix::new(&forecasts),
        Matrix::new(&observed),
        copied(&times),
        options.recipes(false)?[0],
    );
    let fewest = if recipe.method == Method::Blend { Blend::FEWEST_ROWS } else { 1 };
    let cells = forecasts.rows;
    let fit = move |cell: usize| {
        easyuq::check::length("observed", observed.values.len(), forecasts.values.len())?;
        let sample = Sample::new(forecasts.row(cell).into(), 1, observed.row(cell).into())?;
        let sample =
            sample.with_times(times.clone())?.with_numbers((0..times.len()).collect())?.complete();
        if sample.rows() < fewest {
            return Ok(Default::default());
        }
        let fitted = Fitted::or_simpler(recipe, &sample)?.0;
        Ok((
            fitted.pack()?,
            fitted.findings(&sample).iter().map(|found| found.calling_rows("step")).collect(),
        ))
    };
    run(python, move |progress| progress.map(cells, fit))
}

/// Puts a question to forecasts, each of which names its cell among `fits`.
#[pyfunction]
pub fn ask_cells<'py>(
    python: Python<'py>,
    fits: Vec<PyBackedBytes>,
    bounds: (f64, f64),
    forecasts: PyReadonlyArray2<f64>,
    cells: PyReadonlyArray1<i64>,
    question: Asked,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (fits, forecasts, cells): (Vec<Vec<u8>>, _, _) =
        (fits.iter().map(|fit| fit.to_vec()).collect(), Matrix::new(&forecasts), copied(&cells));
    let (question, (lower, upper)) = (Question::from(question), bounds);
    let answers = run(python, move |progress| {
        easyuq::check::length("cells", cells.len(), forecasts.rows)?;
        let members = by_code(&cells, fits.len());
        let rows = easyuq::Store {
            columns: forecasts.columns,
            outputs: forecasts.values,
            outcomes: vec![f64::NAN; forecasts.rows],
            ..Default::default()
        };
        let ask = |cell: usize| match fits[cell].is_empty() {
            true => Ok(Vec::new()),
            false => question.ask(
                &Fitted::unpack(&fits[cell], 1, Interval { lower, upper })?,
                None,
                (&rows, &members[cell]),
                progress,
            ),
        };
        Result::<_>::Ok(question.gather(forecasts.rows, &members, progress.map(fits.len(), ask)?))
    });
    answers?.into_array(python)
}

/// Writes a file atomically.
#[pyfunction]
pub fn write_file(python: Python<'_>, path: PathBuf, contents: &[u8]) -> PyResult<()> {
    let written =
        python.detach(|| easyuq::write_atomically(&path, |file| file.write_all(contents)));
    Ok(written.map_err(|error| {
        std::io::Error::new(error.kind(), format!("{}: {error}", path.display()))
    })?)
}
