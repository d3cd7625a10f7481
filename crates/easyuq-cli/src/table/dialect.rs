//! What the user says about how to read a table.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use easyuq_table::Model;
use easyuq_table::times::DateOrder;
use encoding_rs::{Encoding, UTF_8};

use super::number::Mark;

/// The options of every command that reads a table.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Dialect {
    /// The decimal mark of the table [default: found from the numbers]
    #[arg(long, global = true)]
    pub(super) decimal: Option<Mark>,
    /// More codes that stand for a missing value, as in --missing=-999,.
    #[arg(long, global = true, value_name = "CODES", value_delimiter = ',', allow_hyphen_values = true, value_parser = Code::parse)]
    missing: Vec<Code>,
    /// The sheet of an Excel workbook [default: the first visible one with any cells]
    #[arg(long, global = true, value_name = "NAME")]
    pub(super) sheet: Option<String>,
    /// The encoding of a text table, such as windows-1251 or shift_jis [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, global = true, value_name = "NAME", value_parser = encoding)]
    pub(super) encoding: Option<&'static Encoding>,
    /// Whether 01/02/23 has the day, the month or the year first [default: found from the dates]
    #[arg(long, global = true, value_parser = date_order_parser())]
    pub date_order: Option<DateOrder>,
    /// Read only the rows with this value. Repeat it for more columns, or for more values of one
    #[arg(long = "where", global = true, value_name = "COL=VALUE", value_parser = condition)]
    pub conditions: Vec<(String, String)>,
    /// Take the outcomes from this table
    #[arg(long, global = true, value_name = "TABLE", requires = "on")]
    pub truth: Option<PathBuf>,
    /// The columns by which rows find their outcome; `valid=day` if --truth calls one by another name
    #[arg(
        long,
        global = true,
        value_name = "COL[=COL]",
        value_delimiter = ',',
        requires = "truth"
    )]
    pub on: Vec<String>,
    /// Whether groups are spelled as they were for [such a model](Model::has_former_names).
    #[arg(skip)]
    pub(super) has_former_names: bool,
}

fn date_order_parser() -> impl TypedValueParser<Value = DateOrder> {
    PossibleValuesParser::new(DateOrder::NAMED.map(|order| order.0))
        .try_map(|name| name.parse::<DateOrder>())
}

fn condition(text: &str) -> Result<(String, String), &'static str> {
    let (column, value) =
        text.split_once('=').ok_or("expected a column and a value, such as output_type=median")?;
    Ok((column.trim().into(), value.trim().into()))
}

/// By its name on the web, or as Python spells it.
fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    let name = name.to_lowercase();
    let alias = match &*name {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "utf-8-sig" => "utf-8",
        other => other,
    };
    let spellings = [alias.into(), alias.replace('_', "-"), alias.replace(['-', '_'], "")];
    let found =
        spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
    found.ok_or("expected an encoding such as utf-8, latin1, windows-1251, shift_jis or gbk")
}

#[derive(Debug, Clone)]
enum Code {
    /// However it is spelt.
    Number(f64),
    Text(String),
}

impl Code {
    fn parse(text: &str) -> Result<Self, std::convert::Infallible> {
        let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        Ok(number.map_or_else(|| Self::Text(text.trim().into()), Self::Number))
    }
}

impl Dialect {
    /// For a table whose groups are to be found in `model`.
    pub fn for_model(&self, model: &Model) -> Self {
        Self { has_former_names: model.has_former_names(), ..self.with_dates_of(model) }
    }

    /// With the order of an online model's dates, unless the user gave one.
    pub fn with_dates_of(&self, model: &Model) -> Self {
        Self {
            date_order: self.date_order.or(model
                .reading
                .calendar
                .order
                .filter(|_| model.is_online())),
            ..self.clone()
        }
    }

    /// For the table of outcomes, which may be of another format.
    pub fn for_truth(&self) -> Self {
        Self { sheet: None, has_former_names: false, ..self.clone() }
    }

    /// Whether the user named another encoding than UTF-8.
    pub(super) fn is_recoded(&self) -> bool {
        self.encoding.is_some_and(|stated| stated != UTF_8)
    }

    /// Whether a trimmed cell is one of the user's codes that are not numbers.
    #[inline]
    pub(super) fn is_missing_text(&self, cell: &str) -> bool {
        self.missing
            .iter()
            .any(|code| matches!(code, Code::Text(text) if text.eq_ignore_ascii_case(cell)))
    }

    #[inline]
    pub(super) fn is_missing_number(&self, value: f64) -> bool {
        self.missing.iter().any(|code| matches!(code, Code::Number(number) if *number == value))
    }

    /// Whether a trimmed cell is any of the codes, before the column's decimal mark is known.
    #[inline]
    pub(super) fn is_missing(&self, cell: &str) -> bool {
        !self.missing.is_empty()
            && (self.is_missing_text(cell)
                || cell.parse().is_ok_and(|value| self.is_missing_number(value)))
    }
}
