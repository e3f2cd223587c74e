//! All the unsafe code of hybridsim: a task cell with its pool, a scoped reference, a borrowed waker,
//! a quick downcast, and one system call.
//!
//! The interface is safe whatever the rest of the crate does. It rests on these invariants.
//!
//! **Task.** A `Task` or `Output` points to a live, boxed `TaskCell<H, F>`, whose `vtable` was made
//! for that `F`. `refs` counts them, and the last one frees the box. Neither is `Send`. `stage`
//! says which field of `body` is initialised. The body is touched only while `stage` is `Busy` or
//! after it has become `Empty`, so code that re-enters from a poll or a destructor cannot reach
//! it. The future is never moved, and is dropped in place before its memory is reused.
//!
//! **Pool.** List `n` links unused blocks of `8 n` bytes with alignment 8, from the global allocator.
//!
//! **Typed.** `value` and `thin` point to one value, of the type that `id` names.
//!
//! **Scoped.** The pointer is `Some` only while the `set` that stored it is on the stack, and `with`
//! lends it for no longer than a closure called from within.
//!
//! **Lent waker.** It exists only behind a reference that cannot outlive the lender, which is
//! `Sync`. Its clone is an ordinary owned waker, so the pointer never escapes.
#![allow(unsafe_code)]

use std::alloc::{Layout, dealloc};
use std::any::TypeId;
use std::cell::{Cell, UnsafeCell};
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Deref;
use std::pin::Pin;
use std::ptr::NonNull;
use std::rc::Rc;
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};
use std::thread::LocalKey;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Future,
    Busy,
    Output,
    Empty,
}

/// The part of a task that does not depend on its future's type.
pub(crate) struct Head<H: 'static> {
    vtable: &'static VTable<H>,
    refs: Cell<u8>,
    stage: Cell<Stage>,
    detached: Cell<bool>,
    /// The kernel's own, like `generation`. They stand here because they fit in the padding.
    pub(crate) flags: Cell<u8>,
    pub(crate) generation: u32,
    pub(crate) data: H,
}

struct VTable<H: 'static> {
    poll: unsafe fn(NonNull<Head<H>>, &mut Context<'_>) -> Poll<()>,
    clear: unsafe fn(NonNull<Head<H>>),
    /// Moves the output to the `Option<F::Output>` behind the second pointer.
    take: unsafe fn(NonNull<Head<H>>, *mut ()),
    free: unsafe fn(NonNull<Head<H>>),
    type_name: fn() -> &'static str,
    /// The pool's list for this type.
    list: usize,
}

#[repr(C)]
struct TaskCell<H: 'static, F: Future> {
    head: Head<H>,
    body: UnsafeCell<Body<F>>,
}

#[repr(C)]
union Body<F: Future> {
    future: ManuallyDrop<F>,
    output: ManuallyDrop<F::Output>,
}

/// Puts a cell back to a value, on return or on unwinding.
struct Reset<'a, T: Copy>(&'a Cell<T>, T);

impl<T: Copy> Drop for Reset<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.0.set(self.1);
    }
}

// Each function requires that `head` points to a live `Self` for the length of the call.
impl<H: 'static, F: Future + 'static> TaskCell<H, F> {
    const VTABLE: &'static VTable<H> = &VTable {
        poll: Self::poll,
        clear: Self::clear,
        take: Self::take,
        free: Self::free,
        type_name: std::any::type_name::<F>,
        list: Pool::list(Layout::new::<Self>()),
    };

    unsafe fn poll(head: NonNull<Head<H>>, cx: &mut Context<'_>) -> Poll<()> {
        // SAFETY: the caller's promise.
        let Self { head, body } = unsafe { head.cast::<Self>().as_ref() };
        if head.stage.get() != Stage::Future {
            return Poll::Pending;
        }
        head.stage.set(Stage::Busy);
        let busy = Reset(&head.stage, Stage::Future);
        let future = body.get().cast::<F>();
        // SAFETY: the future is initialised and pinned, and `Busy` makes this the only reference.
        let output = std::task::ready!(unsafe { Pin::new_unchecked(&mut *future) }.poll(cx));
        drop(busy);
        head.stage.set(Stage::Empty);
        // SAFETY: `Empty` rules out a second drop, even if this one panics.
        unsafe { future.drop_in_place() };
        if !head.detached.get() {
            // SAFETY: the body is vacant, and both fields of the union start at its address.
            unsafe { body.get().cast::<F::Output>().write(output) };
            head.stage.set(Stage::Output);
        }
        Poll::Ready(())
    }

    unsafe fn clear(head: NonNull<Head<H>>) {
        // SAFETY: the caller's promise.
        let Self { head, body } = unsafe { head.cast::<Self>().as_ref() };
        match head.stage.get() {
            Stage::Future => {
                head.stage.set(Stage::Empty);
                // SAFETY: it was initialised, and `Empty` rules out any further use.
                unsafe { body.get().cast::<F>().drop_in_place() }
            }
            Stage::Output => {
                head.stage.set(Stage::Empty);
                // SAFETY: as above.
                unsafe { body.get().cast::<F::Output>().drop_in_place() }
            }
            Stage::Busy | Stage::Empty => {}
        }
    }

    unsafe fn take(head: NonNull<Head<H>>, into: *mut ()) {
        // SAFETY: the caller's promise.
        let Self { head, body } = unsafe { head.cast::<Self>().as_ref() };
        if head.stage.get() == Stage::Output {
            head.stage.set(Stage::Empty);
            // SAFETY: the output was initialised and is read once; the caller vouches for `into`.
            unsafe { *into.cast() = Some(body.get().cast::<F::Output>().read()) };
        }
    }

    /// Also requires that no other pointer to the cell remains.
    unsafe fn free(head: NonNull<Head<H>>) {
        // SAFETY: the pointer came from `Box::leak`. If `clear` panics the box is leaked, which
        // keeps the pinning promise.
        unsafe {
            Self::clear(head);
            drop(Box::from_raw(head.cast::<Self>().as_ptr()));
        }
    }
}

