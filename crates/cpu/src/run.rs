//! One level under one policy, and its counts.

use crate::logged_rng::LoggedRng;
use crate::sets::{LookupMiss, MissKind, SetSimulator};
use crate::touch::{CAPACITY, COMPULSORY, CONTINUES, Touch, UNCOUNTED, WRITE_BACK};
use crate::{Geometry, Probe, SetPolicy, Settings};

/// What happened at a level after the warm-up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Accesses. A write-back from the level above is not one.
    pub accesses: u64,
    /// Those that missed. A prefetch is neither an access nor a miss.
    pub misses: u64,
    /// Lines that had to leave.
    pub evictions: u64,
    /// Those of them that were dirty. Lines that are dirty at the end do not count.
    pub writebacks: u64,
    /// The misses by their cause, if they were classified.
    pub classes: Option<Classes>,
    /// Lines that its own prefetcher brought in.
    pub prefetches: u64,
    /// Those of them that were asked for before they left.
    pub useful_prefetches: u64,
    /// Lines that it brought in for a prefetcher of a level above.
    pub prefetch_misses: u64,
    /// Lines that it lost because an inclusive level behind it evicted them. They are not among
    /// its evictions.
    pub back_invalidations: u64,
}

impl Counts {
    /// The prefetched lines that left, or are still there, without having been asked for.
    pub fn unused_prefetches(&self) -> u64 {
        self.prefetches - self.useful_prefetches
    }

    /// Notes the cause of a miss, by the flags of its touch.
    pub(crate) fn add_class(&mut self, flags: u8) {
        match &mut self.classes {
            Some(classes) if flags & COMPULSORY != 0 => classes.compulsory += 1,
            Some(classes) if flags & CAPACITY != 0 => classes.capacity += 1,
            Some(classes) => classes.conflict += 1,
            None => {}
        }
    }
}

/// Misses by their cause. Each has exactly one, that of its first line to miss.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Classes {
    /// The level had never been asked for the line.
    pub compulsory: u64,
    /// Otherwise, a fully associative LRU cache of the same size misses too.
    pub capacity: u64,
    /// The rest.
    pub conflict: u64,
}

/// What the accesses of one instruction met at a level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SiteCounts {
    /// Its share of [`Counts::accesses`].
    pub accesses: u64,
    /// Its share of [`Counts::misses`].
    pub misses: u64,
}

/// A line that was not found, for comparing with the reference model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Miss {
    /// The line's number.
    pub line: u64,
    /// The line that left for it, and whether that was dirty.
    pub victim: Option<(u64, bool)>,
}

/// One level under one policy.
pub struct Run {
    pub(crate) policy: SetPolicy,
    pub(crate) simulator: Box<dyn SetSimulator>,
    probe: Probe,
    pub(crate) counts: Counts,
    /// The counts by site, if the accesses come with sites.
    pub(crate) by_site: Vec<SiteCounts>,
    /// The misses among the latest touches, for the level to pass on.
    pub(crate) lookup_misses: Vec<LookupMiss>,
    pub(crate) misses: Option<Vec<Miss>>,
}

impl Run {
    pub(crate) fn new(policy: SetPolicy, geometry: Geometry, settings: &Settings) -> Self {
        Self {
            policy,
            simulator: policy.build(geometry, settings.seed, settings.log),
            probe: settings.probe,
            counts: Counts {
                classes: settings.classify.then(Classes::default),
                ..Counts::default()
            },
            by_site: Vec::new(),
            lookup_misses: Vec::new(),
            misses: settings.log.then(Vec::new),
        }
    }

    /// The counts so far.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The counts so far by site. The last sites may be absent, if they have none.
    pub fn by_site(&self) -> &[SiteCounts] {
        &self.by_site
    }

    #[inline(always)]
    pub(crate) fn at_site(&mut self, site: u32) -> &mut SiteCounts {
        if site as usize >= self.by_site.len() {
            self.by_site.resize(site as usize + 1, SiteCounts::default());
        }
        &mut self.by_site[site as usize]
    }

    /// Under [`Settings::log`], the misses since the last call.
    pub fn take_misses(&mut self) -> Vec<Miss> {
        self.misses.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Under [`Settings::log`], the random draws since the last call: each victim's way, or for a
    /// bimodal insertion a number below 32.
    pub fn take_draws(&mut self) -> Vec<u32> {
        self.simulator.parts().1.rng().map(LoggedRng::take_draws).unwrap_or_default()
    }

    /// Looks the touches up and counts the misses. No access may be split between two calls, or it
    /// could count as two misses. `sites` is empty, or has one for each touch.
    pub(crate) fn feed(&mut self, touches: &[Touch], sites: &[u32], next_uses: &[u64]) {
        for (touch, &site) in touches.iter().zip(sites) {
            self.at_site(site).accesses +=
                u64::from(touch.flags & (WRITE_BACK | CONTINUES | UNCOUNTED) == 0);
        }
        self.lookup_misses.clear();
        self.simulator.look_up(touches, next_uses, self.probe, &mut self.lookup_misses);
        let mut previous = None;
        for miss in self.lookup_misses.iter().filter(|miss| miss.kind != MissKind::WriteBackNotHeld)
        {
            let (at, Touch { line, flags, .. }) = (miss.at as usize, touches[miss.at as usize]);
            let (evicted, dirty) =
                (miss.kind != MissKind::FilledEmptyWay, miss.kind == MissKind::EvictedDirty);
            if let Some(misses) = &mut self.misses {
                let victim = evicted.then_some((miss.victim, dirty));
                misses.push(Miss { line, victim });
            }
            let has_missed_already = previous.replace(at).is_some_and(|previous| {
                touches[previous + 1..=at].iter().rev().all(|touch| touch.flags & CONTINUES != 0)
            });
            if flags & UNCOUNTED != 0 {
                continue;
            }
            self.counts.evictions += u64::from(evicted);
            self.counts.writebacks += u64::from(dirty);
            if has_missed_already {
                continue;
            }
            self.counts.misses += 1;
            self.counts.add_class(flags);
            sites.get(at).inspect(|&&site| self.by_site[site as usize].misses += 1);
        }
    }
}
