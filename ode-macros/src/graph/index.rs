//! Whole-number expressions, kept as sums so that `(i + 1) - 1` and `i` are the same index.

/// `constant + Σ coefficient × atom`, with the atoms sorted and no coefficient zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Index {
    pub constant: i64,
    pub terms: Vec<(Atom, i64)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Atom {
    /// The index of the enclosing loop at this depth. Naming indices by depth lets equations over
    /// the same range share their terms.
    Loop(u8),
    Size(Size),
    Binary(IndexOp, Box<[Index; 2]>),
}

/// A whole number that is known once the model is built.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Size {
    Parameter(usize),
    /// The length of a captured array along an axis.
    Length(usize, usize),
    /// A Rust constant.
    Path(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum IndexOp {
    Product,
    Quotient,
    /// Never negative, so that `(i - 1) % n` wraps around.
    Remainder,
    Min,
    Max,
}

/// `for i in start..end`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Loop {
    pub depth: u8,
    pub start: Index,
    pub end: Index,
}

impl Size {
    /// A value at which the ends of an array are far from each other.
    pub fn trial(self) -> Option<i64> {
        Some(60)
    }
}

impl IndexOp {
    fn apply(self, x: i64, y: i64) -> Option<i64> {
        match self {
            Self::Product => x.checked_mul(y),
            Self::Quotient => x.checked_div_euclid(y),
            Self::Remainder => x.checked_rem_euclid(y),
            Self::Min => Some(x.min(y)),
            Self::Max => Some(x.max(y)),
        }
    }
}

impl From<i64> for Index {
    fn from(constant: i64) -> Self {
        Self { constant, terms: Vec::new() }
    }
}

impl From<Atom> for Index {
    fn from(atom: Atom) -> Self {
        Self { constant: 0, terms: vec![(atom, 1)] }
    }
}

impl Index {
    pub fn literal(&self) -> Option<i64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// `self + scale × other`.
    fn plus_times(&self, scale: i64, other: &Self) -> Self {
        let mut terms = self.terms.clone();
        for (atom, coefficient) in &other.terms {
            let added = coefficient.saturating_mul(scale);
            match terms.binary_search_by(|(known, _)| known.cmp(atom)) {
                Ok(at) => terms[at].1 = terms[at].1.saturating_add(added),
                Err(at) => terms.insert(at, (atom.clone(), added)),
            }
        }
        terms.retain(|&(_, coefficient)| coefficient != 0);
        Self { constant: self.constant.saturating_add(other.constant.saturating_mul(scale)), terms }
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.plus_times(1, other)
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus_times(-1, other)
    }

    pub fn shifted(&self, by: i64) -> Self {
        self.plus(&by.into())
    }

    pub fn times(&self, other: &Self) -> Self {
        self.combine(IndexOp::Product, other)
    }

    pub fn combine(&self, op: IndexOp, other: &Self) -> Self {
        let (x, y) = (self.literal(), other.literal());
        if let Some(value) = x.zip(y).and_then(|(x, y)| op.apply(x, y)) {
            return value.into();
        }
        match (op, x, y) {
            (IndexOp::Product, Some(scale), _) => return Self::default().plus_times(scale, other),
            (IndexOp::Product, _, Some(scale)) => return Self::default().plus_times(scale, self),
            (IndexOp::Min | IndexOp::Max, ..) => {
                if let Some(lead) = self.minus(other).literal() {
                    return if (lead > 0) == (op == IndexOp::Max) { self } else { other }.clone();
                }
            }
            _ => {}
        }
        Atom::Binary(op, Box::new([self.clone(), other.clone()])).into()
    }

    /// The depths of the loops whose indices it reads, as bits.
    pub fn free(&self) -> u32 {
        let free = |atom: &Atom| match atom {
            Atom::Loop(depth) => 1 << depth,
            Atom::Size(_) => 0,
            Atom::Binary(_, pair) => pair[0].free() | pair[1].free(),
        };
        self.terms.iter().fold(0, |all, (atom, _)| all | free(atom))
    }

    /// Adds the `usize` parameters that it reads to `found`.
    pub fn parameters(&self, found: &mut Vec<usize>) {
        for (atom, _) in &self.terms {
            match atom {
                Atom::Size(Size::Parameter(symbol)) => found.push(*symbol),
                Atom::Binary(_, pair) => pair.iter().for_each(|index| index.parameters(found)),
                _ => {}
            }
        }
    }

    /// How many atoms it holds.
    pub fn weight(&self) -> usize {
        let weight = |(atom, _): &(Atom, i64)| match atom {
            Atom::Binary(_, pair) => 1 + pair[0].weight() + pair[1].weight(),
            _ => 1,
        };
        self.terms.iter().map(weight).sum()
    }

