//! Copying rows of a column from one Parquet file to another, whatever its type.

use std::ops::Range;

use anyhow::{Result, ensure};
use parquet::basic::Type;
use parquet::column::reader::get_typed_column_reader;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96Type,
};
use parquet::file::writer::SerializedColumnWriter;

use super::original::Original;

/// Parquet's form of some rows. A list has an entry in the levels for each item, and a null has no value.
struct Stored<T> {
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    values: Vec<T>,
}

impl<T: Clone> Stored<T> {
    fn new() -> Self {
        Self { definitions: Vec::new(), repetitions: Vec::new(), values: Vec::new() }
    }

    /// Where each row starts in the levels and in the values, and where the last ends.
    fn starts(&self, defined: i16) -> Vec<(usize, usize)> {
        let (mut starts, mut values) = (Vec::new(), 0);
        let entries = self.definitions.len().max(self.values.len());
        for at in 0..=entries {
            starts.extend(
                self.repetitions.get(at).is_none_or(|&level| level == 0).then_some((at, values)),
            );
            values += usize::from(self.definitions.get(at).is_none_or(|&level| level == defined));
        }
        starts
    }

    fn append(&mut self, other: &Self, levels: Range<usize>, values: Range<usize>) {
        self.definitions.extend(other.definitions.get(levels.clone()).unwrap_or_default());
        self.repetitions.extend(other.repetitions.get(levels).unwrap_or_default());
        self.values.extend_from_slice(&other.values[values]);
    }
}

fn copy_as<T: DataType>(
    original: &Original,
    column: usize,
    rows: &[usize],
    writer: &mut SerializedColumnWriter,
) -> Result<()> {
    let (mut wanted, mut read, mut picked) = (rows.to_vec(), Stored::new(), Stored::new());
    wanted.sort_unstable();
    wanted.dedup();
    let group_of = |row: usize| original.starts.partition_point(|&start| start <= row) - 1;
    for in_group in wanted.chunk_by(|&a, &b| group_of(a) == group_of(b)) {
        let group = group_of(in_group[0]);
        let mut reader = get_typed_column_reader::<T>(original.reader(group, column)?);
        let mut next = original.starts[group];
        for run in in_group.chunk_by(|a, b| a + 1 == *b) {
            reader.skip_records(run[0] - next)?;
            let Stored { definitions, repetitions, values } = &mut read;
            let found =
                reader.read_records(run.len(), Some(definitions), Some(repetitions), values)?;
            ensure!(found.0 == run.len(), "a column ends early");
            next = run[0] + run.len();
        }
    }
    let starts = read.starts(original.schema().column(column).max_def_level());
    for row in rows {
        let at = wanted.partition_point(|other| other < row);
        picked.append(&read, starts[at].0..starts[at + 1].0, starts[at].1..starts[at + 1].1);
    }
    let [definitions, repetitions] = [&picked.definitions, &picked.repetitions]
        .map(|levels| (!levels.is_empty()).then_some(&levels[..]));
    Ok(writer.typed::<T>().write_batch(&picked.values, definitions, repetitions).map(drop)?)
}

/// Writes these `rows` of a column, in their order.
pub(super) fn copy(
    original: &Original,
    column: usize,
    rows: &[usize],
    mut writer: SerializedColumnWriter,
) -> Result<()> {
    let copy = match original.schema().column(column).physical_type() {
        Type::BOOLEAN => copy_as::<BoolType>,
        Type::INT32 => copy_as::<Int32Type>,
        Type::INT64 => copy_as::<Int64Type>,
        Type::INT96 => copy_as::<Int96Type>,
        Type::FLOAT => copy_as::<FloatType>,
        Type::DOUBLE => copy_as::<DoubleType>,
        Type::BYTE_ARRAY => copy_as::<ByteArrayType>,
        Type::FIXED_LEN_BYTE_ARRAY => copy_as::<FixedLenByteArrayType>,
    };
    copy(original, column, rows, &mut writer)?;
    Ok(writer.close()?)
}
