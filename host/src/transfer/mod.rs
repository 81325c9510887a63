//! The network and the cache. They know nothing of plugins or package files.

pub mod cache;
pub mod fetch;
pub mod http;
pub mod image;
pub mod mirror;
