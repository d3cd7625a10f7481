//! Evaluating the compiler's graph in tensor operations.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use burn::tensor::{Bool, DType, Device, Int, Tensor, TensorData};
use easyuq_compile::graph::{Kind, Node, Operation, Value, schedule};
use easyuq_runtime::format::{Array, Table};

/// A device's own integers may be too narrow for a table.
const INDEX: DType = DType::I32;

/// The value of a node. Single constants stay on the host.
#[derive(Debug, Clone)]
pub(super) enum Matrix {
    Number(f32),
    Index(i32),
    Numbers(Tensor<2>),
    Indexes(Tensor<2, Int>),
    Truths(Tensor<2, Bool>),
}

/// A head's arrays on one device. Each is copied there when it is first needed.
#[derive(Debug)]
pub(super) struct Resident {
    device: Device,
    /// Whether the device's memory is the host's, so that reading a tensor costs next to nothing.
    pub is_host: bool,
    arrays: Mutex<HashMap<Array, Matrix>>,
}

impl Matrix {
    fn dims(&self) -> [usize; 2] {
        match self {
            Self::Number(_) | Self::Index(_) => [1, 1],
            Self::Numbers(tensor) => tensor.dims(),
            Self::Indexes(tensor) => tensor.dims(),
            Self::Truths(tensor) => tensor.dims(),
        }
    }

    /// As a tensor of this shape.
    fn expanded(self, dims: [usize; 2], device: &Device) -> Self {
        match self {
            Self::Number(number) => Self::Numbers(Tensor::full(dims, number, (device, DType::F32))),
            Self::Index(index) => Self::Indexes(Tensor::full(dims, index, (device, INDEX))),
            same if same.dims() == dims => same,
            Self::Numbers(tensor) => Self::Numbers(tensor.expand(dims)),
            Self::Indexes(tensor) => Self::Indexes(tensor.expand(dims)),
            Self::Truths(tensor) => Self::Truths(tensor.expand(dims)),
        }
    }
}

impl Resident {
    pub fn new(device: &Device) -> Self {
        // Burn names a backend only where its feature is on, and this crate turns on no backend.
        let name = format!("{device:?}");
        Self {
            device: device.clone(),
            is_host: name.contains("Flex(") || name.contains("NdArray("),
            arrays: Mutex::default(),
        }
    }

    /// Devices are equal whatever their autodiff context, but tensors of two contexts do not mix.
    pub fn is_on(&self, device: &Device) -> bool {
        #[cfg(not(feature = "autodiff"))]
        let context = |device: &Device| format!("{device:?}");
        #[cfg(feature = "autodiff")]
        let context =
            |device: &Device| (device.is_autodiff(), device.gradient_checkpointing_strategy());
        self.device == *device && context(&self.device) == context(device)
    }

    pub fn numbers<const D: usize>(&self, values: Vec<f32>, dims: [usize; D]) -> Tensor<D> {
        Tensor::from_data(TensorData::new(values, dims), (&self.device, DType::F32))
    }

    pub fn indexes(&self, values: impl Iterator<Item = u32>, dims: [usize; 2]) -> Matrix {
        let values: Vec<i32> = values.map(u32::cast_signed).collect();
        Matrix::Indexes(Tensor::from_data(TensorData::new(values, dims), (&self.device, INDEX)))
    }

    /// As `[1, length]`, which backends gather from fastest.
    fn array(&self, table: &Table, array: Array, kind: Kind) -> Matrix {
        let words = table.words(array).iter().copied();
        let copy = || match (kind, [1, words.len()]) {
            (Kind::Index, dims) => self.indexes(words.map(u32::from_le_bytes), dims),
            (_, dims) => {
                Matrix::Numbers(self.numbers(words.map(f32::from_le_bytes).collect(), dims))
            }
        };
        self.arrays
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(array)
            .or_insert_with(copy)
            .clone()
    }

