//! The program, run as a user runs it.

mod advice;
mod damage;
mod diagrams;
mod formats;
mod forms;
mod lists;
#[cfg(target_os = "linux")]
mod memory;
mod outputs;
mod pairs;
mod pictures;
mod queries;
mod real_files;
mod refusals;
mod sandbox;
mod sphere;
mod statistics;
mod weights;
