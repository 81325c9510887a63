//! The one way to write a variant as text.

use underlay_plugin_api::resolve::{Variant, fingerprint};

/// `domain:a,b|other:c`, with both levels in order.
pub fn canonical(variant: &Variant) -> String {
    // A flag such as `-Wl,-z` must not read as two values.
    let escape =
        |text: &String| text.replace('\\', r"\\").replace(',', r"\,").replace('|', r"\|").replace(':', r"\:");
    let domain = |(name, values): (&String, &Vec<String>)| {
        let mut values: Vec<_> = values.iter().map(escape).collect();
        values.sort();
        format!("{}:{}", escape(name), values.join(","))
    };
    variant.iter().map(domain).collect::<Vec<_>>().join("|")
}

pub fn hash(variant: &Variant) -> String {
    fingerprint(canonical(variant))
}
