//! Writes what several platforms have as one document, in which all that they share stands once.
//!
//! A key whose value differs moves under the name of each platform, such as `linux/arm64`. An item that not
//! every platform's list has gets `only_on`.

use serde_json::{Map, Value};

const ONLY_ON: &str = "only_on";
const PLATFORM_START: &str = "linux/";

type Object = Map<String, Value>;

/// Something of one platform.
struct Own<'a, T: ?Sized> {
    platform: &'a str,
    value: &'a T,
}

/// One document for these, each of which comes with its platform's name.
pub fn fold(documents: &[(String, Object)]) -> Object {
    fold_objects(&Vec::from_iter(documents.iter().map(|(platform, value)| Own { platform, value })))
}

/// What `folded` says about one platform.
pub fn unfold(folded: &Object, platform: &str) -> Object {
    let mut object = Object::new();
    for (key, value) in folded {
        if !is_reserved(key) {
            object.insert(key.clone(), unfold_value(value, platform));
        } else if key == platform {
            object.extend(value.as_object().cloned().unwrap_or_default());
        }
    }
    object
}

fn unfold_value(value: &Value, platform: &str) -> Value {
    let is_on_platform = |item: &&Value| {
        item[ONLY_ON].as_array().is_none_or(|names| names.iter().any(|name| name == platform))
    };
    match value {
        Value::Object(object) => unfold(object, platform).into(),
        Value::Array(items) => {
            items.iter().filter(is_on_platform).map(|item| unfold_value(item, platform)).collect()
        }
        other => other.clone(),
    }
}

fn fold_objects(objects: &[Own<Object>]) -> Object {
    let (mut folded, mut by_platform) = (Object::new(), Object::new());
    for key in merged_order(objects.iter().map(|own| own.value.keys().collect())) {
        let values = Vec::from_iter(
            objects.iter().filter_map(|own| Some(Own { platform: own.platform, value: own.value.get(key)? })),
        );
        let is_foldable = values.len() == objects.len() && !is_reserved(key);
        if let Some(value) = is_foldable.then(|| fold_values(&values)).flatten() {
            folded.insert(key.clone(), value);
            continue;
        }
        for own in values {
            by_platform.entry(own.platform).or_insert(Value::Null)[key] = own.value.clone();
        }
    }
    by_platform.sort_keys();
    folded.extend(by_platform);
    folded
}

/// `None` if each has to stand under its platform.
fn fold_values(values: &[Own<Value>]) -> Option<Value> {
    if let Some(objects) = all_as(values, Value::as_object) {
        return Some(fold_objects(&objects).into());
    }
    let first = values.first()?.value;
    if values.iter().all(|own| own.value == first) && !has_reserved_key(first) {
        return Some(first.clone());
    }
    fold_lists(&all_as(values, Value::as_array)?)
}

/// Items are matched by what names them. `None` if some have no name of their own, or the orders disagree.
fn fold_lists(lists: &[Own<Vec<Value>>]) -> Option<Value> {
    let names = lists.iter().map(|list| list.value.iter().map(name_of).collect::<Option<Vec<_>>>());
    let names = names.collect::<Option<Vec<_>>>()?;
    let order = merged_order(names.iter().cloned());
    let mut next_items =
        Vec::from_iter(lists.iter().zip(&names).map(|(list, names)| names.iter().zip(list.value).peekable()));

    let mut folded = Vec::new();
    for name in &order {
        let mut items = Vec::new();
        for (list, next) in lists.iter().zip(&mut next_items) {
            if let Some((_, item)) = next.next_if(|(own, _)| *own == name) {
                items.push(Own { platform: list.platform, value: item.as_object()? });
            }
        }
        let mut item = fold_objects(&items);
        if items.len() < lists.len() {
            item.shift_insert(
                item.len().min(1),
                ONLY_ON.into(),
                items.iter().map(|own| own.platform).collect(),
            );
        }
        folded.push(Value::from(item));
    }
    next_items.iter_mut().all(|rest| rest.peek().is_none()).then(|| folded.into())
}

fn name_of(item: &Value) -> Option<[Option<&str>; 2]> {
    let name = ["name", "ecosystem", "url"].iter().find_map(|key| item[key].as_str())?;
    Some([Some(name), item["cell"].as_str()])
}

/// Each item of the lists once. One that an earlier list lacks comes after its own predecessor.
fn merged_order<T: PartialEq>(lists: impl Iterator<Item = Vec<T>>) -> Vec<T> {
    let mut order = Vec::new();
    for list in lists {
        let mut next_place = 0;
        for item in list {
            if let Some(ahead) = order[next_place..].iter().position(|known| *known == item) {
                next_place += ahead + 1;
            } else if !order.contains(&item) {
                order.insert(next_place, item);
                next_place += 1;
            }
        }
    }
    order
}

fn all_as<'a, T>(
    values: &[Own<'a, Value>],
    cast: impl Fn(&'a Value) -> Option<&'a T>,
) -> Option<Vec<Own<'a, T>>> {
    values.iter().map(|own| Some(Own { platform: own.platform, value: cast(own.value)? })).collect()
}

/// A package could have such a name. It then stands under a platform, where no key has a meaning.
fn is_reserved(key: &str) -> bool {
    key == ONLY_ON || key.starts_with(PLATFORM_START)
}

fn has_reserved_key(value: &Value) -> bool {
    match value {
        Value::Object(object) => {
            object.iter().any(|(key, value)| is_reserved(key) || has_reserved_key(value))
        }
        Value::Array(items) => items.iter().any(has_reserved_key),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    const PLATFORMS: [&str; 2] = ["linux/amd64", "linux/arm64"];

    fn fold_both(documents: [Value; 2]) -> Object {
        let objects = documents.map(|document| document.as_object().unwrap().clone());
        fold(&Vec::from_iter(PLATFORMS.map(String::from).into_iter().zip(objects)))
    }

    #[test]
    fn what_is_shared_stands_once() {
        let folded = fold_both([
            json!({"packages": [{"name": "a", "version": "1", "url": "x"}, {"name": "c"}]}),
            json!({"packages": [{"name": "a", "version": "1", "url": "y"}, {"name": "b"}, {"name": "c"}]}),
        ]);
        let expected = json!({"packages": [
            {"name": "a", "version": "1", "linux/amd64": {"url": "x"}, "linux/arm64": {"url": "y"}},
            {"name": "b", "only_on": ["linux/arm64"]},
            {"name": "c"},
        ]});
        assert_eq!(Value::from(folded).to_string(), expected.to_string());
    }

    fn value() -> impl Strategy<Value = Value> {
        let key = || prop::sample::select(&["a", "cell", "only_on", "linux/amd64", "linux/arm64"][..]);
        "[ab]".prop_map(Value::from).prop_recursive(4, 40, 4, move |inner| {
            let object =
                move || prop::collection::vec((key(), inner.clone()), 0..3).prop_map(Value::from_iter);
            let item = ("[a-d]", object()).prop_map(|(name, mut item)| {
                item["name"] = name.into();
                item
            });
            prop_oneof![object(), prop::collection::vec(item, 0..4).prop_map(Value::from)]
        })
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn each_platform_gets_back_what_it_had(shared in value(), first in value(), second in value()) {
            let documents = [first, second].map(|own| json!({"shared": shared, "own": own}));
            let folded = fold_both(documents.clone());
            for (platform, document) in PLATFORMS.into_iter().zip(documents) {
                prop_assert_eq!(Value::from(unfold(&folded, platform)), document);
            }
        }
    }
}
