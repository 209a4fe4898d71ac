//! The program, run as a user runs it.

mod advice;
mod comments;
mod damage;
mod diagrams;
mod formats;
mod forms;
mod hierarchy;
mod lists;
#[cfg(target_os = "linux")]
mod memory;
mod outputs;
mod pairs;
mod pictures;
mod preambles;
mod queries;
mod real_files;
mod refusals;
mod sandbox;
mod saved;
mod sphere;
mod statistics;
mod sums;
mod weights;
