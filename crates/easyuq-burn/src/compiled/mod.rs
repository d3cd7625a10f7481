//! A head that lives on the device.

mod arrays;
mod distance;
mod forecasts;
mod knots;
mod places;
mod segment;
mod table;

use std::sync::{Arc, Mutex, PoisonError};

use burn::module::Module;
use burn::tensor::{Device, Tensor, TensorData};
use easyuq::{FileError, check};
use rayon::prelude::*;

pub use forecasts::CompiledForecasts;
pub use table::Distance;

use crate::cross::CrossHead;
use crate::error::{Error, Result};
use crate::fits::HeadFit;
use crate::frozen::{Frozen, Packed};
use crate::head::EasyUqHead;
use crate::layout::Layout;
use crate::precision::Precision;
use arrays::Arrays;
use knots::{Exact, FEWEST_ENTRIES};
use places::{INDEX, Places};
use table::Table;

/// The envelope, and a column's own few bytes, are set aside from its share.
const OVERHEAD: usize = 256;

/// The table, and its tensors on each device that has asked for them.
#[derive(Debug)]
struct Loaded {
    table: Table,
    arrays: Mutex<Vec<Arc<Arrays>>>,
}

impl Loaded {
    /// Compiles each fit into so many `entries` per segment and `bytes`, and measures the result.
    fn new(
        fits: &[Exact],
        (layout, precision): (Layout, Precision),
        entries: usize,
        bytes: usize,
        device: &Device,
    ) -> Result<Self> {
        let columns: Vec<_> = fits.par_iter().map(|fit| fit.compile(entries, bytes)).collect();
        let columns = columns.into_iter().collect::<easyuq::Result<Vec<_>>>()?;
        let cells = columns.iter().map(|column| column.segments.len()).max().unwrap_or(0)
            * entries
            * fits.len();
        check::that(
            "the size of the table",
            cells as f64,
            cells <= i32::MAX as usize,
            "below 2³¹; share more axes",
        )?;
        let mut table = Table { layout, precision, columns, distance: Distance::default() };
        if !table.is_sound() {
            return Err(Error::during("compiling")(
                "the forecasts have values beyond the range of f32",
            ));
        }
        let arrays = Arc::new(Arrays::new(&table, device));
        for (index, fit) in fits.iter().enumerate() {
            let Distance { crps, coverage } = distance::measure(fit, index, &arrays, device)?;
            table.distance = Distance {
                crps: crps.max(table.distance.crps),
                coverage: coverage.max(table.distance.coverage),
            };
        }
        Ok(Self { table, arrays: Mutex::new(vec![arrays]) })
    }

    fn arrays(&self, device: &Device) -> Arc<Arrays> {
        let mut all = self.arrays.lock().unwrap_or_else(PoisonError::into_inner);
        let is_there = |arrays: &&Arc<Arrays>| {
            // Devices are equal whatever their autodiff context, but tensors of two contexts do not mix.
            let context =
                |device: &Device| (device.is_autodiff(), device.gradient_checkpointing_strategy());
            arrays.device == *device && context(&arrays.device) == context(device)
        };
        all.iter().find(is_there).cloned().unwrap_or_else(|| {
            all.push(Arc::new(Arrays::new(&self.table, device)));
            all[all.len() - 1].clone()
        })
    }
}

impl Packed for Loaded {
    fn pack(&self) -> Result<Vec<u8>, FileError> {
        self.table.pack()
    }

    fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        Ok(Self { table: Table::unpack(bytes)?, arrays: Mutex::default() })
    }
}

