//! Hash tables for a macro that runs unoptimised, where the standard hasher would take most of its
//! time. The keys come from the user's own model, so they need no defence against collisions.

use std::hash::{BuildHasherDefault, Hasher};

pub type HashMap<K, V> = std::collections::HashMap<K, V, BuildHasherDefault<Mixer>>;
pub type HashSet<K> = std::collections::HashSet<K, BuildHasherDefault<Mixer>>;

/// Multiplicative hashing by the golden ratio (Knuth), a word at a time.
#[derive(Default)]
pub struct Mixer(u64);

macro_rules! words {
    ($($name:ident: $word:ty),*) => {$(
        #[inline(always)]
        fn $name(&mut self, word: $word) {
            let product = (self.0 ^ word as u64) as u128 * 0x9e37_79b9_7f4a_7c15;
            self.0 = product as u64 ^ (product >> 64) as u64;
        }
    )*};
}

impl Hasher for Mixer {
    words!(write_u8: u8, write_u32: u32, write_u64: u64, write_usize: usize, write_isize: isize);

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u8(byte));
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0
    }
}
