//! A compiled head as an ONNX model of standard operators.

mod before;
mod emitter;
mod positions;
mod proto;

use std::collections::BTreeMap;

use easyuq::features::Feature;
use easyuq_runtime::format::{Array, CATEGORY, Table};
use easyuq_runtime::formulas::{Number, Place, Query};
use serde_json::json;

use crate::distance::Distance;
use crate::error::{Error, Result};
use crate::graph::{Graph, Kind, Value, across, schedule};
pub(crate) use before::Before;
use emitter::Emitter;
pub(crate) use positions::positions;
use proto::{FLOAT, INT64, Message};

/// What only the ONNX file of a head depends on.
#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub lacks_mean: bool,
    pub after: Option<Before>,
    /// The features that the fits were given.
    pub offered: Vec<Feature>,
}

impl Options {
    /// The name of each feature, and then its categories: those that the head uses, or else those that it was offered.
    fn features<'a>(&'a self, table: &Table<'a>) -> Vec<Vec<&'a str>> {
        let offered = |each: &'a Feature| {
            [&each.name]
                .into_iter()
                .chain(each.categories.iter().flatten())
                .map(String::as_str)
                .collect()
        };
        match table.shape.features {
            0 => self.offered.iter().map(offered).collect(),
            _ => table
                .names(Array::FeatureNames)
                .map(|each| each.split(CATEGORY).collect())
                .collect(),
        }
    }

    /// The model's input that also holds the features. It would not know the positions of categories.
    fn shared(&self, table: &Table) -> Option<&str> {
        let features = self.features(table);
        self.after
            .as_ref()
            .filter(|_| features.iter().all(|each| each.len() == 1))?
            .input_of(features.len())
    }

    fn port_name(&self, name: &str) -> String {
        self.after.as_ref().map_or(name.into(), |model| model.port_name(name))
    }

    /// Where the features come from, unless that is as usual.
    pub fn remark(&self, bytes: &[u8]) -> Option<String> {
        let (table, name) = (
            Table::new(bytes).ok().filter(|table| !self.features(table).is_empty())?,
            self.port_name("features"),
        );
        match (table.shape.features, self.shared(&table)) {
            (0, Some(_)) => None,
            (0, None) => Some(format!(
                "the features did not help; the input '{name}' is accepted, and may be left out"
            )),
            (_, Some(input)) => Some(format!(
                "the model's input '{input}' also serves as the features, in their order"
            )),
            (_, None) => self.after.as_ref().map(|_| {
                format!(
                    "no one input of the model matches the features, so '{name}' is an input too"
                )
            }),
        }
    }

    fn metadata(
        &self,
        table: &Table,
        distance: Distance,
        levels: &[f64],
        thresholds: &[f64],
    ) -> BTreeMap<&'static str, String> {
        let features = self.features(table);
        let categories: BTreeMap<_, _> = features
            .iter()
            .filter(|each| each.len() > 1)
            .map(|each| (each[0], &each[1..]))
            .collect();
        let entries = [
            ("levels", json!(levels)),
            ("thresholds", json!(thresholds)),
            ("features", features.iter().map(|each| each[0]).collect()),
            ("categories", json!(categories)),
            ("groups", table.names(Array::GroupNames).filter(|name| !name.is_empty()).collect()),
            ("distance", json!(distance)),
        ];
        entries.into_iter().map(|(key, value)| (key, value.to_string())).collect()
    }

    /// A graph with its inputs so far. `ports` are the names that it may use.
    fn emitter(&self, table: &Table, ports: &[String]) -> Emitter {
        let mut emitter =
            Emitter::new(self.after.as_ref().map_or("easyuq/".into(), Before::free_prefix));
        let (columns, width, [features, group]) = (
            table.columns() as usize,
            self.features(table).len(),
            ["features", "group"].map(|name| self.port_name(name)),
        );
        let column = |emitter: &mut Emitter, name: &str| {
            let axis = emitter.axis(1);
            emitter.node("Unsqueeze", &[name, &axis], None)
        };
        emitter.inputs[0] = match &self.after {
            Some(model) => emitter.floats(&model.output(ports), columns),
            None => {
                emitter.graph.inputs.push(proto::port(
                    "output",
                    FLOAT,
                    (columns > 1).then_some(columns),
                ));
                if columns > 1 { "output".into() } else { column(&mut emitter, "output") }
            }
        };
        match self.shared(table) {
            Some(input) if table.shape.features > 0 => {
                emitter.inputs[1] = emitter.floats(input, width)
            }
            None if width > 0 => {
                emitter.graph.inputs.push(proto::port(&features, FLOAT, Some(width)));
                // An input with a default may be left out.
                emitter
                    .graph
                    .constants
                    .extend((table.shape.features == 0).then(|| {
                        proto::tensor(&features, FLOAT, &[1, width], &vec![0; 4 * width])
                    }));
                emitter.inputs[1] = features;
            }
            _ => {}
        }
        if has_groups(table) {
            emitter.graph.inputs.push(proto::port(&group, INT64, None));
            emitter.inputs[2] = column(&mut emitter, &group);
        }
        emitter
    }
}

