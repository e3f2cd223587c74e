//! Arms that name no message of their entity.

use hybridsim::prelude::*;

struct Job;
struct Stop;

#[entity(receives(Job, Stop))]
async fn server() {
    wait_until! { Jbo => {} }
    wait_until! { Job | Pause(_) => {} }
    wait_until! { Command::Halt => {} }
    wait_until! { Job => {} interrupt { Alarm { .. } => {} } }
    wait_until! { 7 => {} }
}

fn main() {}
