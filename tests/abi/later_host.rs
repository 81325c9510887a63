//! A host of a later minor version: the real loader, over tables that have grown.

#[path = "table.rs"]
mod table;

use abi_stable::sabi_trait::TD_Opaque;
use abi_stable::sabi_types::RRef;
use abi_stable::std_types::{RStr, RString};
use underlay_plugin_api::abi::{HostHandle, HostServices};

struct Printer;

impl HostServices for Printer {
    fn serve(&self, request: RStr<'_>) -> RString {
        println!("asked {request}");
        if request.contains("temp_directory") {
            r#"{"Ok": "/tmp"}"#.into()
        } else if request.contains("target") {
            r#"{"Ok": {"a_later_field": 1}}"#.into()
        } else {
            r#"{"Ok": null}"#.into()
        }
    }
}

fn main() -> Result<(), String> {
    let [_, library, request] = &std::env::args().collect::<Vec<_>>()[..] else { return Err("give a library and a call".into()) };
    let table = table::open(library.as_ref())?;
    let answer = table.call()(HostHandle::from_ptr(RRef::new(&Printer), TD_Opaque), request.as_str().into());
    println!("answered {answer}, appended {:?}", table.appended());
    Ok(())
}
