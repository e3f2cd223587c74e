//! Finding the simulation, and the kind of [`Run`](hybridsim_core::hooks::Run), for an operation on a component.

use hybridsim_core::hooks::{Component, General, Home, is_inside};

/// Keeps the general form of an operation out of the plain one's way.
#[cold]
#[inline(never)]
pub(crate) fn aside<R>(operation: impl FnOnce() -> R) -> R {
    operation()
}

/// Like [`aside`], for what some models do all the time. It is still compiled for speed.
#[inline(never)]
pub(crate) fn apart<R>(operation: impl FnOnce() -> R) -> R {
    operation()
}

/// Evaluates `$body` for a poll, which brings the component into the running simulation.
macro_rules! poll_in_run {
    ($component:expr, |$run:ident| $body:expr) => {{
        use hybridsim_core::hooks::{Component, General, Plain};
        let component = $component;
        Plain::at(
            Component::home(component),
            #[inline(always)]
            |plain| match plain {
                Some($run) => $body,
                // The body is expanded a second time, out of line, so that the plain form stays small enough to
                // inline.
                None => $crate::component::aside(move || {
                    Component::settle_in(component);
                    let $run = General::at(Component::home(component));
                    $body
                }),
            },
        )
    }};
}
pub(crate) use poll_in_run;

/// Evaluates `$body` for a destructor, which acts in the component's own simulation.
macro_rules! end_in_run {
    ($component:expr, |$run:ident| $body:expr) => {{
        use hybridsim_core::hooks::{Component, General, Plain};
        let home = Component::home($component);
        Plain::at(
            home,
            #[inline(always)]
            |plain| match plain {
                Some($run) => $body,
                None => $crate::component::aside(move || {
                    // Unlike a poll, a destructor never moves the component to the running simulation. That would
                    // take apart the simulation that the component is still in.
                    let $run = General::at(home);
                    $crate::component::in_own(home, || $body)
                }),
            },
        )
    }};
}
pub(crate) use end_in_run;

/// Runs `body` in the component's own simulation. A simulation inside one of its entities is left in place,
/// so that what that one asks for and gives back is timed by one clock.
#[inline]
pub(crate) fn in_own<R>(home: &Home, body: impl FnOnce() -> R) -> R {
    if home.is_on_stack() { body() } else { home.enter(body) }
}

/// Makes a change in the simulation that it is meant for.
///
/// Set-up code ties a new component to none, since it may be meant for any of several. If it took the
/// latest, its first use in another would take that one apart.
#[inline]
pub(crate) fn change<R>(component: &impl Component, change: impl FnOnce(General) -> R) -> R {
    let change = || change(General::at(component.home()));
    let home = component.home();
    // In the first case the component's simulation is already running. In the second it has none and is given none.
    // Only otherwise must a simulation be chosen and entered.
    if home.is_on_stack() || (home.is_vacant() && !is_inside()) {
        change()
    } else {
        component.at_home(change)
    }
}

/// Takes something from a component. Outside a run that starts nothing anew, so what a simulation has left
/// can be collected.
#[inline]
pub(crate) fn drain<R>(component: &impl Component, take: impl FnOnce(General) -> R) -> R {
    component.settle_in();
    in_own(component.home(), || take(General::at(component.home())))
}
