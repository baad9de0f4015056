//! Integers as byte planes in zstd frames: all lowest bytes, then all second bytes, and so on.
//! Each plane has its own statistics, and high planes of small numbers all but vanish.

use std::cell::RefCell;

use missmark_action::Action;
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx, ParamSwitch};

use super::layout::damaged;
use crate::{Op, Problem, Ttl};

/// What a column can hold: an unsigned integer, or something that is stored as one.
pub trait Value: Copy + Send + Sync {
    fn widened(self) -> u64;

    /// The value that the low bits of `value` hold.
    fn truncated(value: u64) -> Self;
}

macro_rules! values {
    ($($type:ty: $widened:expr, $truncated:expr;)*) => {$(
        impl Value for $type {
            #[inline(always)]
            fn widened(self) -> u64 {
                ($widened as fn(Self) -> u64)(self)
            }

            #[inline(always)]
            fn truncated(value: u64) -> Self {
                ($truncated as fn(u64) -> Self)(value)
            }
        }
    )*};
}

values! {
    u8: u64::from, |value| value as u8;
    u32: u64::from, |value| value as u32;
    u64: |value| value, |value| value;
    f64: f64::to_bits, f64::from_bits;
    Ttl: |ttl| ttl.0, Ttl;
    Action: |action| bytemuck::cast::<_, u8>(action).into(), |value| bytemuck::cast(value as u8);
    // A fetch is stored as the read that it is to a cache.
    Op: |op| (op == Op::Write).into(), |value| if value == 0 { Op::Read } else { Op::Write };
}

