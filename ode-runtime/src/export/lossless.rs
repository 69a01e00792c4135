//! Numbers that read back as they were written, even if they are infinite or NaN.
//!
//! JSON has no such numbers, and `serde_json` writes `null` for all three. So in text formats they
//! are the strings `"inf"`, `"-inf"` and `"NaN"`. Finite numbers, and all numbers in binary formats,
//! are stored as serde stores them. A field opts in with `#[serde(with = "lossless")]`.

use crate::Table;
use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use serde::de::{self, MapAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The type of a field that is stored without loss.
pub trait Storable: Sized {
    /// As [`Serialize::serialize`].
    fn store<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error>;
    /// As [`Deserialize::deserialize`].
    fn load<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error>;
}

/// Writes a field.
pub fn serialize<T: Storable, Z: Serializer>(value: &T, serializer: Z) -> Result<Z::Ok, Z::Error> {
    value.store(serializer)
}

/// Reads a field.
pub fn deserialize<'de, T: Storable, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    T::load(deserializer)
}

/// Reads a standard error. Version 0.1.0 left `null` in JSON for an infinite one, which is the only
/// value it can have that is not finite.
pub(crate) fn standard_error<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    NumberVisitor { null: Some(f64::INFINITY) }.read(deserializer)
}

/// Stores a value without loss where no attribute can reach it, as inside a generic type.
#[derive(Clone)]
pub(crate) struct Lossless<T>(pub T);

impl<T: Storable> Serialize for Lossless<T> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.0.store(serializer)
    }
}

impl<'de, T: Storable> Deserialize<'de> for Lossless<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::load(deserializer).map(Self)
    }
}

/// An element of a list that is being written.
struct Element<'a, T>(&'a T);

impl<T: Storable> Serialize for Element<'_, T> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.0.store(serializer)
    }
}

impl Storable for f64 {
    fn store<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        if self.is_finite() || !serializer.is_human_readable() {
            serializer.serialize_f64(*self)
        } else if self.is_nan() {
            serializer.serialize_str("NaN")
        } else {
            serializer.serialize_str(if *self > 0.0 { "inf" } else { "-inf" })
        }
    }

    fn load<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        NumberVisitor { null: None }.read(deserializer)
    }
}

impl<T: Storable> Storable for Vec<T> {
    fn store<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        serializer.collect_seq(self.iter().map(Element))
    }

    fn load<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let elements = Vec::<Lossless<T>>::deserialize(deserializer)?;
        Ok(elements.into_iter().map(|element| element.0).collect())
    }
}

impl Storable for Cow<'_, [f64]> {
    fn store<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        serializer.collect_seq(self.iter().map(Element))
    }

    fn load<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::load(deserializer).map(Cow::Owned)
    }
}

/// The other types that a model's field can have. They hold finite numbers only.
macro_rules! store_unchanged {
    ($($type:ty),*) => {$(
        impl Storable for $type {
            fn store<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
                self.serialize(serializer)
            }

            fn load<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Self::deserialize(deserializer)
            }
        }
    )*};
}

store_unchanged!(usize, Table);

/// Reads a number, or a string that spells one.
struct NumberVisitor {
    /// What `null` stands for, if it is allowed.
    null: Option<f64>,
}

impl NumberVisitor {
    fn read<'de, D: Deserializer<'de>>(self, deserializer: D) -> Result<f64, D::Error> {
        // A binary format may not record what type comes next, so it has to be told.
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(self)
        } else {
            f64::deserialize(deserializer)
        }
    }
}

impl<'de> Visitor<'de> for NumberVisitor {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"a number, "inf", "-inf" or "NaN""#)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<f64, E> {
        Ok(value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<f64, E> {
        Ok(value as f64)
    }

    /// Finite numbers are read too, since some formats hold every value as a string.
    fn visit_str<E: de::Error>(self, text: &str) -> Result<f64, E> {
        text.parse().map_err(|_| E::invalid_value(Unexpected::Str(text), &self))
    }

    fn visit_unit<E: de::Error>(self) -> Result<f64, E> {
        self.null.ok_or_else(|| E::invalid_type(Unexpected::Unit, &self))
    }

    /// With its feature `arbitrary_precision`, which any crate in a build can turn on, `serde_json`
    /// presents a number as a map from a key that starts with `$` to the digits.
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<f64, A::Error> {
        match map.next_key::<String>()? {
            Some(key) if key.starts_with('$') => self.visit_str(&map.next_value::<String>()?),
            _ => Err(de::Error::invalid_type(Unexpected::Map, &self)),
        }
    }
}
