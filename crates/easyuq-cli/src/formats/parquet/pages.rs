//! The pages of one column. The `parquet` crate's Zstandard is in C, so such pages are unpacked here.

use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

/// The format counts a page's bytes in 31 bits.
const LARGEST_PAGE: u64 = 1 << 31;

pub(super) fn pages(
    file: &Arc<File>,
    chunk: &ColumnChunkMetaData,
    rows: usize,
) -> Result<Box<dyn PageReader>> {
    if !matches!(chunk.compression(), Compression::ZSTD(_)) {
        return Ok(Box::new(SerializedPageReader::new(file.clone(), chunk, rows, None)?));
    }
    let packed = chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
    Ok(Box::new(Zstandard(SerializedPageReader::new(file.clone(), &packed, rows, None)?)))
}

struct Zstandard(SerializedPageReader<File>);

impl PageReader for Zstandard {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.0.get_next_page()? else { return Ok(None) };
        let (buffer, levels) = match &mut page {
            Page::DataPageV2 { is_compressed: false, .. } => return Ok(Some(page)),
            Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
                (buf, *def_levels_byte_len as usize + *rep_levels_byte_len as usize)
            }
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
        };
        let (levels, mut packed) = buffer
            .split_at_checked(levels)
            .ok_or_else(|| ParquetError::General("a page is cut short".into()))?;
        let mut unpacked = levels.to_vec();
        while !packed.is_empty() {
            let frame = ruzstd::decoding::StreamingDecoder::new(&mut packed)
                .map_err(|error| ParquetError::General(error.to_string()))?;
            frame
                .take(LARGEST_PAGE.saturating_sub(unpacked.len() as u64))
                .read_to_end(&mut unpacked)?;
        }
        *buffer = unpacked.into();
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.0.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.0.skip_next_page()
    }
}

impl Iterator for Zstandard {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
