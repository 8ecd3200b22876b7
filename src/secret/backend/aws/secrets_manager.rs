//! AWS Secrets Manager.

use serde_json::json;

use super::{Api, Service, given};
use crate::{
    error::BackendErrorKind,
    model::StoreSettings,
    secret::{
        Secret,
        backend::{Backend, BackendError, Key, Site, cloud::text_of_base64, settings::config_text},
    },
};

pub struct SecretsManager(Api);

impl SecretsManager {
    pub fn new(site: &Site, settings: StoreSettings) -> Self {
        let service = Service {
            title: "Secrets Manager",
            name: "secretsmanager",
            target: "secretsmanager",
            endpoint_variable: "AWS_ENDPOINT_URL_SECRETS_MANAGER",
        };
        Self(Api::new(service, site, settings))
    }
}

impl Backend for SecretsManager {
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        let body = json!({"SecretId": key.path(), "VersionId": key.param("version_id"), "VersionStage": key.param("version_stage")});
        let answer = self.0.call(key, "GetSecretValue", &given(body))?;
        answer["SecretString"].as_str().map_or_else(|| text_of_base64(&answer["SecretBinary"]), |text| Ok(text.into()))
    }

    fn set(&self, key: &Key, secret: &Secret) -> Result<(), BackendError> {
        // The token makes a request that is sent twice count once.
        let (text, token) = (secret.expose(), format!("{:032x}", fastrand::u128(..)));
        let body = json!({"SecretId": key.path(), "SecretString": text, "ClientRequestToken": token});
        match self.0.call(key, "PutSecretValue", &body) {
            Err(cause) if cause.kind() == BackendErrorKind::NotFound => {
                let kms_key = config_text(&self.0.settings, "kms_key_id");
                let body =
                    json!({"Name": key.path(), "SecretString": text, "ClientRequestToken": token, "KmsKeyId": kms_key});
                self.0.call(key, "CreateSecret", &given(body)).map(drop)
            }
            outcome => outcome.map(drop),
        }
    }

    /// AWS keeps the secret for thirty days, in which it can be restored.
    fn delete(&self, key: &Key) -> Result<(), BackendError> {
        self.0.call(key, "DeleteSecret", &json!({"SecretId": key.path()})).map(drop)
    }
}
