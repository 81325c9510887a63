//! From the parser's lines and columns to the bytes of a text with its own line ends.

use std::ops::Range;

use underlay_plugin_api::Place;

use crate::basics::yaml::{Kind, Node, Position, Style};

pub struct Lines<'a> {
    pub text: &'a str,
    /// Each line without its end.
    ranges: Vec<Range<usize>>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        let (mut ranges, mut start) = (Vec::new(), 0);
        while let Some(end) = text[start..].find(['\r', '\n']).map(|length| start + length) {
            ranges.push(start..end);
            start = end + if text[end..].starts_with("\r\n") { 2 } else { 1 };
        }
        ranges.push(start..text.len());
        Self { text, ranges }
    }

    pub fn count(&self) -> usize {
        self.ranges.len()
    }

    pub fn range(&self, line: usize) -> Range<usize> {
        self.ranges.get(line).cloned().unwrap_or(self.text.len()..self.text.len())
    }

    pub fn line(&self, line: usize) -> &'a str {
        &self.text[self.range(line)]
    }

    /// The line end that the text uses before `line`.
    pub fn line_end(&self, line: usize) -> &'a str {
        let line = line.clamp(1, self.count());
        Some(&self.text[self.range(line - 1).end..self.range(line).start])
            .filter(|end| !end.is_empty())
            .unwrap_or("\n")
    }

    pub fn offset(&self, Position { line, column }: Position) -> usize {
        let range = self.range(line);
        self.line(line).char_indices().nth(column).map_or(range.end, |(offset, _)| range.start + offset)
    }

    /// Where a node starts, after any anchor and tag.
    fn content_start(&self, node: &Node) -> usize {
        let mut rest = &self.text[self.offset(node.span.start)..];
        while rest.starts_with(['&', '!']) {
            rest = rest.trim_start_matches(|character: char| !character.is_whitespace()).trim_start();
        }
        self.text.len() - rest.len()
    }

    /// The bytes of a scalar with its quotes, unless it is a block or is folded over lines.
    pub fn scalar(&self, node: &Node) -> Option<Range<usize>> {
        let Kind::Scalar(text, style) = &*node.kind else { return None };
        let start = self.content_start(node);
        let rest = &self.text[start..];
        let length = match style {
            Style::Plain => rest.starts_with(text.as_str()).then_some(text.len())?,
            Style::SingleQuoted => rest.replace("''", "__").get(1..)?.find('\'')? + 2,
            Style::DoubleQuoted => rest.replace(r"\\", "__").replace("\\\"", "__").get(1..)?.find('"')? + 2,
            Style::Block => return None,
        };
        Some(start..start + length)
    }

    /// Whether a collection is written with brackets or braces.
    pub fn is_flow(&self, node: &Node) -> bool {
        // A list that is not indented starts at its first item, which may have braces.
        let opener = match &*node.kind {
            Kind::List(_) => '[',
            Kind::Map(_) => '{',
            Kind::Scalar(..) | Kind::Null => return false,
        };
        self.text[self.content_start(node)..].starts_with(opener)
    }

    /// Whether a place is inside such a collection.
    pub fn is_in_flow(&self, root: &Node, place: &Place) -> bool {
        (0..place.steps().len())
            .filter_map(|length| root.follow(&place.steps()[..length]))
            .any(|node| self.is_flow(node))
    }
}
