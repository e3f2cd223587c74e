//! Functions that cannot be entities.

use hybridsim::entity;

#[entity]
fn not_async() {}

#[entity]
async fn borrows(name: &str) {}

#[entity]
async fn borrows_for_a_while<'a>(name: &'a str) {}

struct Server;

impl Server {
    #[entity]
    async fn method(self) {}
}

#[entity]
struct NotAFunction;

fn main() {}
