//! The serialised form of a fit: its training rows.
//!
//! The fit is exact, so refitting on load gives the same bits, and no stored index needs trust.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{EasyUq, EasyUqConfig};
use crate::base::{Result, Stored, check};
use crate::input::Direction;

#[derive(Serialize, Deserialize)]
struct Record {
    direction: Direction,
    outputs: Vec<f64>,
    outcomes: Vec<f64>,
    weights: Option<Vec<f64>>,
    edge_slope: f64,
    output_range: [f64; 2],
}

impl Record {
    fn refit(self) -> Result<EasyUq> {
        let slope = self.edge_slope;
        check::that("edge slope", slope, (0.0..f64::INFINITY).contains(&slope), "at least 0")?;
        check::values("output range", &self.output_range)?;
        let config = EasyUqConfig::new().with_direction(self.direction);
        let fit = config.fit_slices(&self.outputs, &self.outcomes, self.weights.as_deref())?;
        Ok(EasyUq { slope, range: self.output_range, ..fit })
    }
}

impl Serialize for EasyUq {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (outputs, outcomes) = self.training_pairs().unzip();
        let record = Record {
            direction: self.direction,
            outputs,
            outcomes,
            weights: self.rows.weights.clone(),
            edge_slope: self.slope,
            output_range: self.range,
        };
        record.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for EasyUq {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Record::deserialize(deserializer)?.refit().map_err(serde::de::Error::custom)
    }
}

impl Stored for EasyUq {
    const KIND: &'static str = "fit";
    const VERSION: u32 = 1;
}
