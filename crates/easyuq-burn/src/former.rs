//! Names from earlier releases. They keep working, but the reference shows only what replaces them.

use burn::tensor::Tensor;
#[cfg(feature = "dataset")]
use burn::{data::dataloader::DataLoader, module::Module};
use easyuq::joint::JointEasyUq;
use easyuq::paper::CrossFit;
use easyuq_orders::VectorEasyUq;

use crate::config::HeadConfig;
use crate::cross::CrossHead;
use crate::error::Result;
use crate::head::EasyUqHead;
use crate::observed::Observed;
use crate::vector::VectorHead;

#[doc(hidden)]
impl HeadConfig {
    pub fn calibrate<const D: usize, const T: usize>(
        &self,
        outputs: Tensor<D>,
        targets: Tensor<T>,
    ) -> Result<EasyUqHead> {
        self.fit(Observed::new(outputs, targets)?)
    }

    pub fn calibrate_batches(
        &self,
        batches: impl IntoIterator<Item = Observed>,
    ) -> Result<EasyUqHead> {
        self.fit(batches)
    }

    #[cfg(feature = "dataset")]
    pub fn calibrate_model<M: Module, B, const D: usize, const T: usize>(
        &self,
        model: &M,
        loader: &dyn DataLoader<B>,
        mut step: impl FnMut(&M, B) -> (Tensor<D>, Tensor<T>),
    ) -> Result<EasyUqHead> {
        self.fit_model(model, loader, |model, batch| {
            let (outputs, targets) = step(model, batch);
            Observed::new(outputs, targets)
        })
    }

    #[cfg(feature = "dataset")]
    pub fn calibrate_loader<M: Module, B>(
        &self,
        model: &M,
        loader: &dyn DataLoader<B>,
        step: impl FnMut(&M, B) -> Result<Observed>,
    ) -> Result<EasyUqHead> {
        self.fit_model(model, loader, step)
    }
}

#[doc(hidden)]
impl EasyUqHead {
    pub fn calibrate<const D: usize, const T: usize>(
        outputs: Tensor<D>,
        targets: Tensor<T>,
    ) -> Result<Self> {
        HeadConfig::new().calibrate(outputs, targets)
    }

    pub fn fit(&self) -> Result<&JointEasyUq> {
        self.isotonic()
    }
}

#[doc(hidden)]
impl CrossHead {
    pub fn fit(&self) -> Result<&CrossFit> {
        self.isotonic()
    }
}

#[doc(hidden)]
impl VectorHead {
    pub fn fit(&self) -> Result<&VectorEasyUq> {
        self.isotonic()
    }
}
