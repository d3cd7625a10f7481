//! One sheet of an Excel workbook as CSV, with its rows on the lines of their numbers.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs::File;
use std::io::BufReader;
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use calamine::{DataRef, DataType, Reader, SheetType, SheetVisible, Xlsx, XlsxCellFormula};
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

/// A row's text so far, and the column of its last cell.
#[derive(Clone, Default)]
struct Line(String, u32);

/// The last row and the text of each cell that is merged down a column, by that column and its first row.
type Spanning = BTreeMap<(u32, u32), (u32, String)>;

fn merged_text(spanning: &Spanning, row: u32, column: u32) -> Option<&str> {
    let (_, (last, text)) = spanning.range((column, 0)..(column, row)).next_back()?;
    (row <= *last).then_some(text)
}

/// Moves on from a row's last cell, or from its start, past `columns` that have no cell of their own.
fn pass_over(line: &mut String, row: u32, columns: Range<u32>, spanning: &Spanning) {
    let first_free = if line.is_empty() { columns.start } else { columns.start + 1 };
    for column in columns {
        line.extend(merged_text(spanning, row, column).filter(|_| column >= first_free));
        line.push(',');
    }
}

/// Whether the last row's numbers are the sums of those above, under a word for that.
#[derive(Default)]
struct Totals {
    sums: BTreeMap<u32, f64>,
    /// For the current row: its number, whether it has the word, and whether a number is its column's sum.
    last: (u32, bool, bool),
}

impl Totals {
    fn add(&mut self, (row, column): (u32, u32), value: &DataRef, formula: Option<&str>) {
        const WORDS: [&str; 8] =
            ["total", "grand total", "sum", "summe", "gesamt", "ergebnis", "итого", "合计"];
        let (_, has_word, has_sum) =
            if self.last.0 == row { self.last } else { Default::default() };
        let is_word =
            |text: &str| WORDS.iter().any(|word| text.trim().to_lowercase().starts_with(word));
        let is_word = !has_word && value.get_string().is_some_and(is_word);
        let mut is_sum = formula.is_some_and(|formula| formula.starts_with("SUBTOTAL("));
        if let Some(number) = value.get_float().or(value.get_int().map(|whole| whole as f64)) {
            let sum = self.sums.entry(column).or_default();
            is_sum |= number != 0.0 && (number - *sum).abs() <= 1e-4 * number.abs();
            *sum += number;
        }
        self.last = (row, has_word || is_word, has_sum || is_sum);
    }
}

/// It is empty if the sheet has no cells. A cell that is merged down a column stands in each of its rows.
fn sheet_text(workbook: &mut Workbook, name: &str) -> Result<String> {
    let merged = workbook.merge_cells_by_sheet_name(name)?;
    let merged = merged.iter().filter(|all| all.start.1 == all.end.1 && all.start.0 < all.end.0);
    let last_rows: BTreeMap<_, _> = merged.map(|all| (all.start, all.end.0)).collect();
    let mut spanning = Spanning::new();
    let (mut cells, mut rows, mut bytes) =
        (workbook.worksheet_cells_reader(name)?, Vec::<Line>::new(), 0);
    let (mut totals, mut unsaved) = (Totals::default(), None);
    while let Some(XlsxCellFormula { pos: (row, column), value, formula }) =
        cells.next_cell_with_formula()?
    {
        ensure!(
            row < SIZE.0 && column < SIZE.1 && row as usize + 1 >= rows.len(),
            "a cell is out of place"
        );
        if value == DataRef::Empty {
            unsaved = unsaved.or(formula.map(|_| (row + 1, column + 1)));
            continue;
        }
        rows.resize(row as usize + 1, Line::default());
        let Line(line, last) = &mut rows[row as usize];
        ensure!(column > *last || line.is_empty(), "a cell is out of place");
        bytes -= line.len();
        pass_over(line, row, *last..column, &spanning);
        let start = line.len();
        push_cell(line, &value)?;
        if let Some(&end) = last_rows.get(&(row, column)) {
            spanning.insert((column, row), (end, line[start..].into()));
        }
        totals.add((row, column), &value, formula.as_deref());
        (*last, bytes) = (column, bytes + line.len());
        ensure!(bytes <= MOST_BYTES, "the sheet is larger than the limit of 1 GiB");
    }
    if let Some((row, column)) = unsaved {
        note(format_args!(
            "warning: formulas have no stored value, first in row {row}, column {column}, and count as missing; \
             open the workbook in a spreadsheet program and save it"
        ));
    }
    if let (row @ 3.., true, true) = totals.last {
        note(format_args!("note: passed over row {}, which holds totals", row + 1));
        rows.pop();
    }
    let width = rows.iter().map(|row| row.1).max().unwrap_or(0);
    ensure!(
        rows.len() as u64 * u64::from(width) <= MOST_BYTES as u64,
        "the sheet is larger than the limit of 1 GiB"
    );
    let mut text = String::new();
    for (Line(mut line, last), row) in rows.into_iter().zip(0..) {
        if !line.is_empty() {
            pass_over(&mut line, row, last..width, &spanning);
            line.extend(merged_text(&spanning, row, width).filter(|_| last < width));
        }
        text.extend([&*line, &",".repeat(if line.is_empty() { width as usize } else { 0 }), "\n"]);
        ensure!(text.len() <= MOST_BYTES, "the sheet is larger than the limit of 1 GiB");
    }
    Ok(text)
}

/// The named sheet, or else the first visible one that has any cells.
pub(super) fn read(file: File, sheet: Option<&str>) -> Result<String> {
    guarded(|| {
        let mut workbook = Xlsx::new(BufReader::new(file)).ok().context(
            "this is a zip archive, or a spreadsheet that cannot be read; save it as CSV",
        )?;
        let mut sheets = workbook.sheets_metadata().to_vec();
        sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
        let names: Vec<String> = sheets.into_iter().map(|sheet| sheet.name).collect();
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
