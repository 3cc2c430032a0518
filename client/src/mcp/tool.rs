//! What a tool is. Its type is its parameters, and its doc comment is its description.

use rmcp::model::ToolAnnotations;
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::de::DeserializeOwned;
use serde_json::Value;
use spren_protocol::{Error, ErrorKind, Result};

use super::arguments;
use super::session::Session;

pub trait Tool: DeserializeOwned + JsonSchema {
    fn run(self, session: &Session) -> Result<String>;
}

pub struct Listed {
    pub description: rmcp::model::Tool,
    run: fn(&Session, Value) -> Result<String>,
}

impl Listed {
    pub fn call(&self, session: &Session, given: serde_json::Map<String, Value>) -> Result<String> {
        (self.run)(session, arguments::normalise(&self.description.input_schema, given)?.into())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Effect {
    Reads,
    Adds,
    Replaces,
}

pub fn listed<T: Tool>(name: &'static str, effect: Effect) -> Listed {
    let mut settings = SchemaSettings::draft2020_12();
    settings.inline_subschemas = true;
    settings.meta_schema = None;
    let mut schema =
        settings.into_generator().into_root_schema_for::<T>().as_object().cloned().unwrap_or_default();
    let about = schema
        .shift_remove("description")
        .and_then(|about| Some(about.as_str()?.replace('\n', " ")))
        .unwrap_or_default();
    schema.shift_remove("title");
    // A parameter that may be left out need not also be nullable, which only costs the model tokens.
    for property in schema
        .get_mut("properties")
        .and_then(Value::as_object_mut)
        .into_iter()
        .flat_map(|all| all.values_mut())
        .filter_map(Value::as_object_mut)
    {
        property.retain(|key, _| !["format", "minimum"].contains(&key.as_str()));
        if let Some(Value::Array(choices)) = property.get_mut("enum") {
            choices.retain(|choice| !choice.is_null());
        }
        if let Some(kind) = property.get("type").and_then(|kinds| kinds.get(0)).cloned() {
            property["type"] = kind;
        }
    }
    // Only what differs from the protocol's defaults, or is worth saying: the list is read at every start.
    let hints = match effect {
        Effect::Reads => ToolAnnotations::new().read_only(true),
        Effect::Adds | Effect::Replaces => {
            ToolAnnotations::new().read_only(false).destructive(effect == Effect::Replaces)
        }
    }
    .open_world(false);
    let run = |session: &Session, arguments: Value| {
        let parsed = serde_json::from_value::<T>(arguments);
        parsed
            .map_err(|cause| {
                Error::new(ErrorKind::Usage, format!("wrong arguments: {cause}"), "see the tool's schema")
            })?
            .run(session)
    };
    Listed { description: rmcp::model::Tool::new(name, about, schema).with_annotations(hints), run }
}
