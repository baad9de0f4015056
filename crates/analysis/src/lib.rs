//! Stack distances, lower bounds and trace statistics. Internal to missmark: nothing here is a
//! stable API. All but the flow bound work in one forward pass, with memory in proportion to the distinct objects.

mod byte_stack;
mod depths;
mod flow_bound;
mod lower_bound;
mod profile;
mod simplex;
mod stack;
mod suffix_sums;
mod survey;
mod vectors;

pub use byte_stack::ByteStack;
pub use depths::DepthCounts;
pub use flow_bound::FlowBound;
pub use lower_bound::LowerBound;
pub use profile::{Popularity, Profile};
pub use stack::Stack;
pub use survey::{Distribution, Timeline, cumulative};
