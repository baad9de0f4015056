//! The parameters that were given, read from their text.

use std::ops::RangeInclusive;

/// The parameters that nothing has read yet. The policy and the filter each take those that they
/// know, so any that is left over is unknown.
pub(crate) struct Parameters {
    left: Vec<(String, String)>,
}

impl Parameters {
    pub(crate) fn new(given: &[(String, String)]) -> Self {
        Self { left: given.to_vec() }
    }

    pub(crate) fn all_taken(&self) -> bool {
        self.left.is_empty()
    }

    pub(crate) fn text(&mut self, name: &str, default: &str) -> String {
        match self.left.iter().position(|(given, _)| given == name) {
            Some(place) => self.left.remove(place).1,
            None => default.to_owned(),
        }
    }

    pub(crate) fn whole(
        &mut self,
        name: &str,
        default: u64,
        allowed: RangeInclusive<u64>,
    ) -> Option<u64> {
        let text = self.text(name, &default.to_string());
        let (whole, fraction) = digits(&text)?;
        (fraction.iter().all(|&digit| digit == 0) && allowed.contains(&whole)).then_some(whole)
    }

    /// The parameter times `amount`, which fits 64 bits, exactly and rounded down.
    pub(crate) fn share(&mut self, name: &str, default: &str, amount: u128) -> Option<u128> {
        let (whole, fraction) = digits(&self.text(name, default))?;
        // Long multiplication from the last decimal, of which only the carry matters.
        let carry = fraction
            .iter()
            .rev()
            .fold(0, |carry, &digit| (carry + u128::from(digit) * amount) / 10);
        Some(u128::from(whole) * amount + carry)
    }
}

/// The whole part of a decimal number, and the digits after its point.
pub(crate) fn digits(text: &str) -> Option<(u64, Vec<u32>)> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let whole = if whole.is_empty() && !fraction.is_empty() { 0 } else { whole.parse().ok()? };
    Some((whole, fraction.chars().map(|digit| digit.to_digit(10)).collect::<Option<_>>()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_are_exact() {
        let share = |text, amount| Parameters::new(&[]).share("any", text, amount);
        let most = u128::from(u64::MAX);
        // Floating point gives 28.
        assert_eq!(share("0.29", 100), Some(29));
        assert_eq!(share(".5", 7), Some(3));
        assert_eq!(share("2.9", most), Some(most * 29 / 10));
        assert_eq!(share("half", 7), None);
    }
}
