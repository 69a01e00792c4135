//! Serialisation of named models and their states.
//!
//! Generated code calls `serde_impls! { Name { field: Type, … } }`, with `#[serde(with = "__lossless")]` on each field
//! that holds numbers, unless the user derives serde's traits or writes `#[ode(no_serde)]`. The macro is defined here
//! because it is this crate's feature that decides, and not one of the user's crate.

#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_impls {
    ($name:ident { $($fields:tt)* }) => {};
}

// Serde's attributes take paths as strings, in which `$crate` cannot stand; hence the aliases. The
// derives go on a twin of the struct, so it is stored as if it had them itself, apart from the numbers
// that `lossless` keeps.
#[cfg(feature = "serde")]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_impls {
    ($name:ident { $($fields:tt)* }) => {
        #[allow(non_snake_case, non_camel_case_types, dead_code, clippy::all, clippy::pedantic)]
        const _: () = {
            use $crate::__private::serde as __serde;
            use $crate::__private::lossless as __lossless;
            type __Original = $name;

            const _: () = {
                #[derive(__serde::Serialize, __serde::Deserialize)]
                #[serde(crate = "__serde", remote = "__Original")]
                struct $name {
                    $($fields)*
                }

                impl __serde::Serialize for __Original {
                    fn serialize<__S: __serde::Serializer>(
                        &self,
                        __serializer: __S,
                    ) -> ::core::result::Result<__S::Ok, __S::Error> {
                        $name::serialize(self, __serializer)
                    }
                }

                impl<'de> __serde::Deserialize<'de> for __Original {
                    fn deserialize<__D: __serde::Deserializer<'de>>(
                        __deserializer: __D,
                    ) -> ::core::result::Result<Self, __D::Error> {
                        $name::deserialize(__deserializer)
                    }
                }
            };
        };
    };
}