/// A counted pointer to a future, its output and a header `H`, all in one allocation.
pub(crate) struct Task<H: 'static>(NonNull<Head<H>>, PhantomData<H>);

/// The right to a task's output. Without it the output is dropped as soon as it exists.
pub(crate) struct Output<H: 'static, T>(Task<H>, PhantomData<fn(T) -> T>);

impl<H> Task<H> {
    #[inline(always)]
    pub(crate) fn new<F: Future + 'static>(
        pool: &Pool,
        generation: u32,
        data: H,
        future: ManuallyDrop<F>,
    ) -> (Self, Output<H, F::Output>) {
        let cell = Box::write(
            pool.allocate(),
            TaskCell {
                head: Head {
                    vtable: TaskCell::<H, F>::VTABLE,
                    // One count is for the `Task`, and one for the `Output`.
                    refs: Cell::new(2),
                    stage: Cell::new(Stage::Future),
                    detached: Cell::new(false),
                    flags: Cell::new(0),
                    generation,
                    data,
                },
                body: UnsafeCell::new(Body { future }),
            },
        );
        let head = NonNull::from(Box::leak(cell)).cast();
        (Task(head, PhantomData), Output(Task(head, PhantomData), PhantomData))
    }

    /// Polls the future. One that has ended, or is being polled already, gives `Pending`.
    #[inline]
    pub(crate) fn poll(&self, cx: &mut Context<'_>) -> Poll<()> {
        // SAFETY: `self` keeps the cell alive, and the vtable is its own.
        unsafe { (self.vtable.poll)(self.0, cx) }
    }

    /// Drops the future or its output, unless the future is being polled.
    pub(crate) fn clear(&self) {
        // SAFETY: as in `poll`.
        unsafe { (self.vtable.clear)(self.0) }
    }

    /// The header's data, if this is the only pointer to the task.
    #[inline(always)]
    pub(crate) fn data_mut(&mut self) -> Option<&mut H> {
        // SAFETY: every reference to the head is borrowed from a pointer, and `self` is the only one.
        (self.refs.get() == 1).then(|| unsafe { &mut (*self.0.as_ptr()).data })
    }

    /// Asks the processor to start loading the task.
    #[inline]
    pub(crate) fn prefetch(&self) {
        // The first 128 bytes can touch three cache lines, since a task is not aligned to one.
        for offset in [0, 64, 127] {
            prefetch(self.0.as_ptr().wrapping_byte_add(offset));
        }
    }
}

/// Asks the processor to start loading the cache line at `address`.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch may be given any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

impl<H> Head<H> {
    pub(crate) fn type_name(&self) -> &'static str {
        (self.vtable.type_name)()
    }

    /// For a task that has not ended. The destructors after its last poll count as part of that poll.
    pub(crate) fn is_being_polled(&self) -> bool {
        self.stage.get() != Stage::Future
    }
}

impl<H> Deref for Task<H> {
    type Target = Head<H>;

    #[inline]
    fn deref(&self) -> &Head<H> {
        // SAFETY: `self` keeps the cell alive, and the head is only ever shared.
        unsafe { self.0.as_ref() }
    }
}

