//! Moves a pin to another version, in the grammar that most ecosystems share.

/// `pin` with its operators, spacing, wildcards and precision, changed to allow `version`.
///
/// ```
/// use underlay_plugin_api::resolve::restyle;
///
/// assert_eq!(restyle("== 1.2.3", "2.0"), "== 2.0");
/// assert_eq!(restyle("1:2.39.*", "1:2.43.0-1"), "1:2.43.*");
/// assert_eq!(restyle(">=1.2,<2", "2.3.1"), ">=2.3.1,<3");
/// ```
pub fn restyle(pin: &str, version: &str) -> String {
    pin.split(',').map(|clause| restyle_clause(clause, version)).collect::<Vec<_>>().join(",")
}

fn restyle_clause(clause: &str, version: &str) -> String {
    let start = clause.find(|character: char| !"=<>!~ (".contains(character)).unwrap_or(clause.len());
    let (operator, rest) = clause.split_at(start);
    let (old, end) = rest.split_at(rest.trim_end_matches([' ', ')']).len());
    let precision = old.split('.').count();
    let new = match operator.trim_matches([' ', '(']) {
        "!=" if old != version => old.into(),
        "!=" => return format!(">={version}"),
        ">" if numbers(old) < numbers(version) => old.into(),
        ">" => return clause.replacen('>', ">=", 1).replace(old, version),
        "<" | "<=" if numbers(old) > numbers(version) => old.into(),
        "<" => next_bound(old, version),
        "~=" => join(numbers(version).into_iter().chain([0, 0, 0]).take(precision)),
        _ if old.contains('*') => with_wildcard(old, version),
        _ => version.into(),
    };
    format!("{operator}{new}{end}")
}

fn numbers(version: &str) -> Vec<u64> {
    let digits = |part: &str| part.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok();
    version.split(['.', '-']).map_while(digits).collect()
}

fn join(numbers: impl Iterator<Item = u64>) -> String {
    numbers.map(|number| number.to_string()).collect::<Vec<_>>().join(".")
}

/// `<2` becomes `<3`, and `<1.5.0` becomes `<1.8.0`.
fn next_bound(old: &str, version: &str) -> String {
    let old = numbers(old);
    let last = old.iter().rposition(|number| *number != 0).unwrap_or(0);
    let new = numbers(version);
    let number = |at: usize| match new.get(at).copied().unwrap_or(0) {
        same if at < last => same,
        bumped if at == last => bumped.saturating_add(1),
        _ => 0,
    };
    join((0..old.len().max(1)).map(number))
}

fn with_wildcard(old: &str, version: &str) -> String {
    if wildmatch::WildMatch::new(old).matches(version) {
        return old.into();
    }
    let stem = old.split('*').next().unwrap_or_default();
    // Debian's revision follows the last `-`, however many parts come before it.
    if let Some((upstream, _)) = version.rsplit_once('-').filter(|_| stem.ends_with('-')) {
        return format!("{upstream}-*");
    }
    let is_separator = |character: char| !character.is_ascii_alphanumeric() && character != ':';
    let parts = stem.trim_end_matches(is_separator).split(is_separator).count();
    match version.match_indices(is_separator).nth(parts - 1) {
        Some((at, separator)) if stem.ends_with(is_separator) => format!("{}{separator}*", &version[..at]),
        Some((at, _)) => format!("{}*", &version[..at]),
        None if stem.ends_with('.') && !version.contains('-') => format!("{version}.*"),
        None => format!("{version}*"),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_pin_keeps_its_style() {
        for (pin, version, expected) in [
            ("", "1.0", "1.0"),
            ("4.3.4-*", "4.10-2+b1", "4.10-*"),
            ("23.0.1*", "24.1.2+dfsg-1", "24.1.2*"),
            ("20*", "20250419", "20*"),
            ("==1.2.*", "2.5.1", "==2.5.*"),
            ("~=1.2", "2.5.1", "~=2.5"),
            ("(>=1, <1.5.0)", "1.7.3", "(>=1.7.3, <1.8.0)"),
            (">1,<10,!=3", "2", ">1,<10,!=3"),
            (">2", "2", ">=2"),
            ("9.*", "1é2", "1é*"),
        ] {
            assert_eq!(super::restyle(pin, version), expected, "{pin}");
        }
    }
}
