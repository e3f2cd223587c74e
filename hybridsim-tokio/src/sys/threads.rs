//! Making, ending and joining the threads of a host.

use std::cell::Cell;
use std::ffi::{c_char, c_int, c_void};
use std::io;
use std::rc::Rc;
use std::sync::OnceLock;

use libc::{pthread_attr_t, pthread_t};
use parking_lot_core::{DEFAULT_PARK_TOKEN, park};
use parking_lot_core_09 as older;

use crate::outcome::Stop;
use crate::parts::Thread;
use crate::sys::current::{CURRENT, inside};

type Routine = extern "C" fn(*mut c_void) -> *mut c_void;

thread_local! {
    /// What the next thread that this one makes is to be, if that is the first of a host.
    static FIRST: Cell<*const Thread> = const { Cell::new(std::ptr::null()) };
}

/// Has `main` run on a new thread, which is `thread`. That is made through std, so that a test captures its output.
pub(crate) fn spawn_main(
    thread: &Rc<Thread>,
    builder: std::thread::Builder,
    main: Box<dyn FnOnce()>,
) -> io::Result<()> {
    struct InTurn(Box<dyn FnOnce()>);
    // SAFETY: invariant 2. The closure is called and dropped in the thread's turns.
    unsafe impl Send for InTurn {}

    let main = InTurn(main);
    FIRST.set(Rc::into_raw(thread.clone()));
    let outcome = builder.spawn(move || ({ main }.0)());
    assert!(FIRST.get().is_null(), "std's threads do not go through the `pthread_create` of hybridsim-tokio");
    outcome.map(drop)
}

/// Has parking_lot make its record of the calling thread.
pub(crate) fn register_with_parking_lot() {
    let key = 0_u8;
    // SAFETY: the key is an address of our own, and the closures do nothing. The first refuses to park.
    unsafe { park((&raw const key).addr(), || false, || (), |_, _| (), DEFAULT_PARK_TOKEN, None) };
    // SAFETY: likewise.
    unsafe {
        older::park((&raw const key).addr(), || false, || (), |_, _| (), older::DEFAULT_PARK_TOKEN, None)
    };
}

struct Start {
    thread: Rc<Thread>,
    routine: Routine,
    argument: *mut c_void,
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_create(
    id: *mut pthread_t,
    attributes: *const pthread_attr_t,
    routine: Routine,
    argument: *mut c_void,
) -> c_int {
    let create = |routine: Routine, argument: *mut c_void| {
        next!(
            pthread_create(
                id: *mut pthread_t,
                attributes: *const pthread_attr_t,
                routine: Routine,
                argument: *mut c_void,
            ) -> c_int
        )
    };
    let adopt = |thread: Rc<Thread>| {
        let start = Box::into_raw(Box::new(Start { thread: thread.clone(), routine, argument }));
        let error = create(begin, start.cast());
        if error == 0 {
            // The new thread touches shared state as it starts, so its maker stands still until then: invariant 2.
            thread.baton.await_start();
            // SAFETY: the contract.
            thread.launch(unsafe { *id });
        } else {
            // SAFETY: no thread has been given the box.
            drop(unsafe { Box::from_raw(start) });
        }
        error
    };
    let first = FIRST.replace(std::ptr::null());
    if !first.is_null() {
        // SAFETY: it comes from `Rc::into_raw`, in `spawn_main` on this thread.
        return adopt(unsafe { Rc::from_raw(first) });
    }
    inside(|maker| maker.make_thread(adopt)).unwrap_or_else(|| create(routine, argument))
}

/// The key whose destructor ends a thread's last turn. glibc calls it after those of Rust's thread-locals.
fn last_key() -> libc::pthread_key_t {
    static KEY: OnceLock<libc::pthread_key_t> = OnceLock::new();
    *KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: `key` can be written, and `finish` expects what `begin` stores.
        let error = unsafe { libc::pthread_key_create(&mut key, Some(finish)) };
        assert!(error == 0, "the process has no pthread key left");
        key
    })
}

extern "C" fn begin(start: *mut c_void) -> *mut c_void {
    // SAFETY: `pthread_create` has given up the box, and waits. So invariant 2 holds.
    let Start { thread, routine, argument } = *unsafe { Box::from_raw(start.cast::<Start>()) };
    // SAFETY: the key is valid.
    unsafe { libc::pthread_setspecific(last_key(), Rc::into_raw(thread.clone()).cast()) };
    let guest = &thread.process.guest;
    let _surroundings = thread.prepare();
    thread.baton.start(guest);
    CURRENT.set(Rc::as_ptr(&thread));
    let result = guest.enter(|| routine(argument));
    // The destructors of thread-locals are still to come. They are the program's code too, but they run after this
    // function has returned, on the system's own thread.
    thread.begin_to_end();
    thread.baton.recall(guest);
    result
}

unsafe extern "C" fn finish(thread: *mut c_void) {
    inside(Thread::end);
    CURRENT.set(std::ptr::null());
    // SAFETY: it comes from `Rc::into_raw` in `begin`, and the thread still has its turn.
    let thread = unsafe { Rc::from_raw(thread.cast_const().cast::<Thread>()) };
    let baton = thread.baton.clone();
    thread.process.guest.leave_thread();
    // Whoever has resumed the thread holds it too, so this frees nothing.
    drop(thread);
    baton.finish();
}

interpose! {
    fn pthread_join(id: pthread_t, result: *mut *mut c_void) -> c_int = |thread| {
        // The wait in virtual time comes first. The real join then returns almost at once, and frees the thread.
        thread.join(id);
        Err(Stop::Pass)
    };

    // It would name the simulation's thread.
    fn pthread_setname_np(id: pthread_t, name: *const c_char) -> c_int = |_| Ok(0);

    fn sched_yield() -> c_int = |thread| thread.yield_now().map(|()| 0);

    // `available_parallelism` counts these bits, so pools size themselves for the host and not for this machine.
    fn sched_getaffinity(process: libc::pid_t, size: usize, set: *mut u8) -> c_int = |thread| {
        // SAFETY: the contract.
        unsafe { set.write_bytes(0, size) };
        for core in 0..thread.process.cores.min(8 * size) {
            // SAFETY: the contract.
            unsafe { *set.add(core / 8) |= 1 << (core % 8) };
        }
        Ok(0)
    };

    // The threads of a host have none of the system's to themselves.
    fn sched_setaffinity(process: libc::pid_t, size: usize, set: *const u8) -> c_int = |_| Ok(0);
}
