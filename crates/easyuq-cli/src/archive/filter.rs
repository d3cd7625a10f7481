//! `--where`.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};
use easyuq_console::note;
use easyuq_table::label;
use easyuq_table::text::{quoted, some_of};

use super::sheet::Sheet;
use crate::table::{Row, matching};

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

impl Test {
    fn accepts(&self, cell: &str) -> bool {
        self.values.iter().any(|value| is_same(cell, value))
    }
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

    /// One filter for each of its columns, but for those at some places.
    pub fn apart(self, but: &[usize]) -> Vec<Self> {
        self.0
            .into_iter()
            .filter(|test| !but.contains(&test.0))
            .map(|test| Self([test].into()))
            .collect()
    }

    pub fn passes(&mut self, row: Row) -> bool {
        self.0.iter_mut().all(|(&at, test)| {
            let cell = row.raw()[at].trim();
            let passes = test.accepts(cell);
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

/// Keeps the rows that pass, and gives the conditions on other columns.
pub(super) fn apply(sheet: &mut Sheet, conditions: &[Condition]) -> Result<Vec<Condition>> {
    let (mut filter, others) = Filter::new(&sheet.names, conditions);
    if !filter.0.is_empty() {
        sheet.for_each_row(|row| Ok(_ = filter.passes(row)))?;
        filter.check(&sheet.file, &sheet.names)?;
        sheet
            .keep(move |row| filter.0.iter().all(|(&at, test)| test.accepts(row.raw()[at].trim())));
    }
    Ok(others)
}
