//! Starting entities.

use std::any::type_name;
use std::borrow::Cow;
use std::cell::{Cell, OnceCell};
use std::mem::ManuallyDrop;
use std::panic::Location;
use std::rc::Rc;

use super::join::JoinHandle;
use crate::error::Site;
use crate::events::Key;
use crate::kernel::address::PortId;
use crate::kernel::current;
use crate::kernel::entities::GivenName;
use crate::kernel::home::Component;
use crate::kernel::observer::Event;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::task::{Head, Header, Task, flag};
use crate::kernel::waiter::Entity;
use crate::random::generator::Generator;
use crate::steps::element::Element;
use crate::steps::parts::{Activity, Processor};

/// What can be spawned: any `'static` future, or a [`Blueprint`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be spawned",
    label = "pass a future, such as a call of an `async fn` or an `async` block"
)]
pub trait IntoEntity: Sized {
    /// The entity's code.
    type Future: Future<Output = Self::Output> + 'static;
    /// What it returns.
    type Output;
    /// Its typed address, or `()`.
    type Addr;

    /// The entity, not yet spawned.
    fn into_entity(self) -> Blueprint<Self::Future, Self::Addr>;

    /// Gives the entity a name, which errors show and from which its random stream derives.
    ///
    /// On a bare `hold` or `compute`, `named` names the step. Wrap it in an `async` block to name
    /// the entity.
    fn named(self, name: impl Into<Cow<'static, str>>) -> Blueprint<Self::Future, Self::Addr> {
        Blueprint { name: Some(name.into()), ..self.into_entity() }
    }
}

/// An entity that has not been spawned yet: its future, its name and its address.
#[must_use = "an entity does nothing unless it is spawned"]
pub struct Blueprint<F, A = ()> {
    future: F,
    name: Option<Cow<'static, str>>,
    addr: A,
    /// The mailbox that its `#[entity]` has made.
    pub(crate) inbox: Option<PortId>,
}

/// The blueprint of a function with `#[entity]`.
pub fn blueprint<F, A>(addr: A, future: F) -> Blueprint<F, A> {
    Blueprint { future, name: None, addr, inbox: None }
}

impl<F, A: Copy> Blueprint<F, A> {
    /// Its typed address, which works already: messages wait until it is spawned.
    pub fn addr(&self) -> A {
        self.addr
    }
}

impl<F: Future + 'static> IntoEntity for F {
    type Future = F;
    type Output = F::Output;
    type Addr = ();

    #[inline(always)]
    fn into_entity(self) -> Blueprint<F> {
        blueprint((), self)
    }
}

impl<F: Future + 'static, A> IntoEntity for Blueprint<F, A> {
    type Future = F;
    type Output = F::Output;
    type Addr = A;

    #[inline(always)]
    fn into_entity(self) -> Self {
        self
    }
}

/// Runs it as part of the awaiting entity.
impl<F: Future, A> IntoFuture for Blueprint<F, A> {
    type Output = F::Output;
    type IntoFuture = F;

    fn into_future(self) -> F {
        self.future
    }
}

/// Starts an entity, on its creator's element. It first runs after all that is due at this instant.
///
/// ```
/// # use hybridsim_core::*;
/// async fn boil(minutes: f64) -> Time {
///     hold(minutes * 60.0).await;
///     now()
/// }
///
/// Simulation::new(1).block_on(async {
///     let egg = spawn(boil(7.0));
///     let tea = spawn(boil(3.0).named("tea"));
///     assert!(tea.await.unwrap() < egg.await.unwrap());
/// })?;
/// # Ok::<(), Error>(())
/// ```
#[inline]
#[track_caller]
pub fn spawn<E: IntoEntity>(entity: E) -> JoinHandle<E::Output, E::Addr> {
    spawn_on(None, entity, Location::caller())
}

impl Element {
    /// Starts an entity whose steps, and whose children's steps, run on this element.
    ///
    /// Outside a run it joins the simulation that the thread most recently made or used. Among several, say
    /// which with [`Simulation::enter`](crate::Simulation::enter).
    #[track_caller]
    pub fn spawn<E: IntoEntity>(&self, entity: E) -> JoinHandle<E::Output, E::Addr> {
        self.before_spawning();
        spawn_on(Some(&self.0), entity, Location::caller())
    }

    /// An element that comes from an earlier simulation starts clean before it gets an entity.
    #[inline(always)]
    fn before_spawning(&self) {
        if !current::if_running(|kernel| kernel.is_some_and(|kernel| self.home().is(kernel))) {
            self.in_current(|| ());
        }
    }
}

#[inline(always)]
pub(crate) fn spawn_on<E: IntoEntity>(
    element: Option<&Rc<Processor>>,
    entity: E,
    site: Site,
) -> JoinHandle<E::Output, E::Addr> {
    spawn_with_key(element, entity, site, None)
}

/// With a `key`, its stream follows from that, and it does not count among its creator's children.
#[inline(always)]
pub(crate) fn spawn_with_key<E: IntoEntity>(
    element: Option<&Rc<Processor>>,
    entity: E,
    site: Site,
    key: Option<u64>,
) -> JoinHandle<E::Output, E::Addr> {
    let mut blueprint = entity.into_entity();
    let name = blueprint.name.take().map(GivenName::Own);
    spawn_as(element, blueprint, name, site, key)
}

/// Starts `future` as [`spawn`] or [`Element::spawn`] would if it were [named](IntoEntity::named), without
/// copying the name.
#[inline]
#[track_caller]
pub fn spawn_named(element: Option<&Element>, name: &Rc<str>, future: impl Future + 'static) {
    element.inspect(|element| element.before_spawning());
    let name = Some(GivenName::Shared(name.clone()));
    spawn_as(element.map(|element| &element.0), future.into_entity(), name, Location::caller(), None);
}

