//! The real binary's output and exit status, against counts worked out on paper.

mod bad_input;
mod bench;
mod convert;
mod cpu;
mod curves;
mod demo;
mod docs;
mod faults;
mod fixtures;
mod generate;
mod harness;
mod limits;
mod listings;
mod memory;
mod modern;
mod pipes;
mod progress;
mod record;
mod redis;
mod report;
mod run;
mod several;
mod support;
mod tables;
mod theory;
mod verify;
