//! Macros used where they have no meaning.

use hybridsim::prelude::*;

async fn not_an_entity() {
    wait_until! { Job => {} }
    me!();
    inbox!();
}

#[entity]
async fn receives_nothing() {
    wait_until! { Job => {} }
}

async fn not_in_a_handler(inbox: Inbox<u32>) {
    wait_until! { in inbox; 1 => abandon!() }
    wait_until! { in inbox; 1 => restart!() interrupt { 2 => {} } }
}

fn main() {}