/// Starts a lasting entity of the library's own on a null element, as if it were [named](IntoEntity::named). It has
/// no lane in a timeline.
#[track_caller]
pub fn spawn_helper(name: &str, future: impl Future + 'static) {
    let (element, name) = (Element::null(), Some(GivenName::Helper(name.into())));
    element.before_spawning();
    spawn_as(Some(&element.0), future.into_entity(), name, Location::caller(), None);
}

#[inline(always)]
fn spawn_as<F: Future + 'static, A>(
    element: Option<&Rc<Processor>>,
    Blueprint { future, addr, inbox, .. }: Blueprint<F, A>,
    name: Option<GivenName>,
    site: Site,
    key: Option<u64>,
) -> JoinHandle<F::Output, A> {
    // With one way for a run and for set-up code, and nothing for an unwinding to drop, the future is
    // written straight to its task. Only a lack of simulation or of memory could leak these two.
    let (future, name) = (ManuallyDrop::new(future), ManuallyDrop::new(name));
    let (task, output) = current::borrow(
        #[inline(always)]
        |kernel| {
            let key = match key {
                Some(key) => key,
                None => kernel.next_key(name.as_ref().map(GivenName::text), type_name::<F>()),
            };
            let header = Header {
                // `reseed` changes the diversion and not the keys, so that entities spawned after it get new
                // streams too.
                generator: Generator::new(key ^ kernel.random.diversion.get()),
                key: Cell::new(key),
                hold: Cell::new(Key::NONE),
                extra: OnceCell::new(),
            };
            kernel.entities.spawned.set(kernel.entities.spawned.get().wrapping_add(1));
            Task::new(
                &kernel.entities.pool,
                kernel.entities.salt.wrapping_add(kernel.entities.spawned.get()),
                header,
                future,
            )
        },
    );
    let name = ManuallyDrop::into_inner(name);
    let entity = current::if_running(
        #[inline(always)]
        |kernel| match kernel {
            Some(kernel) => {
                let entity = kernel.launch(task, element, name, site);
                // The future may have captured a permit, which the search for deadlocks must allow for.
                kernel.note_handover::<F>(Some(entity));
                entity
            }
            None => launch_outside(task, element, name, site),
        },
    );
    if let Some(inbox) = inbox {
        current::borrow(|kernel| kernel.mail.ports.assign(inbox, entity));
    }
    JoinHandle { output, entity, addr, site, entered: false }
}

#[cold]
#[inline(never)]
fn launch_outside(
    task: Task,
    element: Option<&Rc<Processor>>,
    name: Option<GivenName>,
    site: Site,
) -> Entity {
    current::with(|kernel| kernel.launch(task, element, name, site))
}

impl Kernel {
    #[inline(always)]
    fn next_key(&self, name: Option<&str>, type_name: &'static str) -> u64 {
        self.entities.head.with(
            #[inline(always)]
            |creator| {
                let (key, children) = match creator {
                    // Children are counted for each creator, so that one entity's spawns do not shift the streams
                    // of another's.
                    Some(head) => (head.data.key.get(), &**head.extra().children.get_or_init(Box::default)),
                    None => (self.random.key, &self.random.children),
                };
                match name {
                    Some(name) => children.borrow_mut().next_named(key, name),
                    None => children.borrow_mut().next_of_type(key, type_name),
                }
            },
        )
    }

    #[inline(always)]
    fn launch(
        &self,
        task: Task,
        element: Option<&Rc<Processor>>,
        name: Option<GivenName>,
        site: Site,
    ) -> Entity {
        if element.is_some()
            || self.entities.head.with(|creator| creator.is_some_and(|head| head.has(flag::PLACED)))
        {
            self.place(&task, element);
        }
        let entity = self.entities.table.borrow_mut().insert(task);
        if let Some(name) = name {
            self.entities.give_name(entity, name);
        }
        if self.is(mode::METERED | mode::OBSERVED) {
            self.launch_slowly(entity, site);
        } else {
            self.events.push_now(entity.0);
        }
        entity
    }

    #[inline(never)]
    fn place(&self, head: &Head, element: Option<&Rc<Processor>>) {
        self.entities.head.with(|creator| {
            let inherited = || Activity::in_extra(creator?.data.extra.get()?)?.element.as_ref();
            if let Some(element) = element.or_else(inherited) {
                element.attach(self);
                Activity::place(self, head, element);
                head.extra().priority.set(creator.map_or(0, Head::priority));
            }
        });
    }

    /// Tells observers of an entity, and makes them see its polls.
    pub(crate) fn introduce(&self, entity: Entity, location: Option<Site>) {
        let Some(task) = self.task(entity) else { return };
        task.set(flag::OBSERVED, true);
        self.unmetered(|| {
            let activity = Activity::existing(&task);
            let element = activity.as_ref().and_then(|activity| activity.element.as_ref());
            self.tell(&Event::Spawned {
                entity: self.number_of(entity),
                name: &self.name_of(entity),
                element: element.map(|element| (element.number.get(), element.name())),
                location,
            });
            if self.entities.is_helper(entity) {
                self.tell(&Event::Helper { entity: self.number_of(entity) });
            }
        });
    }

    #[cold]
    fn launch_slowly(&self, entity: Entity, site: Site) {
        if self.is(mode::OBSERVED) {
            self.introduce(entity, Some(site));
        }
        // The entity exists already, because its creator needs the handle. Only its first poll waits for the step
        // to get this far.
        self.at_offset(Box::new(move |reached| {
            current::with_owner(entity, |kernel, _| {
                if reached {
                    kernel.queue_poll(entity);
                } else {
                    kernel.abort(entity);
                }
            });
        }));
    }
}
