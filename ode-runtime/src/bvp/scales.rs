//! The typical size of each state and unknown parameter, found from the shots themselves.

use super::shooting::Shot;
use crate::sensitivity::Seed;
use alloc::vec;
use alloc::vec::Vec;

/// No scale falls below this fraction of its first value, so that a state may converge to zero.
const FLOOR: f64 = 1e-6;

/// One scale for each state and then for each parameter; zero for a parameter that is known.
#[derive(Clone)]
pub struct Scales {
    pub values: Vec<f64>,
    n: usize,
    /// Where the scale of each seed stands.
    places: Vec<usize>,
    floors: Vec<f64>,
    /// The states that are smaller than their scales all along.
    vanished: Vec<bool>,
    /// The largest derivative of each state by each seed, in blocks.
    influence: Vec<f64>,
}

impl Scales {
    /// Scales for the first shots, from the largest magnitudes of the guess.
    #[inline]
    pub fn new(guessed: &[f64], parameters: &[f64], seeds: &[Seed]) -> Self {
        let n = guessed.len();
        let place = |seed: &Seed| match *seed {
            Seed::State(i) => i,
            Seed::Parameter(i) => n + i,
        };
        let places: Vec<_> = seeds.iter().map(place).collect();
        let mut floors = [guessed, &vec![0.0; parameters.len()]].concat();
        places.iter().filter(|&&i| i >= n).for_each(|&i| floors[i] = parameters[i - n].abs());
        let least = guessed.iter().copied().filter(|&x| x > 0.0).reduce(f64::min).unwrap_or(1.0);
        let mut values = floors.clone();
        for i in (0..n).chain(places.iter().copied()) {
            values[i] = if values[i] > 0.0 { values[i] } else { least };
        }
        Self { values, n, places, floors, vanished: Vec::new(), influence: Vec::new() }
    }

    /// The scale of each seed.
    #[inline]
    pub fn of_seeds(&self) -> Vec<f64> {
        self.places.iter().map(|&place| self.values[place]).collect()
    }

    /// Takes the scales from the magnitudes along `shots`.
    #[inline]
    pub fn update(&mut self, shots: &[Shot], parameters: &[f64]) {
        let (n, first) = (self.n, self.influence.is_empty());
        let mut peaks = vec![0.0_f64; n * (1 + self.places.len())];
        for shot in shots {
            peaks.iter_mut().zip(&shot.peaks).for_each(|(all, peak)| *all = all.max(*peak));
        }
        self.influence = peaks.split_off(n);
        let wanted: Vec<_> =
            (0..n).chain(self.places.iter().copied().filter(|&i| i >= n)).collect();
        for &i in &wanted {
            self.values[i] =
                self.floors[i].max(if i < n { peaks[i] } else { parameters[i - n].abs() });
        }
        // What is zero all along takes its scale from what it moves or is moved by, or else 1.
        while let Some(&blank) = wanted.iter().find(|&&i| self.values[i] == 0.0) {
            let blanks = wanted.iter().filter(|&&i| self.values[i] == 0.0);
            let mut found =
                blanks.filter_map(|&i| Some((i, self.felt(i, |_| true).or(self.driven(i))?)));
            let (i, scale) = found.next().unwrap_or((blank, 1.0));
            self.values[i] = scale;
        }
        self.vanished = (0..n).map(|i| peaks[i] < self.values[i]).collect();
        if first {
            self.floors = self.values.iter().map(|scale| FLOOR * scale).collect();
        }
    }

    /// The same, with each state measured by its magnitude on one shot, if it has shown any.
    #[inline]
    pub fn on_shot(&self, shot: &Shot) -> Self {
        let mut values = self.values.clone();
        for i in (0..self.n).filter(|&i| !self.vanished[i] && shot.peaks[i].is_normal()) {
            values[i] = shot.peaks[i];
        }
        Self { values, ..self.clone() }
    }

    /// Whether a scale is larger than anything that its state has shown.
    #[inline]
    pub fn has_vanished(&self) -> bool {
        self.vanished.contains(&true)
    }

    /// Makes the next update a first one, with nothing kept of the guess.
    #[inline]
    pub fn forget(&mut self) {
        self.floors[..self.n].fill(0.0);
        self.influence.clear();
    }

    /// The least change of a seed that moves another of the `chosen` states by its scale.
    fn felt(&self, place: usize, chosen: impl Fn(usize) -> bool) -> Option<f64> {
        let seed = self.places.iter().position(|&it| it == place)?;
        let slopes = self.influence[seed * self.n..][..self.n].iter().enumerate();
        let changes = slopes
            .filter(|&(i, _)| i != place && chosen(i))
            .map(|(i, slope)| self.values[i] / slope);
        changes.filter(|change| change.is_normal()).reduce(f64::min)
    }

    /// The most that a state moves when a seed does by its scale.
    #[inline]
    fn driven(&self, state: usize) -> Option<f64> {
        let slopes = self.influence.chunks_exact(self.n).filter_map(|block| block.get(state));
        let changes = slopes.zip(&self.places).map(|(slope, &place)| slope * self.values[place]);
        changes.filter(|change| change.is_normal()).reduce(f64::max)
    }

    /// The same, with each seed raised to the size at which it is felt. An unknown that is far too
    /// small makes a problem look singular, and this is the second opinion.
    #[inline]
    pub fn widened(&self) -> Self {
        let mut wider = self.clone();
        for &place in &self.places {
            let felt = self.felt(place, |i| !self.vanished[i]);
            wider.values[place] = self.values[place].max(felt.unwrap_or(0.0));
        }
        wider
    }
}
