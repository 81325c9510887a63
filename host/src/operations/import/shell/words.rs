//! Reads the words of a script: quotes, escapes, variables, substitutions and here-documents.

use super::syntax::{Parsed, Part, PartKind, RawWord, SyntaxError, Text};

/// How deep commands and expansions nest. The parser recurses for each level.
const MOST_DEPTH: usize = 40;
/// The longer of two that start alike comes first.
const OPERATORS: [&str; 12] = [":-", ":=", ":+", ":?", "-", "=", "+", "?", "##", "#", "%%", "%"];

pub struct Parser {
    text: Text,
    at: usize,
    depth: usize,
    escape: char,
    /// Otherwise these are a Dockerfile's own words, which have no operators and no substitutions.
    is_shell: bool,
}

/// The words of an instruction such as `ENV` or `COPY`.
pub fn plain_words(text: &Text, escape: char) -> Parsed<Vec<RawWord>> {
    let mut parser = Parser { escape, is_shell: false, ..Parser::new(text.clone()) };
    let mut words = Vec::new();
    while let Some(next) = parser.peek() {
        if next.is_whitespace() {
            parser.at += 1;
        } else {
            words.push(parser.word_until(char::is_whitespace)?);
        }
    }
    Ok(words)
}

pub fn ends_word(character: char) -> bool {
    character.is_whitespace() || ";&|<>()".contains(character)
}

impl Parser {
    pub fn new(text: Text) -> Self {
        Self { text, at: 0, depth: 0, escape: '\\', is_shell: true }
    }

    pub fn peek(&self) -> Option<char> {
        self.ahead(0)
    }

    pub fn ahead(&self, count: usize) -> Option<char> {
        self.text.0.get(self.at + count).map(|(character, _)| *character)
    }

    pub fn advance(&mut self) -> Option<char> {
        self.peek().inspect(|_| self.at += 1)
    }

    pub fn sees(&self, text: &str) -> bool {
        text.chars().enumerate().all(|(index, character)| self.ahead(index) == Some(character))
    }

    pub fn take(&mut self, text: &str) -> bool {
        let is_there = self.sees(text);
        self.at += if is_there { text.chars().count() } else { 0 };
        is_there
    }

    pub fn take_while(&mut self, is_wanted: impl Fn(char) -> bool) -> String {
        std::iter::from_fn(|| self.peek().filter(|next| is_wanted(*next)).and_then(|_| self.advance()))
            .collect()
    }

    fn line(&self) -> usize {
        self.text.0.get(self.at).or(self.text.0.last()).map_or(1, |(_, line)| *line)
    }

    pub fn error<T>(&self, problem: impl Into<String>) -> Parsed<T> {
        Err(SyntaxError { line: self.line(), problem: problem.into() })
    }

