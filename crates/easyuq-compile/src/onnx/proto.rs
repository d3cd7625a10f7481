//! The few messages of `onnx.proto` that a head needs, written and read in the wire format of protocol buffers.

/// The numbers of ONNX's element types.
pub const FLOAT: u64 = 1;
pub const INT64: u64 = 7;
pub const DOUBLE: u64 = 11;

#[derive(Debug, Clone, Default)]
pub struct Message(pub Vec<u8>);

impl Message {
    fn varint(mut self, mut value: u64) -> Self {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
        self
    }

    pub fn number(self, field: u64, value: u64) -> Self {
        self.varint(field << 3).varint(value)
    }

    /// Text, bytes or another message.
    pub fn bytes(self, field: u64, bytes: impl AsRef<[u8]>) -> Self {
        let mut message = self.varint(field << 3 | 2).varint(bytes.as_ref().len() as u64);
        message.0.extend_from_slice(bytes.as_ref());
        message
    }

    /// A field of another message, as it is.
    pub fn copy(mut self, field: Field) -> Self {
        self.0.extend_from_slice(field.raw);
        self
    }

    pub fn each(self, field: u64, all: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        all.into_iter().fold(self, |message, bytes| message.bytes(field, bytes))
    }
}

impl AsRef<[u8]> for Message {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// A `TensorProto` of little-endian elements.
pub fn tensor(name: &str, element: u64, dims: &[usize], bytes: &[u8]) -> Message {
    let message =
        dims.iter().fold(Message::default(), |message, &dim| message.number(1, dim as u64));
    message.number(2, element).bytes(8, name).bytes(9, bytes)
}

/// A `NodeProto` with one output, and perhaps one whole number as an attribute.
pub fn node(
    operator: &str,
    inputs: &[&str],
    output: &str,
    attribute: Option<(&str, u64)>,
) -> Message {
    const INT: u64 = 2;
    let attribute = attribute
        .map(|(name, value)| Message::default().bytes(1, name).number(3, value).number(20, INT));
    Message::default()
        .each(1, inputs)
        .bytes(2, output)
        .bytes(3, format!("{output}/node"))
        .bytes(4, operator)
        .each(5, attribute)
}

/// A `ValueInfoProto` of any number of rows, and perhaps so many columns.
pub fn port(name: &str, element: u64, columns: Option<usize>) -> Message {
    let columns = columns.map(|columns| Message::default().number(1, columns as u64));
    let shape = Message::default().bytes(1, Message::default().bytes(2, "n")).each(1, columns);
    let tensor = Message::default().number(1, element).bytes(2, shape);
    Message::default().bytes(1, name).bytes(2, Message::default().bytes(1, tensor))
}

/// A `GraphProto` so far.
#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Message>,
    pub constants: Vec<Message>,
    pub inputs: Vec<Message>,
    pub outputs: Vec<Message>,
}

impl Graph {
    /// Adds itself to the fields of a `GraphProto`.
    pub fn added_to(self, graph: Message) -> Message {
        graph
            .each(1, self.nodes)
            .each(5, self.constants)
            .each(11, self.inputs)
            .each(12, self.outputs)
    }

    /// The `ModelProto` without metadata, in version 8 of the format with version 17 of the standard operators.
    pub fn model(self) -> Message {
        let model =
            Message::default().number(1, 8).bytes(2, "easyuq").bytes(3, env!("CARGO_PKG_VERSION"));
        model
            .bytes(7, self.added_to(Message::default().bytes(2, "easyuq")))
            .bytes(8, Message::default().bytes(1, "").number(2, 17))
    }
}

/// One field of a message that is being read.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub tag: u64,
    /// Its number, or its text, bytes or message.
    pub number: u64,
    pub bytes: &'a [u8],
    /// All of it, as it was written.
    pub raw: &'a [u8],
}

fn varint(rest: &mut &[u8]) -> Option<u64> {
    let bytes = rest.split_off(..=rest.iter().take(10).position(|byte| *byte < 0x80)?)?;
    Some(bytes.iter().rev().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f)))
}

/// The fields of a message, unless it is none.
pub fn fields(mut rest: &[u8]) -> Option<Vec<Field<'_>>> {
    let mut all = Vec::new();
    while !rest.is_empty() {
        let (start, key) = (rest, varint(&mut rest)?);
        let (number, length) = match key & 7 {
            0 => (varint(&mut rest)?, 0),
            1 => (0, 8),
            2 => (0, usize::try_from(varint(&mut rest)?).ok()?),
            5 => (0, 4),
            _ => return None,
        };
        let bytes = rest.split_off(..length)?;
        all.push(Field { tag: key >> 3, number, bytes, raw: &start[..start.len() - rest.len()] });
    }
    Some(all)
}

/// The fields that a path of tags leads to.
pub fn find<'a>(message: &'a [u8], path: &[u64]) -> Vec<Field<'a>> {
    let Some((tag, further)) = path.split_first() else { return Vec::new() };
    let own = fields(message).into_iter().flatten().filter(|field| field.tag == *tag);
    if further.is_empty() {
        own.collect()
    } else {
        own.flat_map(|field| find(field.bytes, further)).collect()
    }
}

/// The text that a path leads to, or none.
pub fn text(message: &[u8], path: &[u64]) -> String {
    find(message, path)
        .last()
        .map(|field| String::from_utf8_lossy(field.bytes).into())
        .unwrap_or_default()
}
