//! Every message of a released version must still be read, and lose nothing. Each version has a file of its own.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use underlay_plugin_api::export::{Exported, Format};
use underlay_plugin_api::import::Imported;
use underlay_plugin_api::protocol::{Described, Manifest, PluginCall, ServiceCall};
use underlay_plugin_api::resolve::{
    Candidate, Description, Drift, DriftVerdict, Inventory, Opened, PinnedTool, Relations, Request, Review,
    SecurityUpgrade,
};
use underlay_plugin_api::{
    Access, Error, FileInfo, InstalledPackage, Offer, Output, Page, Report, Stage, Target,
};

fn rewritten<T: Serialize + DeserializeOwned>(message: &Value) -> Value {
    let read: Result<T, _> = serde_json::from_value(message.clone());
    read.and_then(serde_json::to_value).unwrap_or_else(|error| panic!("{error} in {message}"))
}

fn is_kept(old: &Value, new: &Value) -> bool {
    match old {
        Value::Object(keys) => keys.iter().all(|(key, value)| is_kept(value, &new[key])),
        Value::Array(items) => items.iter().enumerate().all(|(index, item)| is_kept(item, &new[index])),
        _ => old == new,
    }
}

#[test]
fn released_messages_keep_their_meaning() {
    let versions = [
        include_str!("released_messages.txt"),
        include_str!("released_messages_1_1.txt"),
        include_str!("released_messages_1_2.txt"),
        include_str!("released_messages_1_3.txt"),
        include_str!("released_messages_1_4.txt"),
        include_str!("released_messages_1_5.txt"),
        include_str!("released_messages_1_6.txt"),
        include_str!("released_messages_1_7.txt"),
        include_str!("released_messages_1_8.txt"),
    ];
    for line in versions.into_iter().flat_map(str::lines) {
        let (kind, message) = line.split_once(' ').unwrap();
        let rewrite = match kind {
            "PluginCall" => rewritten::<PluginCall>,
            "ServiceCall" => rewritten::<ServiceCall>,
            "Inventory" => rewritten::<Inventory>,
            "Manifest" => rewritten::<Manifest>,
            "Report" => rewritten::<Report>,
            "Offer" => rewritten::<Offer>,
            "InstalledPackage" => rewritten::<InstalledPackage>,
            "Access" => rewritten::<Access>,
            "Error" => rewritten::<Error>,
            "Described" => rewritten::<Described>,
            "Stage" => rewritten::<Stage>,
            "Target" => rewritten::<Target>,
            "Output" => rewritten::<Output>,
            "FileInfo" => rewritten::<FileInfo>,
            "Page" => rewritten::<Page>,
            "Request" => rewritten::<Request<Value>>,
            "Opened" => rewritten::<Opened>,
            "Candidates" => rewritten::<Vec<Candidate>>,
            "Relations" => rewritten::<Relations>,
            "Description" => rewritten::<Description>,
            "Review" => rewritten::<Review>,
            "Drift" => rewritten::<Drift<Value>>,
            "DriftVerdict" => rewritten::<DriftVerdict>,
            "PinnedTool" => rewritten::<PinnedTool>,
            "SecurityUpgrade" => rewritten::<SecurityUpgrade>,
            "Formats" => rewritten::<Vec<Format>>,
            "Exported" => rewritten::<Exported>,
            "Imported" => rewritten::<Imported>,
            other => panic!("no type is named {other}"),
        };
        let message = serde_json::from_str(message).unwrap();
        assert!(is_kept(&message, &rewrite(&message)), "{line}");
    }
}
