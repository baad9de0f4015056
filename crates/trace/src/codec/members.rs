//! gzip and bzip2 files, a member at a time. The libraries' own readers of several members take
//! padding for damage.

use std::io::{self, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

use super::padding;
use crate::input::Input;

/// A decoder that stops at the end of one member.
pub trait Member: Read {
    fn start(input: Input) -> Self;

    fn into_input(self) -> Input;
}

impl Member for GzDecoder<Input> {
    fn start(input: Input) -> Self {
        Self::new(input)
    }

    fn into_input(self) -> Input {
        self.into_inner()
    }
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
}

impl<M: Member> Decoder<M> {
    pub fn new(input: Input) -> Self {
        Self { member: Some(M::start(input)) }
    }
}

impl<M: Member> Read for Decoder<M> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let count = member.read(into)?;
            if count > 0 || into.is_empty() {
                return Ok(count);
            }
            if let Some(mut input) = self.member.take().map(M::into_input)
                && !padding::is_at_end(&mut input)?
            {
                *self = Self::new(input);
            }
        }
        Ok(0)
    }
}
