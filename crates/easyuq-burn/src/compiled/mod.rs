//! A head that lives on the device.

mod forecasts;
mod table;
mod tensors;

use std::sync::{Arc, Mutex, PoisonError};

use burn::module::Module;
use burn::tensor::{Device, Tensor};
use easyuq::{FileError, check};
use easyuq_compile::{Compiled, cdfs};

pub use forecasts::CompiledForecasts;
pub use table::Distance;

use crate::cross::CrossHead;
use crate::error::{Error, Result};
use crate::fits::{Fits, HeadFit};
use crate::frozen::{Frozen, Packed};
use crate::head::EasyUqHead;
use crate::host::check_shape;
use crate::vector::VectorHead;
use table::{Record, Table};
use tensors::Resident;

/// The table, and its tensors on each device that has asked for them.
#[derive(Debug)]
struct Loaded {
    table: Table,
    residents: Mutex<Vec<Arc<Resident>>>,
}

impl Loaded {
    fn resident(&self, device: &Device) -> Arc<Resident> {
        let mut all = self.residents.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter().find(|resident| resident.is_on(device)).cloned().unwrap_or_else(|| {
            all.push(Arc::new(Resident::new(device)));
            all[all.len() - 1].clone()
        })
    }
}

impl Packed for Loaded {
    fn pack(&self) -> Result<Vec<u8>, FileError> {
        self.table.pack()
    }

    fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        Ok(Self { table: Table::unpack(bytes)?, residents: Mutex::default() })
    }
}

/// A calibrated head as a small table, whose [`forward`](Self::forward) stays on the device.
///
/// It runs in tensor operations on any backend, or on a CPU backend without gradients in plain loops, which
/// are faster. It costs the same however many rows it was calibrated on. It is saved and loaded as an [`EasyUqHead`] is, but nothing is refitted.
///
/// ```
/// use burn::tensor::{Device, Tensor};
/// use easyuq_burn::EasyUqHead;
///
/// let device = Device::flex();
/// let outputs = Tensor::<1>::from_floats([1.0, 2.0, 3.0, 4.0, 5.0, 6.0], &device);
/// let targets = Tensor::<1>::from_floats([1.3, 1.8, 3.4, 3.7, 5.6, 5.8], &device);
/// let head = EasyUqHead::blend(outputs.clone(), targets)?.compile()?;
/// let (lower, upper) = head.forward(outputs)?.interval(0.9)?;
/// assert!(lower.lower(upper).all().into_scalar::<bool>() && head.distance()?.crps < 0.01);
/// # Ok::<(), easyuq_burn::Error>(())
/// ```
#[derive(Module, Debug)]
pub struct CompiledHead {
    table: Frozen<Loaded>,
}

impl CompiledHead {
    /// The most that each fit takes in a file, unless you ask for less. The trees of features add to that.
    pub const BYTES_PER_FIT: usize = cdfs::USUAL_BYTES;

    /// A placeholder to load a saved head of any size into.
    pub fn uncalibrated(device: &Device) -> Self {
        Self { table: Frozen::empty(Some(device)) }
    }

    fn new(head: &Frozen<HeadFit>, bytes: usize) -> Result<Self> {
        let HeadFit { fits, layout, precision, .. } = &**head.get()?;
        let is_possible = (2000..=Self::BYTES_PER_FIT).contains(&bytes);
        check::that("the size in bytes", bytes as f64, is_possible, "between 2000 and 128000")?;
        let (exact, layout, precision) = (fits.to_compile()?, layout.clone(), *precision);
        let is_whole = bytes == Self::BYTES_PER_FIT;
        let needed = "the default for a head with features";
        check::that("the size in bytes", bytes as f64, is_whole || fits.features() == 0, needed)?;
        // A blend's table of quantiles has one size. Only a table of CDFs can be made smaller.
        let table = if is_whole && matches!(fits, Fits::Blend(_) | Fits::Online(_)) {
            Compiled::new(&exact).map(|all| {
                all.distance().warning().iter().for_each(|warning| log::warn!("EasyUQ: {warning}"));
                let (contents, distance) = (all.bytes().into(), all.distance().into());
                Table::of_bytes(Record { layout, precision, contents, distance })
            })
        } else {
            cdfs::compile(&exact, bytes).and_then(|(contents, distance)| {
                Table::of_columns(Record { layout, precision, contents, distance: distance.into() })
            })
        };
        let loaded = Loaded {
            table: table.map_err(Error::during("compiling"))?,
            residents: Mutex::default(),
        };
        Ok(Self { table: Frozen::new(loaded, Some(&head.device()))? })
    }

