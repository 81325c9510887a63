//! A `repodata.json`, which is split by name once, so that a solve parses only the records that it reaches.

use std::collections::HashMap;
use std::io::{BufRead, Read};

use serde::Deserialize;
use underlay_plugin_api::resolve::{Pack, PackWriter, fingerprint};
use underlay_plugin_api::{Host, Page, Result};

use super::json_stream::JsonStream;
use super::record::{Record, Text};

/// A key of the pack that no package can have.
const INFO: &str = "(info)";
/// Records wait in memory up to this size, so that those of one name are compressed together in any order of the file.
const WAITING_BYTES: usize = 16 << 20;
const QUICKEST_COMPRESSION: i32 = 1;
const ZSTD_MAGIC: &[u8] = &[0x28, 0xb5, 0x2f, 0xfd];

pub struct Repodata {
    /// Each name has compressed runs of `["FILE",RECORD],`.
    pack: Pack,
}

impl Repodata {
    pub fn open(host: &Host, url: &str, page: &Page) -> Result<Self> {
        let name = format!("conda/2/{}", fingerprint(url));
        let pack = Pack::open(host, &name, &page.sha256, |writer| {
            let mut file = host.on_machine().open(&page.path)?;
            if file.fill_buf()?.starts_with(ZSTD_MAGIC) {
                split(zstd::Decoder::with_buffer(file)?, writer)
            } else {
                split(file, writer)
            }
        })?;
        Ok(Self { pack })
    }

    /// A channel may keep its files away from its repodata (CEP 15).
    pub fn base_url(&self) -> Result<Option<String>> {
        let Some(info) = self.pack.get(INFO)?.pop() else { return Ok(None) };
        Ok(serde_json::from_slice::<serde_json::Value>(&info)?["base_url"].as_str().map(Into::into))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.pack.keys().filter(|key| *key != INFO)
    }

    /// Passes each record of a name to `visit`, with the name of its file.
    pub fn for_each_record(&self, name: &str, visit: &mut dyn FnMut(&str, Record)) -> Result {
        for part in self.pack.get(name)? {
            let mut json = b"[".to_vec();
            zstd::Decoder::with_buffer(part.as_slice())?.read_to_end(&mut json)?;
            // This takes the place of the last comma.
            json.pop();
            json.push(b']');
            for (file, record) in serde_json::from_str::<Vec<(Text, Record)>>(str::from_utf8(&json)?)? {
                visit(&file.0, record);
            }
        }
        Ok(())
    }
}

fn split(json: impl Read, writer: &mut PackWriter) -> Result {
    let compressor = zstd::bulk::Compressor::new(QUICKEST_COMPRESSION)?;
    let mut splitter = Splitter { writer, compressor, waiting: HashMap::new(), waiting_bytes: 0 };
    let mut stream = JsonStream::new(json);
    stream.entries(|stream, key| match key {
        "info" => splitter.writer.add(INFO, stream.skip()?),
        "packages" | "packages.conda" => splitter.add_records(stream, ""),
        // Records that older clients must not see. Their keys lack the ending.
        "v3" => stream.entries(|stream, kind| match kind {
            "conda" | "tar.bz2" => splitter.add_records(stream, &format!(".{kind}")),
            _ => stream.skip().map(drop),
        }),
        _ => stream.skip().map(drop),
    })?;
    stream.end()?;
    splitter.flush()
}

struct Splitter<'a> {
    writer: &'a mut PackWriter,
    compressor: zstd::bulk::Compressor<'static>,
    waiting: HashMap<String, Vec<u8>>,
    waiting_bytes: usize,
}

impl Splitter<'_> {
    fn add_records(&mut self, stream: &mut JsonStream<impl Read>, ending: &str) -> Result {
        #[derive(Deserialize)]
        struct Named {
            #[serde(default)]
            name: String,
        }
        stream.entries(|stream, file| {
            let (Named { name }, record) = stream.value()?;
            let run = self.waiting.entry(name).or_default();
            run.push(b'[');
            serde_json::to_writer(&mut *run, &[file, ending].concat())?;
            run.push(b',');
            run.extend_from_slice(record);
            run.extend_from_slice(b"],");
            self.waiting_bytes += record.len();
            if self.waiting_bytes > WAITING_BYTES { self.flush() } else { Ok(()) }
        })
    }

    fn flush(&mut self) -> Result {
        self.waiting_bytes = 0;
        for (name, run) in self.waiting.drain() {
            self.writer.add(&name, &self.compressor.compress(&run)?)?;
        }
        Ok(())
    }
}
