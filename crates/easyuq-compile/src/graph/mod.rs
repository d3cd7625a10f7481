//! The runtime's formulas as a graph of operations on whole batches, for Burn and for ONNX.
//! It promises nothing to other code.

mod value;

use std::ops::{Add, Range};

use easyuq_runtime::format::{Array, DEPTH, LEAVES, Table};
use easyuq_runtime::formulas::{Index, Machine, Number};
pub use value::{Kind, Node, Operation, Value, schedule};

/// So many trees are read together. Memory grows with this times the rows of a batch.
const TREES_AT_ONCE: u32 = 64;

/// Builds the graph of a table's queries.
pub struct Graph<'a> {
    pub table: Table<'a>,
    /// A row for each output, with a column for each feature.
    pub features: Value,
}

/// Each row's elements in some columns.
pub fn across(matrix: &Value, columns: Value) -> Value {
    Value::new(Operation::Across, Kind::Number, vec![matrix.clone(), columns])
}

impl Graph<'_> {
    /// Some of a forest's items among those of all, of which the last stands in for those that it lacks.
    fn items(&self, starts: Array, forest: &Value, numbers: Range<u32>) -> Value {
        self.place(starts, forest)
            .plus(Value::indexes(numbers.collect()))
            .up_to(&self.place(starts, &forest.plus(1_u32)).minus(1))
    }

    /// The numbers that a forest's trees test.
    fn inputs(&self, forest: &Value, output: &Value) -> Value {
        let (shape, zero) = (self.table.shape, Value::from(0.0));
        let inputs = self.items(Array::InputStarts, forest, 0..shape.inputs);
        let (columns, fills) =
            (self.place(Array::InputColumns, &inputs), self.read(Array::InputFills, &inputs));
        let features = across(&self.features, columns.clone().up_to(&(shape.features - 1).into()));
        let values = Value::choose(
            columns.cast().is_below(&(shape.features as f32).into()),
            features,
            output.clone(),
        );
        let first = self.place(Array::CodeStarts, &inputs);
        let count = (self.place(Array::CodeStarts, &inputs.plus(1_u32)) - first.clone()).cast();
        // NaN fails both comparisons.
        let (is_from_zero, is_within) = (zero.is_at_most(&values), values.is_below(&count));
        let known = |yes: Value, no: &Value| {
            Value::choose(
                is_from_zero.clone(),
                Value::choose(is_within.clone(), yes, no.clone()),
                no.clone(),
            )
        };
        let codes = known(
            self.read(Array::Codes, &first.plus(known(values.clone(), &zero).cast())),
            &fills,
        );
        let numbers = values.if_number(values.clone(), fills);
        Value::choose(zero.is_below(&count), codes, numbers)
    }

    /// The sum of the leaves that each row reaches in some trees.
    fn leaves(&self, trees: &Value, inputs: &Value) -> Value {
        let first_test = trees.times(DEPTH as u32);
        let descend = |leaves: Value, level: u32| {
            let test = first_test.plus(level);
            let is_above = self
                .read(Array::Thresholds, &test)
                .is_below(&across(inputs, self.place(Array::TreeInputs, &test)));
            leaves.plus(Value::pick(is_above, (1_u32 << level).into(), 0_u32.into()))
        };
        let leaves = (0..DEPTH as u32).fold(trees.times(LEAVES as u32), descend);
        Value::new(Operation::Sum, Kind::Number, vec![self.read(Array::Leaves, &leaves)])
    }
}

impl Machine for Graph<'_> {
    type Number = Value;
    type Index = Value;

    fn table(&self) -> &Table<'_> {
        &self.table
    }

    fn read(&self, array: Array, at: &Value) -> Value {
        match &at.0.operation {
            Operation::Indexes(all) => {
                Value::numbers(all.iter().map(|&at| self.table.number(array, at)).collect())
            }
            _ => Value::new(Operation::Read(array), Kind::Number, vec![at.clone()]),
        }
    }

    fn place(&self, array: Array, at: &Value) -> Value {
        match &at.0.operation {
            Operation::Indexes(all) => {
                Value::indexes(all.iter().map(|&at| self.table.index(array, at)).collect())
            }
            _ => Value::new(Operation::Read(array), Kind::Index, vec![at.clone()]),
        }
    }

    fn whole(&self, number: Value) -> Value {
        number.cast()
    }

    fn sum(&self, count: u32, term: impl Fn(Value) -> Value) -> Value {
        Value::new(Operation::Sum, Kind::Number, vec![term(Value::indexes((0..count).collect()))])
    }

    fn forest(&self, forest: &Value, output: &Value) -> Value {
        let (inputs, count) = (self.inputs(forest, output), self.table.shape.trees);
        let part = |first: u32| {
            let trees =
                self.items(Array::TreeStarts, forest, first..count.min(first + TREES_AT_ONCE));
            self.leaves(&trees, &inputs)
        };
        (TREES_AT_ONCE..count).step_by(TREES_AT_ONCE as usize).map(part).fold(part(0), Value::add)
    }
}
