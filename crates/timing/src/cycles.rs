//! The processor's cycle counter.
#![allow(unsafe_code)]

use std::arch::x86_64::{__cpuid, _mm_lfence, _rdtsc};

/// Whether the counter runs at one rate through sleep and frequency changes, and the kernel has
/// not found it to differ between cores.
#[allow(unused_unsafe)]
pub fn is_sound() -> bool {
    // SAFETY: every x86-64 has `cpuid`. Newer compilers no longer ask for the block.
    let invariant = unsafe {
        __cpuid(0x8000_0000).eax >= 0x8000_0007 && __cpuid(0x8000_0007).edx >> 8 & 1 == 1
    };
    let sources = std::fs::read_to_string(
        "/sys/devices/system/clocksource/clocksource0/available_clocksource",
    );
    invariant && sources.ok().is_none_or(|sources| sources.split_whitespace().any(|it| it == "tsc"))
}

/// The fences keep the timed instructions from starting before, or ending after, the reading.
#[inline(always)]
pub fn read() -> u64 {
    // SAFETY: every x86-64 has these instructions, and they touch no memory.
    unsafe {
        _mm_lfence();
        let cycles = _rdtsc();
        _mm_lfence();
        cycles
    }
}
