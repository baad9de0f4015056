//! Clock2Q+: S3-FIFO that does not take a burst of requests for popularity.
//!
//! Rule: as [s3fifo](super::s3fifo), but one hit earns a place in the main queue, and a hit there buys one
//! turn. A hit in the small queue counts only once the admissions to it since the object's own are at
//! least half of its share. By bytes those admissions are weighed.
//! Source: arXiv 2511.21958, as libCacheSim has it. Departures: those of `s3fifo`.
//! State: as `s3fifo`. By bytes, 8 more an object.

use super::s3fifo::{self, GHOST_SHARE, S3FifoLane, SMALL_SHARE};
use crate::{Draws, Family, Keeps, Spec, Units, lanes};

pub(crate) const SPEC: Spec = Spec {
    name: "clock2q+",
    aliases: &["clock2qplus"],
    summary: "as s3fifo, but hits that come soon after the admission do not count",
    parameters: &[SMALL_SHARE, GHOST_SHARE],
    grouping: lanes::grouping::<S3FifoLane<true>>(),
    ..Spec::new(Family::Modern, Units::Both, Draws::Never, Keeps::Ghosts, s3fifo::form::<true>)
};
