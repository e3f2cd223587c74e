//! The macros, with their documentation.

/// Declares an entity, with the message types that it receives.
///
/// ```
/// use hybridsim::prelude::*;
///
/// struct Job { size: f64, reply: Addr<Done> }
/// struct Done;
/// struct Stop;
///
/// #[entity(receives(Job, Stop))]
/// async fn server() {
///     loop {
///         wait_until! {
///             Job(job) => {
///                 hold(job.size).await;
///                 job.reply.send(Done);
///             }
///             Stop => break,
///         }
///     }
/// }
///
/// #[entity(receives(Done))]
/// async fn client(server: ServerAddr) {
///     server.send(Job { size: 2.0, reply: me!().into() });
///     wait_until! { Done => server.send(Stop) }
/// }
///
/// let mut sim = Simulation::new(1);
/// let server = sim.spawn(server()).addr();
/// sim.spawn(client(server));
/// sim.run()?;
/// assert_eq!(sim.now().as_secs_f64(), 2.0);
/// # Ok::<(), hybridsim::Error>(())
/// ```
///
/// For `async fn server` it generates:
///
/// - `enum ServerMessage`, with a variant named after each type. Write `Name = Type` to choose the
///   name, as for `receives(Bytes = Vec<u8>)`.
/// - `ServerAddr`, an [`EntityAddr`](crate::EntityAddr) that takes any of the types. `into` makes an
///   [`Addr`](crate::Addr) for one of them, so a sender need not know who receives.
/// - `fn server`, which makes the mailbox and returns a [`Blueprint`](crate::Blueprint) to spawn.
///   Both the blueprint and the [`JoinHandle`](crate::JoinHandle) have an `addr` method.
///
/// In the body, [`wait_until!`](macro@crate::wait_until) receives, [`me!`](crate::me) is the entity's
/// own address and [`inbox!`](crate::inbox) its inbox.
pub use hybridsim_macros::entity;

/// Receives the oldest message that an arm accepts, and runs that arm. The other messages stay, in
/// order.
///
/// ```
/// use hybridsim::prelude::*;
///
/// struct High;
/// struct Low { work: f64 }
///
/// #[entity(receives(High, Low))]
/// async fn consumer() {
///     loop {
///         wait_until! {
///             High => hold(1.0).await,
///             Low(job) at sent if now() < sent + 60.0 => { hold(job.work).await }
///                 interrupt { High => hold(1.0).await },
///             timeout(30.0) => break,
///         }
///     }
/// }
///
/// let mut sim = Simulation::new(1);
/// let consumer = sim.spawn(consumer()).addr();
/// consumer.send(Low { work: 5.0 });
/// consumer.send_after(2.0, High);
/// sim.run()?;
/// assert_eq!(sim.now().as_secs_f64(), 5.0 + 1.0 + 30.0);
/// # Ok::<(), hybridsim::Error>(())
/// ```
///
/// An arm is `pattern [at name] [if guard] => body [interrupt { arms }]`. The whole is an expression,
/// like a `match`, and `break`, `continue`, `return` and `?` work in every body.
///
/// | Part | Meaning |
/// |---|---|
/// | `Low` | any message of that type |
/// | `Low(job)` | binds the message, or matches it: `Put(Put(size))` |
/// | `Low { work }`, `Command::Stop` | matches the message's own fields or variants |
/// | `A \| B`, `_` | either; anything |
/// | `at sent` | binds the [`Time`](crate::Time) at which it was sent |
/// | `if guard` | tested when the wait begins and when a message arrives |
/// | `timeout(limit) =>` | runs if nothing is accepted in time; a limit of zero polls |
/// | `interrupt { .. }` | while the body runs, these messages pause it and run their handlers |
///
/// After a handler the body resumes, unless the handler says [`abandon!`](crate::abandon) or
/// [`restart!`](crate::restart). A handler can have an `interrupt` of its own. The body and its
/// handlers are alive at the same time, so a variable that both change needs a `Cell`. In them, a
/// `break`, `continue`, `abandon!` or `restart!` cannot stand inside the call of another macro.
///
/// Outside an entity, name the inbox first. Patterns then match its messages directly:
///
/// ```
/// # use hybridsim::prelude::*;
/// async fn next_even(inbox: &Inbox<u32>) -> Option<u32> {
///     wait_until! {
///         in inbox;
///         number if number % 2 == 0 => Some(number),
///         timeout(1.0) => None,
///     }
/// }
/// ```
///
/// In an entity, a wait passes over the message types that none of its arms names, and does not look at those
/// messages again. So an `interrupt` arm costs the same however many messages of other types are queued.
/// [`Inbox::interruptible`](crate::Inbox::interruptible) has the rules for interrupts that tie or are nested.
pub use hybridsim_macros::wait_until;

/// In an [`entity`], its own typed address.
#[macro_export]
macro_rules! me {
    (@entity($inbox:ident $message_enum:ident $($name:ident)+)) => {
        $crate::__private::entity_addr($inbox)
    };
    ($($anything:tt)*) => {
        ::core::compile_error!("`me!()` works only in a function with `#[entity(receives(..))]`")
    };
}

/// In an [`entity`], a reference to its [`Inbox`](crate::Inbox), to pass to a helper function.
#[macro_export]
macro_rules! inbox {
    (@entity($inbox:ident $message_enum:ident $($name:ident)+)) => {
        $inbox
    };
    ($($anything:tt)*) => {
        ::core::compile_error!("`inbox!()` works only in a function with `#[entity(receives(..))]`")
    };
}

/// In an `interrupt` handler, drops the interrupted body. `abandon!(value)` gives the arm's value.
// `wait_until!` replaces this call and `restart!` inside a handler, so a call that is really expanded is misplaced.
#[macro_export]
macro_rules! abandon {
    ($($anything:tt)*) => {
        ::core::compile_error!("`abandon!` works only in an `interrupt` handler of `wait_until!`")
    };
}

/// In an `interrupt` handler, drops the interrupted body and runs it again from its beginning.
#[macro_export]
macro_rules! restart {
    ($($anything:tt)*) => {
        ::core::compile_error!("`restart!` works only in an `interrupt` handler of `wait_until!`")
    };
}
