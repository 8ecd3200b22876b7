//! What AWS' two stores share: the region, the credentials, and signed calls in its JSON protocol.

mod parameter_store;
mod secrets_manager;

use std::sync::Arc;

pub use parameter_store::ParameterStore;
use reqsign_aws_v4::{
    AssumeRoleCredentialProvider, Credential, DefaultCredentialProvider, ProfileCredentialProvider, RequestSigner,
    SharedConfig, StaticCredentialProvider,
};
use reqsign_core::{ProvideCredentialChain, SignRequest, Signer};
pub use secrets_manager::SecretsManager;
use sha2::{Digest, Sha256};

use super::{
    BackendError, Key, Site,
    address::{AWS_CONNECTION, check_label},
    cloud::{Surroundings, time_left},
    http::{self, Address, Client, Method, Request, StatusCode},
    lease::{Lease, Pool},
    settings::{auth_text, auth_type, config_text, variable},
    site::NamedBy,
};
use crate::model::{AuthType, StoreSettings, Value};

const LOGIN_HELP: &str = "export AWS_PROFILE or the AWS_ACCESS_KEY_ID pair, or run `aws sso login`";

/// The names that one service goes by.
struct Service {
    title: &'static str,
    /// In its host, its signatures and its IAM actions.
    name: &'static str,
    target: &'static str,
    endpoint_variable: &'static str,
}

struct Api {
    service: Service,
    site: Site,
    settings: StoreSettings,
    sessions: Pool<Key, Session>,
}

/// One region, reached as one identity.
struct Session {
    client: Arc<Client>,
    surroundings: Surroundings,
    endpoint: Address,
    region: String,
    profile: Option<String>,
    role: Option<String>,
    credential: Lease<Credential>,
}

/// AWS answers 400 to a caller that is too fast, or that meets another writer.
fn is_passing(status: StatusCode, body: &[u8]) -> bool {
    let code = || serde_json::from_slice::<Value>(body).ok().and_then(|body| Some(meaning(code_of(&body)?)));
    http::is_passing(status, body) || (status == 400 && code() == Some(Some(429)))
}

fn code_of(body: &Value) -> Option<&str> {
    body["__type"].as_str()?.rsplit('#').next()
}

/// The status that other services would give for this error.
fn meaning(code: &str) -> Option<u16> {
    const DENIALS: [&str; 6] =
        ["AccessDenied", "UnrecognizedClient", "Signature", "Token", "DecryptionFailure", "NotAuthorized"];
    match code {
        "ResourceNotFoundException" | "ParameterNotFound" | "ParameterVersionNotFound" => Some(404),
        "ThrottlingException" | "TooManyUpdates" | "RequestLimitExceeded" => Some(429),
        _ => (code != "InvalidNextToken" && DENIALS.iter().any(|word| code.contains(word))).then_some(403),
    }
}

impl Api {
    fn new(service: Service, site: &Site, settings: StoreSettings) -> Self {
        Self { service, site: site.clone(), settings, sessions: Pool::default() }
    }

    fn connect(&self, params: &Key) -> Result<Arc<Session>, BackendError> {
        let setting = |name| params.param(name).map(str::to_owned).or_else(|| config_text(&self.settings, name));
        let client = Arc::new(Client::new(variable(&self.settings, "AWS_CA_BUNDLE").as_ref().map(AsRef::as_ref))?);
        let (mut surroundings, profile) = (Surroundings::new(&client, &self.settings), setting("profile"));
        surroundings.variables.extend(profile.clone().map(|profile| ("AWS_PROFILE".to_owned(), profile)));
        surroundings.variables.extend(setting("region").map(|region| ("AWS_REGION".to_owned(), region)));
        let shared = pollster::block_on(SharedConfig::new().load(&surroundings.context())).map_err(|_| {
            BackendError::invalid("the AWS config or credentials file cannot be read")
                .with_help("run `aws configure list`")
        })?;
        let region = shared.region().map(str::to_owned).ok_or_else(|| {
            BackendError::invalid("the AWS region is not known")
                .with_help("export AWS_REGION, or give the deployment a `backend_config.region`")
        })?;
        check_label("region", &region)?;
        let endpoint = match config_text(&self.settings, "endpoint") {
            Some(endpoint) => {
                let endpoint = Address::parse(&endpoint)?;
                self.site.check_host(&endpoint, NamedBy::Deployment).map(|()| endpoint)?
            }
            None => {
                let given = variable(&self.settings, self.service.endpoint_variable)
                    .or(shared.endpoint_url().map(str::to_owned));
                let domain = if region.starts_with("cn-") { "amazonaws.com.cn" } else { "amazonaws.com" };
                Address::parse(&given.unwrap_or_else(|| format!("https://{}.{region}.{domain}", self.service.name)))?
            }
        };
        let (role, credential) = (setting("role_arn"), Lease::default());
        Ok(Arc::new(Session { client, surroundings, endpoint, region, profile, role, credential }))
    }

