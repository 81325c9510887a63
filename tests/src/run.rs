//! Assertions about a script's status and output.

use std::fmt;
use std::process::Output;

/// A script that has ended, and assertions about it.
pub struct Run {
    script: String,
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn new(script: &str, output: &Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let (stdout, stderr) = (text(&output.stdout), text(&output.stderr));
        Self { script: script.into(), status: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{self}");
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn fails(self) -> Self {
        self.exits(1)
    }

    /// Asserts that it printed `text`, on either stream.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        self.says_in_order(&[text])
    }

    #[track_caller]
    pub fn says_in_order(self, texts: &[&str]) -> Self {
        let output = format!("{}{}", self.stderr, self.stdout);
        texts.iter().fold(output.as_str(), |rest, text| match rest.split_once(text) {
            Some((_, after)) => after,
            None => panic!("expected `{text}` from {self}"),
        });
        self
    }

    #[track_caller]
    pub fn omits(self, text: &str) -> Self {
        assert!(
            !self.stdout.contains(text) && !self.stderr.contains(text),
            "unexpected `{text}` from {self}"
        );
        self
    }

    /// Asserts that this is all of its standard output, apart from space at either end.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert_eq!(self.stdout.trim(), text.trim(), "{self}");
        self
    }

    /// `ECOSYSTEM NAME VERSION` of each package in the JSON of `lock`, in order, with its step unless that is `s0`.
    pub fn locked(&self) -> Vec<String> {
        let row = |package: &serde_json::Value| {
            let words = ["ecosystem", "name", "version", "build_step"]
                .map(|key| package[key].as_str().unwrap_or_default());
            words.join(" ").trim_end_matches(" s0").to_owned()
        };
        let mut rows: Vec<_> = self.json()["packages"].as_array().into_iter().flatten().map(row).collect();
        rows.sort();
        rows
    }

    /// Goes on to the next thing in one expression.
    pub fn and<T>(self, next: T) -> T {
        next
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in the JSON of {self}"))
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { script, status, stdout, stderr } = self;
        write!(f, "`{script}`, which ended with {status:?}\n--- stdout\n{stdout}\n--- stderr\n{stderr}")
    }
}
