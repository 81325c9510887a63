//! Where an item goes into the text of a list, and which bytes go with one that leaves.

use std::ops::{Range, RangeInclusive};

use serde_json::Value;

use super::lines::Lines;
use super::render::Layout;
use crate::basics::yaml::Node;

pub struct List<'a> {
    pub lines: &'a Lines<'a>,
    pub key: &'a Node,
    /// A list, or nothing.
    pub node: &'a Node,
    pub is_in_flow: bool,
}

impl List<'_> {
    /// An empty range, and the text to put there.
    pub fn append(&self, item: &Value) -> Option<(Range<usize>, String)> {
        let (lines, last) = (self.lines, self.node.items().last());
        let layout = Layout::like(lines, last);
        if lines.is_flow(self.node) {
            let (at, separator) = match last {
                Some(last) => (self.flow_item(last)?.end, self.flow_separator(last)),
                None => (lines.offset(self.node.span.start) + 1, String::new()),
            };
            return Some((at..at, separator + &layout.flow(item)));
        }
        if self.is_in_flow {
            return None;
        }
        let (line, dash, content) = match self.block_items().last() {
            Some(extent) => {
                let text = lines.line(*extent.start());
                let dash = indentation(text);
                let gap = indentation(&text[dash + 1..]);
                (*extent.end(), dash, dash + 1 + if text.len() == dash + 1 + gap { 1 } else { gap })
            }
            None => (self.key.span.start.line, self.key.span.start.column, self.key.span.start.column + 2),
        };
        let line_end = lines.line_end(line);
        let body = if last.is_some_and(|last| lines.is_flow(last)) {
            vec![layout.flow(item)]
        } else {
            layout.block(item)
        };
        let margin = |index| {
            format!("{:dash$}{:<width$}", "", if index == 0 { "-" } else { "" }, width = content - dash)
        };
        let text = body.iter().enumerate().map(|(index, line)| format!("{line_end}{}{line}", margin(index)));
        let at = lines.range(line).end;
        Some((at..at, text.collect()))
    }

    pub fn remove(&self, index: usize) -> Option<Vec<Range<usize>>> {
        let (lines, items) = (self.lines, self.node.items());
        if !lines.is_flow(self.node) {
            let extent = self.block_items().into_iter().nth(index)?;
            let bytes = lines.range(extent.start().checked_sub(1)?).end..lines.range(*extent.end()).end;
            return Some(vec![bytes]);
        }
        let own = self.flow_item(items.get(index)?)?;
        let gap = match (index.checked_sub(1), items.get(index + 1)) {
            (Some(previous), _) => self.flow_item(&items[previous])?.end..own.start,
            (None, Some(next)) => own.end..self.flow_item(next)?.start,
            (None, None) => own.end..lines.offset(self.node.span.end).saturating_sub(1),
        };
        let between = lines.text.get(gap.clone())?;
        if !between.contains('#') {
            return Some(vec![own, gap]);
        }
        // A comment stays, and only the comma goes.
        let comma = between
            .trim_start()
            .starts_with(',')
            .then(|| gap.start + between.len() - between.trim_start().len());
        Some([own].into_iter().chain(comma.map(|at| at..at + 1)).collect())
    }

    fn flow_item(&self, item: &Node) -> Option<Range<usize>> {
        if item.text().is_some() {
            return self.lines.scalar(item).filter(|_| item.span.start > self.node.span.start);
        }
        let range = self.lines.offset(item.span.start)..self.lines.offset(item.span.end);
        // The parser's end of a mapping may be past a comma that follows it.
        let length = self.lines.text.get(range.clone())?.rfind('}')? + 1;
        (self.lines.is_flow(item) && item.span.start > self.node.span.start)
            .then_some(range.start..range.start + length)
    }

    /// Items that each start a line get a new line too.
    fn flow_separator(&self, last: &Node) -> String {
        let start = last.span.start;
        if indentation(self.lines.line(start.line)) == start.column {
            format!(",{}{:width$}", self.lines.line_end(start.line), "", width = start.column)
        } else {
            ", ".into()
        }
    }

    /// The lines of each item of a block list. Comments between items belong to none.
    fn block_items(&self) -> Vec<RangeInclusive<usize>> {
        let (mut items, mut dash): (Vec<RangeInclusive<usize>>, _) = (Vec::new(), None);
        for number in (self.key.span.start.line + 1..self.lines.count()).filter(|_| !self.node.is_null()) {
            let line = self.lines.line(number);
            let (depth, content) = (indentation(line), line.trim());
            let starts_item = content == "-" || content.starts_with("- ");
            match (dash, items.last_mut()) {
                _ if content.is_empty() => {}
                (Some(dash), Some(last)) if depth > dash => *last = *last.start()..=number,
                _ if content.starts_with('#') => {}
                _ if starts_item && *dash.get_or_insert(depth) == depth => items.push(number..=number),
                _ => break,
            }
        }
        items
    }
}

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start_matches(' ').len()
}
