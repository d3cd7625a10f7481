//! The Arrow schema that writers keep in a Parquet file. Only it knows time zones and durations.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parquet::file::metadata::KeyValue;
use polars_arrow_format::ipc::planus::{Builder, ReadAsRoot};
use polars_arrow_format::ipc::{
    Field, FloatingPoint, Message, MessageHeader, MessageRef, Precision, Type, Utf8,
};

pub(super) const KEY: &str = "ARROW:schema";
/// A message starts with this mark and its length. Early writers left out the mark.
const MARK: [u8; 4] = [0xFF; 4];

#[derive(Debug, Clone)]
pub(super) struct Schema(Message);

impl Schema {
    /// The file's schema, if it has a sound one with so many top-level `columns`.
    pub fn find(pairs: &[KeyValue], columns: usize) -> Option<Self> {
        let text = pairs.iter().find(|pair| pair.key == KEY)?.value.as_ref()?;
        let bytes = STANDARD.decode(text).ok()?;
        let body = bytes.strip_prefix(&MARK).unwrap_or(&bytes).get(4..)?;
        let schema = Self(MessageRef::read_as_root(body).ok()?.try_into().ok()?);
        (schema.fields()?.len() == columns).then_some(schema)
    }

    fn fields(&self) -> Option<&[Field]> {
        let Some(MessageHeader::Schema(schema)) = &self.0.header else { return None };
        schema.fields.as_deref()
    }

    /// The type of a top-level column.
    pub fn type_of(&self, column: usize) -> Option<&Type> {
        self.fields()?.get(column)?.type_.as_ref()
    }

    /// As a file stores it, with further columns. Each is a name, and whether it holds text rather than floats.
    pub fn extended<'a>(mut self, columns: impl Iterator<Item = (&'a str, bool)>) -> KeyValue {
        let field = |(name, is_text): (&str, bool)| Field {
            name: Some(name.into()),
            nullable: true,
            type_: Some(match is_text {
                true => Type::Utf8(Box::new(Utf8 {})),
                false => {
                    Type::FloatingPoint(Box::new(FloatingPoint { precision: Precision::Double }))
                }
            }),
            dictionary: None,
            children: Some(Vec::new()),
            custom_metadata: None,
        };
        if let Some(MessageHeader::Schema(schema)) = &mut self.0.header {
            schema.fields.get_or_insert_default().extend(columns.map(field));
        }
        let mut body = Builder::new().finish(&self.0, None).to_vec();
        body.resize(body.len().next_multiple_of(8), 0);
        let bytes = [&MARK[..], &(body.len() as u32).to_le_bytes(), &body].concat();
        KeyValue::new(KEY.into(), STANDARD.encode(bytes))
    }
}
