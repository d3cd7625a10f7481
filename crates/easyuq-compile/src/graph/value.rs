//! The nodes of a graph, and arithmetic that builds them. What is constant is computed at once.

use std::collections::HashMap;
use std::ops::{Add, Div, Mul, Sub};
use std::rc::Rc;

use easyuq_runtime::format::Array;
use easyuq_runtime::formulas::{Index, Number};

/// The type of a node's elements.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Number,
    Index,
    Truth,
}

/// An operation on matrices with one row or one for each output. Axes of length 1 are broadcast.
#[derive(Debug, Clone, PartialEq)]
pub enum Operation {
    /// One row of constants.
    Numbers(Vec<f32>),
    Indexes(Vec<u32>),
    /// A condition that is known, which no finished graph holds.
    Known(bool),
    /// The matrix that the caller gives in this place.
    Input(usize),
    /// The elements of one of the table's arrays at some indexes.
    Read(Array),
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    Floor,
    Exp,
    Less,
    LessOrEqual,
    /// The second operand where the first is true, and else the third.
    Where,
    /// From numbers to indexes, and back.
    Cast,
    /// Of each row.
    Sum,
    /// Each row's elements of the first operand at that row's indexes in the second.
    Across,
}

#[derive(Debug)]
pub struct Node {
    pub operation: Operation,
    pub operands: Vec<Value>,
    pub kind: Kind,
    /// Whether it has a row for each output.
    pub varies: bool,
}

#[derive(Debug, Clone)]
pub struct Value(pub Rc<Node>);

impl Value {
    pub fn new(operation: Operation, kind: Kind, operands: Vec<Self>) -> Self {
        let varies =
            matches!(operation, Operation::Input(_)) || operands.iter().any(|each| each.0.varies);
        Self(Rc::new(Node { operation, operands, kind, varies }))
    }

    pub fn input(place: usize, kind: Kind) -> Self {
        Self::new(Operation::Input(place), kind, Vec::new())
    }

    pub fn numbers(numbers: Vec<f32>) -> Self {
        Self::new(Operation::Numbers(numbers), Kind::Number, Vec::new())
    }

    pub fn indexes(indexes: Vec<u32>) -> Self {
        Self::new(Operation::Indexes(indexes), Kind::Index, Vec::new())
    }

    /// An index as a number, or a number that is not negative as an index.
    pub fn cast(&self) -> Self {
        match (&self.0.operation, self.0.kind) {
            (Operation::Indexes(all), _) => {
                Self::numbers(all.iter().map(|&index| index as f32).collect())
            }
            (Operation::Numbers(all), _) => {
                Self::indexes(all.iter().map(|&number| number as u32).collect())
            }
            (_, Kind::Index) => Self::new(Operation::Cast, Kind::Number, vec![self.clone()]),
            _ => Self::new(Operation::Cast, Kind::Index, vec![self.clone()]),
        }
    }

    fn number(&self) -> Option<f32> {
        if let Operation::Numbers(all) = &self.0.operation
            && let [only] = all[..]
        {
            Some(only)
        } else {
            None
        }
    }

    fn combined(
        self,
        operation: Operation,
        other: Self,
        numbers: fn(f32, f32) -> f32,
        indexes: fn(u32, u32) -> u32,
    ) -> Self {
        fn broadcast<T: Copy>(a: &[T], b: &[T], combine: fn(T, T) -> T) -> Vec<T> {
            (0..a.len().max(b.len())).map(|at| combine(a[at % a.len()], b[at % b.len()])).collect()
        }
        match (&self.0.operation, &operation, &other.0.operation) {
            (Operation::Numbers(a), _, Operation::Numbers(b)) => {
                Self::numbers(broadcast(a, b, numbers))
            }
            (Operation::Indexes(a), _, Operation::Indexes(b)) => {
                Self::indexes(broadcast(a, b, indexes))
            }
            (_, Operation::Add, Operation::Indexes(b)) if b == &[0] => self,
            (_, Operation::Mul, _) if other.number() == Some(1.0) => self,
            _ => Self::new(operation, self.0.kind, vec![self, other]),
        }
    }