    pub fn close(&mut self, end: &str) -> Parsed<()> {
        if self.take(end) { Ok(()) } else { self.error(format!("a closing `{end}` is missing")) }
    }

    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= MOST_DEPTH {
            return self.error(format!("it nests more than {MOST_DEPTH} levels deep"));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// Skips spaces and a comment, up to the end of the line.
    pub fn skip_blanks(&mut self) {
        while self.take("\\\n") || !self.take_while(|next| next.is_whitespace() && next != '\n').is_empty() {}
        if self.sees("#") {
            self.take_while(|next| next != '\n');
        }
    }

    pub fn skip_lines(&mut self) {
        self.skip_blanks();
        while self.take("\n") {
            self.skip_blanks();
        }
    }

    pub fn word(&mut self) -> Parsed<RawWord> {
        self.skip_blanks();
        if self.take("<(") || self.take(">(") {
            let line = self.line();
            self.script(&[])?;
            self.close(")")?;
            return Ok(RawWord { parts: vec![Part { kind: PartKind::Unknown, is_quoted: true }], line });
        }
        if self.peek().is_none_or(ends_word) {
            return self.error("a word is missing");
        }
        let mut word = self.word_until(ends_word)?;
        if word.is_assignment() && word.bare_start().ends_with('=') && self.take("(") {
            // An array is kept as its items with spaces between them.
            self.skip_lines();
            while !self.take(")") {
                word.push(' ', true);
                word.parts.extend(self.nested(Self::word)?.parts);
                self.skip_lines();
            }
        }
        Ok(word)
    }

    fn word_until(&mut self, is_end: fn(char) -> bool) -> Parsed<RawWord> {
        let mut word = RawWord { parts: Vec::new(), line: self.line() };
        while let Some(next) = self.peek().filter(|next| !is_end(*next)) {
            self.at += 1;
            match next {
                '\'' => {
                    let kind = PartKind::Literal(self.take_while(|next| next != '\''));
                    word.parts.push(Part { kind, is_quoted: true });
                    self.close("'")?;
                }
                '"' => {
                    self.quoted(&mut word, Some('"'))?;
                    self.close("\"")?;
                }
                _ if next == self.escape => match self.advance() {
                    Some('\n') | None => {}
                    Some(escaped) => word.push(escaped, true),
                },
                _ => self.character(next, &mut word, false)?,
            }
        }
        Ok(word)
    }

    /// Reads what stands between double quotes, or a here-document.
    fn quoted(&mut self, word: &mut RawWord, end: Option<char>) -> Parsed<()> {
        if self.peek() == end {
            // Empty quotes are a word too.
            word.parts.push(Part { kind: PartKind::Literal(String::new()), is_quoted: true });
        }
        while let Some(next) = self.peek().filter(|next| Some(*next) != end) {
            self.at += 1;
            let is_special =
                |after: &char| ['$', '`', '\n', self.escape].contains(after) || Some(*after) == end;
            match self.peek().filter(|_| next == self.escape).filter(is_special) {
                Some('\n') => self.at += 1,
                Some(escaped) => {
                    self.at += 1;
                    word.push(escaped, true);
                }
                None => self.character(next, word, true)?,
            }
        }
        Ok(())
    }

    /// Adds a character that was just read, or the expansion that it starts.
    fn character(&mut self, character: char, word: &mut RawWord, is_quoted: bool) -> Parsed<()> {
        let kind = match (character, self.peek()) {
            ('`', _) if self.is_shell => self.backquoted()?,
            ('$', Some('(')) if self.is_shell => self.substitution()?,
            ('$', Some('{')) => self.nested(Self::braced)?,
            ('$', Some(first)) if first.is_ascii_alphanumeric() || "_@*#?$!".contains(first) => {
                PartKind::Variable { name: self.variable_name(), operator: "", operand: RawWord::default() }
            }
            _ => {
                word.push(character, is_quoted);
                return Ok(());
            }
        };
        // `"$@"` and `"${list[@]}"` are several words, in spite of their quotes.
        let is_list =
            matches!(&kind, PartKind::Variable { name, operator, .. } if name == "@" || *operator == "[@]");
        word.parts.push(Part { kind, is_quoted: is_quoted && !is_list });
        Ok(())
    }

    fn variable_name(&mut self) -> String {
        match self.peek() {
            Some(first) if first.is_ascii_alphabetic() || first == '_' => {
                self.take_while(|next| next.is_ascii_alphanumeric() || next == '_')
            }
            _ => self.advance().into_iter().collect(),
        }
    }

    fn braced(&mut self) -> Parsed<PartKind> {
        self.take("{");
        let name = self.variable_name();
        let operator =
            OPERATORS.into_iter().chain(["[@]"]).find(|operator| self.take(operator)).unwrap_or_default();
        let operand = self.word_until(|next| next == '}')?;
        self.close("}")?;
        let is_understood = !operator.is_empty() || operand.parts.is_empty();
        Ok(if is_understood { PartKind::Variable { name, operator, operand } } else { PartKind::Unknown })
    }

    fn substitution(&mut self) -> Parsed<PartKind> {
        if self.sees("((") {
            self.skip_arithmetic()?;
            return Ok(PartKind::Unknown);
        }
        self.take("(");
        let script = self.script(&[])?;
        self.close(")")?;
        Ok(PartKind::Output(script))
    }

    pub fn skip_arithmetic(&mut self) -> Parsed<()> {
        let mut open = 0;
        while let Some(next) = self.advance() {
            open += i32::from(next == '(') - i32::from(next == ')');
            if open == 0 {
                return Ok(());
            }
        }
        self.close("))")
    }

    fn backquoted(&mut self) -> Parsed<PartKind> {
        let start = self.at;
        self.take_while(|next| next != '`');
        let inner = Text(self.text.0[start..self.at].to_vec());
        self.close("`")?;
        Ok(PartKind::Output(Self { depth: self.depth, ..Self::new(inner) }.whole_script()?))
    }

    /// Reads the delimiter after `<<`, and cuts the document out of the lines that follow.
    pub fn here_document(&mut self) -> Parsed<RawWord> {
        let strips_tabs = self.take("-");
        self.skip_blanks();
        let written = self.take_while(|next| !ends_word(next));
        let delimiter = written.replace(['\'', '"', '\\'], "");
        let mut lines = self.text.0[self.at..].split_inclusive(|(character, _)| *character == '\n');
        let start = self.at + lines.next().map_or(0, <[_]>::len);
        let (mut end, mut body) = (start, Text::default());
        for line in lines {
            end += line.len();
            let tabs = line.iter().take_while(|(character, _)| strips_tabs && *character == '\t').count();
            let line = Text(line[tabs..].to_vec());
            if line.string().trim_end() == delimiter {
                break;
            }
            body.0.extend(line.0);
        }
        self.text.0.drain(start..end);

        let mut parser = Self { depth: self.depth + 1, ..Self::new(body) };
        let mut word = RawWord { parts: Vec::new(), line: parser.line() };
        if written == delimiter {
            parser.quoted(&mut word, None)?;
        } else {
            word.parts.push(Part { kind: PartKind::Literal(parser.text.string()), is_quoted: true });
        }
        Ok(word)
    }
}