impl<H> Clone for Task<H> {
    #[inline]
    fn clone(&self) -> Self {
        let refs = self.refs.get().wrapping_add(1);
        self.refs.set(refs);
        if refs == 0 {
            // As `Rc` does. Unwinding would free the task while it is still in use.
            std::process::abort();
        }
        Task(self.0, PhantomData)
    }
}

impl<H> Drop for Task<H> {
    #[inline]
    fn drop(&mut self) {
        let refs = self.refs.get() - 1;
        self.refs.set(refs);
        if refs == 0 {
            // SAFETY: this was the last pointer.
            unsafe { (self.vtable.free)(self.0) }
        }
    }
}

impl<H, T> Output<H, T> {
    pub(crate) fn head(&self) -> &Head<H> {
        &self.0
    }

    pub(crate) fn take(&self) -> Option<T> {
        let mut output = None;
        // SAFETY: `Task::new` is the only maker of an `Output`, so `T` is the future's output.
        unsafe { (self.0.vtable.take)(self.0.0, (&raw mut output).cast()) };
        output
    }
}

impl<H, T> Drop for Output<H, T> {
    #[inline]
    fn drop(&mut self) {
        // An output that exists already is dropped with the cell.
        self.0.detached.set(true);
    }
}

/// Keeps the memory of ended tasks for new ones, which is several times quicker than the allocator.
pub(crate) struct Pool([Cell<Option<NonNull<Unused>>>; 128]);

struct Unused {
    next: Option<NonNull<Unused>>,
    /// The length of the list from here on.
    length: usize,
}

impl Pool {
    const LONGEST: usize = 1024;

    pub(crate) fn new() -> Pool {
        Pool([const { Cell::new(None) }; 128])
    }

    /// The number of a layout's list. It is out of range if there is none.
    const fn list(layout: Layout) -> usize {
        if layout.align() == 8 && layout.size() >= size_of::<Unused>() {
            layout.size() / 8
        } else {
            usize::MAX
        }
    }

    #[inline(always)]
    fn allocate<T>(&self) -> Box<MaybeUninit<T>> {
        let list = self.0.get(const { Pool::list(Layout::new::<T>()) });
        let Some((list, block)) = list.and_then(|list| Some((list, list.get()?))) else {
            return Box::new_uninit();
        };
        // SAFETY: the block is in the list for `T`'s layout, and leaves it here.
        unsafe {
            list.set(block.as_ref().next);
            Box::from_raw(block.cast().as_ptr())
        }
    }

    /// Drops `task`, and keeps its memory if nothing else points to it.
    #[inline]
    pub(crate) fn recycle<H>(&self, task: Task<H>) {
        let unused = task.refs.get() == 1 && task.stage.get() == Stage::Empty;
        let Some(list) = self.0.get(task.vtable.list).filter(|_| unused) else { return };
        // SAFETY: the list's first block is initialised.
        let length = || list.get().map_or(0, |first| unsafe { first.as_ref() }.length);
        // The limit keeps a burst of entities from holding its memory for the rest of the run.
        if length() < Pool::LONGEST {
            let head = ManuallyDrop::new(task).0;
            // SAFETY: this was the last pointer and the body is empty, so only the head is left to
            // drop. The block then has the layout of its list, which has room for an `Unused`.
            unsafe {
                head.drop_in_place();
                head.cast().write(Unused { next: list.get(), length: length() + 1 });
            }
            list.set(Some(head.cast()));
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        for (words, list) in self.0.iter().enumerate() {
            while let Some(block) = list.get() {
                // SAFETY: the block has its list's layout, and is read before it is freed.
                unsafe {
                    list.set(block.as_ref().next);
                    dealloc(block.cast().as_ptr(), Layout::from_size_align_unchecked(8 * words, 8));
                }
            }
        }
    }
}

/// A trait object that is downcast without a virtual call.
pub(crate) struct Typed<T: ?Sized> {
    id: TypeId,
    value: Rc<T>,
    /// To find the value through `value` would take a look at its vtable.
    thin: *const (),
}

impl<T: ?Sized> Clone for Typed<T> {
    fn clone(&self) -> Self {
        Typed { id: self.id, value: self.value.clone(), thin: self.thin }
    }
}

impl<T: ?Sized> Typed<T> {
    /// `erased` must be a clone of `concrete`.
    pub(crate) fn new<C: 'static>(concrete: &Rc<C>, erased: Rc<T>) -> Typed<T> {
        assert!(std::ptr::addr_eq(Rc::as_ptr(concrete), Rc::as_ptr(&erased)));
        Typed { id: TypeId::of::<C>(), thin: Rc::as_ptr(&erased).cast(), value: erased }
    }

    #[inline(always)]
    pub(crate) fn erased(&self) -> &Rc<T> {
        &self.value
    }

