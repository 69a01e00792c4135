//! Serialisation of named models and their states.

/// Called by generated code as `serde_impls! { Name { field: Type, … } }`.
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_impls {
    ($name:ident { $($field:ident: $type:ty),* }) => {};
}
