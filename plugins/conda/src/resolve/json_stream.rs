//! Walks the outer objects of a JSON text that is too large for memory. `serde_json` reads each inner value
//! from a window, which is several times as fast as its own way with a stream.

use std::io::Read;

use serde::de::{DeserializeOwned, IgnoredAny};
use underlay_plugin_api::{Error, Result};

const WINDOW_BYTES: usize = 1 << 20;
/// As the host bounds every other index.
const MOST_BYTES: u64 = 2 << 30;

pub struct JsonStream<R> {
    reader: R,
    window: Vec<u8>,
    /// Where the unread part of the window starts.
    start: usize,
    bytes_before_window: u64,
}

impl<R: Read> JsonStream<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, window: Vec::new(), start: 0, bytes_before_window: 0 }
    }

    /// Reads an object, or `null`. `read_value` gets each key, and must read the value that follows it.
    pub fn entries(&mut self, mut read_value: impl FnMut(&mut Self, &str) -> Result) -> Result {
        if self.peek()? == Some(b'n') {
            return self.value::<()>().map(drop);
        }
        self.expect(b'{')?;
        if self.peek()? != Some(b'}') {
            loop {
                let (key, _) = self.value::<String>()?;
                self.expect(b':')?;
                read_value(self, &key)?;
                if self.peek()? != Some(b',') {
                    break;
                }
                self.start += 1;
            }
        }
        self.expect(b'}')
    }

    /// The next value, and its text.
    pub fn value<T: DeserializeOwned>(&mut self) -> Result<(T, &[u8])> {
        self.peek()?;
        let (value, length) = loop {
            let unread = &self.window[self.start..];
            let mut values = serde_json::Deserializer::from_slice(unread).into_iter::<T>();
            let (outcome, length) = (values.next(), values.byte_offset());
            // A number that reaches the end of the window may go on.
            let may_go_on = match &outcome {
                Some(Ok(_)) => length == unread.len(),
                Some(Err(error)) => error.is_eof() || unread.len() < WINDOW_BYTES,
                None => true,
            };
            if may_go_on && self.read_more()? {
                continue;
            }
            match outcome {
                Some(Ok(value)) => break (value, length),
                Some(Err(error)) => return Err(self.fault("a valid value").because(error)),
                None => return Err(self.fault("a value")),
            }
        };
        self.start += length;
        Ok((value, &self.window[self.start - length..self.start]))
    }

    /// The text of the next value.
    pub fn skip(&mut self) -> Result<&[u8]> {
        self.value::<IgnoredAny>().map(|(_, text)| text)
    }

    pub fn end(&mut self) -> Result {
        self.peek()?.map_or(Ok(()), |_| Err(self.fault("the end")))
    }

    fn expect(&mut self, wanted: u8) -> Result {
        if self.peek()? != Some(wanted) {
            return Err(self.fault(&format!("`{}`", char::from(wanted))));
        }
        self.start += 1;
        Ok(())
    }

    /// Skips space, and returns the byte after it.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            self.start = self.window.len() - self.window[self.start..].trim_ascii_start().len();
            if self.start < self.window.len() || !self.read_more()? {
                return Ok(self.window.get(self.start).copied());
            }
        }
    }

    /// False at the end of the text. The window doubles for a value that does not fit.
    fn read_more(&mut self) -> Result<bool> {
        self.bytes_before_window += self.start as u64;
        self.window.drain(..std::mem::take(&mut self.start));
        if self.bytes_before_window + self.window.len() as u64 > MOST_BYTES {
            return Err(Error::new(format!("it unpacks to more than the limit of {} GiB", MOST_BYTES >> 30)));
        }
        let wanted = self.window.len().max(WINDOW_BYTES);
        self.window.reserve(wanted);
        Ok(self.reader.by_ref().take(wanted as u64).read_to_end(&mut self.window)? > 0)
    }

    fn fault(&self, wanted: &str) -> Error {
        Error::new(format!(
            "it should have {wanted} at byte {}",
            self.bytes_before_window + self.start as u64
        ))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Map, Value, json};

    use super::*;

    fn read(text: &str) -> Result<Value> {
        let (mut stream, mut all) = (JsonStream::new(text.as_bytes()), Map::new());
        stream.entries(|stream, key| stream.value().map(|(value, _)| drop(all.insert(key.into(), value))))?;
        stream.end().map(|()| all.into())
    }

    #[test]
    fn every_kind_of_value_may_lie_across_the_end_of_a_window() {
        let tail = r#" "a\"" : 12.5e1 , "b": {"c": [true, "é"]}, "d": null }"#;
        for shift in 0..tail.len() {
            let padding = "x".repeat(WINDOW_BYTES - shift - r#"{"p":"","#.len());
            let expected = json!({"p": padding, "a\"": 125.0, "b": {"c": [true, "é"]}, "d": null});
            assert!(read(&format!(r#"{{"p":"{padding}",{tail}"#)).unwrap() == expected, "{shift}");
        }
    }

    #[test]
    fn no_repodata_causes_a_panic_or_a_hang_and_serde_agrees_on_each() {
        underlay_plugin_api::testing::fuzz(
            &[r#"{"info": {"a": 1}, "packages": {"x": [1.5, "\n"]}, "v": 2}"#],
            |text| {
                if let Ok(value) = read(text) {
                    let whole: Option<Map<_, _>> = serde_json::from_str(text).unwrap_or_default();
                    assert!(whole.is_none_or(|whole| value == Value::from(whole)), "{text}");
                }
            },
        );
        for broken in ["", "{", r#"{"a":1,}"#, r#"{"a":1"#, r#"{"a" 1}"#, "{} {}", "<html>"] {
            assert!(read(broken).is_err(), "{broken}");
        }
    }
}
