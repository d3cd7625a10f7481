//! The contract suite's kinds of rows, with all that is true said about them, and errors that overlap.

use easyuq::{Features, Rows, seeded_rng};

use crate::world::{KINDS, Kind, Row, noise};
use crate::{Cell, Result, Trial};

fn features(rows: &[Row], which: &str) -> Result<Features> {
    let labels: Vec<String> = rows.iter().map(|row| row.category.to_string()).collect();
    let none = Features::default();
    let noise = (none.clone().with_numbers("noise", rows.iter().map(|row| row.noise))?)
        .with_numbers("of time", rows.iter().map(|row| row.of_time[0]))?
        .with_categories("category", labels.iter().map(|label| Some(&**label)))?;
    Ok(match which {
        "noise" => noise,
        "useful" => noise.with_numbers("useful", rows.iter().map(|row| row.useful))?,
        _ => none,
    })
}

fn trial(kind: Kind, which: &str, seed: u64) -> Result<Trial> {
    let [past, new] = kind.draw(seed, 150);
    let column = |rows: &[Row], of: fn(&Row) -> f64| rows.iter().map(of).collect::<Vec<f64>>();
    let pairs = |rows| [column(rows, |row| row.outputs[0]), column(rows, |row| row.outcome)];
    let ([x, y], [outputs, outcomes]) = (pairs(&past), pairs(&new));
    let mut rows = Rows::new(&x, &y)?.with_features(&features(&past, which)?)?;
    if kind.depends_on_case() {
        rows = rows.with_cases(&past.iter().map(|row| row.case).collect::<Vec<_>>())?;
    }
    if kind.depends_on_time() {
        rows = rows.with_times(&column(&past, |row| row.time.into()))?;
    }
    Ok(Trial { past: rows, outputs, outcomes, features: features(&new, which)? })
}

/// A random walk with a `drift`, forecast by its value so many steps before, and scored on the next 60 forecasts.
fn walk(horizon: usize, drift: f64, seed: u64) -> Result<Trial> {
    const ROWS: usize = 200;
    let (rng, mut walk) = (&mut seeded_rng(seed), vec![0.0]);
    (1..ROWS + 60 + 2 * horizon).for_each(|at| walk.push(walk[at - 1] + drift + noise(rng)));
    let times: Vec<u32> = (0..ROWS as u32).collect();
    let past = Rows::new(&walk[..ROWS], &walk[horizon..][..ROWS])?.with_times(&times)?;
    let [outputs, outcomes] = [1, 2].map(|leads| walk[ROWS + leads * horizon..][..60].to_vec());
    Ok(Trial { past: past.with_horizon(horizon), outputs, outcomes, features: Features::default() })
}

pub fn cells<'a>() -> Vec<Cell<'a>> {
    let mut cells = Vec::new();
    for (kind, which) in
        KINDS.into_iter().flat_map(|kind| ["plain", "noise", "useful"].map(|each| (kind, each)))
    {
        let trial = Box::new(move |seed| trial(kind, which, seed));
        cells.push(Cell { name: format!("kinds,{kind:?} {which}"), draws: 12, trial });
    }
    for (horizon, drift) in [(4, 0.0), (14, 0.0), (14, 0.3)] {
        let trial = Box::new(move |seed| walk(horizon, drift, seed));
        cells.push(Cell { name: format!("walks,{horizon} {drift}"), draws: 100, trial });
    }
    cells
}
