//! From a path to the layout of its table and the start of its rows.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use easyuq_console::note_once;
use tempfile::NamedTempFile;

use super::blocks::{Blocks, SAMPLE, after_last_line, check_lengths};
use super::dialect::Dialect;
use super::folder;
use super::layout::Layout;
use super::number::Mark;
use super::row::{Schema, Steps};
use super::text::{Text, decode, other_format};
use super::wanted::Wanted;
use crate::formats;

/// Where a table comes from: a file, a folder, or standard input for `-`.
#[derive(Clone)]
pub struct Input {
    path: PathBuf,
    /// What came through a pipe, if it has to be read more than once.
    spool: Option<Arc<NamedTempFile>>,
    /// What is done to each row.
    pub steps: Steps,
    /// If there are steps: a column by which the header is found, and the first rows that they give, as CSV.
    pub preview: Option<(String, String)>,
}

impl Input {
    pub fn new(path: &Path) -> Self {
        Self { path: path.into(), spool: None, steps: Steps::default(), preview: None }
    }

    /// One that can be read again and again.
    pub fn repeatable(path: &Path) -> Result<Self> {
        let mut input = Self::new(path);
        if input.is_stdin() || !(path.is_file() || path.is_dir()) {
            let mut file = NamedTempFile::new().context("cannot make a temporary file")?;
            let spool = &mut file;
            match path == Path::new("-") {
                true => std::io::copy(&mut std::io::stdin(), spool),
                false => File::open(path).and_then(|mut pipe| std::io::copy(&mut pipe, spool)),
            }
            .with_context(|| path.display().to_string())?;
            input.spool = Some(Arc::new(file));
        }
        Ok(input)
    }

    fn is_stdin(&self) -> bool {
        self.path == Path::new("-")
    }

    /// The table as it is in its file, whose header is found by the column `anchor`. Of a list or a pattern one will do.
    pub fn anchored(&self, anchor: &str, dialect: &Dialect) -> Result<Blocks> {
        self.start(
            &Wanted { groups: &[anchor.into()], is_loose: true, ..Wanted::default() },
            dialect,
        )
    }

    fn start(&self, wanted: &Wanted, dialect: &Dialect) -> Result<Blocks> {
        let file =
            if self.is_stdin() { "standard input".into() } else { self.path.display().to_string() };
        let path = self
            .spool
            .as_deref()
            .map(NamedTempFile::path)
            .or((!self.is_stdin()).then_some(&self.path));
        let start = || {
            let (mut own, inner) = (dialect.clone(), dialect.clone());
            let source = match path.filter(|path| path.is_dir()) {
                Some(path) => folder::source(path, move |file| {
                    Self::new(file).start(&Wanted::default(), &inner)
                })?,
                None => formats::open(path, dialect.sheet.as_deref())?,
            };
            if source.format.is_some() {
                // Only the text files of a folder keep their own decimal mark.
                let is_text = source.kinds.as_ref().is_some_and(Vec::is_empty);
                (own.decimal, own.encoding) =
                    (if is_text { own.decimal } else { Some(Mark::Point) }, None);
            }
            let mut text = match source.format {
                Some(_) => Text::plain(source.text),
                None => Text::new(source.text, dialect.encoding)?,
            };
            let mut buffer = Vec::new();
            text.read(&mut buffer, SAMPLE)?;
            let end = if text.is_finished { buffer.len() } else { after_last_line(&buffer) };
            let layout = check_lengths(&buffer, 1)
                .and_then(|()| Layout::find(&decode(&buffer[..end]), wanted, &own, source.kinds));
            // A table may have such a line as its title.
            if let Some((name, is_throughout)) =
                other_format(&buffer[..if end > 0 { end } else { buffer.len() }])
                && (is_throughout || layout.is_err())
            {
                bail!("this is {name}, not a table; convert it to CSV");
            }
            anyhow::Ok((text, buffer, layout?, source.format, source.original))
        };
        let (text, mut buffer, layout, format, original) = start().with_context(|| file.clone())?;
        if layout.title_rows > 0 {
            note_once(format_args!(
                "note: {file}: passed over {} line(s) above the table",
                layout.title_rows
            ));
        }
        let lines = buffer.split_inclusive(|&byte| byte == b'\n');
        let above: usize = lines.take(layout.first_line - 1).map(<[u8]>::len).sum();
        let is_header_utf8 = std::str::from_utf8(buffer.drain(..above).as_slice()).is_ok();
        let (line, schema) =
            (layout.first_line, Schema::new(file, layout, dialect.clone(), original));
        Ok(Blocks { text, buffer, line, schema, is_header_utf8, format })
    }
}

/// Opens a table, and finds the wanted columns.
pub fn open(input: &Input, wanted: &Wanted, dialect: &Dialect) -> Result<(Schema, Blocks)> {
    let blocks = match &input.preview {
        None => input.start(wanted, dialect)?,
        Some((anchor, preview)) => {
            let mut blocks = input.anchored(anchor, dialect)?;
            let Layout { delimiter, first_line, title_rows, ref kinds, .. } = blocks.schema.layout;
            let mut own = dialect.clone();
            own.decimal = if kinds.is_empty() { own.decimal } else { Some(Mark::Point) };
            let found = Layout::find(preview, wanted, &own, Some(kinds.clone()))
                .with_context(|| blocks.schema.file.clone())?;
            blocks.schema.layout = Layout { delimiter, first_line, title_rows, ..found };
            (blocks.schema.steps, blocks.format) =
                (input.steps.clone(), Some("its rows are filtered or joined"));
            blocks
        }
    };
    let Schema { file, layout, .. } = &blocks.schema;
    layout
        .warnings
        .iter()
        .for_each(|warning| note_once(format_args!("warning: {file}: {warning}")));
    Ok((blocks.schema.clone(), blocks))
}
