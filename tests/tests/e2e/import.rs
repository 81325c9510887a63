//! `init` and `import`.