thread_local! {
    static ENCODER: RefCell<Encoder> = RefCell::default();
    static DECODER: RefCell<(DCtx<'static>, Vec<u8>)> = RefCell::default();
}

/// The bytes that the largest value needs.
pub fn width<T: Value>(values: &[T]) -> usize {
    let bits = values.iter().fold(0, |bits, &value| bits | value.widened());
    (64 - bits.leading_zeros()).div_ceil(8) as usize
}

#[derive(Default)]
struct Encoder {
    context: CCtx<'static>,
    plane: Vec<u8>,
    matched: Vec<u8>,
    unmatched: Vec<u8>,
}

impl Encoder {
    /// The plane's frame. One without matches decodes several times faster, so matches are kept
    /// only where they save an eighth.
    fn frame(&mut self, level: i32) -> Result<&[u8], usize> {
        let Self { context, plane, matched, unmatched } = self;
        let mut compress = |frame: &mut Vec<u8>, level, step| {
            context.set_parameter(CParameter::CompressionLevel(level))?;
            context.set_parameter(CParameter::MinMatch(7))?;
            // In the fast strategy this is the step between attempts to match.
            context.set_parameter(CParameter::TargetLength(step))?;
            context.set_parameter(CParameter::LiteralCompressionMode(ParamSwitch::Enable))?;
            frame.clear();
            frame.reserve(zstd_safe::compress_bound(plane.len()));
            context.compress2(frame, plane)
        };
        // Without matches a byte takes at least a bit.
        if compress(matched, level, 0)? < plane.len() / 10 {
            return Ok(matched);
        }
        compress(unmatched, 1, 1 << 17)?;
        Ok(if matched.len() < unmatched.len() / 8 * 7 { matched } else { unmatched })
    }
}

/// Appends one frame a plane, and returns how many planes the values need.
pub fn encode<T: Value>(values: &[T], level: i32, out: &mut Vec<u8>) -> Result<usize, Problem> {
    let width = width(values);
    ENCODER
        .with_borrow_mut(|encoder| {
            for shift in (0..width).map(|index| 8 * index) {
                encoder.plane.clear();
                encoder.plane.extend(values.iter().map(|&value| (value.widened() >> shift) as u8));
                out.extend_from_slice(encoder.frame(level)?);
            }
            Ok(width)
        })
        .map_err(|code| {
            Problem::new(format!("cannot compress: {}", zstd_safe::get_error_name(code)))
        })
}

/// Gives `take` the `width` planes of `count` values, one after another.
fn with_planes<T>(
    frames: &[u8],
    width: usize,
    count: usize,
    take: impl FnOnce(&[u8]),
) -> Result<(), Problem> {
    if width > size_of::<T>() {
        return Err(damaged("a column is wider than its type"));
    }
    DECODER.with_borrow_mut(|(context, planes)| {
        let len = width * count;
        planes.resize(planes.len().max(len), 0);
        let planes = &mut planes[..len];
        if context.decompress(planes, frames) != Ok(len) {
            return Err(damaged("a column does not decompress to its stated length"));
        }
        take(planes);
        Ok(())
    })
}

/// Appends the `count` values that `width` planes hold.
pub fn decode<T: Value>(
    frames: &[u8],
    width: usize,
    count: usize,
    out: &mut Vec<T>,
) -> Result<(), Problem> {
    with_planes::<T>(frames, width, count, |planes| match width {
        0 => out.resize(out.len() + count, T::truncated(0)),
        1 => join::<T, 1>(planes, count, out),
        2 => join::<T, 2>(planes, count, out),
        3 => join::<T, 3>(planes, count, out),
        4 => join::<T, 4>(planes, count, out),
        5 => join::<T, 5>(planes, count, out),
        6 => join::<T, 6>(planes, count, out),
        7 => join::<T, 7>(planes, count, out),
        _ => join::<T, 8>(planes, count, out),
    })
}

/// Puts planes together into values. With the width a constant, the compiler uses vector shuffles.
#[inline(never)]
fn join<T: Value, const WIDTH: usize>(planes: &[u8], count: usize, out: &mut Vec<T>) {
    let planes: [&[u8]; WIDTH] = std::array::from_fn(|index| &planes[index * count..][..count]);
    out.extend((0..count).map(move |at| {
        let byte = |index: usize| u64::from(planes[index][at]) << (8 * index);
        T::truncated((0..WIDTH).map(byte).fold(0, |value, byte| value | byte))
    }));
}

/// The differences between neighbours, with small negative ones kept small.
pub fn differences(values: &[u64]) -> Vec<u64> {
    let mut last = 0;
    let zigzag = |&value: &u64| {
        let difference = value.wrapping_sub(std::mem::replace(&mut last, value)) as i64;
        (difference << 1 ^ difference >> 63) as u64
    };
    values.iter().map(zigzag).collect()
}

/// Appends the `count` values whose [`differences`] the planes hold.
pub fn decode_differences<T: Value>(
    frames: &[u8],
    width: usize,
    count: usize,
    out: &mut Vec<T>,
) -> Result<(), Problem> {
    // Many rows share a time, and a first time needs more planes than the steps after it. So most
    // blocks of most planes are zeros, and are passed over.
    const BLOCK: usize = 128;
    with_planes::<T>(frames, width, count, |planes| {
        let (mut last, mut zigzags) = (0_u64, [0_u64; BLOCK]);
        out.reserve(count);
        for start in (0..count).step_by(BLOCK) {
            let (len, mut moves) = (BLOCK.min(count - start), false);
            for index in 0..width {
                let block = &planes[index * count + start..][..len];
                if block.iter().fold(0, |bits, byte| bits | byte) != 0 {
                    moves = true;
                    for (zigzag, &byte) in zigzags.iter_mut().zip(block) {
                        *zigzag |= u64::from(byte) << (8 * index);
                    }
                }
            }
            let done = out.len();
            out.resize(done + len, T::truncated(last));
            if moves {
                for (value, zigzag) in out[done..].iter_mut().zip(&mut zigzags) {
                    last = last.wrapping_add(*zigzag >> 1 ^ (*zigzag & 1).wrapping_neg());
                    (*value, *zigzag) = (T::truncated(last), 0);
                }
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_comes_back() {
        for width in 0..=8 {
            let mask = u64::MAX.checked_shr(64 - 8 * width).unwrap_or(0);
            let values: Vec<u64> =
                (0..1000_u64).map(|at| at.wrapping_mul(0x9e37_79b9_7f4a_7c15) & mask).collect();
            let (mut frames, mut back) = (vec![], Vec::<u64>::new());
            assert_eq!(encode(&values, 1, &mut frames).unwrap(), width as usize);
            decode(&frames, width as usize, values.len(), &mut back).unwrap();
            assert_eq!(back, values);
            for run in [1, 300] {
                let steps: Vec<_> = (0..values.len()).map(|at| values[at / run]).collect();
                let (mut frames, mut back) = (vec![], Vec::<u64>::new());
                let width = encode(&differences(&steps), 1, &mut frames).unwrap();
                decode_differences(&frames, width, steps.len(), &mut back).unwrap();
                assert_eq!(back, steps);
            }
        }
    }
}
