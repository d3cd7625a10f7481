//! The stored form of an online model. It holds the memory before the last time, which is learned again on loading.

use std::borrow::Cow;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::memory::Memory;
use super::model::Online;
use super::plains::Plains;
use crate::base::Stored;
use crate::blend::{Blend, BlendConfig};
use crate::distribution::Kernel;
use crate::input::{Column, Direction, Features, Rows, Smoothing, Store};

/// Numbers of its own, so that the file does not depend on the order of the public variants.
type Options = (Direction, Option<bool>, Option<Kernel>, [Option<f64>; 2], f64);
/// A feature's name, its labels, and its values, of which the missing are `None`.
type Feature = (String, Option<Vec<String>>, Vec<Option<f32>>);

#[derive(Serialize, Deserialize)]
struct Record<'a> {
    options: Options,
    length: Option<usize>,
    /// The number of outputs, and the gap.
    shape: [usize; 2],
    /// Outputs, outcomes, weights, times, issues and cutoffs; cases and scenarios.
    numbers: [Cow<'a, [f64]>; 6],
    labels: [Cow<'a, [u64]>; 2],
    features: Vec<Feature>,
    has_moved: bool,
    plains: Cow<'a, Plains>,
    is_stale: bool,
    stand_in: Option<Blend>,
    before: Cow<'a, Memory>,
}

impl Serialize for Online {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let BlendConfig { direction, smoothing, bounds, narrowing, has_guarantee: _ } = self.config;
        let (is_smooth, kernel) = match smoothing {
            Smoothing::Auto => (None, None),
            Smoothing::Fixed(kernel) => (Some(true), Some(kernel)),
            other => (Some(other == Smoothing::On), None),
        };
        let bounds = [bounds.lower, bounds.upper].map(|bound| bound.is_finite().then_some(bound));
        let Store {
            columns,
            outputs,
            outcomes,
            weights,
            cases,
            scenarios,
            times,
            issued,
            cutoffs,
            gap,
            numbers: _,
            features,
        } = &self.window;
        let feature = |Column { name, labels, values }: Column| {
            (
                name,
                labels.map(|all| all.to_vec()),
                values.iter().map(|&value| (!value.is_nan()).then_some(value)).collect(),
            )
        };
        let record = Record {
            options: (direction, is_smooth, kernel, bounds, narrowing),
            length: self.length,
            shape: [*columns, *gap],
            numbers: [outputs, outcomes, weights, times, issued, cutoffs].map(Cow::from),
            labels: [cases, scenarios].map(Cow::from),
            features: features.compacted().columns.into_iter().map(feature).collect(),
            has_moved: self.has_moved,
            plains: Cow::Borrowed(&self.plains),
            is_stale: self.is_stale,
            stand_in: self.stand_in.clone(),
            before: Cow::Borrowed(&self.before),
        };
        record.serialize(serializer)
    }
}

impl Record<'_> {
    fn open(self) -> Option<Online> {
        let (direction, is_smooth, kernel, [lower, upper], narrowing) = self.options;
        let smoothing = kernel.map_or(
            is_smooth.map_or(Smoothing::Auto, |is| if is { Smoothing::On } else { Smoothing::Off }),
            Smoothing::Fixed,
        );
        let config = BlendConfig::new()
            .with_direction(direction)
            .with_smoothing(smoothing)
            .with_narrowing(narrowing);
        let config =
            config.with_bounds(lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY));
        let [outputs, outcomes, weights, times, issued, cutoffs] =
            self.numbers.map(Cow::into_owned);
        let ([cases, scenarios], [columns, gap]) = (self.labels.map(Cow::into_owned), self.shape);
        let column = |(name, labels, values): Feature| {
            let is_label =
                |at: &f32| labels.as_ref().is_none_or(|all| (0.0..all.len() as f32).contains(at));
            let is_sound = values.len() == outcomes.len() && values.iter().flatten().all(is_label);
            let values = values.into_iter().map(|value| value.unwrap_or(f32::NAN)).collect();
            is_sound.then_some(Column { name, labels: labels.map(Into::into), values })
        };
        let features =
            Features { columns: self.features.into_iter().map(column).collect::<Option<_>>()? };
        let lengths = [cases.len(), scenarios.len(), issued.len(), cutoffs.len()];
        let is_sound = lengths.iter().all(|&length| length == 0 || length == outcomes.len())
            && times.len() == outcomes.len()
            && times.is_sorted()
            && columns > 0
            && self.before.is_sound();
        let window = Store {
            columns,
            outputs,
            outcomes,
            weights,
            cases,
            scenarios,
            times,
            issued,
            cutoffs,
            gap,
            numbers: Vec::new(),
            features,
        };
        Rows::checked(window.clone()).ok().filter(|_| is_sound)?;
        let mut online = Online {
            window,
            has_moved: self.has_moved,
            plains: self.plains.into_owned(),
            is_stale: self.is_stale,
            stand_in: self.stand_in,
            memory: (*self.before).clone(),
            before: self.before.into_owned(),
            ..Online::new(config, self.length, gap).ok()?
        };
        online.remember();
        Some(online)
    }
}

impl<'de> Deserialize<'de> for Online {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Record::deserialize(deserializer)?
            .open()
            .ok_or_else(|| D::Error::custom("its rows are not those of an online model"))
    }
}

impl Stored for Online {
    const KIND: &'static str = "online blend";
    const VERSION: u32 = 1;
}