    /// `c` and `rest`, if it is `c*i + rest` in the index `i` of the loop at `depth`.
    pub fn linear_in(&self, depth: u8) -> Option<(i64, Self)> {
        let mut rest = self.clone();
        let at = rest.terms.iter().position(|(atom, _)| *atom == Atom::Loop(depth));
        let coefficient = at.map_or(0, |at| rest.terms.remove(at).1);
        (rest.free() & (1 << depth) == 0).then_some((coefficient, rest))
    }

    /// The loop's depth and the offset, if it is one loop's index plus something fixed.
    pub fn as_shifted_loop(&self) -> Option<(u8, Self)> {
        let depth = self.free().checked_ilog2()? as u8;
        let (coefficient, offset) = self.linear_in(depth)?;
        (coefficient == 1 && offset.free() == 0).then_some((depth, offset))
    }

    /// With the index of the loop at each depth replaced by that element of `values`.
    pub fn substitute(&self, values: &[Self]) -> Self {
        self.terms.iter().fold(self.constant.into(), |sum: Self, (atom, coefficient)| {
            let value = match atom {
                Atom::Loop(depth) => values[usize::from(*depth)].clone(),
                Atom::Size(_) => atom.clone().into(),
                Atom::Binary(op, pair) => {
                    pair[0].substitute(values).combine(*op, &pair[1].substitute(values))
                }
            };
            sum.plus_times(*coefficient, &value)
        })
    }

    /// Its greatest or least value over `loops`; `None` unless it is linear in their indices.
    pub fn extreme(&self, greatest: bool, loops: &[Loop]) -> Option<Self> {
        loops.iter().rev().try_fold(self.clone(), |index, over| {
            let (coefficient, rest) = index.linear_in(over.depth)?;
            let at = if (coefficient > 0) == greatest {
                over.end.shifted(-1)
            } else {
                over.start.clone()
            };
            Some(rest.plus_times(coefficient, &at))
        })
    }

    /// `None` if a size is unknown, or on overflow or division by zero.
    pub fn evaluate(&self, loops: &[i64], size: &impl Fn(Size) -> Option<i64>) -> Option<i64> {
        let mut sum = self.constant;
        for (atom, coefficient) in &self.terms {
            let value = match atom {
                Atom::Loop(depth) => *loops.get(usize::from(*depth))?,
                Atom::Size(name) => size(*name)?,
                Atom::Binary(op, pair) => {
                    op.apply(pair[0].evaluate(loops, size)?, pair[1].evaluate(loops, size)?)?
                }
            };
            sum = sum.checked_add(value.checked_mul(*coefficient)?)?;
        }
        Some(sum)
    }
}

impl Loop {
    pub fn index(&self) -> Index {
        Atom::Loop(self.depth).into()
    }

    pub fn bit(&self) -> u32 {
        1 << self.depth
    }

    /// The outer loops that its bounds read.
    pub fn free(&self) -> u32 {
        self.start.free() | self.end.free()
    }

    /// How many times it runs.
    pub fn length(&self) -> Index {
        self.end.minus(&self.start).combine(IndexOp::Max, &0.into())
    }

    /// A loop for each index in `free`, wide enough for every pass of `loops`. `None` unless their
    /// bounds are linear in the outer indices.
    pub fn bounding(loops: &[Self], free: u32) -> Option<Vec<Self>> {
        let widened = loops.iter().filter(|over| over.bit() & free != 0).map(|over| {
            let (start, end) = (over.start.extreme(false, loops)?, over.end.extreme(true, loops)?);
            Some(Self { depth: over.depth, start, end })
        });
        widened.collect()
    }

    /// Loops over every cell of an array.
    pub fn over(extent: &[Index]) -> Vec<Self> {
        let axes = extent.iter().zip(0..);
        axes.map(|(size, depth)| Self { depth, start: 0.into(), end: size.clone() }).collect()
    }
}

/// The loops that any of `indices` reads.
pub fn free_in(indices: &[Index]) -> u32 {
    indices.iter().fold(0, |all, index| all | index.free())
}

/// The position of the cell `at` among those of `extent`, row by row.
pub fn flatten(at: &[Index], extent: &[Index]) -> Index {
    at.iter().zip(extent).fold(Index::default(), |flat, (index, size)| flat.times(size).plus(index))
}

/// The number of cells in `extent`.
pub fn volume(extent: &[Index]) -> Index {
    extent.iter().fold(1.into(), |count: Index, size| count.times(size))
}
