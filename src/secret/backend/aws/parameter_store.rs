//! AWS Systems Manager Parameter Store. A path that ends with a slash is a prefix, read as a map of what is under it.

use serde_json::json;

use super::{Api, Service, given};
use crate::{
    model::{Map, StoreSettings, Value, value},
    secret::{
        Secret,
        backend::{Backend, BackendError, Key, Site, settings::config_text},
    },
};

/// More than an account can have, at ten parameters a page.
const MOST_PAGES: usize = 20_000;
const STANDARD_TIER_BYTES: usize = 4096;

pub struct ParameterStore(Api);

fn name_of(key: &Key) -> String {
    let path = key.path().trim_matches('/');
    if path.starts_with("arn:") { path.to_owned() } else { format!("/{path}") }
}

fn malformed() -> BackendError {
    BackendError::invalid("the answer is not one of Parameter Store").with_help("check the endpoint")
}

impl ParameterStore {
    pub fn new(site: &Site, settings: StoreSettings) -> Self {
        let service = Service {
            title: "Parameter Store",
            name: "ssm",
            target: "AmazonSSM",
            endpoint_variable: "AWS_ENDPOINT_URL_SSM",
        };
        Self(Api::new(service, site, settings))
    }

    fn under(&self, key: &Key) -> Result<Secret, BackendError> {
        let (prefix, recursive) = (name_of(key), key.param("recursive") == Some("true"));
        let (mut tree, mut next) = (Value::from(Map::new()), Value::Null);
        for _ in 0..MOST_PAGES {
            let body = json!({"Path": prefix, "Recursive": recursive, "WithDecryption": true, "NextToken": next});
            let page = self.0.call(key, "GetParametersByPath", &given(body))?;
            for parameter in page["Parameters"].as_array().ok_or_else(malformed)? {
                let name = parameter["Name"].as_str().ok_or_else(malformed)?;
                let steps = name.strip_prefix(&prefix).unwrap_or(name).trim_start_matches('/').rsplitn(16, '/');
                value::merge(&mut tree, steps.fold(parameter["Value"].clone(), |inner, step| json!({step: inner})));
            }
            next = page["NextToken"].clone();
            if value::is_blank(&next) {
                return Ok(tree.to_string().into());
            }
        }
        Err(malformed())
    }
}

impl Backend for ParameterStore {
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        if key.path().ends_with('/') {
            return self.under(key);
        }
        let name = name_of(key) + &key.param("version").map(|version| format!(":{version}")).unwrap_or_default();
        let answer = self.0.call(key, "GetParameter", &json!({"Name": name, "WithDecryption": true}))?;
        answer["Parameter"]["Value"].as_str().map(Secret::from).ok_or_else(malformed)
    }

    fn set(&self, key: &Key, secret: &Secret) -> Result<(), BackendError> {
        let body = json!({
            "Name": name_of(key),
            "Value": secret.expose(),
            "Type": "SecureString",
            "Overwrite": true,
            "KeyId": config_text(&self.0.settings, "kms_key_id"),
            "Tier": (secret.expose().len() > STANDARD_TIER_BYTES).then_some("Advanced"),
        });
        self.0.call(key, "PutParameter", &given(body)).map(drop)
    }

    fn delete(&self, key: &Key) -> Result<(), BackendError> {
        self.0.call(key, "DeleteParameter", &json!({"Name": name_of(key)})).map(drop)
    }
}
