//! The calls that change real files, other than writes. Each is made when its time has come, and never after a crash.

use std::ffi::{c_char, c_int, c_uint};

use libc::off_t;

use super::current::{conclude, inside};
use crate::outcome::{Outcome, Stop};
use crate::parts::Thread;

type Path = *const c_char;

/// Releases the lock of a process that has ended, though a thread of it may keep the file open.
pub(crate) fn unlock_file(fd: c_int) {
    // SAFETY: this takes only numbers.
    unsafe { libc::flock(fd, libc::LOCK_UN) };
}

fn change(thread: &Thread) -> Outcome<c_int> {
    thread.before_change(None).map(|()| 0)
}

fn open_file(thread: &Thread, flags: c_int) -> Outcome<c_int> {
    if flags & (libc::O_CREAT | libc::O_TRUNC) == 0 {
        return Err(Stop::Pass);
    }
    // This returns early with `Stop::Pass` in a live process. What follows is for a destructor after a crash, which
    // gets a file that swallows its writes.
    thread.before_change(None)?;
    // SAFETY: the name ends in a zero.
    Ok(unsafe { libc::open(c"/dev/null".as_ptr(), libc::O_RDWR | libc::O_CLOEXEC) })
}

/// The compiler knows this name, and insists on its variadic signature.
#[unsafe(no_mangle)]
unsafe extern "C" fn open(path: Path, flags: c_int, mut rest: ...) -> c_int {
    let creates = flags & libc::O_CREAT != 0 || flags & libc::O_TMPFILE == libc::O_TMPFILE;
    // SAFETY: by the contract, a call that creates a file has a mode.
    let mode = if creates { unsafe { rest.next_arg::<c_uint>() } } else { 0 };
    conclude(inside(|thread| open_file(thread, flags)), || {
        next!(open(path: Path, flags: c_int, mode: c_uint) -> c_int)
    })
}

interpose! {
    fn open64(path: Path, flags: c_int, mode: c_uint) -> c_int = |thread| open_file(thread, flags);
    fn openat(folder: c_int, path: Path, flags: c_int, mode: c_uint) -> c_int = |thread| open_file(thread, flags);
    fn openat64(folder: c_int, path: Path, flags: c_int, mode: c_uint) -> c_int = |thread| open_file(thread, flags);
    fn rename(from: Path, to: Path) -> c_int = |thread| change(thread);
    fn renameat(source: c_int, from: Path, target: c_int, to: Path) -> c_int = |thread| change(thread);
    fn unlink(path: Path) -> c_int = |thread| change(thread);
    fn unlinkat(folder: c_int, path: Path, flags: c_int) -> c_int = |thread| change(thread);
    fn linkat(source: c_int, from: Path, target: c_int, to: Path, flags: c_int) -> c_int = |thread| change(thread);
    fn symlink(target: Path, path: Path) -> c_int = |thread| change(thread);
    fn mkdir(path: Path, mode: c_uint) -> c_int = |thread| change(thread);
    fn rmdir(path: Path) -> c_int = |thread| change(thread);
    fn ftruncate(fd: c_int, length: off_t) -> c_int = |thread| change(thread);
    fn ftruncate64(fd: c_int, length: off_t) -> c_int = |thread| change(thread);

    fn flock(fd: c_int, operation: c_int) -> c_int = |thread| {
        // SAFETY: this takes only numbers.
        let lock = |operation| if unsafe { libc::flock(fd, operation) } == 0 { Ok(()) } else { Err(Stop::last_error()) };
        thread.lock_file(fd, operation, lock).map(|()| 0)
    };

    // With this error a copy goes on by reading and writing. std asks with no file whether the call exists.
    fn copy_file_range(from: c_int, source: *mut off_t, to: c_int, target: *mut off_t, length: usize, flags: c_uint) -> isize = |_| {
        Err(if from < 0 { Stop::Pass } else { Stop::Error(libc::EXDEV) })
    };
}
