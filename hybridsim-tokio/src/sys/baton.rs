//! Passing control between a simulation's thread and one thread of a host.
//!
//! The plain way is for each to wake the other and sleep, which takes tens of microseconds. Where the processor
//! lets a program change its thread pointer, the host's thread instead *lends* itself: it saves its registers and
//! sleeps on a side stack with its signals blocked, and the simulation's thread takes over its stack and its
//! thread-local storage for each turn. The code that runs cannot tell the difference, since its stack and its
//! thread-locals always move together. The thread is recalled for its last turn, so that it can end as usual.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use hybridsim_core::hooks::guest::Guest;
use rustix::thread::futex;

/// Who may run.
const GUEST: u32 = 0;
const SIMULATION: u32 = 1;

#[derive(Default)]
pub(crate) struct Baton {
    turn: AtomicU32,
    is_lent: AtomicBool,
    /// While it is lent, the side that is not running.
    saved: lending::Context,
}

impl Baton {
    /// These use no libc, which would write to the `errno` of a thread that is lent.
    fn give(&self, to: u32) {
        self.turn.store(to, Ordering::Release);
        let _ = futex::wake(&self.turn, futex::Flags::PRIVATE, 1);
    }

    fn await_turn(&self, of: u32) {
        while self.turn.load(Ordering::Acquire) != of {
            // The word has only two values, so this sleeps for as long as it is the other side's turn.
            let _ = futex::wait(&self.turn, futex::Flags::PRIVATE, 1 - of, None);
        }
    }

    /// For the maker of the thread: waits until that has called [`start`](Baton::start).
    pub(super) fn await_start(&self) {
        self.await_turn(SIMULATION);
    }

    /// For the new thread: waits for its first turn.
    pub(super) fn start(&self, guest: &Guest) {
        if lending::is_possible() {
            self.is_lent.store(true, Ordering::Relaxed);
            lending::lend(self);
        } else {
            self.give(SIMULATION);
            self.await_turn(GUEST);
            guest.arrive_on_thread();
        }
    }

    /// Runs the thread until it suspends itself or ends.
    ///
    /// It must have started, and be suspended: [`Thread`](crate::parts::Thread) keeps track of that.
    #[inline]
    pub(crate) fn resume(&self, guest: &Guest) {
        if self.is_lent.load(Ordering::Relaxed) {
            // SAFETY: the thread is lent and suspended, so its context is the saved one.
            unsafe { lending::swap(&self.saved) };
        }
        // It may have been recalled in that turn.
        if !self.is_lent.load(Ordering::Relaxed) {
            guest.leave_thread();
            self.give(GUEST);
            self.await_turn(SIMULATION);
            guest.arrive_on_thread();
        }
    }

    /// For the thread, in its turn: ends the turn, and returns in the next.
    #[inline]
    pub(crate) fn suspend(&self, guest: &Guest) {
        if self.is_lent.load(Ordering::Relaxed) {
            // SAFETY: the thread is lent and running, so the saved context is that of `resume`.
            unsafe { lending::swap(&self.saved) };
        } else {
            guest.leave_thread();
            self.give(SIMULATION);
            self.await_turn(GUEST);
            guest.arrive_on_thread();
        }
    }

    /// For the thread, in its turn: goes on with that turn on the system's own thread.
    pub(super) fn recall(&self, guest: &Guest) {
        if self.is_lent.swap(false, Ordering::Relaxed) {
            // SAFETY: as in `suspend`. `resume` then wakes the lender, which takes up this context.
            unsafe { lending::swap(&self.saved) };
            guest.arrive_on_thread();
        }
    }

    /// For the thread, which has been recalled: ends its last turn.
    pub(super) fn finish(&self) {
        self.give(SIMULATION);
    }
}

#[cfg(target_arch = "x86_64")]
mod lending {
    use std::arch::naked_asm;
    use std::mem::MaybeUninit;
    use std::sync::atomic::AtomicUsize;

    use super::{Baton, GUEST, SIMULATION};

    /// A stack pointer and a thread pointer. The registers that a call must keep are on top of that stack.
    #[derive(Default)]
    #[repr(C)]
    pub(super) struct Context([AtomicUsize; 2]);

    /// Room for the lender's wait, and for the frame of a signal that glibc does not let it block.
    #[repr(align(16))]
    struct SideStack(#[expect(dead_code, reason = "only its room is used")] [u8; 32 << 10]);

    pub(super) fn is_possible() -> bool {
        const FSGSBASE: u64 = 1 << 1;
        // SAFETY: this only reads the process's own table.
        unsafe { libc::getauxval(libc::AT_HWCAP2) & FSGSBASE != 0 }
    }

    /// Returns in the thread's first turn, on the simulation's thread.
    pub(super) fn lend(baton: &Baton) {
        extern "C" fn sleep(baton: &Baton) {
            baton.give(SIMULATION);
            baton.await_turn(GUEST);
        }
        thread_local! {
            // It is freed with the other thread-locals, after the thread has been recalled.
            static SIDE: std::cell::Cell<Option<Box<MaybeUninit<SideStack>>>> = const { std::cell::Cell::new(None) };
        }
        let mut side = Box::<SideStack>::new_uninit();
        let top = side.as_mut_ptr().wrapping_add(1);
        SIDE.set(Some(side));
        // SAFETY: a handler would share the thread-locals with the borrower, so none may run. `sleep` uses none of
        // them, and the side stack outlives it.
        unsafe {
            let mut all = MaybeUninit::uninit();
            libc::sigfillset(all.as_mut_ptr());
            libc::pthread_sigmask(libc::SIG_BLOCK, all.as_ptr(), std::ptr::null_mut());
            aside(baton, &baton.saved, top, sleep);
        }
    }

    /// Saves the caller's context, calls `function(baton)` on another stack, and takes up the context that is
    /// saved by then. That is the same thread's.
    #[unsafe(naked)]
    unsafe extern "C" fn aside(
        baton: &Baton,
        saved: &Context,
        top: *mut SideStack,
        function: extern "C" fn(&Baton),
    ) {
        naked_asm!(
            "push rbp; push rbx; push r12; push r13; push r14; push r15",
            "mov [rsi], rsp; mov rax, fs:[0]; mov [rsi + 8], rax",
            "mov rbx, rsi; mov rsp, rdx; call rcx; mov rsp, [rbx]",
            "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp; ret",
        )
    }

    /// Exchanges the caller's context for the saved one. The first word of a thread's block is its own address.
    #[unsafe(naked)]
    pub(super) unsafe extern "C" fn swap(saved: &Context) {
        naked_asm!(
            "push rbp; push rbx; push r12; push r13; push r14; push r15",
            "mov rax, [rdi]; mov rcx, [rdi + 8]; mov rdx, fs:[0]",
            "mov [rdi], rsp; mov [rdi + 8], rdx",
            "mov rsp, rax; wrfsbase rcx",
            "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp; ret",
        )
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod lending {
    #[derive(Default)]
    pub(super) struct Context;

    pub(super) fn is_possible() -> bool {
        false
    }

    pub(super) fn lend(_: &super::Baton) {
        unreachable!("no thread is lent on this processor")
    }

    pub(super) unsafe fn swap(_: &Context) {
        unreachable!("no thread is lent on this processor")
    }
}
