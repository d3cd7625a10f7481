//! Unpacking gzip, with any number of members and any zeros that pad them to a block.

use std::io::{BufRead, BufReader, Read, Result};

use flate2::bufread::GzDecoder;

/// The member that is being read, until the stream ends.
pub(super) struct Members(Option<GzDecoder<BufReader<Box<dyn Read + Send>>>>);

impl Members {
    pub fn new(packed: Box<dyn Read + Send>) -> Self {
        Self(Some(GzDecoder::new(BufReader::with_capacity(1 << 15, packed))))
    }
}

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 =
                self.0.take().filter(|_| has_more).map(|done| GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}
