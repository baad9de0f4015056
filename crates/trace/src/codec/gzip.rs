//! gzip and bzip2 files, a member at a time. The libraries' own readers of several members take
//! padding for damage.

use std::io::{self, Read};

use bzip2::bufread::BzDecoder;
use flate2::GzHeader;
use flate2::bufread::GzDecoder;

use super::padding;
use crate::input::Input;
use crate::{Place, Problem};

/// A decoder that stops at the end of one member.
pub trait Member: Read {
    fn start(input: Input) -> Self;

    fn into_input(self) -> Input;

    /// Whether a whole file may end with this member.
    fn may_be_last(&self, _is_empty: bool) -> bool {
        true
    }
}

impl Member for GzDecoder<Input> {
    fn start(input: Input) -> Self {
        Self::new(input)
    }

    fn into_input(self) -> Input {
        self.into_inner()
    }

    /// A bgzf file ends with an empty member, so that a cut between two members shows.
    fn may_be_last(&self, is_empty: bool) -> bool {
        is_empty || !self.header().and_then(GzHeader::extra).is_some_and(is_bgzf)
    }
}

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

impl Member for BzDecoder<Input> {
    fn start(input: Input) -> Self {
        Self::new(input)
    }

    fn into_input(self) -> Input {
        self.into_inner()
    }
}

pub struct Decoder<M> {
    /// `None` after the last.
    member: Option<M>,
    /// Whether that member has given no bytes so far.
    is_empty: bool,
}

impl<M: Member> Decoder<M> {
    pub fn new(input: Input) -> Self {
        Self { member: Some(M::start(input)), is_empty: true }
    }
}

impl<M: Member> Read for Decoder<M> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let count = member.read(into)?;
            self.is_empty &= count == 0;
            if count > 0 || into.is_empty() {
                return Ok(count);
            }
            let may_be_last = member.may_be_last(self.is_empty);
            let Some(mut input) = self.member.take().map(M::into_input) else { break };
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
