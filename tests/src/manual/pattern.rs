//! Whether an output is the one that a page shows.

const WILDCARD: &str = "...";

/// The width of a gap does not count, since a table's columns follow what varies in them.
pub fn matches(expected: &str, actual: &str) -> bool {
    lines_match(&lines_of(expected), &lines_of(actual))
}

fn lines_of(text: &str) -> Vec<String> {
    text.trim().lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" ")).collect()
}

fn lines_match(expected: &[String], actual: &[String]) -> bool {
    match expected.split_first() {
        None => actual.is_empty(),
        Some((first, rest)) if first == WILDCARD => {
            (0..=actual.len()).any(|skipped| lines_match(rest, &actual[skipped..]))
        }
        Some((first, rest)) => {
            actual.first().is_some_and(|line| line_matches(first, line)) && lines_match(rest, &actual[1..])
        }
    }
}

fn line_matches(expected: &str, actual: &str) -> bool {
    let Some((start, rest)) = expected.split_once(WILDCARD) else { return expected == actual };
    let Some(after) = actual.strip_prefix(start) else { return false };
    (0..=after.len()).filter_map(|skipped| after.get(skipped..)).any(|end| line_matches(rest, end))
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn only_what_a_wildcard_covers_may_differ() {
        assert!(matches("a ... c\n...\nd  e\n", "a é b c\nx\ny\nd e"));
        assert!(matches("...\na", "a"));
        for other in ["a b", "a b c d", "x\na b c", "a b c\nx", "a b\nc", ""] {
            assert!(!matches("a ... c", other), "{other}");
        }
        assert!(!matches("", "a"));
        assert!(!matches("...\na\n...\nb", "b\na"));
    }
}
