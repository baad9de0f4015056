//! memcached's slab classes, with its default settings.

/// The bytes of a page, which is also the largest item.
pub const PAGE: u64 = 1 << 20;
/// What an item has beside its key and its value.
pub(crate) const HEADER: u64 = 59;
/// How many classes there are.
pub const CLASSES: usize = 39;

/// Each class's chunk. An item above the last takes several.
pub const CHUNKS: [u64; CLASSES] = {
    let (mut chunks, mut at) = ([96_u64; CLASSES], 1);
    while at < CLASSES {
        chunks[at] = (chunks[at - 1] * 5 / 4).next_multiple_of(8);
        at += 1;
    }
    chunks[CLASSES - 1] = PAGE / 2;
    chunks
};

/// The class of an item of so many bytes, and how many chunks it takes.
#[inline(always)]
pub fn class_of(item: u64) -> (usize, u64) {
    match CHUNKS.partition_point(|&chunk| chunk < item) {
        CLASSES => (CLASSES - 1, item.div_ceil(PAGE / 2)),
        class => (class, 1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_classes_are_those_that_memcached_prints() {
        assert_eq!(CHUNKS[..6], [96, 120, 152, 192, 240, 304]);
        assert_eq!(CHUNKS[CLASSES - 2..], [394_840, 524_288]);
        assert_eq!([96, 97, 600_000].map(class_of), [(0, 1), (1, 1), (CLASSES - 1, 2)]);
    }
}
