//! Runs the examples of `docs/guide-rust.md` as doctests. This is a crate of its own because a
//! published crate cannot include a file from outside its folder.

#[cfg(doctest)]
#[doc = include_str!("../guide-rust.md")]
struct Guide;