    fn step(&self, table: &Table, node: &Node, operands: Vec<Matrix>) -> Matrix {
        use Matrix::{Index, Indexes, Number, Numbers, Truths};
        use Operation::*;
        let dims =
            [0, 1].map(|axis| operands.iter().map(|each| each.dims()[axis]).max().unwrap_or(1));
        let mut operands = operands.into_iter();
        match (&node.operation, [(); 3].map(|()| operands.next())) {
            (Operation::Numbers(all), _) if all.len() == 1 => Number(all[0]),
            (Operation::Indexes(all), _) if all.len() == 1 => Index(all[0].cast_signed()),
            (Operation::Numbers(all), _) => Numbers(self.numbers(all.clone(), [1, all.len()])),
            (Operation::Indexes(all), _) => self.indexes(all.iter().copied(), [1, all.len()]),
            (Read(array), [Some(Indexes(at)), ..]) => {
                match (self.array(table, *array, node.kind), at.reshape([1, dims[0] * dims[1]])) {
                    (Numbers(all), at) => Numbers(all.gather(1, at).reshape(dims)),
                    (Indexes(all), at) => Indexes(all.gather(1, at).reshape(dims)),
                    _ => unreachable!("an array is a tensor of numbers or of indexes"),
                }
            }
            (Across, [Some(Numbers(all)), Some(at), _]) => {
                match at.clone().expanded([dims[0], at.dims()[1]], &self.device) {
                    Indexes(at) => Numbers(all.gather(1, at)),
                    _ => unreachable!("columns are indexes"),
                }
            }
            (Floor, [Some(Numbers(a)), ..]) => Numbers(a.floor()),
            (Exp, [Some(Numbers(a)), ..]) => Numbers(a.exp()),
            (Sum, [Some(Numbers(a)), ..]) => Numbers(a.sum_dim(1)),
            (Cast, [Some(Numbers(a)), ..]) => Indexes(a.cast(burn::tensor::IntDType::I32)),
            (Cast, [Some(Indexes(a)), ..]) => Numbers(a.cast(burn::tensor::FloatDType::F32)),
            (Add, [Some(Numbers(a)), Some(Number(b)), _]) => Numbers(a + b),
            (Mul, [Some(Numbers(a)), Some(Number(b)), _]) => Numbers(a * b),
            (Add, [Some(Indexes(a)), Some(Index(b)), _]) => Indexes(a + b),
            (Mul, [Some(Indexes(a)), Some(Index(b)), _]) => Indexes(a * b),
            (operation, operands) => {
                match (operation, operands.map(|each| Some(each?.expanded(dims, &self.device)))) {
                    (Add, [Some(Numbers(a)), Some(Numbers(b)), _]) => Numbers(a + b),
                    (Sub, [Some(Numbers(a)), Some(Numbers(b)), _]) => Numbers(a - b),
                    (Mul, [Some(Numbers(a)), Some(Numbers(b)), _]) => Numbers(a * b),
                    (Div, [Some(Numbers(a)), Some(Numbers(b)), _]) => Numbers(a / b),
                    (Min, [Some(Numbers(a)), Some(Numbers(b)), _]) => {
                        Numbers(a.clone().mask_where(b.clone().lower(a), b))
                    }
                    (Max, [Some(Numbers(a)), Some(Numbers(b)), _]) => {
                        Numbers(a.clone().mask_where(a.lower(b.clone()), b))
                    }
                    (Less, [Some(Numbers(a)), Some(Numbers(b)), _]) => Truths(a.lower(b)),
                    (LessOrEqual, [Some(Numbers(a)), Some(Numbers(b)), _]) => {
                        Truths(a.lower_equal(b))
                    }
                    (Add, [Some(Indexes(a)), Some(Indexes(b)), _]) => Indexes(a + b),
                    (Sub, [Some(Indexes(a)), Some(Indexes(b)), _]) => Indexes(a - b),
                    (Min, [Some(Indexes(a)), Some(Indexes(b)), _]) => Indexes(a.min_pair(b)),
                    (Where, [Some(Truths(mask)), Some(Numbers(yes)), Some(Numbers(no))]) => {
                        Numbers(no.mask_where(mask, yes))
                    }
                    (Where, [Some(Truths(mask)), Some(Indexes(yes)), Some(Indexes(no))]) => {
                        Indexes(no.mask_where(mask, yes))
                    }
                    _ => unreachable!("the formulas give {operation:?} no other operands"),
                }
            }
        }
    }

    /// The numbers at some `roots`. Each step's result is dropped after its last use.
    pub fn evaluate(&self, table: &Table, roots: &[Value], inputs: &[Matrix]) -> Vec<Tensor<2>> {
        let (steps, places) = schedule(roots);
        let (mut uses, mut results) = (vec![0; steps.len()], vec![None; steps.len()]);
        steps.iter().flat_map(|step| &step.1).chain(&places).for_each(|&at| uses[at] += 1);
        let mut take = |results: &mut Vec<Option<Matrix>>, at: usize| {
            uses[at] -= 1;
            if uses[at] == 0 { results[at].take() } else { results[at].clone() }
        };
        for (at, (node, operands)) in steps.iter().enumerate() {
            results[at] = Some(match node.operation {
                Operation::Input(place) => inputs[place].clone(),
                _ => self.step(
                    table,
                    node,
                    operands.iter().filter_map(|&at| take(&mut results, at)).collect(),
                ),
            });
        }
        let tensor = |at: usize| {
            if let Matrix::Numbers(tensor) = take(&mut results, at)? { Some(tensor) } else { None }
        };
        places.into_iter().filter_map(tensor).collect()
    }
}

/// Without this crate's `autodiff`, a program can still turn on Burn's, so any tensor on such a device may need one.
pub(super) fn needs_gradient<const D: usize>(tensor: &Tensor<D>) -> bool {
    #[cfg(feature = "autodiff")]
    return tensor.is_tracked();
    #[cfg(not(feature = "autodiff"))]
    tensor.is_autodiff()
}
