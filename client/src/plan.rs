//! The file that `apply` takes: `{"steps": [...]}`, just the list, or the reply of a dry run.

use serde_json::{Value, json};
use spren_protocol::command::{Apply, unknown_key};
use spren_protocol::{Error, Result};

pub struct Plan {
    pub apply: Apply,
    pub is_dry_run: bool,
}

impl Plan {
    pub fn parse(text: &str) -> Result<Self> {
        let fields = match serde_json::from_str(text).map_err(not_a_plan)? {
            Value::Array(steps) => json!({"steps": steps}),
            fields => fields,
        };
        let apply: Apply = serde_json::from_value(fields.clone()).map_err(not_a_plan)?;
        // The reply of a dry run says `dry_run` of itself, and is given here to be carried out.
        if fields.get("operation").is_some() && fields.get("paths").is_some() {
            return Ok(Self { apply, is_dry_run: false });
        }
        let understood = json!({"steps": [], "summary": "", "dry_run": true, "command": "", "v": 1});
        if let Some(key) = fields.as_object().and_then(|given| unknown_key(given, &understood)) {
            return Err(not_a_plan(format!("it has no key `{key}`")));
        }
        let is_dry_run = serde_json::from_value::<Option<bool>>(fields["dry_run"].clone())
            .map_err(|cause| not_a_plan(format!("dry_run: {cause}")))?;
        Ok(Self { apply, is_dry_run: is_dry_run == Some(true) })
    }
}

fn not_a_plan(cause: impl std::fmt::Display) -> Error {
    let example = r#"write it like {"steps": [{"command": "patch", "note": "Kiln", "append": "- Fired"}]}"#;
    Error::invalid(format!("this is not a plan: {cause}"), example)
}
