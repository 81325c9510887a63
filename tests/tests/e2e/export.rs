//! `export` and `sbom --standard spdx`, judged by their real consumers.
