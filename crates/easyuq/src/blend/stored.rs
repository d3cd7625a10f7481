//! The stored form of a blend: its rows, and then its table with any guide and extras or, in version 1, its choices.
//!
//! A blend is also stored inside other values, whose version it cannot see. So its first field
//! tells which layout follows.

use std::sync::Arc;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::fit::{Blend, Learned};
use super::table::{Combination, Guide, Leeway, Ranks, Table};
use super::version_1;
use crate::base::Stored;
use crate::input::{Direction, Rows};
use crate::paper::fit::Ranked;

/// Version 1 began with the direction, which the first two variants read.
#[derive(Serialize, Deserialize)]
enum Layout {
    Increasing,
    Decreasing,
    Table(Direction),
    Guided(Direction),
    /// Since version 3: the table, an optional guide, and the extras.
    Extended(Direction),
}

#[derive(Default, Serialize, Deserialize)]
struct Extras {
    leeway: Option<[Leeway; 2]>,
    combination: Option<Combination>,
    ranks: Option<Ranks>,
}

#[derive(Deserialize)]
struct Record {
    direction: Layout,
    /// Oriented.
    outputs: Vec<f64>,
    outcomes: Vec<f64>,
    weights: Option<Vec<f64>>,
    choices: Option<version_1::Choices>,
    table: Option<Table>,
    guide: Option<Guide>,
    #[serde(default)]
    extras: Extras,
}

impl Record {
    fn open(self) -> crate::base::Result<Blend> {
        let rows = Rows::new(&self.outputs, &self.outcomes)?;
        let rows =
            self.weights.iter().try_fold(rows, |rows, weights| rows.with_weights(weights))?;
        let direction = match self.direction {
            Layout::Increasing => Direction::Increasing,
            Layout::Decreasing => Direction::Decreasing,
            Layout::Table(direction) | Layout::Guided(direction) | Layout::Extended(direction) => {
                direction
            }
        };
        let (rows, learned) = match (self.table, self.choices) {
            (Some(table), _) => {
                let table = Table { leeway: self.extras.leeway, ..table };
                table.check()?;
                let (outputs, outcomes, weights) = rows.numbers();
                let (output, outcome) = (|row| outputs[row], |row| outcomes[row]);
                let rows = Ranked::new(outputs.len(), output, outcome, weights);
                (Arc::new(rows), Learned::Table(Arc::new(table)))
            }
            (None, Some(choices)) => {
                let blend = version_1::Blend::refit(&rows, choices)?;
                (blend.rows(), Learned::Version1(Arc::new(blend)))
            }
            (None, None) => return Err(crate::base::Error::Empty { name: "fitted values" }),
        };
        self.guide.iter().try_for_each(Guide::check)?;
        self.extras.combination.iter().try_for_each(Combination::check)?;
        self.extras.ranks.iter().try_for_each(Ranks::check)?;
        Ok(Blend {
            direction,
            rows,
            learned,
            guide: self.guide.map(Arc::new),
            combination: self.extras.combination,
            ranks: self.extras.ranks.map(Arc::new),
            warnings: Vec::new(),
        })
    }
}

impl Serialize for Blend {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let leeway = if let Learned::Table(table) = &self.learned { table.leeway } else { None };
        let is_extended = leeway.is_some() || self.combination.is_some() || self.ranks.is_some();
        let layout = match (&self.learned, self.direction) {
            (_, direction) if is_extended => Layout::Extended(direction),
            (_, direction) if self.guide.is_some() => Layout::Guided(direction),
            (Learned::Table(_), direction) => Layout::Table(direction),
            (_, Direction::Increasing) => Layout::Increasing,
            (_, Direction::Decreasing) => Layout::Decreasing,
        };
        let (outputs, outcomes): (Vec<f64>, Vec<f64>) = self.rows.pairs().unzip();
        let fields = if is_extended { 7 } else { 5 + usize::from(self.guide.is_some()) };
        let mut record = serializer.serialize_struct("Record", fields)?;
        record.serialize_field("direction", &layout)?;
        record.serialize_field("outputs", &outputs)?;
        record.serialize_field("outcomes", &outcomes)?;
        record.serialize_field("weights", &self.rows.weights)?;
        match &self.learned {
            Learned::Table(table) => record.serialize_field("table", &**table)?,
            Learned::Version1(blend) => record.serialize_field("choices", &blend.choices)?,
        }
        if is_extended {
            record.serialize_field("guide", &self.guide.as_deref())?;
            let (combination, ranks) = (self.combination.clone(), self.ranks.as_deref().cloned());
            record.serialize_field("extras", &Extras { leeway, combination, ranks })?;
        } else if let Some(guide) = &self.guide {
            record.serialize_field("guide", &**guide)?;
        }
        record.end()
    }
}

struct RecordVisitor;

impl<'de> Visitor<'de> for RecordVisitor {
    type Value = Record;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("a blend")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Record, A::Error> {
        let short = || A::Error::custom("the blend ends early");
        let direction = fields.next_element()?.ok_or_else(short)?;
        let outputs = fields.next_element()?.ok_or_else(short)?;
        let outcomes = fields.next_element()?.ok_or_else(short)?;
        let weights = fields.next_element()?.ok_or_else(short)?;
        let (choices, table) = match direction {
            Layout::Increasing | Layout::Decreasing => (fields.next_element()?, None),
            _ => (None, fields.next_element()?),
        };
        let (guide, extras) = match direction {
            Layout::Guided(_) => {
                (Some(fields.next_element()?.ok_or_else(short)?), Extras::default())
            }
            Layout::Extended(_) => (
                fields.next_element()?.ok_or_else(short)?,
                fields.next_element()?.ok_or_else(short)?,
            ),
            _ => (None, Extras::default()),
        };
        Ok(Record { direction, outputs, outcomes, weights, choices, table, guide, extras })
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Record, A::Error> {
        Record::deserialize(MapAccessDeserializer::new(fields))
    }
}

impl<'de> Deserialize<'de> for Blend {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        const FIELDS: &[&str] =
            &["direction", "outputs", "outcomes", "weights", "choices", "table", "guide", "extras"];
        let record = deserializer.deserialize_struct("Record", FIELDS, RecordVisitor)?;
        record.open().map_err(D::Error::custom)
    }
}

impl Stored for Blend {
    const KIND: &'static str = "blend";
    const VERSION: u32 = 3;
}
