//! The steps of a graph as ONNX's nodes and constants.

use std::collections::HashSet;

use easyuq_runtime::format::Table;

use super::proto::{self, FLOAT, INT64};
use crate::graph::{Kind, Node, Operation};

/// All names but those of inputs and outputs start with a prefix, so that a model can be joined to it.
#[derive(Default)]
pub(super) struct Emitter {
    pub graph: proto::Graph,
    prefix: String,
    /// The matrix of each of the graph's inputs.
    pub inputs: [String; 3],
    written: HashSet<String>,
}

fn longs(all: impl Iterator<Item = i64>) -> Vec<u8> {
    all.flat_map(i64::to_le_bytes).collect()
}

impl Emitter {
    pub fn new(prefix: String) -> Self {
        Self { prefix, ..Self::default() }
    }

    /// Another graph's tensor as floats, with so many columns.
    pub fn floats(&mut self, name: &str, columns: usize) -> String {
        let shape = self.constant(&format!("shape_{columns}"), INT64, &[2], || {
            longs([0, columns as i64].into_iter())
        });
        let floats = self.node("Cast", &[name], Some(("to", FLOAT)));
        self.node("Reshape", &[&floats, &shape], None)
    }

    /// Adds a constant unless there is one of that name, and returns its whole name.
    fn constant(
        &mut self,
        name: &str,
        element: u64,
        dims: &[usize],
        bytes: impl FnOnce() -> Vec<u8>,
    ) -> String {
        let name = format!("{}{name}", self.prefix);
        if self.written.insert(name.clone()) {
            self.graph.constants.push(proto::tensor(&name, element, dims, &bytes()));
        }
        name
    }

    pub fn node(
        &mut self,
        operator: &str,
        inputs: &[&str],
        attribute: Option<(&str, u64)>,
    ) -> String {
        let name = format!("{}{}", self.prefix, self.graph.nodes.len());
        self.graph.nodes.push(proto::node(operator, inputs, &name, attribute));
        name
    }

    pub fn axis(&mut self, axis: i64) -> String {
        self.constant(&format!("axis_{axis}"), INT64, &[1], || longs([axis].into_iter()))
    }

    /// Adds one step of a schedule, and returns the name of its result.
    pub fn step(&mut self, table: &Table, at: usize, node: &Node, operands: &[&str]) -> String {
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
            Operation::Input(place) => self.inputs[*place].clone(),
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
