//! This package is only its program, `../main.rs`. `cargo package --workspace` needs it to have a library.
