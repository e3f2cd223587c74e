//! Values of the wrong type.

use hybridsim::prelude::*;

struct Job;
struct Stop;

#[entity(receives(Job, Tick = u32))]
async fn server() {
    wait_until! { Job if 1 => {} }
    wait_until! { Job => {} interrupt { Job => 5 } }
}

fn main() {
    server().addr().send(Stop);
}
