//! Reads the commands of a script: POSIX sh, and the parts of bash that are usual in Dockerfiles.

use super::syntax::{Command, Joint, Parsed, Pipeline, RawWord, Redirection, Script};
use super::words::{Parser, ends_word};

impl Parser {
    pub fn whole_script(mut self) -> Parsed<Script> {
        let script = self.script(&[])?;
        match self.peek() {
            Some(stray) => self.error(format!("`{stray}` is out of place")),
            None => Ok(script),
        }
    }

    /// Reads up to one of `keywords`, a `)`, a `;;` or the end.
    pub fn script(&mut self, keywords: &[&str]) -> Parsed<Script> {
        let (mut script, mut joint) = (Script::new(), Joint::Then);
        loop {
            self.skip_lines();
            let is_closed =
                self.sees(")") || self.sees(";;") || keywords.iter().any(|word| self.sees_keyword(word));
            if is_closed || self.peek().is_none() {
                return Ok(script);
            }
            script.push(self.nested(|parser| parser.pipeline(joint))?);
            joint = Joint::Then;
            if self.take("&&") {
                joint = Joint::And;
            } else if self.take("||") {
                joint = Joint::Or;
            } else if !self.sees(";;") && !self.take(";") {
                self.take("&");
            }
        }
    }

    fn sees_keyword(&self, keyword: &str) -> bool {
        self.sees(keyword) && self.ahead(keyword.len()).is_none_or(ends_word)
    }

    fn take_keyword(&mut self, keyword: &str) -> bool {
        self.skip_blanks();
        self.sees_keyword(keyword) && self.take(keyword)
    }

    fn block(&mut self, end: &str) -> Parsed<Script> {
        let script = self.script(&[end])?;
        self.close(end)?;
        Ok(script)
    }

    fn pipeline(&mut self, joint: Joint) -> Parsed<Pipeline> {
        let is_negated = self.take_keyword("!");
        let mut commands = vec![self.command()?];
        while !self.sees("||") && (self.take("|&") || self.take("|")) {
            self.skip_lines();
            commands.push(self.command()?);
        }
        Ok(Pipeline { joint, is_negated, commands })
    }

    fn command(&mut self) -> Parsed<Command> {
        let compound = if self.take_keyword("if") {
            self.branches()?
        } else if self.take_keyword("while") || self.take_keyword("until") {
            Command::While { condition: self.block("do")?, body: self.block("done")? }
        } else if self.take_keyword("for") {
            self.for_loop()?
        } else if self.take_keyword("case") {
            self.case()?
        } else if self.take_keyword("{") {
            Command::Group { body: self.block("}")?, is_subshell: false }
        } else if self.take("(") {
            Command::Group { body: self.block(")")?, is_subshell: true }
        } else if self.take_keyword("function") {
            let name = self.word()?;
            self.function(&name)?
        } else {
            return self.simple();
        };
        while self.redirection(&mut Vec::new())? {}
        Ok(compound)
    }

    fn branches(&mut self) -> Parsed<Command> {
        let (condition, then) = (self.block("then")?, self.script(&["elif", "else", "fi"])?);
        let otherwise = if self.take_keyword("elif") {
            vec![Pipeline {
                joint: Joint::Then,
                is_negated: false,
                commands: vec![self.nested(Self::branches)?],
            }]
        } else {
            self.take_keyword("else");
            self.block("fi")?
        };
        Ok(Command::If { condition, then, otherwise })
    }

    fn for_loop(&mut self) -> Parsed<Command> {
        self.skip_blanks();
        if self.sees("((") {
            self.skip_arithmetic()?;
            self.skip_blanks();
            self.take(";");
            return Ok(Command::While { condition: self.block("do")?, body: self.block("done")? });
        }
        let (name, mut values) = (self.word()?.bare_start().to_owned(), Vec::new());
        if self.take_keyword("in") {
            self.skip_blanks();
            while !self.peek().is_none_or(ends_word) {
                values.push(self.word()?);
                self.skip_blanks();
            }
        }
        self.take(";");
        self.block("do")?;
        Ok(Command::For { name, values, body: self.block("done")? })
    }

    fn case(&mut self) -> Parsed<Command> {
        let (subject, mut arms) = (self.word()?, Vec::new());
        self.block("in")?;
        self.skip_lines();
        while !self.take_keyword("esac") {
            self.take("(");
            let mut patterns = Vec::new();
            while patterns.is_empty() || self.take("|") {
                patterns.push(self.word()?);
                self.skip_blanks();
            }
            self.close(")")?;
            arms.push((patterns, self.script(&["esac"])?));
            self.take(";;");
            self.skip_lines();
        }
        Ok(Command::Case { subject, arms })
    }

    fn function(&mut self, name: &RawWord) -> Parsed<Command> {
        self.skip_blanks();
        self.take("()");
        self.skip_lines();
        Ok(Command::Function { name: name.bare_start().into(), body: Box::new(self.nested(Self::command)?) })
    }

    fn simple(&mut self) -> Parsed<Command> {
        let (mut words, mut redirections) = (Vec::<RawWord>::new(), Vec::new());
        let is_bash_test = self.sees_keyword("[[");
        let mut is_empty = true;
        loop {
            self.skip_blanks();
            if is_bash_test && words.last().is_none_or(|last| last.bare_start() != "]]") {
                // Between `[[` and `]]`, operators are only words.
                match self.take_while(|next| "&|<>()\n".contains(next)).as_str() {
                    "" => words.push(self.word()?),
                    _ => words.push(RawWord::default()),
                }
            } else if self.redirection(&mut redirections)? {
            } else if self.sees("<(") || self.sees(">(") || !self.peek().is_none_or(ends_word) {
                words.push(self.word()?);
            } else if let ([name], true) = (words.as_slice(), self.sees("()")) {
                return self.function(name);
            } else if is_empty {
                return self.error("a command is missing");
            } else {
                return Ok(Command::Simple { words, redirections });
            }
            is_empty = false;
        }
    }

    /// Reads a redirection if one is next, and keeps it if it is of standard input or output.
    fn redirection(&mut self, found: &mut Vec<Redirection>) -> Parsed<bool> {
        self.skip_blanks();
        let is_arrow = |next: Option<char>| matches!(next, Some('<' | '>'));
        let stream = self.peek().filter(|first| first.is_ascii_digit() && is_arrow(self.ahead(1)));
        if stream.is_some() || self.sees("&>") {
            self.advance();
        } else if !is_arrow(self.peek()) || self.ahead(1) == Some('(') {
            return Ok(false);
        }
        let redirection = if self.take(">&") || self.take("<&") {
            return self.word().map(|_| true);
        } else if self.take("<<<") {
            Redirection::FromText(self.word()?)
        } else if self.take("<<") {
            Redirection::FromText(self.nested(Self::here_document)?)
        } else if self.take("<") {
            Redirection::FromFile(self.word()?)
        } else {
            let appends = self.take(">>");
            let _ = appends || self.take(">|") || self.take(">");
            Redirection::ToFile { path: self.word()?, appends }
        };
        found.extend(matches!(stream, None | Some('0' | '1')).then_some(redirection));
        Ok(true)
    }
}
