//! Hyperbolic caching: of a sample of residents, evicts the one with the fewest requests for its
//! time in the cache and its weight.

use std::collections::{HashMap, VecDeque};

use crate::choice::next_choice;
use crate::eviction::{Eviction, EvictionLoop};
use crate::memory::{hashed, listed};
use crate::registry::Twin;
use crate::{IllegalChoice, Request};

pub(crate) const TWIN: Twin = Twin {
    name: "hyperbolic",
    offline: false,
    unit_only: false,
    resident_bytes: hashed::<(u64, Resident)>() + listed::<u64>(),
    object_bytes: 0,
    build: |limit, parameters| {
        let samples = parameters.whole("samples", 64, 1..=u64::MAX)?;
        EvictionLoop::boxed(limit, Hyperbolic { samples, residents: HashMap::new() })
    },
};

struct Hyperbolic {
    samples: u64,
    residents: HashMap<u64, Resident>,
}

struct Resident {
    admitted: u64,
    requests: u64,
    weight: u64,
}

impl Resident {
    /// Priorities are positive, so their bits sort as they do.
    fn rank(&self, now: u64) -> (u64, u64) {
        let age = now - self.admitted;
        let priority = self.requests as f64 / (age as f64 * self.weight as f64);
        (priority.to_bits(), self.admitted)
    }
}

impl Eviction for Hyperbolic {
    fn hit(&mut self, request: Request, _: u64) {
        self.residents.get_mut(&request.key).expect("a hit is resident").requests += 1;
    }

    fn admit(&mut self, request: Request, now: u64) {
        self.residents
            .insert(request.key, Resident { admitted: now, requests: 1, weight: request.size });
    }

    fn next_victim(&mut self, now: u64, choices: &mut VecDeque<u32>) -> Result<u64, IllegalChoice> {
        let sample: Vec<u64> = if self.residents.len() as u64 <= self.samples {
            self.residents.keys().copied().collect()
        } else {
            (0..self.samples).map(|_| next_choice(choices)).collect::<Result<_, _>>()?
        };
        let mut ranked = Vec::with_capacity(sample.len());
        for key in sample {
            let resident = self.residents.get(&key).ok_or(IllegalChoice::NotResident(key))?;
            ranked.push((resident.rank(now), key));
        }
        let (_, victim) = ranked.into_iter().min().expect("an empty cache never evicts");
        Ok(victim)
    }

    fn evict(&mut self, victim: u64) {
        self.residents.remove(&victim);
    }
}

#[cfg(test)]
mod tests {
    use crate::IllegalChoice;
    use crate::testing::following;

    #[test]
    fn only_the_sample_is_at_risk() {
        let run = |sample| following("hyperbolic:samples=2", 3, "abcdacb", sample);
        assert_eq!(following("hyperbolic:samples=2", 3, "abcdac", "cb").unwrap(), "....ac");
        assert_eq!(run("cz"), Err(IllegalChoice::NotResident('z'.into())));
        assert_eq!(run("c"), Err(IllegalChoice::Missing));
    }
}
