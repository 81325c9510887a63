//! Prints the manifest of the plugin at a path, as JSON. It opens the library with the host's own loader.

#[path = "../../src/loading/plugins/table.rs"]
mod table;

use std::io::Write;

use underlay_plugin_api::protocol::{PluginCall, ServiceCall, Services};
use underlay_plugin_api::{Error, Result, Value};

struct NoServices;

impl Services for NoServices {
    fn serve(&self, _call: ServiceCall) -> Result<Value> {
        Err(Error::new("A plugin describes itself without its host's help"))
    }
}

fn main() -> Result {
    let path = std::env::args_os().nth(1).ok_or_else(|| Error::bad_input("Give the path of a plugin"))?;
    let manifest: Value =
        table::open(path.as_ref()).map_err(Error::new)?.ask(&NoServices, &PluginCall::Describe)?;
    Ok(write!(std::io::stdout(), "{manifest}")?)
}
