//! The ONNX model that comes before a head, and joining the two.
//!
//! Its bytes are copied as they are, but for its outputs and for names that clash. Numbers are the tags of `onnx.proto`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use super::proto::{self, DOUBLE, FLOAT, Field, Message, fields, find, text};

/// A head's operators mean the same in all of these sets.
const SETS: RangeInclusive<u64> = 13..=22;
/// These have meant the same since set 7. Converters of trees declare an old set, and use little else.
const UNCHANGED: &str = "Abs Add Cast Concat Constant Div Exp Flatten Gather Gemm Identity Log MatMul Mul Neg Relu Reshape Sigmoid Sqrt Sub Sum Tanh";
/// Graphs within graphs are followed so far.
const DEEPEST: usize = 32;
const NO_MODEL: &str = "it is not an ONNX model";

/// An input or an output.
#[derive(Debug, Clone)]
struct Port {
    name: String,
    element: u64,
    /// If it says: the size of each axis, where that is fixed.
    dims: Option<Vec<Option<u64>>>,
}

impl Port {
    fn new(field: Field) -> Self {
        let size = |dim: Field| {
            find(dim.bytes, &[1])
                .last()
                .map(|size| size.number)
                .filter(|&size| size.cast_signed() > 0)
        };
        Self {
            name: text(field.bytes, &[1]),
            element: find(field.bytes, &[2, 1, 1]).last().map_or(0, |element| element.number),
            dims: find(field.bytes, &[2, 1, 2])
                .last()
                .map(|shape| find(shape.bytes, &[1]).into_iter().map(size).collect()),
        }
    }

    fn is_real(&self) -> bool {
        [FLOAT, DOUBLE].contains(&self.element)
    }

