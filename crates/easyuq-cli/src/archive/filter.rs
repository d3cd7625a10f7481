//! `--where`.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};
use easyuq_console::note;
use easyuq_table::label;
use easyuq_table::text::{quoted, some_of};

use super::sheet::Sheet;
use crate::table::{self, Dialect, Input, Row, Wanted, matching};

/// So many of a column's values are remembered, to show if none is the wanted one.
const MOST_SHOWN: usize = 20;

/// A column and a value.
pub(super) type Condition = (String, String);

/// The conditions on one column, of which a row must meet one.
#[derive(Default)]
struct Test {
    values: Vec<String>,
    /// What rows had that failed here, and not before.
    refused: BTreeSet<String>,
    has_passed: bool,
    /// A refused cell that differs from a value only in case.
    near_miss: Option<String>,
}

/// The tests of some columns, of which a row must pass all.
pub(super) struct Filter(BTreeMap<usize, Test>);

/// Whether two cells name one group, or are one decimal number. Digits after a zero, as in `01`, are a name.
fn is_same(cell: &str, value: &str) -> bool {
    let decimal = |text: &str| {
        text.contains(['.', ',']).then(|| text.replace(',', ".").parse::<f64>().ok())?
    };
    label::name(cell) == label::name(value)
        || decimal(cell).is_some_and(|number| value.replace(',', ".").parse() == Ok(number))
}

impl Filter {
    /// The filter for a table with these `names`, and the conditions on columns that it does not have.
    pub fn new(names: &[String], conditions: &[Condition]) -> (Self, Vec<Condition>) {
        let (mut tests, mut others) = (BTreeMap::<usize, Test>::new(), Vec::new());
        for condition in conditions {
            match matching(names, &condition.0)[..] {
                [at] => tests.entry(at).or_default().values.push(condition.1.clone()),
                _ => others.push(condition.clone()),
            }
        }
        (Self(tests), others)
    }

    pub fn passes(&mut self, row: Row) -> bool {
        self.0.iter_mut().all(|(&at, test)| {
            let cell = row.raw()[at].trim();
            let passes = test.values.iter().any(|value| is_same(cell, value));
            if !passes && test.refused.len() <= MOST_SHOWN && !test.refused.contains(cell) {
                test.refused.insert(cell.into());
            }
            if !passes && test.values.iter().any(|value| value.eq_ignore_ascii_case(cell)) {
                test.near_miss = Some(cell.into());
            }
            test.has_passed |= passes;
            passes
        })
    }

    /// An error if it has left no row. It warns of rows that were left out for their case.
    pub fn check(&self, file: &str, names: &[String]) -> Result<()> {
        for cell in self
            .0
            .values()
            .filter(|test| test.has_passed)
            .filter_map(|test| test.near_miss.as_ref())
        {
            note(format_args!(
                "warning: {file}: --where left out rows with {}, which differs only in case",
                quoted(cell)
            ));
        }
        let Some((place, (&at, test))) =
            self.0.iter().enumerate().find(|(_, (_, test))| !test.has_passed)
        else {
            return Ok(());
        };
        let [wanted, found] = [
            test.values.iter().collect::<Vec<_>>(),
            test.refused.iter().take(MOST_SHOWN).collect(),
        ]
        .map(|all| some_of(all.into_iter().map(|value| quoted(value)), MOST_SHOWN));
        let (among, more) = (
            if place > 0 { " among the rows that are left" } else { "" },
            if test.refused.len() > MOST_SHOWN { " and more" } else { "" },
        );
        bail!(
            "{file}: --where leaves no row: {} is never {wanted}{among}; its values are {found}{more}",
            quoted(&names[at])
        )
    }
}

/// Copies the rows that pass, and gives the conditions on other columns. The header is found by the column `anchor`.
pub(super) fn first(
    input: &Input,
    anchor: &str,
    dialect: &Dialect,
) -> Result<(Sheet, Vec<Condition>)> {
    let table =
        table::open(input, &Wanted { groups: &[anchor.into()], ..Wanted::default() }, dialect)?;
    let (mut filter, others) = Filter::new(table.0.names(), &dialect.conditions);
    let sheet = Sheet::write((input, dialect), table, None, |row| {
        Ok(filter.passes(row).then(String::new))
    })?;
    filter.check(&sheet.file, &sheet.names).map(|()| (sheet, others))
}

pub(super) fn again(sheet: &Sheet, conditions: &[Condition]) -> Result<Sheet> {
    let mut filter = Filter::new(&sheet.names, conditions).0;
    let sheet = sheet.rewritten(None, |row| Ok(filter.passes(row).then(String::new)))?;
    filter.check(&sheet.file, &sheet.names).map(|()| sheet)
}
