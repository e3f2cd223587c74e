//! Quietens the cargo that trybuild starts. Its project has our profiles but few of the packages that they name, so it
//! would warn about each of the others.

fn main() {
    println!("cargo::rustc-env=CARGO_TERM_QUIET=true");
}
