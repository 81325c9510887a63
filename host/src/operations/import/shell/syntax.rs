//! A shell script as a tree.

/// Characters, each with its line. A Dockerfile joins lines before the shell sees them.
#[derive(Clone, Debug, Default)]
pub struct Text(pub Vec<(char, usize)>);

impl Text {
    pub fn starting_at(first_line: usize, text: &str) -> Self {
        let mut all = Self::default();
        for (index, line) in text.split_inclusive('\n').enumerate() {
            all.push(first_line + index, line);
        }
        all
    }

    pub fn push(&mut self, line: usize, text: &str) {
        self.0.extend(text.chars().map(|character| (character, line)));
    }

    pub fn string(&self) -> String {
        self.0.iter().map(|(character, _)| character).collect()
    }

    /// Removes the first word and the spaces round it, and returns the word.
    pub fn take_word(&mut self) -> String {
        let mut take = |is_space: bool| -> String {
            let length =
                self.0.iter().take_while(|(character, _)| character.is_whitespace() == is_space).count();
            self.0.drain(..length).map(|(character, _)| character).collect()
        };
        take(true);
        let word = take(false);
        take(true);
        word
    }
}

#[derive(Debug)]
pub struct SyntaxError {
    pub line: usize,
    pub problem: String,
}

pub type Parsed<T> = Result<T, SyntaxError>;

pub type Script = Vec<Pipeline>;

#[derive(Clone, Debug)]
pub struct Pipeline {
    pub joint: Joint,
    pub is_negated: bool,
    pub commands: Vec<Command>,
}

/// What stands before a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joint {
    Then,
    And,
    Or,
}

#[derive(Clone, Debug)]
pub enum Command {
    Simple { words: Vec<RawWord>, redirections: Vec<Redirection> },
    Group { body: Script, is_subshell: bool },
    If { condition: Script, then: Script, otherwise: Script },
    While { condition: Script, body: Script },
    For { name: String, values: Vec<RawWord>, body: Script },
    Case { subject: RawWord, arms: Vec<(Vec<RawWord>, Script)> },
    Function { name: String, body: Box<Command> },
}

#[derive(Clone, Debug)]
pub enum Redirection {
    FromFile(RawWord),
    /// A here-document or a here-string.
    FromText(RawWord),
    ToFile {
        path: RawWord,
        appends: bool,
    },
}

/// A word before expansion.
#[derive(Clone, Debug, Default)]
pub struct RawWord {
    pub parts: Vec<Part>,
    pub line: usize,
}

#[derive(Clone, Debug)]
pub struct Part {
    pub kind: PartKind,
    pub is_quoted: bool,
}

#[derive(Clone, Debug)]
pub enum PartKind {
    Literal(String),
    /// `$NAME`, or `${NAME}` with perhaps an operator such as `:-` and its operand.
    Variable {
        name: String,
        operator: &'static str,
        operand: RawWord,
    },
    /// `$(SCRIPT)`
    Output(Script),
    /// Arithmetic and the like.
    Unknown,
}

impl RawWord {
    pub fn push(&mut self, character: char, is_quoted: bool) {
        match self.parts.last_mut() {
            Some(Part { kind: PartKind::Literal(text), is_quoted: last }) if *last == is_quoted => {
                text.push(character)
            }
            _ => self.parts.push(Part { kind: PartKind::Literal(character.into()), is_quoted }),
        }
    }

    /// What it starts with, up to the first quote or expansion.
    pub fn bare_start(&self) -> &str {
        match self.parts.first() {
            Some(Part { kind: PartKind::Literal(text), is_quoted: false }) => text,
            _ => "",
        }
    }

    /// Whether it is `NAME=VALUE` or `NAME+=VALUE`.
    pub fn is_assignment(&self) -> bool {
        let name = self.bare_start().split_once('=').map(|(name, _)| name.trim_end_matches('+'));
        name.is_some_and(crate::basics::variables::is_name)
    }
}
