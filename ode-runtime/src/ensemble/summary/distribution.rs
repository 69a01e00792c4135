//! The distribution of one number over the members, in bounded memory.

use tdigest::TDigest;

/// The clusters of a digest. With its buffer it takes 22 kB.
const CLUSTERS: usize = 400;

/// Moments by B. P. Welford's update (Technometrics 4 (1962) 419-420), and quantiles from T. Dunning's t-digest.
#[derive(Clone, Debug)]
pub struct Distribution {
    /// These three are of the finite values.
    mean: f64,
    squares: f64,
    digest: TDigest,
    /// How many values were minus infinity, infinity and NaN.
    below: usize,
    above: usize,
    undefined: usize,
}

impl Default for Distribution {
    #[inline]
    fn default() -> Self {
        let digest = TDigest::new_with_size(CLUSTERS);
        Self { mean: 0.0, squares: 0.0, digest, below: 0, above: 0, undefined: 0 }
    }
}

impl Distribution {
    #[inline]
    pub fn add(&mut self, value: f64) {
        match value {
            f64::NEG_INFINITY => self.below += 1,
            f64::INFINITY => self.above += 1,
            _ if value.is_nan() => self.undefined += 1,
            _ => {
                self.digest.push(value);
                let deviation = value - self.mean;
                self.mean += deviation / self.digest.count();
                self.squares += deviation * (value - self.mean);
            }
        }
    }

    /// Must be called after the last value.
    #[inline]
    pub fn finish(&mut self) {
        self.digest.flush();
    }

    #[inline]
    pub fn mean(&self) -> f64 {
        match (self.below, self.above, self.undefined) {
            (0, 0, 0) => self.mean,
            (_, 0, 0) => f64::NEG_INFINITY,
            (0, _, 0) => f64::INFINITY,
            _ => f64::NAN,
        }
    }

    #[inline]
    pub fn variance(&self) -> f64 {
        let is_defined = self.below + self.above + self.undefined == 0;
        if is_defined { self.squares / (self.digest.count() - 1.0) } else { f64::NAN }
    }

    /// The value below which the fraction `p` of all lie.
    #[inline]
    pub fn quantile(&self, p: f64) -> f64 {
        let (below, finite, above) = (self.below as f64, self.digest.count(), self.above as f64);
        let rank = p * (below + finite + above);
        if self.undefined > 0 {
            f64::NAN
        } else if rank < below || finite + above == 0.0 {
            f64::NEG_INFINITY
        } else if rank > below + finite {
            f64::INFINITY
        } else {
            self.digest.estimate_quantile((rank - below) / finite.max(1.0)).unwrap_or(f64::INFINITY)
        }
    }
}
