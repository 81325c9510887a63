//! The short form, and packages as strings.
