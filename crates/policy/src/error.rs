//! Why a policy was refused.

use crate::{Family, POLICIES};

/// Why a policy cannot be named or run as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PolicyError {
    /// No policy has this name.
    #[error("unknown policy {name:?}; {}", advice(*suggestion))]
    Unknown {
        /// The name as given.
        name: String,
        /// A known name that is spelt much the same.
        suggestion: Option<&'static str>,
    },

    /// A parameter is unknown, out of range, or of no use here.
    #[error("policy {policy}: {cause}")]
    Parameter {
        /// The policy's name.
        policy: &'static str,
        /// What is wrong.
        cause: String,
    },

    /// A user's own policy does not take its parameters.
    #[error("policy {policy}: {cause}")]
    Plugin {
        /// The policy as it was given.
        policy: String,
        /// What is wrong.
        cause: String,
    },

    /// A policy for equal sizes was given a capacity in bytes.
    #[error(
        "policy {policy} is defined only for objects of equal size, so it cannot run at \
         {bytes} bytes; give the capacity in objects"
    )]
    UnitOnly {
        /// The policy's name.
        policy: &'static str,
        /// The capacity that it was given.
        bytes: u64,
    },

    /// The capacity is 0.
    #[error("policy {policy} was given a capacity of 0; expected at least 1")]
    ZeroCapacity {
        /// The policy's name.
        policy: String,
    },
}

fn advice(suggestion: Option<&str>) -> String {
    let list = |&family: &Family| {
        let names: Vec<_> =
            POLICIES.iter().filter(|it| it.family == family).map(|it| it.name).collect();
        format!("{} ({})", names.join(", "), family.name())
    };
    let names = Family::ALL.iter().map(list).collect::<Vec<_>>().join("; ");
    match suggestion {
        Some(name) => format!("did you mean {name}? The policies are {names}"),
        None => format!("the policies are {names}"),
    }
}
