//! Writing results: rows as CSV or Parquet.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::Result;
use easyuq_console::{note, write_to};
use easyuq_table::text::{GROUP_SEPARATOR, exact, quoted};
use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::Value;

use crate::formats::{self, Kind, Types, join};
use crate::options::misuse;
use crate::table::Schema;

/// Endings that promise another format than CSV.
const UNWRITTEN: [&str; 13] = [
    "xlsx", "xls", "ods", "json", "jsonl", "ndjson", "zip", "zst", "bz2", "xz", "feather", "arrow",
    "nc",
];

/// One line of CSV: the cells so far, and then numbers.
pub fn line(cells: String, values: &[f64]) -> String {
    values.iter().fold(cells, |line, &value| line + "," + &exact(value)) + "\n"
}

/// The table's header with new columns. If it has one of their names already, they all get a prefix.
pub fn header(schema: &Schema, mut names: Vec<String>) -> String {
    let taken: std::collections::HashSet<&String> = schema.names().iter().collect();
    while let Some(clash) = names.iter().find(|name| taken.contains(name)) {
        note(format_args!(
            "note: the table already has a column {}, so the new columns start with easyuq_",
            quoted(clash)
        ));
        names.iter_mut().for_each(|name| name.insert_str(0, "easyuq_"));
    }
    join(schema.header().chain(names.iter().map(Into::into))) + "\n"
}

/// Writes rows of a table with `new` columns. `rows` are their numbers, unless they are all in order.
pub fn write_rows(
    path: Option<&Path>,
    (schema, rows): (&Schema, Option<Vec<usize>>),
    new: impl Iterator<Item = Kind>,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let (kinds, is_code) =
        (schema.kinds().into_iter().chain(new.map(Some)).collect(), |cell: &str| {
            schema.is_code(cell)
        });
    let rows = match (rows, schema.steps.kept.as_deref()) {
        (Some(rows), Some(kept)) => Some(rows.into_iter().map(|row| kept[row]).collect()),
        (rows, kept) => rows.or(kept.map(Vec::from)),
    };
    write_table(
        path,
        &Types { kinds, is_code: Some(&is_code), original: schema.original.as_deref(), rows },
        write,
    )
}

/// Writes a row for each scenario: the cells of its key under the names `joint`, and then the rest of its line.
pub fn write_totals<'a>(
    path: Option<&Path>,
    joint: &[String],
    mut names: Vec<String>,
    lines: impl Iterator<Item = (&'a str, String)>,
) -> Result<()> {
    let kind = |name: &String| Some(if name == "method" { Kind::Text } else { Kind::Float });
    let types = Types {
        kinds: joint.iter().map(|_| Some(Kind::Label)).chain(names.iter().map(kind)).collect(),
        ..Types::default()
    };
    names
        .iter_mut()
        .filter(|name| joint.contains(name))
        .for_each(|name| name.insert_str(0, "easyuq_"));
    write_table(path, &types, |out| {
        writeln!(out, "{}", join(joint.iter().chain(&names).map(|name| formats::defused(name))))?;
        lines.into_iter().try_for_each(|(key, rest)| {
            Ok(write!(out, "{},{rest}", join(key.split(GROUP_SEPARATOR).map(formats::defused)))?)
        })
    })
}

/// Writes the CSV that `write` gives, as Parquet or in gzip if the name ends so.
fn write_table(
    path: Option<&Path>,
    types: &Types,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let extension = path
        .and_then(Path::extension)
        .and_then(|extension| extension.to_str())
        .map(str::to_lowercase);
    match extension.as_deref() {
        Some("parquet" | "pq") => write_to(path, |out| formats::write_parquet(out, types, write)),
        Some("gz") => write_to(path, |out| {
            let mut packed = BufWriter::new(GzEncoder::new(out, Compression::default()));
            write(&mut packed)?;
            Ok(packed.into_inner().map_err(|error| error.into_error())?.try_finish()?)
        }),
        Some(other) if UNWRITTEN.contains(&other) => Err(misuse(format!(
            "tables are not written as .{other}; end the output's name in .csv, .csv.gz or .parquet"
        ))),
        _ => write_to(path, write),
    }
}

/// Writes the rows of a command's JSON with the given fields, such as `/a/b`: first those over all groups,
/// whose group cells are empty, and then each group's. The rows of each are its `list`, or else itself.
pub fn write_summaries(
    path: &Path,
    json: &Value,
    by: &[String],
    list: Option<&str>,
    fields: &[&str],
) -> Result<()> {
    let cell = |value: Option<&Value>| match value {
        Some(Value::String(text)) => formats::defused(text).into_owned(),
        Some(Value::Number(number)) => number.to_string(),
        _ => String::new(),
    };
    let types = Types { kinds: vec![Some(Kind::Label); by.len()], ..Types::default() };
    write_table(Some(path), &types, |out| {
        let names = by
            .iter()
            .map(String::as_str)
            .chain(fields.iter().filter_map(|field| field.rsplit('/').next()));
        writeln!(out, "{}", join(names.map(formats::defused)))?;
        for part in [json].into_iter().chain(json["groups"].as_array().into_iter().flatten()) {
            for row in list
                .and_then(|list| part[list].as_array())
                .map_or(std::slice::from_ref(part), Vec::as_slice)
            {
                let cells = by
                    .iter()
                    .map(|column| part["group"].get(column))
                    .chain(fields.iter().map(|field| row.pointer(field)));
                writeln!(out, "{}", join(cells.map(cell)))?;
            }
        }
        Ok(())
    })
}
