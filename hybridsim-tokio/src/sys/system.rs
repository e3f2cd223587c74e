//! Clocks, sleeps, randomness, signals, and the calls that are made by number.

use std::ffi::{c_int, c_long, c_uint, c_void};
use std::sync::atomic::AtomicU32;
use std::time::Duration;

use libc::{clockid_t, timespec, timeval};
use rustix::thread::futex;

use super::marshal::{read_instant, read_time, scatter, to_timespec, vector};
use crate::calls::locks;
use crate::outcome::{Outcome, Stop};
use crate::parts::Thread;
use crate::sys::current::{conclude, inside};
use crate::sys::word::Word;
use crate::wakeup::Limit;

unsafe fn fill_with_random(thread: &Thread, start: *mut c_void, length: usize) -> usize {
    let buffer = vector(start, length);
    // SAFETY: the contract.
    thread.entropy.borrow_mut().fill(length, &mut unsafe { scatter(&buffer) });
    length
}

unsafe fn read_clock(thread: &Thread, clock: clockid_t, time: *mut timespec) -> Outcome<c_int> {
    let reading = to_timespec(thread.read_clock(clock)?);
    // SAFETY: the contract.
    unsafe { time.write(reading) };
    Ok(0)
}

unsafe fn futex_call(arguments: [c_long; 6], pass: impl Fn() -> c_long) -> Option<Outcome<c_long>> {
    let [address, operation, value, time, ..] = arguments;
    let (operation, value) = (operation as c_int, value as u32);
    let flags = futex::Flags::PRIVATE & futex::Flags::from_bits_retain(operation as u32);
    // SAFETY: the contract. Only a wait may use this, since the word of a wake may have been freed already.
    let word = || Word(unsafe { AtomicU32::from_ptr(address as *mut u32) }, flags);
    match operation & libc::FUTEX_CMD_MASK {
        libc::FUTEX_WAKE | libc::FUTEX_WAKE_BITSET => {
            let wake = || locks::wake(address as usize, value as usize) as c_long;
            // Any thread may wake a host's, and real threads may wait on the same word. So both kinds of waiter are
            // woken. Locks allow for a needless wake.
            let simulated = inside(|thread| thread.signal(wake)).unwrap_or_else(wake);
            Some(Ok(if simulated == 0 { return None } else { simulated.max(pass()) }))
        }
        command @ (libc::FUTEX_WAIT | libc::FUTEX_WAIT_BITSET) => inside(|thread| {
            // `FUTEX_WAIT_BITSET` takes a reading of a clock as its limit, and `FUTEX_WAIT` takes a length.
            let clock = match operation & libc::FUTEX_CLOCK_REALTIME {
                0 => libc::CLOCK_MONOTONIC,
                _ => libc::CLOCK_REALTIME,
            };
            // SAFETY: the contract.
            let limit = match unsafe { read_instant(time as *const timespec) } {
                Some(reading) if command == libc::FUTEX_WAIT_BITSET => thread.limit_at(clock, reading),
                // SAFETY: the contract.
                _ => Limit::after(unsafe { read_time(time as *const timespec) }?),
            };
            thread.wait_at(word(), value, limit).map(|()| 0)
        })
        .or_else(|| (time == 0 && locks::watch_simulation(word(), value)).then_some(Ok(0))),
        command => {
            inside(|thread| Err(thread.refuse(&format!("futex operation {command}"), "Use std's locks")))
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn syscall(
    number: c_long,
    a: c_long,
    b: c_long,
    c: c_long,
    d: c_long,
    e: c_long,
    f: c_long,
) -> c_long {
    let pass = || {
        next!(
            syscall(
                number: c_long,
                a: c_long,
                b: c_long,
                c: c_long,
                d: c_long,
                e: c_long,
                f: c_long,
            ) -> c_long
        )
    };
    // SAFETY: the contract of each call.
    let outcome = unsafe {
        match number {
            libc::SYS_futex => futex_call([a, b, c, d, e, f], pass),
            _ => inside(|thread| match number {
                libc::SYS_getrandom => Ok(fill_with_random(thread, a as *mut c_void, b as usize) as c_long),
                libc::SYS_clock_gettime => {
                    read_clock(thread, a as clockid_t, b as *mut timespec).map(c_long::from)
                }
                _ => Err(super::refused::by_number(thread, number)),
            }),
        }
    };
    conclude(outcome, pass)
}

interpose! {
    fn clock_gettime(clock: clockid_t, time: *mut timespec) -> c_int = |thread| {
        // SAFETY: the contract.
        unsafe { read_clock(thread, clock, time) }
    };

    fn gettimeofday(time: *mut timeval, zone: *mut c_void) -> c_int = |thread| {
        let now = to_timespec(thread.read_clock(libc::CLOCK_REALTIME)?);
        if !time.is_null() {
            // SAFETY: the contract.
            unsafe { time.write(timeval { tv_sec: now.tv_sec, tv_usec: now.tv_nsec / 1000 }) };
        }
        Ok(0)
    };

    fn time(place: *mut i64) -> i64 = |thread| {
        let now = to_timespec(thread.read_clock(libc::CLOCK_REALTIME)?).tv_sec;
        if !place.is_null() {
            // SAFETY: the contract.
            unsafe { place.write(now) };
        }
        Ok(now)
    };

    fn nanosleep(length: *const timespec, left: *mut timespec) -> c_int = |thread| {
        // SAFETY: the contract.
        thread.sleep(Limit::After(unsafe { read_time(length) }?.ok_or(Stop::Error(libc::EFAULT))?));
        Ok(0)
    };

    fn clock_nanosleep(clock: clockid_t, flags: c_int, time: *const timespec, left: *mut timespec) -> c_int = |thread| {
        // SAFETY: the contract.
        let limit = unsafe {
            match flags & libc::TIMER_ABSTIME {
                0 => read_time(time).ok().flatten().map(Limit::After),
                _ => read_instant(time).map(|reading| thread.limit_at(clock, reading)),
            }
        };
        let Some(limit) = limit else { return Ok(libc::EINVAL) };
        thread.sleep(limit);
        Ok(0)
    };

    fn usleep(microseconds: c_uint) -> c_int = |thread| {
        thread.sleep(Limit::After(Duration::from_micros(microseconds.into())));
        Ok(0)
    };

    fn sleep(seconds: c_uint) -> c_int = |thread| {
        thread.sleep(Limit::After(Duration::from_secs(seconds.into())));
        Ok(0)
    };

    fn getrandom(start: *mut c_void, length: usize, flags: c_uint) -> isize = |thread| {
        // SAFETY: the contract.
        Ok(unsafe { fill_with_random(thread, start, length) } as isize)
    };

    fn getentropy(start: *mut c_void, length: usize) -> c_int = |thread| {
        // SAFETY: the contract.
        unsafe { fill_with_random(thread, start, length) };
        Ok(0)
    };

    // No signal comes to a host. A real handler would keep Ctrl-C from ending the simulation.
    fn sigaction(signal: c_int, action: *const libc::sigaction, earlier: *mut libc::sigaction) -> c_int = |_| {
        use libc::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
        if !matches!(signal, SIGHUP | SIGINT | SIGQUIT | SIGTERM | SIGUSR1 | SIGUSR2) {
            return Err(Stop::Pass);
        }
        // SAFETY: the contract.
        Ok(unsafe { libc::sigaction(signal, std::ptr::null(), earlier) })
    };
}
