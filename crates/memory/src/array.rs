//! An array on its own anonymous mapping.
//!
//! Unlike a `Vec` it is zero without being written, grows without a copy on Linux, sits on huge
//! pages when large, and gives its memory back to the system when dropped. The memory budget
//! relies on the last: a finished wave of simulations must leave nothing resident.
#![allow(unsafe_code)]

use std::alloc::{Layout, handle_alloc_error};
use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use bytemuck::Pod;
use memmap2::MmapMut;

const PAGE: u64 = 4 << 10;
const HUGE_PAGE: u64 = 2 << 20;

thread_local! {
    static HELD: Cell<i64> = const { Cell::new(0) };
}

/// The most memory that an [`Array`] of this many bytes keeps resident.
pub const fn footprint(bytes: u64) -> u64 {
    bytes.next_multiple_of(if bytes < HUGE_PAGE { PAGE } else { HUGE_PAGE })
}

/// The footprint of the arrays that this thread grew, less those it dropped. Tests use it to
/// hold memory estimates to the truth.
pub fn held_by_this_thread() -> i64 {
    HELD.get()
}

/// A slice that can grow. New elements are zero.
pub struct Array<T: Pod> {
    start: NonNull<T>,
    len: usize,
    map: Option<MmapMut>,
}

// SAFETY: the array owns its elements as a `Vec` does; `start` only caches the mapping's address.
unsafe impl<T: Pod + Send> Send for Array<T> {}
// SAFETY: shared access only reads.
unsafe impl<T: Pod + Sync> Sync for Array<T> {}

impl<T: Pod> Array<T> {
    /// An empty array, which holds no memory.
    pub const fn new() -> Self {
        const { assert!(align_of::<T>() <= PAGE as usize) };
        Self { start: NonNull::dangling(), len: 0, map: None }
    }

    /// An array of `len` zeros.
    pub fn zeroed(len: usize) -> Self {
        let mut array = Self::new();
        array.grow(len);
        array
    }

    /// Lengthens the array to at least `len` elements.
    #[inline]
    pub fn grow(&mut self, len: usize) {
        if len > self.len {
            self.lengthen(len);
        }
    }

    /// The most memory that this array keeps resident.
    pub fn footprint(&self) -> u64 {
        footprint((self.len * size_of::<T>()) as u64)
    }

    #[inline(never)]
    fn lengthen(&mut self, len: usize) {
        let layout = Layout::array::<T>(len).expect("an array's size fits the address space");
        let mapped = self.map.as_ref().map_or(0, |map| map.len());
        if layout.size() > mapped {
            // Remapping stalls the other threads, so the spare length is generous: it costs address
            // space only. A small array's mapping stays below a huge page, or the kernel could back
            // it with one and make more resident than its footprint.
            let spare = (mapped + mapped.min(32 << 20).max(mapped / 4)) as u64;
            let needed = footprint(layout.size() as u64);
            let bytes = footprint(spare.max(needed));
            let bytes = if needed < HUGE_PAGE { bytes.min(HUGE_PAGE - PAGE) } else { bytes };
            if self.remap(bytes as usize).is_err() {
                handle_alloc_error(layout);
            }
        }
        let before = self.footprint();
        self.len = len;
        HELD.set(HELD.get() + (self.footprint() - before) as i64);
    }

    fn remap(&mut self, bytes: usize) -> std::io::Result<()> {
        let map = match &mut self.map {
            #[cfg(target_os = "linux")]
            Some(map) => {
                // SAFETY: the mapping is anonymous, so it has no file to outgrow, and `&mut self`
                // rules out references into its old place.
                unsafe { map.remap(bytes, memmap2::RemapOptions::new().may_move(true))? };
                map
            }
            slot => {
                let mut larger = MmapMut::map_anon(bytes)?;
                if let Some(old) = slot {
                    let used = self.len * size_of::<T>();
                    larger[..used].copy_from_slice(&old[..used]);
                }
                slot.insert(larger)
            }
        };
        #[cfg(target_os = "linux")]
        {
            // This is only advice. A kernel without huge pages refuses it, and only speed is lost.
            use memmap2::Advice::{HugePage, NoHugePage};
            let _ = map.advise(if bytes as u64 >= HUGE_PAGE { HugePage } else { NoHugePage });
        }
        self.start = NonNull::from(&mut map[..]).cast();
        Ok(())
    }
}

impl<T: Pod> Default for Array<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Pod> Drop for Array<T> {
    fn drop(&mut self) {
        HELD.set(HELD.get() - self.footprint() as i64);
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `start` is page-aligned, or dangling with no bytes to read; the mapping holds
        // `len` elements, and any bytes are a valid `Pod`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T: Pod> DerefMut for Array<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` makes the access exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_keeps_the_contents_and_adds_zeros() {
        let mut array = Array::<u32>::new();
        let mut filled = 0;
        for len in [1, 2, 1000, 1025, 400_000, 524_287, 524_289, 3_000_000] {
            array.grow(len);
            assert!(array[..filled].iter().zip(1..).all(|(&value, expected)| value == expected));
            assert!(array[filled..].iter().all(|&value| value == 0));
            array.iter_mut().zip(1..).for_each(|(slot, value)| *slot = value);
            filled = len;
        }
        array.grow(5);
        assert_eq!(array.len(), 3_000_000);
    }

    #[test]
    fn held_memory_follows_growth_and_drop() {
        let before = held_by_this_thread();
        let array = Array::<u64>::zeroed(300_000);
        assert_eq!(held_by_this_thread() - before, 4 << 20);
        drop(array);
        assert_eq!(held_by_this_thread(), before);
    }
}
