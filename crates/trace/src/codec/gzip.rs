//! gzip, a member at a time. The library's own reader of several members takes padding for damage.

use std::io::{self, Read};

use flate2::GzHeader;
use flate2::bufread::GzDecoder;

use super::padding;
use crate::input::Input;
use crate::{Place, Problem};

/// Whether a gzip header's extra field has bgzf's subfield: `BC`, with a value of two bytes.
fn is_bgzf(mut extra: &[u8]) -> bool {
    while let Some((&[first, second, low, high], rest)) = extra.split_first_chunk() {
        if [first, second, low, high] == *b"BC\x02\0" {
            return true;
        }
        extra = rest.get(u16::from_le_bytes([low, high]).into()..).unwrap_or_default();
    }
    false
}

pub struct Decoder {
    /// The member being decoded; `None` after the last.
    member: Option<GzDecoder<Input>>,
    /// Whether the member being decoded has given no bytes so far.
    is_empty: bool,
}

impl Decoder {
    pub fn new(input: Input) -> Self {
        Self { member: Some(GzDecoder::new(input)), is_empty: true }
    }
}

impl Read for Decoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let count = member.read(into)?;
            self.is_empty &= count == 0;
            if count > 0 || into.is_empty() {
                return Ok(count);
            }
            // A bgzf file ends with an empty member, so that a cut between two members shows.
            let may_be_last =
                self.is_empty || !member.header().and_then(GzHeader::extra).is_some_and(is_bgzf);
            let Some(mut input) = self.member.take().map(GzDecoder::into_inner) else { break };
            if !padding::is_at_end(&mut input)? {
                *self = Self::new(input);
            } else if !may_be_last {
                let cause = "the bgzf stream is cut short (truncated): its end block is missing; \
                             fetch or make the file again";
                return Err(Problem::new(cause).at(Place::Byte(input.offset())).into());
            }
        }
        Ok(0)
    }
}