    /// How far it is from the head that it was compiled from.
    ///
    /// # Errors
    /// The head is a placeholder.
    pub fn distance(&self) -> Result<Distance> {
        Ok(self.table.get()?.table.record.distance)
    }

    /// The predictive distributions for a batch of outputs. The first call on a device copies the
    /// table there.
    ///
    /// # Shapes
    /// As for [`EasyUqHead::forecast`].
    ///
    /// # Errors
    /// Another shape, no rows, or the head is a placeholder or needs features.
    pub fn forward<const D: usize>(&self, outputs: Tensor<D>) -> Result<CompiledForecasts<D>> {
        self.forecasts(outputs, None)
    }

    /// The same with each row's features. Results are not differentiable in those.
    ///
    /// # Shapes
    /// As for [`EasyUqHead::forecast_with`].
    ///
    /// # Errors
    /// As [`Self::forward`], or features of another shape.
    pub fn forward_with<const D: usize>(
        &self,
        outputs: Tensor<D>,
        features: Tensor<2>,
    ) -> Result<CompiledForecasts<D>> {
        self.forecasts(outputs, Some(features))
    }

    fn forecasts<const D: usize>(
        &self,
        outputs: Tensor<D>,
        features: Option<Tensor<2>>,
    ) -> Result<CompiledForecasts<D>> {
        let (head, dims) = (self.table.get()?.clone(), outputs.dims());
        head.table.record.layout.check(&dims)?;
        check::that("the number of rows", dims[0] as f64, dims[0] > 0, "at least 1")?;
        let features = match (head.table.arrays().shape.features as usize, features) {
            (0, _) => None,
            (_, None) => return Err(Error::NeedsFeatures { method: "forward_with" }),
            (width, Some(all)) => {
                check_shape("features", &all.dims(), &[dims[0], width]).map(|()| Some(all))?
            }
        };
        Ok(CompiledForecasts {
            resident: head.resident(&outputs.device()),
            head,
            outputs,
            features,
        })
    }
}

/// Compiles a head's fits for serving outside Burn.
fn export(head: &Frozen<HeadFit>) -> Result<Compiled> {
    let HeadFit { fits, offered, .. } = &**head.get()?;
    let compiled = Compiled::new(&fits.to_compile()?).map_err(Error::during("compiling"))?;
    Ok(compiled.with_offered_features(offered))
}

impl VectorHead {
    /// Compiles a blend for `easyuq-runtime` and for ONNX; [`Compiled::save`] writes either.
    ///
    /// # Errors
    /// The head is not calibrated, is no blend, or its forecasts overflow `f32`.
    pub fn export(&self) -> Result<Compiled> {
        export(&self.fit)
    }
}

impl EasyUqHead {
    /// Turns the head into one that lives on the device. Of an online head that takes the plain blend, as it is now.
    ///
    /// # Errors
    /// The head is not calibrated, or its forecasts overflow `f32`.
    pub fn compile(&self) -> Result<CompiledHead> {
        self.compile_within(CompiledHead::BYTES_PER_FIT)
    }

    /// [`Self::compile`] into at most so many `bytes` for each fit, from 2,000 to 128,000.
    ///
    /// # Errors
    /// As [`Self::compile`], the size is out of range, or the head has features.
    pub fn compile_within(&self, bytes: usize) -> Result<CompiledHead> {
        CompiledHead::new(&self.fit, bytes)
    }

    /// Compiles the head for `easyuq-runtime` and for ONNX; [`Compiled::save`] writes either.
    /// Several fits become groups, numbered in row order.
    ///
    /// # Errors
    /// As [`Self::compile`].
    pub fn export(&self) -> Result<Compiled> {
        export(&self.fit)
    }
}

impl CrossHead {
    /// Turns the head into one that lives on the device, and forecasts from the models' mean output.
    ///
    /// # Errors
    /// The head is not calibrated, or its forecasts overflow `f32`.
    pub fn compile(&self) -> Result<CompiledHead> {
        CompiledHead::new(&self.fit, CompiledHead::BYTES_PER_FIT)
    }

    /// Compiles the head for `easyuq-runtime` and for ONNX; [`Compiled::save`] writes either.
    ///
    /// # Errors
    /// As [`Self::compile`].
    pub fn export(&self) -> Result<Compiled> {
        export(&self.fit)
    }
}
