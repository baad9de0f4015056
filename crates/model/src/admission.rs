//! Decides which misses reach the policy.

use std::collections::{HashSet, VecDeque};

use crate::choice::next_choice;
use crate::memory::hashed;
use crate::parameters::{Parameters, digits};
use crate::sketch::Sketch;
use crate::{Algorithm, IllegalChoice, Limit, Request};

enum Filter {
    All,
    SecondHit { requested: HashSet<u64> },
    TinyLfu(Sketch),
    Random { may_admit: bool, may_refuse: bool },
}

pub(crate) struct Admission {
    pub(crate) policy: Box<dyn Algorithm>,
    limit: Limit,
    max_size: u64,
    filter: Filter,
}

impl Admission {
    /// The most memory that any filter takes for each object of the trace.
    pub(crate) const OBJECT_BYTES: u64 =
        if hashed::<u64>() > Sketch::OBJECT_BYTES { hashed::<u64>() } else { Sketch::OBJECT_BYTES };

    pub(crate) fn new(
        policy: Box<dyn Algorithm>,
        limit: Limit,
        parameters: &mut Parameters,
    ) -> Option<Self> {
        let max_size = match limit {
            Limit::Bytes(_) => parameters.whole("max-size", u64::MAX, 1..=u64::MAX)?,
            Limit::Objects(_) => u64::MAX,
        };
        let filter = match parameters.text("admit", "all").as_str() {
            "all" => Filter::All,
            "second-hit" => Filter::SecondHit { requested: HashSet::new() },
            "tinylfu" => Filter::TinyLfu(Sketch::new(limit)),
            "random" => {
                let (whole, fraction) = digits(&parameters.text("chance", "0.5"))?;
                let may_admit = whole > 0 || fraction.iter().any(|&digit| digit > 0);
                Filter::Random { may_admit, may_refuse: whole == 0 }
            }
            _ => return None,
        };
        Some(Self { policy, limit, max_size, filter })
    }

    pub(crate) fn access(
        &mut self,
        request: Request,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        let (key, weight) = (request.key, self.limit.weigh(request.size));
        if let Filter::TinyLfu(sketch) = &mut self.filter {
            sketch.count(key, weight);
        }
        let passes = self.policy.holds(key)
            || (weight <= self.max_size && self.admits(key, weight, choices)?);
        if let Filter::SecondHit { requested } = &mut self.filter {
            requested.insert(key);
        }
        if passes { self.policy.access(request, choices) } else { Ok(false) }
    }

    fn admits(
        &mut self,
        key: u64,
        weight: u64,
        choices: &mut VecDeque<u32>,
    ) -> Result<bool, IllegalChoice> {
        match &self.filter {
            Filter::All => Ok(true),
            Filter::SecondHit { requested } => Ok(requested.contains(&key)),
            Filter::TinyLfu(sketch) => {
                // No room is made for an object larger than the cache.
                if weight > self.limit.amount() || self.policy.has_room_for(weight) {
                    return Ok(true);
                }
                Ok(sketch.estimate(key) > sketch.estimate(self.policy.next_victim(choices)?))
            }
            Filter::Random { may_admit, may_refuse } => match next_choice(choices)? {
                1 if *may_admit => Ok(true),
                0 if *may_refuse => Ok(false),
                answer => Err(IllegalChoice::Admission(answer)),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::IllegalChoice;
    use crate::testing::{by_bytes, by_objects, following};

    #[test]
    fn only_the_first_request_ever_is_turned_away() {
        assert_eq!(by_objects("lru:admit=second-hit", 1, "aaabbaa"), "..a...a");
    }

    #[test]
    fn max_size_stops_misses_and_not_hits() {
        let trace = [('a', 5), ('a', 4), ('a', 9)];
        assert_eq!(by_bytes("lru:max-size=4", 10, &trace), "..a");
        assert_eq!(by_bytes("lru:max-size=4:admit=second-hit", 10, &trace), "..a");
    }

    #[test]
    fn tinylfu_wants_more_requests_than_the_victim_has() {
        assert_eq!(by_objects("lru:admit=tinylfu", 1, "aabbbb"), ".a...b");
    }

    #[test]
    fn a_victim_is_drawn_once_for_each_question() {
        // c ties with a and stays out, then beats b, which goes without another draw.
        assert_eq!(following("random:admit=tinylfu", 2, "abccac", "ab").unwrap(), "....ac");
    }

    #[test]
    fn random_admission_follows_the_answers_that_its_chance_allows() {
        assert_eq!(following("lru:admit=random", 1, "aaa", "\0\x01").unwrap(), "..a");
        let refusal = |recipe, answer| following(recipe, 1, "a", answer).unwrap_err();
        assert_eq!(refusal("lru:admit=random:chance=0", "\x01"), IllegalChoice::Admission(1));
        assert_eq!(refusal("lru:admit=random:chance=1.0", "\0"), IllegalChoice::Admission(0));
        assert_eq!(refusal("lru:admit=random", "\x02"), IllegalChoice::Admission(2));
    }
}