    #[inline(always)]
    pub(crate) fn downcast<C: 'static>(&self) -> Option<&C> {
        // SAFETY: `new` saw a `C` in this very allocation, which `value` keeps alive.
        (self.id == TypeId::of::<C>()).then(|| unsafe { &*self.thin.cast::<C>() })
    }

    /// Another pointer to the value, if that is a `C`.
    #[inline(always)]
    pub(crate) fn downcast_rc<C: 'static>(&self) -> Option<Rc<C>> {
        // SAFETY: `new` saw an `Rc<C>` of this very allocation, and the count that is added passes to the result.
        (self.id == TypeId::of::<C>()).then(|| unsafe {
            Rc::increment_strong_count(self.thin.cast::<C>());
            Rc::from_raw(self.thin.cast())
        })
    }
}

/// A reference that a caller makes available to everything that it calls.
pub(crate) struct Scoped<T: ?Sized>(Cell<Option<NonNull<T>>>);

impl<T: ?Sized> Scoped<T> {
    pub(crate) const fn new() -> Self {
        Scoped(Cell::new(None))
    }

    #[inline]
    pub(crate) fn set<R>(&self, value: &T, body: impl FnOnce() -> R) -> R {
        // The outer value comes back on unwinding too, so a dangling pointer is never left behind.
        let _outer = Reset(&self.0, self.0.replace(Some(NonNull::from(value))));
        body()
    }

    #[inline(always)]
    pub(crate) fn with<R>(&self, body: impl FnOnce(Option<&T>) -> R) -> R {
        // SAFETY: the `set` that stored the pointer is below us on the stack, and still borrows it.
        body(self.0.get().map(|value| unsafe { value.as_ref() }))
    }

    /// Like `with`, but keeps `body` out of `LocalKey::with`, which is not always inlined.
    #[inline(always)]
    pub(crate) fn with_local<R>(key: &'static LocalKey<Self>, body: impl FnOnce(Option<&T>) -> R) -> R {
        Scoped(Cell::new(key.with(|scoped| scoped.0.get()))).with(body)
    }
}

/// How often this thread has given up its core by itself, where the system counts that.
pub(crate) fn voluntary_switches() -> Option<u64> {
    #[cfg(target_os = "linux")]
    {
        let mut usage = MaybeUninit::<libc::rusage>::zeroed();
        // SAFETY: the call writes only to `usage`, for which zeros are a valid value too.
        unsafe {
            let counted = libc::getrusage(libc::RUSAGE_THREAD, usage.as_mut_ptr()) == 0;
            counted.then(|| usage.assume_init().ru_nvcsw as u64)
        }
    }
    #[cfg(not(target_os = "linux"))]
    None
}

/// Polls a future that lives on a caller's stack.
pub(crate) type Poller<'a> = dyn Fn(&mut Context<'_>) -> Poll<()> + 'a;

impl Scoped<Poller<'static>> {
    pub(crate) fn set_borrowing<R>(&self, poller: &Poller<'_>, body: impl FnOnce() -> R) -> R {
        // SAFETY: only the bound changes. The closure can be called only until `set` returns, and
        // its signature lets nothing that it borrows out.
        self.set(unsafe { std::mem::transmute::<&Poller<'_>, &Poller<'static>>(poller) }, body)
    }
}

/// Something that can act as a waker while it is borrowed.
pub(crate) trait Lender: Sync {
    fn wake(&self);
    fn to_waker(&self) -> Waker;
}

/// Calls `body` with a waker that costs nothing to make. Its `data` is the lender's address.
#[inline]
pub(crate) fn lend<L: Lender, R>(lender: &L, body: impl FnOnce(&mut Context<'_>) -> R) -> R {
    unsafe fn clone<L: Lender>(data: *const ()) -> RawWaker {
        // SAFETY: `data` is the lender, which outlives the waker.
        let owned = ManuallyDrop::new(unsafe { &*data.cast::<L>() }.to_waker());
        RawWaker::new(owned.data(), owned.vtable())
    }
    unsafe fn wake<L: Lender>(data: *const ()) {
        // SAFETY: as above.
        unsafe { &*data.cast::<L>() }.wake();
    }
    // The waker owns nothing, so waking by value is waking by reference, and dropping does nothing.
    let vtable = const { &RawWakerVTable::new(clone::<L>, wake::<L>, wake::<L>, |_| ()) };
    // SAFETY: the functions are thread-safe because `L` is `Sync`, and the waker ends with this call.
    let waker = ManuallyDrop::new(unsafe { Waker::new(std::ptr::from_ref(lender).cast(), vtable) });
    body(&mut Context::from_waker(&waker))
}
