//! The SIGBUS handler. It puts zeros in place of the lost pages of a watched range, and passes
//! every other SIGBUS to the handler that was there before.

use std::sync::Once;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::{mem, ptr};

use libc::{SIG_DFL, SIG_IGN, SIGBUS, c_int, c_void, sigaction, siginfo_t};

/// A multiple of every page size in use.
const PAGE_MULTIPLE: usize = 64 << 10;

type PlainHandler = extern "C" fn(c_int);
type InfoHandler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

/// An address range in a form that a signal handler can read. It is free while `start` is 0.
struct Slot {
    start: AtomicUsize,
    end: AtomicUsize,
    faulted: AtomicBool,
}

static SLOTS: [Slot; 1024] = [const {
    Slot { start: AtomicUsize::new(0), end: AtomicUsize::new(0), faulted: AtomicBool::new(false) }
}; 1024];

/// Keeps a mapping's faults from ending the process. Drop it before the mapping.
pub struct Watch(&'static Slot);

impl Watch {
    /// Starts to watch a mapping; `None` if too many ranges are watched already.
    pub fn new(mapping: &memmap2::Mmap) -> Option<Self> {
        static INSTALLED: Once = Once::new();
        INSTALLED.call_once(install);
        let start = mapping.as_ptr() as usize;
        let slot =
            SLOTS.iter().find(|it| it.start.compare_exchange(0, start, SeqCst, SeqCst).is_ok())?;
        slot.faulted.store(false, SeqCst);
        slot.end.store(start + mapping.len(), SeqCst);
        Some(Self(slot))
    }

    /// Whether some pages now read as zeros.
    pub fn has_faulted(&self) -> bool {
        self.0.faulted.load(SeqCst)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.end.store(0, SeqCst);
        self.0.start.store(0, SeqCst);
    }
}

/// What SIGBUS would do without this module. Each signature has a field of its own, so that a
/// thread that reads during a change never calls a handler in the wrong way.
struct Earlier {
    /// An `InfoHandler`, or 0 if `plain` applies.
    with_info: AtomicUsize,
    /// A `PlainHandler`, `SIG_DFL` or `SIG_IGN`.
    plain: AtomicUsize,
    is_one_shot: AtomicBool,
}

static EARLIER: Earlier = Earlier {
    with_info: AtomicUsize::new(0),
    plain: AtomicUsize::new(SIG_DFL),
    is_one_shot: AtomicBool::new(false),
};

impl Earlier {
    fn set(&self, handler: usize, flags: c_int) {
        let is_function = handler != SIG_DFL && handler != SIG_IGN;
        self.is_one_shot.store(is_function && flags & libc::SA_RESETHAND != 0, SeqCst);
        if is_function && flags & libc::SA_SIGINFO != 0 {
            self.with_info.store(handler, SeqCst);
        } else {
            self.plain.store(handler, SeqCst);
            self.with_info.store(0, SeqCst);
        }
    }

    fn call(&self, info: *mut siginfo_t, context: *mut c_void, is_fault: bool) {
        let (with_info, plain) = (self.with_info.load(SeqCst), self.plain.load(SeqCst));
        if self.is_one_shot.load(SeqCst) {
            self.set(SIG_DFL, 0);
        }
        let before = current_action();
        // SAFETY: each address was installed as a handler with the signature that it is given
        // here. `signal` and `raise` are async-signal-safe.
        unsafe {
            match (with_info, plain) {
                (0, SIG_IGN) if !is_fault => {}
                // The kernel does not let a fault be ignored either.
                (0, SIG_DFL | SIG_IGN) => {
                    libc::signal(SIGBUS, SIG_DFL);
                    libc::raise(SIGBUS);
                    return;
                }
                (0, _) => mem::transmute::<usize, PlainHandler>(plain)(SIGBUS),
                _ => mem::transmute::<usize, InfoHandler>(with_info)(SIGBUS, info, context),
            }
        }
        // Rust's and Python's handlers step down by installing another action. That action takes
        // their place here, so that a process which lives on keeps this module's handler.
        let after = current_action();
        if after.sa_sigaction != before.sa_sigaction && after.sa_sigaction != own_handler() {
            self.set(after.sa_sigaction, after.sa_flags);
            // SAFETY: the action was installed a moment ago, and the call is async-signal-safe.
            unsafe { sigaction(SIGBUS, &before, ptr::null_mut()) };
        }
    }
}

fn own_handler() -> usize {
    on_bus_error as InfoHandler as usize
}

fn current_action() -> sigaction {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only reads.
    unsafe {
        let mut action = mem::zeroed();
        sigaction(SIGBUS, ptr::null(), &mut action);
        action
    }
}

fn install() {
    // The earlier action's mask is kept, as its handler runs inside this one.
    let mut action = current_action();
    EARLIER.set(action.sa_sigaction, action.sa_flags);
    action.sa_sigaction = own_handler();
    action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
    // SAFETY: the handler has the signature that `SA_SIGINFO` asks for.
    unsafe { sigaction(SIGBUS, &action, ptr::null_mut()) };
}

extern "C" fn on_bus_error(_: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t` to an `SA_SIGINFO` handler.
    let (code, address) = unsafe { ((*info).si_code, (*info).si_addr() as usize) };
    // A signal from `kill` or `raise` has no address.
    let is_fault = code > 0;
    if !(is_fault && replace_with_zeros(address)) {
        EARLIER.call(info, context, is_fault);
    }
}

/// Maps zeros over a watched address, and returns whether it can now be read.
fn replace_with_zeros(address: usize) -> bool {
    SLOTS.iter().any(|slot| {
        let (start, end) = (slot.start.load(SeqCst), slot.end.load(SeqCst));
        if start == 0 || !(start..end).contains(&address) {
            return false;
        }
        slot.faulted.store(true, SeqCst);
        let from = (address / PAGE_MULTIPLE * PAGE_MULTIPLE).max(start);
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the range is page-aligned and lies in a watched mapping, which the faulting
        // thread keeps alive. `mmap` is a plain system call.
        let zeros =
            unsafe { libc::mmap(from as *mut _, end - from, libc::PROT_READ, flags, -1, 0) };
        zeros != libc::MAP_FAILED
    })
}
