//! The program, run as a user runs it.

mod diagrams;
mod queries;
mod sandbox;
