//! The real binary's output and exit status, against counts worked out on paper.

mod bad_input;
mod convert;
mod demo;
mod fixtures;
mod generate;
mod listings;
mod pipes;
mod run;
mod support;
mod verify;
