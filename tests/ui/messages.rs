//! Each misuse of a macro gets an error at the user's own token.
//!
//! After a change to a message, `TRYBUILD=overwrite cargo test --test ui` records the new text.

#[test]
fn misuses_are_explained() {
    trybuild::TestCases::new().compile_fail("misuses/*.rs");
}