    fn compared(&self, operation: Operation, other: &Self, holds: fn(&f32, &f32) -> bool) -> Self {
        match self.number().zip(other.number()) {
            Some((a, b)) => Self::new(Operation::Known(holds(&a, &b)), Kind::Truth, Vec::new()),
            None => Self::new(operation, Kind::Truth, vec![self.clone(), other.clone()]),
        }
    }

    fn mapped(self, operation: Operation, map: fn(f32) -> f32) -> Self {
        self.number()
            .map(map)
            .map_or_else(|| Self::new(operation, Kind::Number, vec![self]), Self::from)
    }
}

/// The nodes that some `roots` need, each after its operands and with their places; and the places of the roots.
pub fn schedule(roots: &[Value]) -> (Vec<(&Node, Vec<usize>)>, Vec<usize>) {
    let (mut steps, mut places) = (Vec::new(), HashMap::new());
    let mut stack: Vec<&Value> = roots.iter().rev().collect();
    while let Some(&value) = stack.last() {
        let place = |operand: &Value| places.get(&Rc::as_ptr(&operand.0)).copied();
        match value.0.operands.iter().find(|operand| place(operand).is_none()) {
            Some(operand) => stack.push(operand),
            None if place(value).is_some() => _ = stack.pop(),
            None => {
                steps.push((&*value.0, value.0.operands.iter().filter_map(place).collect()));
                places.insert(Rc::as_ptr(&value.0), steps.len() - 1);
            }
        }
    }
    (steps, roots.iter().map(|root| places[&Rc::as_ptr(&root.0)]).collect())
}

impl From<f32> for Value {
    fn from(number: f32) -> Self {
        Self::numbers(vec![number])
    }
}

impl From<u32> for Value {
    fn from(index: u32) -> Self {
        Self::indexes(vec![index])
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $on_indexes:ident),*) => {$(
        impl $name for Value {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.combined(Operation::$name, other, f32::$method, u32::$on_indexes)
            }
        }
    )*};
}

operators!(Add add wrapping_add, Sub sub wrapping_sub, Mul mul wrapping_mul, Div div wrapping_div);

impl Number for Value {
    type Truth = Self;

    fn least(self, other: Self) -> Self {
        self.combined(Operation::Min, other, f32::min, u32::min)
    }

    fn most(self, other: Self) -> Self {
        self.combined(Operation::Max, other, f32::max, u32::max)
    }

    fn rounded_down(self) -> Self {
        self.mapped(Operation::Floor, f32::floor)
    }

    fn exponential(self) -> Self {
        self.mapped(Operation::Exp, f32::exp)
    }

    fn is_below(&self, other: &Self) -> Self {
        self.compared(Operation::Less, other, f32::lt)
    }

    fn is_at_most(&self, other: &Self) -> Self {
        self.compared(Operation::LessOrEqual, other, f32::le)
    }

    fn choose(truth: Self, yes: Self, no: Self) -> Self {
        match truth.0.operation {
            Operation::Known(true) => yes,
            Operation::Known(false) => no,
            _ => Self::new(Operation::Where, yes.0.kind, vec![truth, yes, no]),
        }
    }
}

impl Index<Self> for Value {
    fn plus(&self, other: impl Into<Self>) -> Self {
        self.clone() + other.into()
    }

    fn minus(&self, count: u32) -> Self {
        self.clone() - count.into()
    }

    /// By doubling and adding: tract 0.23 takes a constant whole factor for a mask, and its optimiser then hangs.
    fn times(&self, factor: u32) -> Self {
        if factor < 2 {
            return if factor == 0 { 0_u32.into() } else { self.clone() };
        }
        let half = self.times(factor / 2);
        (half.clone() + half).plus(self.times(factor % 2))
    }

    fn up_to(self, last: &Self) -> Self {
        self.least(last.clone())
    }

    fn pick(truth: Self, yes: Self, no: Self) -> Self {
        Self::choose(truth, yes, no)
    }
}
