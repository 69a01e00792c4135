//! Serialisation of named models and their states.
//!
//! Generated code always calls `serde_impls! { Name { field: Type, … } }`. The macro is defined here
//! because it is this crate's feature that decides, and not one of the user's crate.

#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_impls {
    ($name:ident { $($field:ident: $type:ty),* }) => {};
}

// Serde's attributes take paths as strings, in which `$crate` cannot stand; hence the aliases. The
// derives go on a twin of the struct, so the result is what deriving on the struct itself would give.
#[cfg(feature = "serde")]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_impls {
    ($name:ident { $($field:ident: $type:ty),* }) => {
        #[allow(non_snake_case, non_camel_case_types, dead_code, clippy::all, clippy::pedantic)]
        const _: () = {
            use $crate::__private::serde as __serde;
            type __Original = $name;

            const _: () = {
                #[derive(__serde::Serialize, __serde::Deserialize)]
                #[serde(crate = "__serde", remote = "__Original")]
                struct $name {
                    $($field: $type),*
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
