//! The bytes that a token takes in the cache of a model, from its Hugging Face configuration.

use std::io::Read;
use std::path::Path;

use missmark_message::{Reason, advise};
use missmark_trace::Problem;
use serde_json::Value;

use crate::Error;

/// The starts of the names of fields that only a model with other layers than full attention has.
const OTHER_LAYERS: [&str; 8] = [
    "attention_chunk_size",
    "attn_type_list",
    "full_attention_interval",
    "hybrid_override_pattern",
    "layers_block_type",
    "linear_",
    "mamba_",
    "ssm_",
];

/// The bytes, and how they were found.
pub fn token_bytes(path: &Path, element_bytes: f64) -> Result<(u64, String), Error> {
    let read = || {
        let mut text = Vec::new();
        let file =
            std::fs::File::open(path).and_then(|it| it.take(64 << 20).read_to_end(&mut text));
        file.map_err(|error| Problem::io("read it", &error))?;
        let json = serde_json::from_slice(text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&text));
        let json: Value = json.map_err(|error| Problem::new(format!("bad JSON: {error}")))?;
        of_configuration(
            json.get("text_config").filter(|it| it.is_object()).unwrap_or(&json),
            &json,
            element_bytes,
        )
        .map_err(|cause| Problem::new(cause).because(Reason::InvalidValue))
    };
    Ok(read().map_err(|problem| problem.of(&path.to_string_lossy()))?)
}

fn of_configuration(
    text: &Value,
    whole: &Value,
    element_bytes: f64,
) -> Result<(u64, String), String> {
    let field = |name: &str| {
        [text, whole].into_iter().find_map(|it| it.get(name).filter(|it| !it.is_null()))
    };
    let count = |name: &str| match field(name).map(|value| (value.as_u64(), value)) {
        Some((Some(count @ 1..=0xffff_ffff), _)) => Ok(count as f64),
        Some((_, value)) => {
            Err(format!("its {name} is {value:.40}; expected a whole number above 0"))
        }
        None => Err(advise!("it lacks {name}; add that, or give {TOKEN_BYTES}")),
    };
    let has_window = field("sliding_window").is_some()
        && field("use_sliding_window") != Some(&Value::Bool(false));
    let unusual = match field("layer_types").and_then(Value::as_array) {
        Some(types) => types.iter().any(|it| it != "full_attention").then_some("layer_types"),
        None => has_window.then_some("sliding_window"),
    };
    let mut names =
        text.as_object().into_iter().flatten().filter(|it| !it.1.is_null()).map(|it| &it.0[..]);
    if let Some(name) =
        unusual.or_else(|| names.find(|name| OTHER_LAYERS.iter().any(|it| name.starts_with(it))))
    {
        return Err(advise!(
            "by its {name}, not every layer keeps every token; give {TOKEN_BYTES}"
        ));
    }
    let layers = count("num_hidden_layers")?;
    let (elements, how) = if field("kv_lora_rank").is_some() {
        let (rank, rope) = (count("kv_lora_rank")?, count("qk_rope_head_dim")?);
        (layers * (rank + rope), format!("{layers} layers × ({rank} latent + {rope} rotary)"))
    } else {
        let heads = count(
            field("num_key_value_heads").map_or("num_attention_heads", |_| "num_key_value_heads"),
        )?;
        let width = match field("head_dim") {
            Some(_) => count("head_dim")?,
            None => (count("hidden_size")? / count("num_attention_heads")?).floor().max(1.0),
        };
        (2.0 * layers * heads * width, format!("2 × {layers} layers × {heads} heads × {width}"))
    };
    Ok(((elements * element_bytes).ceil() as u64, format!("from {how} × {element_bytes} B")))
}
