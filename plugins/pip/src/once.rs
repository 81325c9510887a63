//! Values that several threads may ask for at once, and that are each made once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub struct OnceMap<T>(Mutex<HashMap<String, Arc<OnceLock<T>>>>);

impl<T> Default for OnceMap<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> OnceMap<T> {
    pub fn get(&self, key: &str) -> Option<T> {
        self.slot(key).get().cloned()
    }

    /// Waits if another thread is making it. Other keys do not wait.
    pub fn get_or_make(&self, key: &str, make: impl FnOnce() -> T) -> T {
        self.slot(key).get_or_init(make).clone()
    }

    fn slot(&self, key: &str) -> Arc<OnceLock<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key.into()).or_default().clone()
    }
}
