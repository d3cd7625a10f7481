//! `easyuq export`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use easyuq::Stored;
use easyuq_console::{note, print};
use easyuq_table::{Compiled, Model};

use crate::options::{check_not_overwriting, finite, misuse, probability};
use crate::table::Dialect;

/// Compile a model into a file without its rows: for ONNX, or for the Rust crate easyuq-runtime
#[derive(Debug, Args)]
#[command(after_help = "It prints how far the file's forecasts are from the model's.\n\n\
    Examples:\n  \
    easyuq export model.euq -o head.onnx --quantiles 0.05,0.5,0.95 --cdf 0\n  \
    easyuq export model.euq -o served.onnx --after network.onnx\n  \
    easyuq export model.euq -o head.euqc")]
pub struct Export {
    /// A model written by `fit`, with the method blend, or easyuq on one forecast
    model: PathBuf,
    /// Where to write; the name ends in .onnx or .euqc
    #[arg(short, long, value_name = "HEAD")]
    output: PathBuf,
    /// The levels of the quantiles that an ONNX file gives [default: 0.05,0.5,0.95]
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', value_parser = probability)]
    quantiles: Vec<f64>,
    /// The thresholds at which an ONNX file gives the probability of at most that
    #[arg(long, value_name = "THRESHOLDS", value_delimiter = ',', allow_hyphen_values = true, value_parser = finite)]
    cdf: Vec<f64>,
    /// Join it to the ONNX model whose output it calibrates; the file then takes that model's inputs
    #[arg(long, value_name = "MODEL.onnx")]
    after: Option<PathBuf>,
    /// Leave `mean` out of an ONNX file, which makes it several times faster
    #[arg(long)]
    no_mean: bool,
}

impl Export {
    pub fn run(self, dialect: &Dialect) -> Result<()> {
        check_not_overwriting(
            &self.output,
            &Vec::from_iter(self.after.iter().chain([&self.model])),
            dialect,
        )?;
        let ends_in = |ending: &str| {
            self.output.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
        };
        if !ends_in("onnx") && !ends_in("euqc") {
            return Err(misuse(
                "the output's name must end in .onnx, or in .euqc for easyuq-runtime",
            ));
        }
        if ends_in("euqc") && self.quantiles.len() + self.cdf.len() > 0 {
            note("note: a .euqc file answers any query, so --quantiles and --cdf change nothing");
        }
        let model = Model::load(&self.model)?;
        let compiled = model.compile().with_context(|| self.model.display().to_string())?;
        let compiled = self.after.iter().try_fold(
            if self.no_mean { compiled.without_mean() } else { compiled },
            Compiled::after,
        )?;
        compiled.save(&self.output, &self.quantiles, &self.cdf)?;
        if ends_in("euqc") && model.needed_features().len() < model.features().len() {
            note("note: the features did not help, so the file takes none");
        }
        let (notes, warnings) = compiled.remarks(&self.output);
        notes.iter().for_each(|told| note(format_args!("note: {told}")));
        warnings.iter().for_each(|told| note(format_args!("warning: {told}")));
        print(&format!("{}\n", compiled.distance()))
    }
}
