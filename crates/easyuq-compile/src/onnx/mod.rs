//! A compiled head as an ONNX model of standard operators.

mod positions;
mod proto;

use std::collections::{BTreeMap, HashSet};

use easyuq_runtime::format::{Array, CATEGORY, Table};
use easyuq_runtime::formulas::{Number, Place, Query};
use serde_json::json;

use crate::distance::Distance;
use crate::error::{Error, Result};
use crate::graph::{Graph, Kind, Node, Operation, Value, schedule};
pub(crate) use positions::positions;
use proto::{FLOAT, INT64};

/// The inputs, in the order of their places in the graph.
const INPUTS: [&str; 3] = ["output", "features", "group"];

/// All names but those of inputs and outputs start with `easyuq/`, so that a model can be joined to it.
#[derive(Default)]
struct Emitter {
    graph: proto::Graph,
    written: HashSet<String>,
}

fn longs(all: impl Iterator<Item = i64>) -> Vec<u8> {
    all.flat_map(i64::to_le_bytes).collect()
}

impl Emitter {
    /// Adds a constant unless there is one of that name, and returns its whole name.
    fn constant(
        &mut self,
        name: &str,
        element: u64,
        dims: &[usize],
        bytes: impl FnOnce() -> Vec<u8>,
    ) -> String {
        let name = format!("easyuq/{name}");
        if self.written.insert(name.clone()) {
            self.graph.constants.push(proto::tensor(&name, element, dims, &bytes()));
        }
        name
    }

    fn node(&mut self, operator: &str, inputs: &[&str], attribute: Option<(&str, u64)>) -> String {
        let name = format!("easyuq/{}", self.graph.nodes.len());
        self.graph.nodes.push(proto::node(operator, inputs, &name, attribute));
        name
    }

    fn axis(&mut self, axis: i64) -> String {
        self.constant(&format!("axis_{axis}"), INT64, &[1], || longs([axis].into_iter()))
    }

    /// Adds one step of a schedule, and returns the name of its result.
    fn step(&mut self, table: &Table, at: usize, node: &Node, operands: &[&str]) -> String {
        let element = if node.kind == Kind::Index { INT64 } else { FLOAT };
        match &node.operation {
            Operation::Numbers(all) => {
                let name = if let [only] = all[..] {
                    format!("number_{only:e}")
                } else {
                    format!("row_{at}")
                };
                self.constant(&name, FLOAT, &[1, all.len()], || {
                    all.iter().flat_map(|number| number.to_le_bytes()).collect()
                })
            }
            Operation::Indexes(all) => {
                let name = if let [only] = all[..] {
                    format!("index_{only}")
                } else {
                    format!("row_{at}")
                };
                self.constant(&name, INT64, &[1, all.len()], || {
                    longs(all.iter().map(|&index| index.into()))
                })
            }
            Operation::Input(1) => INPUTS[1].into(),
            Operation::Input(place) => {
                let axis = self.axis(1);
                self.node("Unsqueeze", &[INPUTS[*place], &axis], None)
            }
            Operation::Read(array) => {
                let words = table.words(*array);
                let array = self.constant(&format!("{array:?}"), element, &[words.len()], || {
                    match node.kind {
                        Kind::Index => {
                            longs(words.iter().map(|word| u32::from_le_bytes(*word).into()))
                        }
                        _ => words.as_flattened().into(),
                    }
                });
                self.node("Gather", &[&array, operands[0]], None)
            }
            Operation::Cast => self.node("Cast", operands, Some(("to", element))),
            Operation::Sum => {
                let axis = self.axis(1);
                self.node("ReduceSum", &[operands[0], &axis], None)
            }
            Operation::Across if node.operands[1].0.varies => {
                self.node("GatherElements", operands, Some(("axis", 1)))
            }
            Operation::Across => {
                let axis = self.axis(0);
                let columns = self.node("Squeeze", &[operands[1], &axis], None);
                self.node("Gather", &[operands[0], &columns], Some(("axis", 1)))
            }
            named_as_in_onnx => self.node(&format!("{named_as_in_onnx:?}"), operands, None),
        }
    }
}

fn metadata(
    distance: Distance,
    table: &Table,
    levels: &[f64],
    thresholds: &[f64],
) -> Vec<(&'static str, String)> {
    let features: Vec<Vec<&str>> =
        table.names(Array::FeatureNames).map(|each| each.split(CATEGORY).collect()).collect();
    let categories: BTreeMap<_, _> =
        features.iter().filter(|each| each.len() > 1).map(|each| (each[0], &each[1..])).collect();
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

pub(crate) fn model(
    bytes: &[u8],
    distance: Distance,
    levels: &[f64],
    thresholds: &[f64],
) -> Result<Vec<u8>> {
    let (table, mut emitter) =
        (Table::new(bytes).map_err(|_| Error::BeyondF32)?, Emitter::default());
    let (mut output, mut fit, shape) =
        (Value::input(0, Kind::Number), Value::from(0_u32), table.shape);
    emitter.graph.inputs.push(proto::port(INPUTS[0], FLOAT, None));
    emitter.graph.inputs.extend(
        (shape.features > 0).then(|| proto::port(INPUTS[1], FLOAT, Some(shape.features as usize))),
    );
    if shape.fits > 1 || table.names(Array::GroupNames).any(|name| !name.is_empty()) {
        emitter.graph.inputs.push(proto::port(INPUTS[2], INT64, None));
        // An unknown group is served as the first, with an output of NaN.
        let group = Value::input(2, Kind::Index).cast();
        fit = group.clone().within(0.0, (shape.fits - 1) as f32);
        for is_unknown in [group.is_below(&fit), fit.is_below(&group)] {
            output = Value::choose(is_unknown, f32::NAN.into(), output);
        }
        fit = fit.cast();
    }
    let graph = Graph { table, features: Value::input(1, Kind::Number) };
    let place = Place::new(&graph, fit, output);
    let ask = |query, arguments: &[f64]| {
        place.answer(
            &graph,
            query,
            Value::numbers(arguments.iter().map(|&each| each as f32).collect()),
        )
    };
    let mut roots = vec![ask(Query::Quantile, levels), ask(Query::Mean, &[0.0])];
    roots.extend((!thresholds.is_empty()).then(|| ask(Query::Cdf, thresholds)));

    let ((steps, places), mut names) = (schedule(&roots), Vec::<String>::new());
    for (at, (node, operands)) in steps.iter().enumerate() {
        let name = emitter.step(
            &table,
            at,
            node,
            &operands.iter().map(|&at| &*names[at]).collect::<Vec<_>>(),
        );
        names.push(name);
    }
    let (ports, axis) = (
        [("quantiles", Some(levels.len())), ("mean", None), ("cdf", Some(thresholds.len()))],
        emitter.axis(1),
    );
    for ((name, columns), place) in ports.into_iter().zip(places) {
        emitter.graph.outputs.push(proto::port(name, FLOAT, columns));
        emitter.graph.nodes.push(match columns {
            Some(_) => proto::node("Identity", &[&names[place]], name, None),
            None => proto::node("Squeeze", &[&names[place], &axis], name, None),
        });
    }
    let bytes = emitter.graph.model(&metadata(distance, &table, levels, thresholds));
    if bytes.len() < 1 << 31 { Ok(bytes) } else { Err(Error::TooLarge("ONNX's 2 GiB")) }
}
