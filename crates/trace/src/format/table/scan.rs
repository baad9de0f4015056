//! Finds the delimiters and line ends of 64 bytes at once.

use wide::u8x16;

pub const WINDOW: usize = 64;

/// One bit for each byte of a window.
#[derive(Debug, PartialEq, Eq)]
pub struct Marks {
    pub delimiters: u64,
    pub line_ends: u64,
}

/// Marks the window at the start of `text`. The end of the text counts as a line end.
#[inline(always)]
pub fn mark(text: &[u8], delimiter: u8) -> Marks {
    let Some(window) = text.first_chunk::<WINDOW>() else {
        return mark_plainly(text, delimiter);
    };
    let mut marks = Marks { delimiters: 0, line_ends: 0 };
    for (lane, &bytes) in window.as_chunks::<16>().0.iter().enumerate() {
        let equal = |byte: u8| u8x16::from_array(bytes).simd_eq(u8x16::splat(byte));
        marks.delimiters |= u64::from(equal(delimiter).to_bitmask()) << (16 * lane);
        marks.line_ends |= u64::from((equal(b'\n') | equal(b'\r')).to_bitmask()) << (16 * lane);
    }
    marks
}

#[cold]
fn mark_plainly(text: &[u8], delimiter: u8) -> Marks {
    let mut marks = Marks { delimiters: 0, line_ends: 0 };
    for (at, &byte) in text.iter().chain(b"\n").take(WINDOW).enumerate() {
        marks.delimiters |= u64::from(byte == delimiter) << at;
        marks.line_ends |= u64::from(byte == b'\n' || byte == b'\r') << at;
    }
    marks
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::seq::IndexedRandom;

    use super::*;

    #[test]
    fn the_vector_code_agrees_with_the_plain_code() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for len in (0..100).cycle().take(2000) {
            let text: Vec<_> =
                (0..len).map(|_| *b",\n\ra\x8a\xac".choose(&mut random).unwrap()).collect();
            assert_eq!(mark(&text, b','), mark_plainly(&text, b','));
        }
    }
}