    fn describe(&self) -> String {
        let size = |dim: &Option<u64>| dim.map_or("n".into(), |size| size.to_string());
        let shape = self.dims.iter().flatten().map(size).collect::<Vec<_>>().join(", ");
        format!(
            "'{}' {}",
            self.name,
            if self.is_real() { format!("of shape [{shape}]") } else { "without floats".into() }
        )
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Before {
    bytes: Vec<u8>,
    inputs: Vec<Port>,
    output: String,
    /// Of all its tensors and nodes.
    names: BTreeSet<String>,
    /// The version of the standard operators once a head has joined.
    set: u64,
}

/// What messages hold names, and in which of their fields.
#[derive(Clone, Copy)]
enum Holder {
    Graph,
    Node,
    Attribute,
    Tensor,
    Sparse,
    Port,
    Name,
}

impl Holder {
    fn inner(self, tag: u64) -> Option<Self> {
        Some(match (self, tag) {
            (Self::Graph, 1) => Self::Node,
            (Self::Graph, 5) | (Self::Sparse, 1) => Self::Tensor,
            (Self::Graph, 15) => Self::Sparse,
            (Self::Graph, 11..=13) => Self::Port,
            (Self::Node, 5) => Self::Attribute,
            (Self::Attribute, 6 | 11) => Self::Graph,
            (Self::Node, 1..=3) | (Self::Tensor, 8) | (Self::Port, 1) => Self::Name,
            _ => return None,
        })
    }

    /// The message with each name passed through `rename`, unless it is damaged.
    fn renamed(
        self,
        message: &[u8],
        depth: usize,
        rename: &mut impl FnMut(&str) -> String,
    ) -> Option<Message> {
        if let Self::Name = self {
            return Some(Message(rename(std::str::from_utf8(message).ok()?).into()));
        }
        fields(message)?.into_iter().try_fold(Message::default(), |all, field| {
            match self.inner(field.tag) {
                Some(inner) => {
                    Some(all.bytes(
                        field.tag,
                        inner.renamed(field.bytes, depth.checked_sub(1)?, rename)?,
                    ))
                }
                None => Some(all.copy(field)),
            }
        })
    }
}

fn is_standard(domain: String) -> bool {
    matches!(&*domain, "" | "ai.onnx")
}

impl Before {
    /// Reads a model that is to give so many outputs for each row.
    pub fn read(path: &Path, columns: usize) -> Result<Self, String> {
        let (mut bytes, mut names) = (Vec::new(), BTreeSet::new());
        std::fs::File::open(path)
            .and_then(|file| file.take(1 << 31).read_to_end(&mut bytes))
            .map_err(|cause| cause.to_string())?;
        let [graph] = find(&bytes, &[7])[..] else { return Err(NO_MODEL.into()) };
        let mut note = |name: &str| {
            names.insert(name.to_owned());
            String::new()
        };
        Holder::Graph.renamed(graph.bytes, 3 * DEEPEST, &mut note).ok_or(NO_MODEL)?;
        if find(graph.bytes, &[5, 14]).iter().any(|location| location.number == 1) {
            return Err("it keeps its weights in other files; save it as one file".into());
        }

        let imports =
            find(&bytes, &[8]).into_iter().filter(|import| is_standard(text(import.bytes, &[1])));
        let set = imports
            .flat_map(|import| find(import.bytes, &[2]))
            .map(|version| version.number)
            .max()
            .unwrap_or(*SETS.start());
        let has_changed = |node: &Field| {
            is_standard(text(node.bytes, &[7]))
                && !UNCHANGED.split(' ').any(|known| {
                    known == text(node.bytes, &[4]) && (set >= 7 || known == "Identity")
                })
        };
        if set > *SETS.end()
            || (set < *SETS.start() && find(graph.bytes, &[1]).iter().any(has_changed))
        {
            return Err(format!(
                "it uses operator set {set}, but a head needs one from {} to {}; convert it to one of those",
                SETS.start(),
                SETS.end()
            ));
        }

        let outputs: Vec<Port> = find(graph.bytes, &[12]).into_iter().map(Port::new).collect();
        let suits = |port: &&Port| match port.dims.as_deref() {
            None => port.is_real(),
            Some([_]) => port.is_real() && columns == 1,
            Some([_, width]) => port.is_real() && width.is_none_or(|width| width == columns as u64),
            Some(_) => false,
        };
        let (needed, found) = (
            if columns == 1 { "[n] or [n, 1]".into() } else { format!("[n, {columns}]") },
            outputs.iter().map(Port::describe),
        );
        let [output] = outputs.iter().filter(suits).collect::<Vec<_>>()[..] else {
            return Err(format!(
                "the head needs one output of floats with shape {needed}, but the model has {}",
                found.reduce(|a, b| a + ", " + &b).unwrap_or("none".into())
            ));
        };
        let constants: BTreeSet<String> =
            find(graph.bytes, &[5]).iter().map(|tensor| text(tensor.bytes, &[8])).collect();
        let inputs = find(graph.bytes, &[11])
            .into_iter()
            .map(Port::new)
            .filter(|port| !constants.contains(&port.name))
            .collect();
        Ok(Self { inputs, output: output.name.clone(), names, set: set.max(*SETS.start()), bytes })
    }

    /// The one input that holds so many numbers for each row, if there is just one.
    pub fn input_of(&self, width: usize) -> Option<&str> {
        let suits = |port: &&Port| {
            port.is_real()
                && matches!(port.dims.as_deref(), Some(&[_, Some(own)]) if own == width as u64)
        };
        if let [only] = self.inputs.iter().filter(suits).collect::<Vec<_>>()[..] {
            Some(&only.name)
        } else {
            None
        }
    }

    /// A prefix that none of its names has.
    pub fn free_prefix(&self) -> String {
        let prefixes = (1..).map(|count| format!("{}easyuq/", "_".repeat(count - 1)));
        prefixes
            .into_iter()
            .find(|prefix| !self.names.iter().any(|name| name.starts_with(prefix)))
            .unwrap_or_default()
    }

    /// The name of one of the head's inputs or outputs. It gives way only to the model's inputs.
    pub fn port_name(&self, name: &str) -> String {
        if self.inputs.iter().any(|port| port.name == name) {
            format!("easyuq_{name}")
        } else {
            name.into()
        }
    }

    /// What one of its names becomes beside a head with these `ports`.
    fn moved(&self, name: &str, ports: &[String]) -> String {
        if ports.iter().any(|port| port == name) {
            format!("{}model/{name}", self.free_prefix())
        } else {
            name.into()
        }
    }

    /// The name of its output beside such a head.
    pub fn output(&self, ports: &[String]) -> String {
        self.moved(&self.output, ports)
    }

    /// The `ModelProto` of both, with the model's metadata. Keys that the head will add move out of its way.
    pub fn joined(
        &self,
        head: proto::Graph,
        ports: &[String],
        keys: &BTreeMap<&str, String>,
    ) -> Option<Message> {
        let graph = Holder::Graph.renamed(
            find(&self.bytes, &[7]).first()?.bytes,
            3 * DEEPEST,
            &mut |name| self.moved(name, ports),
        )?;
        let graph = fields(&graph.0)?
            .into_iter()
            .filter(|field| field.tag != 12)
            .fold(Message::default(), Message::copy);
        let add = |all: Message, field: Field| match (
            field.tag,
            text(if [8, 14].contains(&field.tag) { field.bytes } else { &[] }, &[1]),
        ) {
            (1, _) => all.number(1, field.number.max(7)),
            (7, _) => all,
            (8, domain) if is_standard(domain.clone()) => all,
            (14, key) if keys.contains_key(&*key) => all.bytes(
                14,
                Message::default()
                    .bytes(1, format!("model/{key}"))
                    .bytes(2, text(field.bytes, &[2])),
            ),
            _ => all.copy(field),
        };
        let model = fields(&self.bytes)?.into_iter().fold(Message::default(), add);
        Some(
            model
                .bytes(7, head.added_to(graph))
                .bytes(8, Message::default().bytes(1, "").number(2, self.set)),
        )
    }
}
