//! Mistakes in the grammar of `wait_until!`.

use hybridsim::prelude::*;

async fn mistakes(_inbox: Inbox<Option<u32>>) {
    wait_until! { in _inbox; }
    wait_until! { in _inbox; timeout(1.0) => {} timeout(2.0) => {} }
    wait_until! { in _inbox; timeout => {} }
    wait_until! { in _inbox; timeout() => {} }
    wait_until! { in _inbox; None => hold(1.0).await Some(_) => {} }
    wait_until! { in _inbox; None => {}, interrupt { Some(_) => {} } }
    wait_until! { in _inbox; None => {} interrupt {} }
    wait_until! { in _inbox; None => {} interrupt { timeout(1.0) => {} } }
    wait_until! { in _inbox; None => {} interrupt { Some(_) => restart!(3) } }
    wait_until! { in _inbox; message if let Some(number) = message => {} }
}

fn main() {}
