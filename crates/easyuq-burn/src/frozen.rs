//! A host value that Burn saves with a module but never trains.
//!
//! Burn saves only parameters, and checks their shapes on loading. So the value's file format is
//! shown as two integer parameters, which no optimiser touches: `length`, whose shape is fixed, and
//! `words`, whose shape follows from it. Both are lazy, so other traversals cost next to nothing.

use std::sync::Arc;

use burn::module::{
    Content, Devices, Module, ModuleDisplay, ModuleDisplayDefault, ModuleMapper, ModuleVisitor,
    Param, ParamId,
};
use burn::tensor::{DType, Device, Int, Tensor, TensorData};
use easyuq::FileError;

use crate::error::{Error, Result};

type Words = Param<Tensor<1, Int>>;

const CONTAINER: &str = "Struct:Frozen";

/// A value with a file format, which may read more kinds of file than it writes.
pub(crate) trait Packed: Sized {
    fn pack(&self) -> Result<Vec<u8>, FileError>;
    fn unpack(bytes: &[u8]) -> Result<Self, FileError>;
}

pub(crate) struct Frozen<T> {
    /// Empty for a placeholder; an error if its record was damaged.
    value: Result<Option<Arc<T>>, String>,
    bytes: Arc<[u8]>,
    ids: [ParamId; 2],
    /// Where the parameters are made when they are saved or loaded. Burn's default device is only
    /// asked for then, since there is none without a backend.
    device: Option<Device>,
}

impl<T: Packed> Frozen<T> {
    pub fn empty(device: Option<&Device>) -> Self {
        let ids = [ParamId::new(), ParamId::new()];
        Self { value: Ok(None), bytes: Arc::new([]), ids, device: device.cloned() }
    }

    pub fn new(value: T, device: Option<&Device>) -> Result<Self> {
        let bytes = value.pack().map_err(|error| Error::Record(error.to_string()))?;
        let length = bytes.len() as f64;
        easyuq::check::that(
            "the head's size in bytes",
            length,
            length <= u32::MAX.into(),
            "below 4 GiB",
        )?;
        Ok(Self { value: Ok(Some(Arc::new(value))), bytes: bytes.into(), ..Self::empty(device) })
    }

    /// Another value under the same parameters.
    pub fn replaced(&self, value: T) -> Result<Self> {
        Ok(Self { ids: self.ids, ..Self::new(value, self.device.as_ref())? })
    }

    pub fn get(&self) -> Result<&Arc<T>> {
        self.value
            .as_ref()
            .map_err(|cause| Error::Record(cause.clone()))?
            .as_ref()
            .ok_or(Error::NotCalibrated)
    }

    pub fn device(&self) -> Device {
        self.device.clone().unwrap_or_default().without_autodiff()
    }

    /// `bytes`, cut or padded to hold `length` bytes in at least one word.
    fn param(&self, id: ParamId, bytes: Arc<[u8]>, length: usize) -> Words {
        let count = length.div_ceil(4).max(1);
        let make = move |device: &Device, _| {
            let byte = |at: usize| bytes.get(at).copied().unwrap_or(0);
            let word =
                |word: usize| i32::from_le_bytes(std::array::from_fn(|at| byte(4 * word + at)));
            Tensor::from_data(
                TensorData::new((0..count).map(word).collect(), [count]),
                (device, DType::I32),
            )
        };
        Param::uninitialized(id, make, self.device(), false, [count].into())
    }

    fn length_param(&self) -> Words {
        self.param(self.ids[0], Arc::new((self.bytes.len() as u32).to_le_bytes()), 4)
    }

    fn words_param(&self, length: usize) -> Words {
        self.param(self.ids[1], self.bytes.clone(), length)
    }
}

/// The parameter's bytes, if the mapper gave it any.
fn map_field(mapper: &mut impl ModuleMapper, name: &str, param: Words) -> Option<Vec<u8>> {
    mapper.enter_module(name, CONTAINER);
    let param = mapper.map_int(param);
    mapper.exit_module(name, CONTAINER);
    let bytes = |data: TensorData| data.iter::<i32>().flat_map(i32::to_le_bytes).collect();
    param.is_initialized().then(|| bytes(param.val().into_data()))
}

impl<T: Packed + Send + Sync> Module for Frozen<T> {
    fn visit<V: ModuleVisitor>(&self, visitor: &mut V) {
        for (name, param) in
            [("length", self.length_param()), ("words", self.words_param(self.bytes.len()))]
        {
            visitor.enter_module(name, CONTAINER);
            visitor.visit_int(&param);
            visitor.exit_module(name, CONTAINER);
        }
    }

    fn map<M: ModuleMapper>(mut self, mapper: &mut M) -> Self {
        let length = map_field(mapper, "length", self.length_param())
            .and_then(|bytes| Some(u32::from_le_bytes(*bytes.first_chunk()?) as usize))
            .unwrap_or(self.bytes.len());
        let Some(mut bytes) = map_field(mapper, "words", self.words_param(length)) else {
            return self;
        };
        bytes.truncate(length);
        if *bytes != *self.bytes {
            let value = (length > 0).then(|| T::unpack(&bytes).map(Arc::new));
            self.value = value.transpose().map_err(|error| error.to_string());
            self.bytes = bytes.into();
        }
        if let Err(cause) = &self.value {
            // A mapper has no way to fail, but a loader reports each parameter that it cannot find.
            map_field(mapper, &format!("<{cause}>"), self.length_param());
        }
        self
    }

    fn collect_devices(&self, devices: Devices) -> Devices {
        devices
    }

    fn to_device(self, device: &Device) -> Self {
        Self { device: Some(device.clone()), ..self }
    }

    fn fork(self, device: &Device) -> Self {
        self.to_device(device)
    }

    fn train(self) -> Self {
        self
    }

    fn valid(&self) -> Self {
        self.clone()
    }

    fn materialize(self) -> Self {
        self
    }
}

impl<T> Clone for Frozen<T> {
    fn clone(&self) -> Self {
        Self {
            value: self.value.clone(),
            bytes: self.bytes.clone(),
            ids: self.ids,
            device: self.device.clone(),
        }
    }
}

impl<T> std::fmt::Debug for Frozen<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} bytes", self.bytes.len())
    }
}

impl<T> ModuleDisplayDefault for Frozen<T> {
    fn content(&self, content: Content) -> Option<Content> {
        content.add_formatted(&format!("{self:?}")).optional()
    }
}

impl<T> ModuleDisplay for Frozen<T> {}
