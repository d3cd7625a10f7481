//! One sheet of an Excel workbook as CSV, with its rows on the lines of their numbers.

use std::fmt::Write;
use std::fs::File;
use std::io::BufReader;

use anyhow::{Context, Result, bail, ensure};
use calamine::{DataRef, Reader, Xlsx};
use easyuq_console::note;
use easyuq_table::text::{exact, quoted, some_of};

use super::cells::push_text;
use super::guard::guarded;

const MOST_BYTES: usize = 1 << 30;
/// Excel's own limits.
const SIZE: (u32, u32) = (1 << 20, 1 << 14);

type Workbook = Xlsx<BufReader<File>>;

fn push_cell(line: &mut String, value: &DataRef) -> std::fmt::Result {
    match value {
        DataRef::Int(value) => write!(line, "{value}")?,
        DataRef::Float(value) => line.push_str(&exact(*value)),
        DataRef::Bool(value) => write!(line, "{value}")?,
        DataRef::DateTime(time) if time.is_datetime() && (1.0..3e6).contains(&time.as_f64()) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            write!(line, "{year:04}-{month:02}-{day:02}")?;
            if time.as_f64().fract() != 0.0 {
                write!(line, "T{hour:02}:{minute:02}:{second:02}")?;
            }
        }
        DataRef::DateTime(time) => line.push_str(&exact(time.as_f64())),
        DataRef::SharedString(text) => push_text(line, &text.replace(['\r', '\n'], " ")),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            push_text(line, &text.replace(['\r', '\n'], " "))
        }
        DataRef::Error(error) => write!(line, "{error}")?,
        DataRef::Empty => {}
    }
    Ok(())
}

/// It is empty if the sheet has no cells.
fn sheet_text(workbook: &mut Workbook, name: &str) -> Result<String> {
    // Each row, with the column of its last cell.
    let (mut cells, mut rows, mut bytes) =
        (workbook.worksheet_cells_reader(name)?, Vec::<(String, u32)>::new(), 0);
    while let Some(cell) = cells.next_cell()? {
        let (row, column) = cell.get_position();
        ensure!(
            row < SIZE.0 && column < SIZE.1 && row as usize + 1 >= rows.len(),
            "a cell is out of place"
        );
        if *cell.get_value() != DataRef::Empty {
            rows.resize(row as usize + 1, (String::new(), 0));
            let (line, last) = &mut rows[row as usize];
            ensure!(column > *last || line.is_empty(), "a cell is out of place");
            bytes -= line.len();
            line.extend((*last..column).map(|_| ','));
            push_cell(line, cell.get_value())?;
            (*last, bytes) = (column, bytes + line.len());
            ensure!(bytes <= MOST_BYTES, "the sheet is larger than the limit of 1 GiB");
        }
    }
    let width = rows.iter().map(|row| row.1).max().unwrap_or(0);
    ensure!(
        rows.len() as u64 * u64::from(width) <= MOST_BYTES as u64,
        "the sheet is larger than the limit of 1 GiB"
    );
    Ok(rows
        .into_iter()
        .map(|(line, last)| line + &",".repeat((width - last) as usize) + "\n")
        .collect())
}

/// The named sheet, or else the first that has any cells.
pub(super) fn read(file: File, sheet: Option<&str>) -> Result<String> {
    guarded(|| {
        let mut workbook = Xlsx::new(BufReader::new(file)).ok().context(
            "this is a zip archive, or a spreadsheet that cannot be read; save it as CSV",
        )?;
        let names = workbook.sheet_names();
        let all = some_of(names.iter().map(|name| quoted(name)), 10);
        let is_wanted = |name: &&String| {
            sheet.is_none_or(|sheet| sheet.trim().to_lowercase() == name.trim().to_lowercase())
        };
        for name in names.iter().filter(is_wanted) {
            let text = sheet_text(&mut workbook, name)
                .with_context(|| format!("sheet {}", quoted(name)))?;
            if !text.is_empty() || sheet.is_some() {
                if names.len() > 1 && sheet.is_none() {
                    note(format_args!(
                        "note: read the sheet {} of {all}; --sheet chooses another",
                        quoted(name)
                    ));
                }
                return Ok(text);
            }
        }
        bail!(sheet.map_or("the workbook is empty".into(), |sheet| format!(
            "there is no sheet {}; the sheets are {all}",
            quoted(sheet)
        )))
    })
}
