//! What the user says about a table's numbers.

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
    /// The sheet of an Excel workbook [default: the first with any cells]
    #[arg(long, global = true, value_name = "NAME")]
    pub(super) sheet: Option<String>,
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
