//! Finds the names that a misspelt one may stand for. Since API 1.7.

const MOST_SUGGESTED: usize = 3;
const LONGEST_NAME: usize = 100;

/// The few of `names` that `typed` is most like, for [`Repository::similar_names`](super::Repository::similar_names).
/// Case and the kind of separator do not count. Since API 1.7.
///
/// `guesses` are other names that the ecosystem might give the package, such as one with a usual prefix.
/// Those that are among `names` come first.
///
/// ```
/// use underlay_plugin_api::resolve::closest_names;
///
/// let names = ["curl", "git", "python3-yaml"];
/// assert_eq!(closest_names("crul", &[], names), ["curl"]);
/// assert_eq!(closest_names("yaml", &["python3-yaml".into()], names), ["python3-yaml"]);
/// ```
pub fn closest_names<'a>(
    typed: &str,
    guesses: &[String],
    names: impl IntoIterator<Item = &'a str>,
) -> Vec<String> {
    let wanted = normal(typed);
    let most_slips = match wanted.len() {
        ..3 => 0,
        3..8 => 1,
        8..=LONGEST_NAME => 2,
        _ => return Vec::new(),
    };
    let mut found = Vec::new();
    for name in names.into_iter().filter(|name| *name != typed) {
        if guesses.iter().any(|guess| guess == name) {
            found.push(((0, false), name));
        } else if name.len().abs_diff(wanted.len()) <= most_slips {
            let other = normal(name);
            let slips = slips_between(&wanted, &other);
            if slips <= most_slips {
                // Swapped letters are the commonest slip.
                found.push(((slips, sorted(&wanted) != sorted(&other)), name));
            }
        }
    }
    let shared_start = |name: &str| wanted.iter().zip(normal(name)).take_while(|(a, b)| *a == b).count();
    found.sort_by_key(|&(remoteness, name)| (remoteness, std::cmp::Reverse(shared_start(name)), name));
    found.dedup();
    let best = found.iter().take_while(|(remoteness, _)| *remoteness == found[0].0);
    best.take(MOST_SUGGESTED).map(|(_, name)| (*name).into()).collect()
}

fn normal(name: &str) -> Vec<u8> {
    name.bytes()
        .map(|byte| if matches!(byte, b'_' | b'.') { b'-' } else { byte.to_ascii_lowercase() })
        .collect()
}

fn sorted(letters: &[u8]) -> Vec<u8> {
    let mut letters = letters.to_vec();
    letters.sort_unstable();
    letters
}

/// How many letters have to be added, dropped, replaced or swapped with a neighbour.
fn slips_between(a: &[u8], b: &[u8]) -> usize {
    // Each row has the distances from one start of `a` to every start of `b`.
    let mut row = Vec::from_iter(0..=b.len());
    let (mut last, mut before_last) = (row.clone(), row.clone());
    for i in 0..a.len() {
        (before_last, last, row) = (last, row, before_last);
        row[0] = i + 1;
        for j in 0..b.len() {
            row[j + 1] = (last[j] + usize::from(a[i] != b[j])).min(last[j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                row[j + 1] = row[j + 1].min(before_last[j - 1] + 1);
            }
        }
    }
    row[b.len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_likeliest_names_are_suggested() {
        let names = ["git", "gt5", "gtk", "R6", "data.table", "requests", "build-essential", "jq", "git"];
        for (typed, expected) in [
            ("gti", &["git"][..]),
            ("gtx", &["gt5", "gtk"]),
            ("r6", &["R6"]),
            ("datatable", &["data.table"]),
            ("data_table", &["data.table"]),
            ("reqeust", &[]),
            ("reqeusts", &["requests"]),
            ("biuld-essentials", &["build-essential"]),
            ("jx", &[]),
            ("requests", &[]),
            ("", &[]),
        ] {
            assert_eq!(closest_names(typed, &[], names), expected, "{typed}");
        }
    }
}
