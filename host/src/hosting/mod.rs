//! What one command works with, and the services that it gives to plugins.

pub mod invocation;
pub mod secrets;
pub mod session;
