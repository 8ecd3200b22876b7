//! Google Cloud Secret Manager, through its REST API.

use std::{path::PathBuf, sync::Arc, time::Duration};

use base64::{Engine, engine::general_purpose::STANDARD};
use reqsign_google::{
    AuthorizedUserCredentialProvider, ServiceAccountTokenCredentialProvider, StaticCredentialProvider,
    VmMetadataCredentialProvider,
};
use serde_json::json;

use super::{
    Backend, BackendError, Key, Site,
    address::{GcpSecret, check_label},
    cloud::{Surroundings, text_of_base64, time_left},
    http::{self, Address, Answer, Client, Method},
    lease::Lease,
    settings::{auth_text, auth_type, config_text, variable},
    site::NamedBy,
};
use crate::{
    model::{AuthType, StoreSettings, Value},
    secret::Secret,
    store::read_text,
};

const LOGIN_HELP: &str = "run `gcloud auth application-default login`, or export GOOGLE_APPLICATION_CREDENTIALS";

pub struct Gcp {
    site: Site,
    settings: StoreSettings,
    client: Arc<Client>,
    endpoint: Address,
    token: Lease<Secret>,
}

impl Gcp {
    pub fn new(site: &Site, settings: StoreSettings) -> Result<Self, BackendError> {
        let configured = config_text(&settings, "endpoint").as_deref().map(Address::parse).transpose()?;
        configured.iter().try_for_each(|endpoint| site.check_host(endpoint, NamedBy::Deployment))?;
        let ambient = variable(&settings, "CLOUDSDK_API_ENDPOINT_OVERRIDES_SECRETMANAGER");
        let usual = || Address::parse(ambient.as_deref().unwrap_or("https://secretmanager.googleapis.com"));
        let (endpoint, client) = (configured.map_or_else(usual, Ok)?, Arc::new(Client::new(None)?));
        Ok(Self { site: site.clone(), settings, client, endpoint, token: Lease::default() })
    }

    /// The text of the credentials file, found as Google's own libraries find it.
    fn credentials(&self) -> Result<Option<String>, BackendError> {
        let named = |name| variable(&self.settings, name).map(PathBuf::from);
        let usual = || {
            let parent = if cfg!(windows) { named("APPDATA") } else { Some(std::env::home_dir()?.join(".config")) };
            let folder = named("CLOUDSDK_CONFIG").or(parent.map(|parent| parent.join("gcloud")))?;
            Some(folder.join("application_default_credentials.json")).filter(|file| file.exists())
        };
        let file = match auth_type(&self.settings) {
            AuthType::Direct => return Ok(auth_text(&self.settings, "credentials")),
            AuthType::ManagedIdentity => None,
            AuthType::File => auth_text(&self.settings, "path").map(|path| self.site.setting_file(&path)),
            AuthType::Env => named("GOOGLE_APPLICATION_CREDENTIALS").or_else(usual),
        };
        Ok(file.map(|file| read_text(&file)).transpose()?.map(|text| text.as_str().to_owned()))
    }

    fn log_in(&self) -> Result<(Secret, Option<Duration>), BackendError> {
        let ambient = ["GOOGLE_OAUTH_ACCESS_TOKEN", "CLOUDSDK_AUTH_ACCESS_TOKEN"].into_iter();
        let mut ambient = ambient.filter(|_| auth_type(&self.settings) == AuthType::Env);
        if let Some(token) =
            auth_text(&self.settings, "token").or_else(|| ambient.find_map(|name| variable(&self.settings, name)))
        {
            return Ok((token.trim().into(), None));
        }
        let unusable = || BackendError::denied("the Google credentials file is not valid").with_help(LOGIN_HELP);
        let mut surroundings = Surroundings::new(&self.client, &self.settings);
        // reqsign can run a credentials file's program only inside a Tokio runtime.
        surroundings.variables.insert("GOOGLE_EXTERNAL_ACCOUNT_ALLOW_EXECUTABLES".to_owned(), "0".to_owned());
        let credential = match self.credentials()? {
            None => surroundings.log_in("GCP", &VmMetadataCredentialProvider::new(), LOGIN_HELP)?,
            Some(text) => {
                let file: Value = serde_json::from_str(&text).map_err(|_| unusable())?;
                let token_uri = file["token_uri"].as_str().unwrap_or("https://oauth2.googleapis.com/token");
                match file["type"].as_str() {
                    Some("service_account") => {
                        let provider = ServiceAccountTokenCredentialProvider::new(
                            serde_json::from_str(&text).map_err(|_| unusable())?,
                        );
                        surroundings.log_in(
                            "GCP",
                            &provider.with_token_uri(token_uri).map_err(|_| unusable())?,
                            LOGIN_HELP,
                        )?
                    }
                    Some("authorized_user") => {
                        let provider =
                            AuthorizedUserCredentialProvider::new(serde_json::from_str(&text).map_err(|_| unusable())?);
                        surroundings.log_in(
                            "GCP",
                            &provider.with_token_uri(token_uri).map_err(|_| unusable())?,
                            LOGIN_HELP,
                        )?
                    }
                    _ => surroundings.log_in("GCP", &StaticCredentialProvider::new(text), LOGIN_HELP)?,
                }
            }
        };
        credential.token.map(|token| (token.access_token.into(), time_left(token.expires_at))).ok_or_else(unusable)
    }

