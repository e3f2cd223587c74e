//! The `#[entity]` and `wait_until!` macros of hybridsim.
//!
//! They expand to paths under `::hybridsim`, and are documented there.
//!
//! # How it works
//!
//! `#[entity(receives(..))]` (in `entity`) declares an enum of the message types and a typed address. It turns the
//! `async fn` into a plain function that opens the mailbox and returns the future, so that the address exists
//! before the entity is spawned.
//!
//! A macro cannot see the function that it stands in. So the attribute also writes `@entity(inbox Enum Names..)` at
//! the start of every `wait_until!`, `me!` and `inbox!` in the body.
//!
//! `wait_until!` is parsed by `syntax` and expanded by `wait`, and its arms appear twice in the result. First they
//! form a closure, which the mailbox calls to learn which arm accepts a message. Then they form a `match` on the
//! message that was taken, which runs that arm's body. `pattern` turns a pattern on a message type into one on the
//! enum.
//!
//! An arm with an `interrupt` block becomes a loop around a `Region` of the kernel, and its body and handlers
//! become `async` blocks. `escape` rewrites the jumps that leave those blocks. What the expansion needs at run time
//! is in `hybridsim::__private`.
#![forbid(unsafe_code)]

mod entity;
mod escape;
mod pattern;
mod syntax;
mod wait;

use proc_macro::TokenStream;

/// Declares an entity, with the message types that it receives.
#[proc_macro_attribute]
pub fn entity(arguments: TokenStream, function: TokenStream) -> TokenStream {
    entity::expand(arguments.into(), function.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Receives the oldest message that an arm accepts, and runs that arm.
#[proc_macro]
pub fn wait_until(input: TokenStream) -> TokenStream {
    wait::expand(input.into(), 0).unwrap_or_else(|error| wait::error_expression(&error)).into()
}
