//! Random rows of real tables.

use std::path::Path;

use easyuq::{Features, Rows, derive_seed, seeded_rng};

use crate::{Cell, Result, Trial};

/// Each number of rows, and how often they are drawn without features and with them.
const SIZES: [(usize, [u64; 2]); 5] =
    [(30, [20, 0]), (100, [10, 0]), (300, [5, 3]), (1000, [2, 2]), (3000, [1, 1])];
/// The new rows of all draws together.
const NEW: usize = 2500;

pub struct Table {
    name: String,
    outputs: Vec<(String, Vec<f64>)>,
    outcomes: Vec<f64>,
    features: Features,
}

fn table(path: &Path) -> Result<Table> {
    let text = std::fs::read_to_string(path)?;
    let lines: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into();
    let mut table =
        Table { name, outputs: vec![], outcomes: vec![], features: Features::default() };
    for (at, &name) in lines[0].iter().enumerate() {
        let cells = || lines[1..].iter().map(|line| line[at]);
        match (name, cells().map(str::parse).collect::<std::result::Result<Vec<f64>, _>>()) {
            ("outcome", numbers) => table.outcomes = numbers?,
            ("net" | "trees", numbers) => table.outputs.push((name.into(), numbers?)),
            (_, Ok(numbers)) => table.features = table.features.with_numbers(name, numbers)?,
            _ => table.features = table.features.with_categories(name, cells().map(Some))?,
        }
    }
    Ok(table)
}

pub fn read(folder: String) -> Result<Vec<Table>> {
    let mut paths = Vec::new();
    for entry in std::fs::read_dir(&folder).map_err(|error| format!("{folder}: {error}"))? {
        paths.push(entry?.path());
    }
    paths.sort();
    paths.iter().map(|path| table(path)).collect()
}

pub fn cells(table: &Table) -> Vec<Cell<'_>> {
    let (mut cells, count) = (Vec::new(), table.outcomes.len());
    let families = [("plain", Features::default()), ("features", table.features.clone())];
    for (model, outputs) in &table.outputs {
        for (rows, draws) in SIZES.into_iter().filter(|size| size.0 + 100 <= count) {
            for ((family, features), draws) in families.clone().into_iter().zip(draws) {
                if draws == 0 || (family == "features" && features.width() == 0) {
                    continue;
                }
                let trial = move |seed| {
                    let rng = &mut seeded_rng(derive_seed(seed, rows as u64));
                    let drawn = count.min(rows + NEW / draws as usize);
                    let drawn = rand::seq::index::sample(rng, count, drawn).into_vec();
                    let (past, new) = drawn.split_at(rows);
                    let pick = |all: &[f64], rows: &[usize]| -> Vec<f64> {
                        rows.iter().map(|&row| all[row]).collect()
                    };
                    Ok(Trial {
                        past: Rows::new(&pick(outputs, past), &pick(&table.outcomes, past))?
                            .with_features(&features.select(past)?)?,
                        outputs: pick(outputs, new),
                        outcomes: pick(&table.outcomes, new),
                        features: features.select(new)?,
                    })
                };
                let name = format!("{family},{} {model} {rows}", table.name);
                cells.push(Cell { name, draws, trial: Box::new(trial) });
            }
        }
    }
    cells
}
