//! What a recipe's line reads and writes, where its commands are plain enough to tell.

use crate::expand::UNKNOWN;

/// Their last operand is where the others go.
const COPIERS: [&str; 5] = ["cp", "install", "ln", "mv", "rsync"];
/// They change each of their operands.
const CHANGERS: [&str; 4] = ["mkdir", "touch", "rm", "rmdir"];
/// They need nothing that a build makes.
const HARMLESS: [&str; 16] = [
    ":", "[", ")", "test", "fi", "exit", "true", "echo", "printf", "chmod", "chown", "strip", "gzip",
    "ldconfig", "mandb", "umask",
];
/// The command comes after these.
const OPENERS: [&str; 8] = ["sudo", "if", "then", "else", "elif", "do", "!", "("];

#[derive(Default)]
pub struct Effects {
    pub programs: Vec<String>,
    /// The files that are copied.
    pub sources: Vec<String>,
    pub written: Vec<String>,
    /// Whether it may need more than `sources`.
    pub is_opaque: bool,
}

impl Effects {
    pub fn of(lines: &[String]) -> Self {
        let mut effects = Self::default();
        for line in lines {
            for command in line.split([';', '&', '|', '\n']) {
                match shlex::split(command.trim_start_matches(['@', '-', '+', ' ', '\t'])) {
                    Some(words) => effects.add(words),
                    None => effects.is_opaque = true,
                }
            }
        }
        effects
    }

    fn add(&mut self, words: Vec<String>) {
        let mut words =
            self.without_redirections(words).into_iter().skip_while(|word| OPENERS.contains(&word.as_str()));
        let Some(path) = words.next() else { return };
        let program = path.rsplit('/').next().unwrap_or_default();
        let (mut operands, mut directory, mut makes_directories) = (Vec::new(), None, false);
        while let Some(word) = words.next() {
            let is_flags = word.starts_with('-') && !word.starts_with("--");
            if !COPIERS.contains(&program) && word == "-o" {
                self.written.extend(words.next());
            } else if COPIERS.contains(&program) && is_flags && word.ends_with('t') {
                directory = words.next();
            } else if ["install", "mkdir"].contains(&program) && is_flags {
                makes_directories |= word.contains('d');
                if word.ends_with(['m', 'o', 'g']) {
                    words.next();
                }
            } else if !word.starts_with('-') && word != ")" {
                operands.push(word);
            }
        }

        if CHANGERS.contains(&program) || makes_directories {
            self.written.extend(operands);
        } else if COPIERS.contains(&program) {
            self.written.extend(directory.or_else(|| operands.pop()));
            self.is_opaque |=
                operands.iter().any(|word| word.contains(['$', '`', '{']) || word.contains(UNKNOWN));
            // What a link points to is read from where the link is.
            if program != "ln" {
                self.sources.extend(operands);
            }
        } else if !HARMLESS.contains(&program) {
            self.is_opaque = true;
            if program == "sed" {
                self.written.extend(operands.pop());
            }
        }
        self.programs.push(program.into());
    }

    fn without_redirections(&mut self, words: Vec<String>) -> Vec<String> {
        let (mut kept, mut words) = (Vec::new(), words.into_iter());
        while let Some(word) = words.next() {
            match word
                .trim_start_matches(['1', '2'])
                .strip_prefix('>')
                .map(|file| file.trim_start_matches('>'))
            {
                Some("") => self.written.extend(words.next()),
                Some(file) => self.written.push(file.into()),
                None => kept.push(word),
            }
        }
        kept
    }
}
