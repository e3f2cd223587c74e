//! How large a stack to give a thread that runs a model's code.

use std::cell::LazyCell;

/// What a main thread usually has.
const USUAL: usize = 8 << 20;
/// For a main thread without a limit.
const MOST: usize = 1 << 30;

/// At least as much as the calling thread has, so that a model which runs here runs on other threads too.
pub fn stack_size() -> usize {
    thread_local! {
        static SIZE: LazyCell<usize> = const { LazyCell::new(find) };
    }
    SIZE.with(|size| **size)
}

fn find() -> usize {
    let asked = std::env::var("RUST_MIN_STACK").ok().and_then(|size| size.parse().ok());
    [asked, own_stack()].into_iter().flatten().fold(USUAL, usize::max).min(MOST)
}

/// The size of the mapping that the calling thread's stack lies in, or the limit to which that may grow.
fn own_stack() -> Option<usize> {
    // The standard library does not tell a thread its stack size, but the address of a local shows which mapping it
    // is.
    let (maps, local) = (std::fs::read("/proc/self/maps").ok()?, 0u8);
    let here = std::ptr::from_ref(std::hint::black_box(&local)).addr();
    let (size, is_main) = String::from_utf8_lossy(&maps).lines().find_map(|line| {
        let (start, end) = line.split(' ').next()?.split_once('-')?;
        let [start, end] = [start, end].map(|it| usize::from_str_radix(it, 16).unwrap_or(0));
        (start..end).contains(&here).then(|| (end - start, line.ends_with("[stack]")))
    })?;
    if !is_main {
        return Some(size);
    }
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let limit =
        limits.lines().find_map(|line| line.strip_prefix("Max stack size"))?.split_whitespace().next()?;
    // The limit may be the word `unlimited`.
    Some(limit.parse().unwrap_or(MOST))
}
