//! From the JSON of a message to the protocol's types, and back.

use lsp_server::{ErrorCode, Request};
use lsp_types::{FormattingOptions, ReferenceContext, Uri};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Answer, error, uri};

pub fn to_json(value: impl Serialize) -> Value {
    serde_json::to_value(value).expect("the protocol's types are all JSON")
}

/// Answers a request of the type `R` with `handler`.
pub fn call<R: lsp_types::request::Request>(
    request: Request,
    handler: impl FnOnce(R::Params) -> Answer<R::Result>,
) -> Answer<Value> {
    handler(parse(request.params)?).map(to_json)
}

pub fn parse<P: DeserializeOwned>(mut params: Value) -> Answer<P> {
    escape_uris(&mut params);
    fill_in_defaults(&mut params);
    serde_json::from_value(params)
        .map_err(|reason| error(ErrorCode::InvalidParams, format!("invalid params: {reason}")))
}

/// The document that a message is about, even if the rest of the message is malformed.
pub fn document(params: &Value) -> Option<Uri> {
    uri::escape(params["textDocument"]["uri"].as_str()?).parse().ok()
}

/// Some editors leave characters such as `[` in a URI, which [`Uri`] would refuse.
fn escape_uris(value: &mut Value) {
    match value {
        Value::Array(items) => {
            for item in items {
                escape_uris(item);
            }
        }
        Value::Object(members) => {
            for (key, member) in members {
                match (key.as_str(), member) {
                    ("uri" | "rootUri", Value::String(text)) => *text = uri::escape(text),
                    (_, member) => escape_uris(member),
                }
            }
        }
        _ => {}
    }
}

/// Simple clients leave out some members that the protocol requires but the server can do without.
fn fill_in_defaults(params: &mut Value) {
    let Some(params) = params.as_object_mut() else { return };
    params.entry("options").or_insert_with(|| to_json(FormattingOptions::default()));
    if let Some(Value::Object(document)) = params.get_mut("textDocument") {
        document.entry("languageId").or_insert("".into());
        document.entry("version").or_insert(0.into());
    }
}

/// Makes a request for references that has no `context` ask for the uses alone.
pub fn fill_in_reference_context(params: &mut Value) {
    if let Some(params) = params.as_object_mut() {
        let uses_alone = ReferenceContext { include_declaration: false };
        params.entry("context").or_insert_with(|| to_json(uses_alone));
    }
}
