//! The one definition of a failure: a cause, and the best result that was reached before it.
//!
//! It is a macro, so that each public error stays a struct with its own name in compiler messages
//! and its own page of documentation. Aliases of a generic struct would show their trait impls only
//! if that struct were public too.

/// Defines an error type that is generic over the state `S`.
///
/// - The first field is the cause, which prints the message.
/// - The second is the partial result, stored as an `Option<Box<_>>` so that a `Result` stays small.
///   It gets a method of its name, and one that takes it by value if a name follows `=>`.
/// - A third, if there is one, numbers the part of the problem that is at fault. It gets a method of
///   its name, and opens the message.
macro_rules! failure {
    (
        $(#[$attribute:meta])*
        pub struct $name:ident<S> {
            $cause:ident: $cause_type:ty,
            $(#[$partial_doc:meta])*
            $partial:ident: $partial_type:ty $(=> $into_partial:ident)?,
            $(
                $(#[$part_doc:meta])*
                $part:ident: Option<usize>,
            )?
        }
    ) => {
        $(#[$attribute])*
        ///
        /// `Debug` prints the same sentence as `Display`, so that `?` in `main` is readable.
        #[derive(Clone)]
        pub struct $name<S> {
            pub(super) $cause: $cause_type,
            pub(super) $partial: Option<alloc::boxed::Box<$partial_type>>,
            $(pub(super) $part: Option<usize>,)?
        }

        impl<S> $name<S> {
            $(#[$partial_doc])*
            pub fn $partial(&self) -> Option<&$partial_type> {
                self.$partial.as_deref()
            }

            $(
                /// The same, by value.
                pub fn $into_partial(self) -> Option<$partial_type> {
                    self.$partial.map(|partial| *partial)
                }
            )?

            $(
                $(#[$part_doc])*
                pub fn $part(&self) -> Option<usize> {
                    self.$part
                }
            )?
        }

        impl<S> core::fmt::Display for $name<S> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                $(if let Some(number) = self.$part {
                    write!(f, "in {} {number}: ", stringify!($part))?;
                })?
                core::fmt::Display::fmt(&self.$cause, f)
            }
        }

        impl<S> core::fmt::Debug for $name<S> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                core::fmt::Display::fmt(self, f)
            }
        }

        impl<S> core::error::Error for $name<S> {}
    };
}
pub(crate) use failure;
