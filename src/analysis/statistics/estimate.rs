//! Means and probabilities with their confidence intervals.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::function::beta::beta_reg;

/// Kept by Welford's method, which loses no precision to large means.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    count: u64,
    mean: f64,
    squares: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// One walk alone gives no interval for a mean.
    pub interval: Option<[f64; 2]>,
    pub walks: u64,
}

impl Estimate {
    /// How far the interval reaches from the value, on its longer side.
    pub fn margin(&self) -> Option<f64> {
        self.interval.map(|[low, high]| (high - self.value).max(self.value - low))
    }
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        let before = value - self.mean;
        self.mean += before / self.count as f64;
        self.squares += before * (value - self.mean);
    }

    pub fn sum(&self) -> f64 {
        self.mean * self.count as f64
    }

    /// The mean, with Student's interval.
    pub fn estimate(&self, confidence: f64) -> Estimate {
        let walks = self.count as f64;
        // Beyond this, the quantile is the normal one to four digits, and is found less reliably.
        let student = StudentsT::new(0.0, 1.0, (walks - 1.0).min(1e5)).ok();
        let half_width = student.map(|student| {
            student.inverse_cdf((1.0 + confidence) / 2.0)
                * (self.squares / (walks - 1.0) / walks).sqrt()
        });
        Estimate {
            value: self.mean,
            interval: half_width.map(|half| [self.mean - half, self.mean + half]),
            walks: self.count,
        }
    }
}

/// A probability with the interval of Clopper and Pearson, which covers at least as often as it says.
pub fn exact_interval(hits: u64, walks: u64, confidence: f64) -> Option<Estimate> {
    // The least probability under which so many hits are not too rare.
    let least = |hits: u64| {
        let (mut low, mut high) = (0.0, if hits == 0 { 0.0 } else { 1.0 });
        // With this many of both, the continued fraction is unreliable and the normal law is near.
        // The last two terms exceed its error, so the interval is a little wider than the exact one.
        if hits.min(walks - hits) > 10_000 {
            let (share, quantile) = (
                hits as f64 / walks as f64,
                Normal::standard().inverse_cdf((1.0 + confidence) / 2.0),
            );
            return share
                - (quantile * (share * (1.0 - share) * walks as f64).sqrt()
                    + quantile * quantile
                    + 1.0)
                    / walks as f64;
        }
        while high - low > 1e-13 {
            let middle = (low + high) / 2.0;
            let is_too_rare =
                beta_reg(hits as f64, (walks - hits + 1) as f64, middle) < (1.0 - confidence) / 2.0;
            *(if is_too_rare { &mut low } else { &mut high }) = middle;
        }
        low
    };
    (walks > 0).then(|| Estimate {
        value: hits as f64 / walks as f64,
        interval: Some([least(hits), 1.0 - least(walks - hits)]),
        walks,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_no_hits_the_exact_interval_has_a_closed_form() {
        for walks in [1, 10, 1000, 1_000_000] {
            let [low, high] = exact_interval(0, walks, 0.95).unwrap().interval.unwrap();
            assert!(
                low == 0.0 && (high - (1.0 - 0.025_f64.powf(1.0 / walks as f64))).abs() < 1e-9,
                "{walks}: {high}"
            );
        }
    }

    /// The coverage is summed over the binomial distribution, so nothing here is random.
    #[test]
    fn the_exact_interval_covers_at_least_as_often_as_it_says() {
        for (walks, probability) in [5_u64, 30, 200]
            .into_iter()
            .flat_map(|walks| (1..100).map(move |percent| (walks, f64::from(percent) / 100.0)))
        {
            let chance = |hits: u64| {
                statrs::function::factorial::binomial(walks, hits)
                    * probability.powi(hits as i32)
                    * (1.0 - probability).powi((walks - hits) as i32)
            };
            let covers = |&hits: &u64| {
                exact_interval(hits, walks, 0.9)
                    .unwrap()
                    .interval
                    .is_some_and(|[low, high]| (low..=high).contains(&probability))
            };
            let coverage: f64 =
                (0..=walks).filter(|&hits| chance(hits) > 1e-6).filter(covers).map(chance).sum();
            assert!(
                coverage >= 0.9 && (walks < 200 || coverage < 0.99),
                "{walks} walks, {probability}: {coverage}"
            );
        }
    }

    #[test]
    fn a_mean_has_students_interval() {
        let mut moments = Moments::default();
        moments.add(1e9 + 1.0);
        assert_eq!(moments.estimate(0.95).interval, None);
        moments.add(1e9 + 3.0);
        // With one degree of freedom, Student's distribution is Cauchy's.
        assert!(
            (moments.estimate(0.95).margin().unwrap() - (0.475 * std::f64::consts::PI).tan()).abs()
                < 1e-5
        );
    }
}
