//! zstd: one frame is streamed, and short frames of a mapped file are decoded side by side.

use std::io::{self, BufRead, Read};

use rayon::prelude::*;
use zstd::zstd_safe::{self, DCtx, DParameter, InBuffer, OutBuffer};

use super::{Codec, Held, needs_dictionary, padding, window_too_large};
use crate::input::Input;
use crate::{Batching, Problem, limits};

/// Frames are grouped up to this many compressed bytes, so that tiny ones are worth a task.
const GROUP_BYTES: usize = 256 << 10;

pub struct Decoder {
    input: Input,
    stream: DCtx<'static>,
    in_frame: bool,
    streamed: u64,
    has_delivered: bool,
    workers: Vec<Worker>,
    /// The most bytes that one worker may decode; 0 once frames have proved too large.
    worker_bytes: usize,
    held: Held,
}

#[derive(Default)]
struct Worker {
    context: DCtx<'static>,
    output: Vec<u8>,
    delivered: usize,
}

/// Whole frames, end to end.
struct Group<'a> {
    frames: &'a [u8],
    content: Option<usize>,
}

impl Decoder {
    pub fn new(input: Input, batching: Batching) -> Result<Self, Problem> {
        let mut stream = DCtx::create();
        stream
            .set_parameter(DParameter::WindowLogMax(limits::WINDOW_BYTES.ilog2()))
            .map_err(|code| Problem::new(zstd_safe::get_error_name(code)))?;
        let workers = rayon::current_num_threads().min(8);
        let parallel = input.is_mapped() && workers > 1;
        Ok(Self {
            input,
            stream,
            in_frame: false,
            streamed: 0,
            has_delivered: false,
            workers: (0..workers).map(|_| Worker::default()).collect(),
            worker_bytes: if parallel { batching.ahead_bytes.min(64 << 20) / workers } else { 0 },
            held: Held::default(),
        })
    }

    /// Decodes a group of frames on each worker, if the next frames are short enough.
    fn decode_ahead(&mut self) -> bool {
        let limit = self.worker_bytes;
        if limit == 0 {
            return false;
        }
        let mut ahead = self.input.peek(limit / 2 * self.workers.len());
        let groups: Vec<_> =
            std::iter::from_fn(|| next_group(&mut ahead, limit)).take(self.workers.len()).collect();
        if groups.len() < 2 {
            return false;
        }
        let decoded: Vec<bool> = (self.workers.par_iter_mut().zip(&groups))
            .map(|(worker, group)| {
                worker.output.clear();
                worker.output.reserve_exact(group.content.unwrap_or(limit));
                worker.delivered = 0;
                worker.context.decompress(&mut worker.output, group.frames).is_ok()
            })
            .collect();
        let good = decoded.iter().take_while(|&&ok| ok).count();
        let consumed = groups[..good].iter().map(|group| group.frames.len()).sum();
        if good < groups.len() {
            // Too large or damaged: streaming finds out which, and where.
            self.worker_bytes = 0;
            self.workers[good..].iter_mut().for_each(|worker| *worker = Worker::default());
        }
        self.input.consume(consumed);
        self.account(consumed);
        good > 0
    }

    fn account(&mut self, mapped: usize) {
        let workers: usize = self.workers.iter().map(|worker| worker.output.len()).sum();
        // A window is resident only as far as it has been written.
        let window = (self.stream.sizeof() as u64).min(self.streamed);
        self.held.raise_to(window + (workers + mapped) as u64, self.input.gauge());
    }
}

fn next_group<'a>(bytes: &mut &'a [u8], limit: usize) -> Option<Group<'a>> {
    let (mut len, mut content) = (0, Some(0_usize));
    while len < GROUP_BYTES && content.is_none_or(|content| content < 8 * GROUP_BYTES) {
        let rest = &bytes[len..];
        let Ok(frame) = zstd_safe::find_frame_compressed_size(rest) else { break };
        let Ok(size) = zstd_safe::get_frame_content_size(rest) else { break };
        let total = content.zip(size).map(|(sum, size)| sum.saturating_add(size as usize));
        if total.is_some_and(|total| total > limit) {
            break;
        }
        (len, content) = (len + frame, total);
    }
    let (frames, rest) = bytes.split_at(len);
    *bytes = rest;
    (len > 0).then_some(Group { frames, content })
}

impl Read for Decoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(worker) = self.workers.iter_mut().find(|it| it.delivered < it.output.len())
            {
                let count = (&worker.output[worker.delivered..]).read(into)?;
                worker.delivered += count;
                self.has_delivered = true;
                return Ok(count);
            }
            if !self.in_frame && self.decode_ahead() {
                continue;
            }
            if into.is_empty() || (!self.in_frame && padding::is_at_end(&mut self.input)?) {
                return Ok(0);
            }
            let mut from = InBuffer::around(self.input.fill_buf()?);
            let at_end = from.src.is_empty();
            let mut to = OutBuffer::around(into);
            let hint = self.stream.decompress_stream(&mut to, &mut from);
            let hint = hint.map_err(|code| explain(code, self.has_delivered))?;
            let (consumed, produced) = (from.pos(), to.pos());
            self.input.consume(consumed);
            self.in_frame = hint != 0;
            self.streamed += produced as u64;
            self.account(0);
            if produced > 0 {
                self.has_delivered = true;
                return Ok(produced);
            }
            if at_end && self.in_frame {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
    }
}

fn explain(code: usize, has_delivered: bool) -> io::Error {
    use zstd_safe::zstd_sys::ZSTD_ErrorCode as Code;
    // The library returns an error as its code, negated.
    match code.wrapping_neg() {
        it if it == Code::ZSTD_error_frameParameter_windowTooLarge as usize => {
            window_too_large(Codec::Zstd)
        }
        it if it == Code::ZSTD_error_memory_allocation as usize => {
            Problem::new("there is not enough memory for the zstd stream's window").into()
        }
        it if it == Code::ZSTD_error_dictionary_wrong as usize => {
            needs_dictionary(Codec::Zstd, true)
        }
        it if !has_delivered
            && (it == Code::ZSTD_error_corruption_detected as usize
                || it == Code::ZSTD_error_dictionary_corrupted as usize) =>
        {
            needs_dictionary(Codec::Zstd, false)
        }
        _ => io::Error::other(zstd_safe::get_error_name(code)),
    }
}
