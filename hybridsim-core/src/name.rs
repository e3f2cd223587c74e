//! What is taken as the name of a statistic, a stream or a component.

use std::ops::Deref;

/// A name: a `&str`, a `String`, or anything else that leads to a `str` when it is dereferenced often enough.
///
/// A function that takes a name is generic, so the compiler cannot infer two forms. Write `string.as_str()` in
/// place of `string.as_ref()`, and `|name| tally(name)` where a `fn(&str) -> Tally` is wanted.
///
/// ```
/// # use hybridsim_core::{*, stats::*};
/// let sim = Simulation::new(1);
/// tally(format!("ward{}.stay", 3)).record(4.0);
/// assert_eq!(tally("ward3.stay").count(), 1);
/// ```
#[diagnostic::on_unimplemented(message = "`{Self}` is not a name", label = "pass a `&str` or a `String`")]
pub trait AsName {
    /// The text.
    fn as_name(&self) -> &str;
}

impl AsName for str {
    #[inline(always)]
    fn as_name(&self) -> &str {
        self
    }
}

// A generic parameter gets no deref coercion. Following `Deref` here accepts all that a `&str` parameter would,
// such as a `&Rc<String>`, which `AsRef<str>` does not.
#[diagnostic::do_not_recommend]
impl<T: Deref<Target: AsName>> AsName for T {
    #[inline(always)]
    fn as_name(&self) -> &str {
        (**self).as_name()
    }
}
