//! The kit's own tests: each rule stops a plugin that breaks it, and the host solves for a plugin as it should.

mod adapter_rules;
mod catalog;
mod layer_rules;
mod plain_install;
mod toy;

use underlay_plugin_api::Result;

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(outcome: Result<T>, text: &str) {
    let error = outcome.unwrap_err().to_string();
    assert!(error.contains(text), "`{text}` is not in: {error}");
}