    fn project(&self, key: &Key) -> Result<String, BackendError> {
        let configured = || ["project", "project_id"].iter().find_map(|name| config_text(&self.settings, name));
        let ambient = || ["GCP_PROJECT", "GOOGLE_CLOUD_PROJECT"].iter().find_map(|name| variable(&self.settings, name));
        let of_key_file = || {
            let file: Value = serde_json::from_str(&self.credentials().ok()??).ok()?;
            file["project_id"].as_str().map(str::to_owned)
        };
        let project = key.param("project").map(str::to_owned).or_else(configured).or_else(ambient).or_else(of_key_file);
        let project = project.ok_or_else(|| {
            BackendError::invalid("the GCP project is not known")
                .with_help("export GOOGLE_CLOUD_PROJECT, or give the deployment a `backend_config.project`")
        })?;
        Ok(check_label("project", &project).map(|()| project)?)
    }

    /// `route` follows `projects/PROJECT/secrets`.
    fn call(&self, key: &Key, method: Method, route: &str, body: Option<&Value>) -> Result<Answer, BackendError> {
        let url = format!("{}/v1/projects/{}/secrets{route}", self.endpoint, self.project(key)?);
        let bearer = format!("Bearer {}", self.token.get(|| self.log_in())?.expose());
        self.client.json(&http::request(method, &url, &[("authorization", &bearer)], body)?, http::is_passing)
    }
}

fn checked(answer: Answer, id: &str, permission: &str) -> Result<Value, BackendError> {
    if answer.status.is_success() {
        return Ok(answer.body);
    }
    let needs = format!("check that the credentials are current, and have secretmanager.{permission}");
    let error = answer.failure("Secret Manager", id, answer.body["error"]["status"].as_str(), &needs);
    let is_disabled = answer.body["error"]["status"] == "FAILED_PRECONDITION";
    Err(if is_disabled { error.with_help("the version may be disabled or destroyed: name another") } else { error })
}

impl Backend for Gcp {
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        let GcpSecret { id, version, .. } = GcpSecret::of(key)?;
        let answer = self.call(key, Method::GET, &format!("/{id}/versions/{version}:access"), None)?;
        text_of_base64(&checked(answer, &id, "versions.access")?["payload"]["data"])
    }

    fn set(&self, key: &Key, secret: &Secret) -> Result<(), BackendError> {
        let (id, body) = (GcpSecret::of(key)?.id, json!({"payload": {"data": STANDARD.encode(secret.expose())}}));
        let add = || self.call(key, Method::POST, &format!("/{id}:addVersion"), Some(&body));
        let mut answer = add()?;
        if answer.status == 404 {
            let new = json!({"replication": {"automatic": {}}});
            let created = self.call(key, Method::POST, &format!("?secretId={id}"), Some(&new))?;
            // 409: someone else has just created it.
            if created.status != 409 {
                checked(created, &id, "secrets.create")?;
            }
            answer = add()?;
        }
        checked(answer, &id, "versions.add").map(drop)
    }

    fn delete(&self, key: &Key) -> Result<(), BackendError> {
        let id = GcpSecret::of(key)?.id;
        checked(self.call(key, Method::DELETE, &format!("/{id}"), None)?, &id, "secrets.delete").map(drop)
    }
}
