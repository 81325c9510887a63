//! Reads paragraphs of `Name: value` fields.

/// One paragraph of `Name: value` fields, as Debian, R and Python write their metadata.
///
/// ```
/// use underlay_plugin_api::resolve::Stanza;
///
/// let all: Vec<_> = Stanza::all("Package: a\nDepends:\n b,\n c\n\nPackage: b\n").collect();
/// assert_eq!((all[0].get("depends"), all[1].get("Package")), (Some("b,\n c"), Some("b")));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Stanza<'a>(pub &'a str);

impl<'a> Stanza<'a> {
    /// The paragraphs of a text, which blank lines separate.
    pub fn all(mut text: &'a str) -> impl Iterator<Item = Self> {
        let length = |text: &str, is_blank: bool| -> usize {
            text.split_inclusive('\n')
                .take_while(|line| line.trim_ascii().is_empty() == is_blank)
                .map(str::len)
                .sum()
        };
        std::iter::from_fn(move || {
            text = &text[length(text, true)..];
            let stanza;
            (stanza, text) = text.split_at(length(text, false));
            (!stanza.is_empty()).then_some(Self(stanza))
        })
    }

    /// Each field's name and value. A value goes on over the indented lines that follow it.
    pub fn fields(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let mut rest = self.0;
        let next = move || {
            let mut lines = rest.split_inclusive('\n');
            let length = lines.next()?.len()
                + lines.take_while(|line| line.starts_with([' ', '\t'])).map(str::len).sum::<usize>();
            let field;
            (field, rest) = rest.split_at(length);
            Some(field)
        };
        let fields = std::iter::from_fn(next).filter(|field| !field.starts_with('#'));
        fields
            .filter_map(|field| field.split_once(':'))
            .map(|(name, value)| (name.trim_ascii(), value.trim_ascii()))
    }

    /// The values of the fields of one name, in any case.
    pub fn every(self, name: &str) -> impl Iterator<Item = &'a str> {
        self.fields().filter(move |(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// The first of those.
    pub fn get(self, name: &str) -> Option<&'a str> {
        self.every(name).next()
    }
}