fn has_groups(table: &Table) -> bool {
    table.shape.fits > 1 || table.names(Array::GroupNames).any(|name| !name.is_empty())
}

fn place<'a>(graph: &Graph<'a>) -> Place<Graph<'a>> {
    let (mut output, mut fit) = (Value::input(0, Kind::Number), Value::from(0_u32));
    if has_groups(&graph.table) {
        // An unknown group is served as the first, with an output of NaN.
        let group = Value::input(2, Kind::Index).cast();
        fit = group.clone().within(0.0, (graph.table.shape.fits - 1) as f32);
        for is_unknown in [group.is_below(&fit), fit.is_below(&group)] {
            output = Value::choose(is_unknown, f32::NAN.into(), output);
        }
        fit = fit.cast();
    }
    if graph.table.columns() > 1 {
        Place::of_columns(graph, fit, |at| across(&output, at.clone()))
    } else {
        Place::new(graph, fit, output)
    }
}

pub(crate) fn model(
    bytes: &[u8],
    distance: Distance,
    options: &Options,
    levels: &[f64],
    thresholds: &[f64],
) -> Result<Vec<u8>> {
    let table = Table::new(bytes).map_err(|_| Error::BeyondF32)?;
    let ports =
        ["features", "group", "quantiles", "mean", "cdf"].map(|name| options.port_name(name));
    let (mut emitter, graph) =
        (options.emitter(&table, &ports), Graph { table, features: Value::input(1, Kind::Number) });
    let (place, mean) = (place(&graph), if options.lacks_mean { &[][..] } else { &[0.0] });
    let mut queries = Vec::from_iter(ports[2..].iter().zip([
        (Query::Quantile, levels),
        (Query::Mean, mean),
        (Query::Cdf, thresholds),
    ]));
    queries.retain(|(_, (_, arguments))| !arguments.is_empty());
    let ask = |&(_, (query, arguments)): &(_, (Query, &[f64]))| {
        place.answer(
            &graph,
            query,
            Value::numbers(arguments.iter().map(|&each| each as f32).collect()),
        )
    };
    let roots: Vec<Value> = queries.iter().map(ask).collect();

    let ((steps, places), mut names) = (schedule(&roots), Vec::<String>::new());
    for (at, (node, operands)) in steps.iter().enumerate() {
        names.push(emitter.step(
            &table,
            at,
            node,
            &operands.iter().map(|&at| &*names[at]).collect::<Vec<_>>(),
        ));
    }
    for ((name, (query, arguments)), place) in queries.into_iter().zip(places) {
        emitter.graph.outputs.push(proto::port(
            name,
            FLOAT,
            (query != Query::Mean).then_some(arguments.len()),
        ));
        let node = match query {
            Query::Mean => proto::node("Squeeze", &[&names[place], &emitter.axis(1)], name, None),
            _ => proto::node("Identity", &[&names[place]], name, None),
        };
        emitter.graph.nodes.push(node);
    }
    let metadata = options.metadata(&table, distance, levels, thresholds);
    let model = match &options.after {
        Some(before) => before
            .joined(emitter.graph, &ports, &metadata)
            .ok_or(Error::Unsupported("a damaged model".into()))?,
        None => emitter.graph.model(),
    };
    let bytes = model
        .each(
            14,
            metadata.iter().map(|(key, value)| Message::default().bytes(1, key).bytes(2, value)),
        )
        .0;
    if bytes.len() < 1 << 31 { Ok(bytes) } else { Err(Error::TooLarge("ONNX's 2 GiB")) }
}
