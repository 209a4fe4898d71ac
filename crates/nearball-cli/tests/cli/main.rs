//! The program, run as a user runs it.

mod diagrams;
mod forms;
mod lists;
mod pictures;
mod queries;
mod real_files;
mod refusals;
mod sandbox;
mod sphere;
mod statistics;