    fn chain(&self, session: &Session) -> DefaultCredentialProvider {
        let auth = |name| auth_text(&self.settings, name).unwrap_or_default();
        let (all, none) = (DefaultCredentialProvider::builder(), ProvideCredentialChain::new());
        match auth_type(&self.settings) {
            // As with `aws --profile`, a profile that is named outranks the keys in the environment.
            AuthType::Env if session.profile.is_some() => all.no_env().build(),
            AuthType::Env => all.build(),
            AuthType::ManagedIdentity => all.no_env().no_profile().no_sso().no_process().build(),
            AuthType::File => {
                let file = self.site.setting_file(&auth("path")).to_string_lossy().into_owned();
                let provider = ProfileCredentialProvider::new().with_credentials_file(&file).with_config_file(&file);
                DefaultCredentialProvider::with_chain(none.push(provider))
            }
            AuthType::Direct => {
                let keys = StaticCredentialProvider::new(&auth("access_key_id"), &auth("secret_access_key"));
                let token = auth_text(&self.settings, "session_token");
                DefaultCredentialProvider::with_chain(
                    none.push(token.iter().fold(keys, |keys, token| keys.with_session_token(token))),
                )
            }
        }
    }

    fn credential(&self, session: &Session) -> Result<Credential, BackendError> {
        session.credential.get(|| {
            let (chain, surroundings, region) = (self.chain(session), &session.surroundings, &session.region);
            let credential = match &session.role {
                None => surroundings.log_in("AWS", &chain, LOGIN_HELP)?,
                Some(role) => {
                    let signer = Signer::new(surroundings.context(), chain, RequestSigner::new("sts", region));
                    let provider = AssumeRoleCredentialProvider::new(role.clone(), signer)
                        .with_role_session_name("hvm".to_owned());
                    let provider = provider.with_region(region.clone()).with_regional_sts_endpoint();
                    surroundings.log_in("AWS", &provider, "check that your own credentials may assume `role_arn`")?
                }
            };
            let lasts = time_left(credential.expires_in);
            Ok((credential, lasts))
        })
    }

    /// Calls `action` about the secret at `key`.
    fn call(&self, key: &Key, action: &str, body: &Value) -> Result<Value, BackendError> {
        let mut params = key.connection(AWS_CONNECTION);
        // An ARN says which region it is in.
        if let (None, ["arn", _, _, region, ..]) = (key.param("region"), &key.path().split(':').collect::<Vec<_>>()[..])
        {
            params = params.with_param("region", *region);
        }
        let session = self.sessions.get(params, |params| self.connect(params))?;
        let credential = self.credential(&session)?;
        let digest: String = Sha256::digest(body.to_string()).iter().map(|byte| format!("{byte:02x}")).collect();
        let headers = [
            ("content-type", "application/x-amz-json-1.1"),
            ("x-amz-target", &format!("{}.{action}", self.service.target)),
            ("x-amz-content-sha256", &digest),
        ];
        let (mut parts, bytes) =
            http::request(Method::POST, &format!("{}/", session.endpoint), &headers, Some(body))?.into_parts();
        let (signer, context) =
            (RequestSigner::new(self.service.name, &session.region), session.surroundings.context());
        pollster::block_on(signer.sign_request(&context, &mut parts, Some(&credential), None))
            .map_err(|_| BackendError::denied("the AWS credentials cannot sign a request").with_help(LOGIN_HELP))?;
        let answer = session.client.json(&Request::from_parts(parts, bytes), is_passing)?;
        if answer.status.is_success() {
            return Ok(answer.body);
        }
        let code = code_of(&answer.body);
        let status = code.and_then(meaning).unwrap_or(answer.status.as_u16());
        let store = format!("{} in {}", self.service.title, session.region);
        let needs = format!("check that the credentials are current, and allow {}:{action}", self.service.name);
        Err(answer.failure_as(status, &store, key.path(), code, &needs))
    }
}

/// A request's body, without the members that have no value.
fn given(mut body: Value) -> Value {
    body.as_object_mut().into_iter().for_each(|members| members.retain(|_, member| !member.is_null()));
    body
}