/// A calibrated head as a small table, whose [`forward`](Self::forward) is tensor operations alone.
///
/// It runs on any backend, copies nothing to the host, and costs the same however many rows it was
/// calibrated on. It is saved and loaded as an [`EasyUqHead`] is, but nothing is refitted.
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
    /// The most that each fit takes in a file, unless you ask for less.
    pub const BYTES_PER_FIT: usize = 128_000;

    /// A placeholder to load a saved head of any size into.
    pub fn uncalibrated(device: &Device) -> Self {
        Self { table: Frozen::empty(Some(device)) }
    }

    fn new(head: &Frozen<HeadFit>, bytes: usize) -> Result<Self> {
        let HeadFit { fits, layout, precision } = &**head.get()?;
        let exact = |index: usize| {
            let (pairs, outcomes) = fits.past(index).ok_or_else(|| fits.other_method())?;
            let mut outputs: Vec<f64> = pairs.map(|pair| pair.0).collect();
            outputs.sort_unstable_by(f64::total_cmp);
            Ok(Exact {
                predict: Box::new(move |output| fits.predict(index, &[output])),
                outputs,
                outcomes,
            })
        };
        let fits = &(0..fits.count()).map(exact).collect::<Result<Vec<_>>>()?;
        let is_possible = (2000..=Self::BYTES_PER_FIT).contains(&bytes);
        check::that("the size in bytes", bytes as f64, is_possible, "between 2000 and 128000")?;
        // All fits are padded to one shape on the device, so all get the same number of entries.
        let entries =
            fits.par_iter().map(|fit| fit.entries(bytes)).collect::<easyuq::Result<Vec<_>>>()?;
        let entries = entries.into_iter().max().unwrap_or(0);
        let device = &head.device();
        let build = |entries| {
            Loaded::new(fits, (layout.clone(), *precision), entries, bytes - OVERHEAD, device)
        };
        let (mut loaded, fewer) = (build(entries)?, entries * 5 / 8);
        // Forecasts that are ragged along the output gain more from segments than from entries.
        if loaded.table.distance.shortfall() > 0.5 && fewer >= 2 * FEWEST_ENTRIES {
            let other = build(fewer)?;
            if other.table.distance.shortfall() < loaded.table.distance.shortfall() {
                loaded = other;
            }
        }
        Ok(Self { table: Frozen::new(loaded, Some(device))? })
    }

    /// How far it is from the head that it was compiled from.
    ///
    /// # Errors
    /// The head is a placeholder.
    pub fn distance(&self) -> Result<Distance> {
        Ok(self.table.get()?.table.distance)
    }

    /// The predictive distributions for a batch of outputs. The first call on a device copies the
    /// table there.
    ///
    /// # Shapes
    /// As for [`EasyUqHead::forecast`].
    ///
    /// # Errors
    /// Another shape, no rows, or the head is a placeholder.
    pub fn forward<const D: usize>(&self, outputs: Tensor<D>) -> Result<CompiledForecasts<D>> {
        let (loaded, dims, device) = (self.table.get()?, outputs.dims(), outputs.device());
        let Table { layout, precision, .. } = &loaded.table;
        layout.check(&dims)?;
        check::that("the number of rows", dims[0] as f64, dims[0] > 0, "at least 1")?;
        let count = dims.iter().product::<usize>();
        let fits = if layout.fits() == 1 {
            Tensor::zeros([1, count], (&device, INDEX))
        } else {
            let row: Vec<i32> =
                layout.elements(&dims).iter().map(|element| element.0 as i32).collect();
            Tensor::from_data(TensorData::new(row, [1, count / dims[0]]), (&device, INDEX))
                .repeat_dim(1, dims[0])
        };
        let places = Places::new(loaded.arrays(&device), forecasts::flattened(outputs), fits);
        Ok(CompiledForecasts { places, dims, precision: *precision, device })
    }
}

impl EasyUqHead {
    /// Turns the head into one that lives on the device.
    ///
    /// # Errors
    /// The head is not calibrated, or its forecasts overflow `f32`.
    pub fn compile(&self) -> Result<CompiledHead> {
        self.compile_within(CompiledHead::BYTES_PER_FIT)
    }

    /// [`Self::compile`] into at most so many `bytes` for each fit, from 2,000 to 128,000.
    ///
    /// # Errors
    /// As [`Self::compile`], or the size is out of range.
    pub fn compile_within(&self, bytes: usize) -> Result<CompiledHead> {
        CompiledHead::new(&self.fit, bytes)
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
}
