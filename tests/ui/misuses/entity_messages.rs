//! Mistakes in `receives(..)`.

use hybridsim::entity;

#[entity(accepts(Job))]
async fn wrong_keyword() {}

#[entity(receives)]
async fn no_list() {}

#[entity(receives(Job, Job))]
async fn listed_twice() {}

#[entity(receives(Vec<u8>, Vec<u32>))]
async fn same_name() {}

#[entity(receives(u32))]
async fn no_name() {}

#[entity(receives(Vec<T>))]
async fn generic_message<T>() {}

fn main() {}
