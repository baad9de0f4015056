//! What is proven, set beside what was measured.

/// The policies that never miss more than k times in a phase.
const K_COMPETITIVE: [&str; 5] = ["lru", "fifo", "fwf", "marking", "random-marking"];

/// `1 + 1/2 + … + 1/k`.
pub fn harmonic(k: u64) -> f64 {
    match k {
        0..10_000 => (1..=k).rev().map(|term| 1.0 / term as f64).sum(),
        _ => {
            (k as f64).ln() + 0.577_215_664_901_532_9 + 0.5 / k as f64
                - 1.0 / (12.0 * (k as f64).powi(2))
        }
    }
}

/// A proven statement that one figure is at most another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The statement.
    pub claim: &'static str,
    /// Its left side on this trace.
    pub less: f64,
    /// Its right side.
    pub more: f64,
}

impl Check {
    /// Whether it holds, within rounding.
    pub fn holds(&self) -> bool {
        self.less <= self.more * (1.0 + 1e-12)
    }
}

/// One whole trace at one capacity, from an empty cache.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Facts {
    /// The cache's size in pages: k.
    pub capacity: u64,
    /// The trace's length.
    pub requests: u64,
    /// Its distinct pages.
    pub pages: u64,
    /// Belady's misses.
    pub optimal: u64,
    /// How many phases it has.
    pub phases: u64,
    /// The sum of their new pages.
    pub new_pages: u64,
    /// The expected misses of randomized marking.
    pub marking_expected: f64,
    /// The shortest window with k + 1 pages.
    pub shortest_window: Option<u64>,
}

impl Facts {
    /// The fault rate that LRU keeps to, given the shortest window.
    pub fn alpha(&self) -> Option<f64> {
        let window = self.shortest_window.filter(|_| self.capacity >= 2)?;
        Some((self.capacity - 1) as f64 / (window - 2) as f64)
    }

    /// The lower bounds on the optimum.
    pub fn floors(&self) -> Vec<Check> {
        let floor = |claim, less: f64| Check { claim, less, more: self.optimal as f64 };
        let (k, phases) = (self.capacity as f64, self.phases as f64);
        let always = [
            floor("phases − 1 ≤ optimum", phases - 1.0),
            floor("new pages / 2 ≤ optimum", self.new_pages as f64 / 2.0),
        ];
        always
            .into_iter()
            .chain((self.phases >= 2).then(|| floor("k + phases − 2 ≤ optimum", k + phases - 2.0)))
            .collect()
    }

    /// Landlord's guarantee, if each page keeps one cost. The cheapest schedule costs no more than
    /// Belady's, so the bound holds for that too.
    pub fn cost_ceiling(&self, missed_cost: f64, beladys: f64) -> Check {
        let claim = "missed cost ≤ k · belady's missed cost";
        Check { claim, less: missed_cost, more: self.capacity as f64 * beladys }
    }

    /// What is guaranteed of a policy with predictions, by its name, and by whether those `are_right`.
    pub fn prediction_ceilings(&self, name: &str, misses: u64, are_right: bool) -> Vec<Check> {
        let (k, marks) = (self.capacity, name == "predictive-marker");
        let claims = [
            (are_right && !marks, "misses ≤ optimum, as the predictions are right", 1.0),
            (are_right && marks, "misses ≤ 2 · optimum, as the predictions are right", 2.0),
            (marks, "misses ≤ k · optimum", k as f64),
            (marks, "expected misses ≤ 4 H_k · optimum", 4.0 * harmonic(k)),
            (
                name == "guard",
                "expected misses ≤ (2 H_(k−1) + 2) · optimum",
                2.0 * harmonic(k - 1) + 2.0,
            ),
        ];
        let check = |(_, claim, ratio): (bool, _, f64)| Check {
            claim,
            less: misses as f64,
            more: ratio * self.optimal as f64,
        };
        claims.into_iter().filter(|it| it.0).map(check).collect()
    }

    /// What is guaranteed of the policy with this label, which had `misses`; often nothing.
    pub fn ceilings(&self, policy: &str, misses: u64) -> Vec<Check> {
        let (k, misses, optimal) = (self.capacity as f64, misses as f64, self.optimal as f64);
        let mut checks = Vec::new();
        let mut add = |claim, less, more| checks.push(Check { claim, less, more });
        if K_COMPETITIVE.contains(&policy) {
            add("misses ≤ k · phases", misses, k * self.phases as f64);
            add("misses ≤ k · optimum", misses, k * optimal);
        }
        if policy == "landlord" {
            add("misses ≤ k · optimum", misses, k * optimal);
        }
        if let Some(alpha) = self.alpha().filter(|_| policy == "lru") {
            add("misses ≤ α · requests + 2k", misses, alpha * self.requests as f64 + 2.0 * k);
        }
        if policy == "random-marking" {
            let (expected, h_k) = (self.marking_expected, harmonic(self.capacity));
            add("expected ≤ H_k · new pages", expected, h_k * self.new_pages as f64);
            add("expected ≤ 2 H_k · optimum", expected, 2.0 * h_k * optimal);
            if self.pages - 1 <= self.capacity {
                add("expected ≤ H_k · optimum", expected, h_k * optimal);
            }
        }
        checks
    }
}
