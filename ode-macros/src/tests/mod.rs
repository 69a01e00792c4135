//! Tests of the macro that need no compiler.
