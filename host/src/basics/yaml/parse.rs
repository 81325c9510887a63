//! Reads YAML into a tree with positions, within the limits on depth and size.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use saphyr_parser::{Event, Marker, Parser, ScalarStyle, ScanError, StrInput};

use super::{Kind, Node, Position, Span, Style};
use crate::Error;
use crate::basics::limits;

#[derive(Debug)]
pub struct SyntaxError {
    pub span: Span,
    pub error: Error,
}

type Parsed<T> = Result<T, Box<SyntaxError>>;

/// Reads one document. A mistake that leaves the rest readable is added to `mistakes`.
pub fn parse(text: &str, mistakes: &mut Vec<SyntaxError>) -> Parsed<Node> {
    let events = Parser::new_from_str(text);
    Reader { text, events, anchors: HashMap::new(), weight: Weight::default(), mistakes }.document()
}

/// How much a value takes once its aliases are written out.
#[derive(Clone, Copy, Default)]
struct Weight {
    values: usize,
    bytes: usize,
}

struct Anchored {
    node: Node,
    weight: Weight,
    height: usize,
}

struct Reader<'a> {
    text: &'a str,
    events: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Anchored>,
    weight: Weight,
    mistakes: &'a mut Vec<SyntaxError>,
}

impl<'a> Reader<'a> {
    fn document(mut self) -> Parsed<Node> {
        let mut document: Option<Node> = None;
        loop {
            match self.next()? {
                (Event::StreamEnd, _) => break,
                (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
                (event, span) => match self.value(event, span, 0)?.0 {
                    empty if empty.is_null() => {}
                    _ if document.is_some() => {
                        let hint = "Put everything in one document, and remove the `---` between them.";
                        return Err(failure(span, "A second YAML document starts here", hint));
                    }
                    node => document = Some(node),
                },
            }
        }
        Ok(document.unwrap_or_else(|| Node { kind: Arc::new(Kind::Null), span: Span::default() }))
    }

    fn next(&mut self) -> Parsed<(Event<'a>, Span)> {
        match self.events.next_event() {
            Some(Ok((event, span))) => {
                Ok((event, Span { start: position(span.start), end: position(span.end) }))
            }
            Some(Err(error)) => Err(self.explain(&error)),
            None => Ok((Event::StreamEnd, Span::default())),
        }
    }

    /// Reads the value that `event` starts, and returns it with how deep it nests.
    fn value(&mut self, event: Event<'a>, mut span: Span, depth: usize) -> Parsed<(Node, usize)> {
        let before = self.weight;
        self.grow(Weight { values: 1, bytes: 0 }, depth, span)?;
        let (kind, anchor, height) = match event {
            Event::Alias(id) => return self.alias(id, span, depth),
            Event::Scalar(text, style, anchor, tag) => {
                self.grow(Weight { values: 0, bytes: text.len() }, depth, span)?;
                let is_null =
                    style == ScalarStyle::Plain && matches!(&*text, "" | "~" | "null" | "Null" | "NULL");
                let is_tagged_text = tag.is_some_and(|tag| tag.suffix == "str");
                let kind = if is_null && !is_tagged_text {
                    Kind::Null
                } else {
                    Kind::Scalar(text.into(), convert(style))
                };
                (kind, anchor, 0)
            }
            Event::SequenceStart(anchor, _) => {
                let (items, height) = self.children(&mut span, depth)?;
                (Kind::List(items), anchor, height)
            }
            Event::MappingStart(anchor, _) => {
                let (children, height) = self.children(&mut span, depth)?;
                (Kind::Map(self.pair_up(children)), anchor, height)
            }
            _ => return Err(failure(span, "The YAML ends in the middle of a value", "Complete the value.")),
        };
        let node = Node { kind: Arc::new(kind), span };
        if anchor != 0 {
            let weight = Weight {
                values: self.weight.values - before.values,
                bytes: self.weight.bytes - before.bytes,
            };
            self.anchors.insert(anchor, Anchored { node: node.clone(), weight, height });
        }
        Ok((node, height))
    }

    fn alias(&mut self, id: usize, span: Span, depth: usize) -> Parsed<(Node, usize)> {
        let Some(Anchored { node, weight, height }) = self.anchors.get(&id) else {
            return Err(failure(
                span,
                "This alias is inside the value that it names",
                "Move it out of that value.",
            ));
        };
        let (node, weight, height) = (node.clone(), *weight, *height);
        self.grow(weight, depth + height, span)?;
        Ok((node, height))
    }

    fn children(&mut self, span: &mut Span, depth: usize) -> Parsed<(Vec<Node>, usize)> {
        let (mut children, mut height) = (Vec::new(), 1);
        loop {
            match self.next()? {
                (Event::SequenceEnd | Event::MappingEnd, end) => {
                    span.end = end.end;
                    return Ok((children, height));
                }
                (event, start) => {
                    let (child, child_height) = self.value(event, start, depth + 1)?;
                    height = height.max(child_height + 1);
                    children.push(child);
                }
            }
        }
    }

    fn pair_up(&mut self, children: Vec<Node>) -> Vec<(Node, Node)> {
        let mut first_lines: HashMap<&str, usize> = HashMap::new();
        let (mut pairs, mut merged) = (Vec::new(), Vec::new());
        for [key, value] in children.as_chunks().0 {
            match &*key.kind {
                Kind::Scalar(text, Style::Plain) if text == "<<" => {
                    merged.extend(self.merge_sources(key, value))
                }
                Kind::Scalar(text, _) => match first_lines.insert(text, key.span.start.line) {
                    None => pairs.push((key.clone(), value.clone())),
                    Some(line) => {
                        let message = format!("The key `{text}` is already set on line {}", line + 1);
                        self.mistakes.push(*failure(
                            key.span,
                            &message,
                            "Keep one of the two, or add a missing `-`.",
                        ));
                    }
                },
                _ => {
                    let message = format!("A key must be text, and this one is {}", key.describe());
                    self.mistakes.push(*failure(
                        key.span,
                        &message,
                        "Put quotes round text that starts with `{` or `[`.",
                    ));
                }
            }
        }
        // The mapping's own keys win, and then the first source that has a key.
        let mut taken: HashSet<&str> = first_lines.into_keys().collect();
        let inherited = merged.into_iter().flat_map(Node::entries).filter(|(text, ..)| taken.insert(text));
        inherited.map(|(_, key, value)| (key.clone(), value.clone())).chain(pairs).collect()
    }

    fn merge_sources<'n>(&mut self, key: &Node, value: &'n Node) -> &'n [Node] {
        let sources =
            if matches!(*value.kind, Kind::List(_)) { value.items() } else { std::slice::from_ref(value) };
        if !sources.iter().all(|source| matches!(*source.kind, Kind::Map(_))) {
            self.mistakes.push(*failure(
                key.span,
                "`<<` merges mappings only",
                "Give it the alias of a mapping.",
            ));
        }
        sources
    }

    fn grow(&mut self, by: Weight, depth: usize, span: Span) -> Parsed<()> {
        self.weight.values += by.values;
        self.weight.bytes += by.bytes;
        let excess = if depth > limits::YAML_DEPTH {
            format!("nests deeper than the limit of {} levels", limits::YAML_DEPTH)
        } else if self.weight.values > limits::YAML_VALUES {
            format!("expands past the limit of {} values", limits::YAML_VALUES)
        } else if self.weight.bytes > limits::YAML_TEXT_BYTES {
            format!("expands past the limit of {} MiB of text", limits::YAML_TEXT_BYTES >> 20)
        } else {
            return Ok(());
        };
        Err(failure(span, &format!("The YAML {excess}"), "Each use of an alias counts in full."))
    }

    /// The parser's own words for a tab are about what it expected, and often a line late.
    fn explain(&self, error: &ScanError) -> Box<SyntaxError> {
        let at = position(*error.marker());
        let nearby = self.text.lines().enumerate().skip(at.line.saturating_sub(1)).take(3);
        let unseen = nearby.filter(|(_, text)| !text.trim().is_empty()).find_map(|(line, text)| {
            let tab = text
                .chars()
                .take_while(|character| matches!(character, ' ' | '\t'))
                .position(|character| character == '\t');
            let no_break = text.chars().position(|character| character == '\u{a0}');
            let (column, message) = tab
                .map(|column| (column, "This line is indented with a tab"))
                .or(no_break.map(|column| (column, "This line has a no-break space")))?;
            let start = Position { line, column };
            Some(failure(Span { start, end: start }, message, "YAML needs ordinary spaces."))
        });
        unseen.unwrap_or_else(|| {
            let hint =
                "Check the indentation, and put quotes round a value that starts with one of `*&!>|%@{[`, \
                 or that has a bracket and is inside `[...]`.";
            failure(Span { start: at, end: at }, &format!("This is not valid YAML: {}", error.info()), hint)
        })
    }
}

fn failure(span: Span, message: &str, hint: &str) -> Box<SyntaxError> {
    Box::new(SyntaxError { span, error: Error::new(message).hint(hint) })
}

fn position(marker: Marker) -> Position {
    Position { line: marker.line().saturating_sub(1), column: marker.col() }
}

fn convert(style: ScalarStyle) -> Style {
    match style {
        ScalarStyle::Plain => Style::Plain,
        ScalarStyle::SingleQuoted => Style::SingleQuoted,
        ScalarStyle::DoubleQuoted => Style::DoubleQuoted,
        ScalarStyle::Literal | ScalarStyle::Folded => Style::Block,
    }
}
