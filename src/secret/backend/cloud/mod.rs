//! Runs reqsign's credential chains on hvm's own blocking client, with no async runtime.

mod crypto;

use std::{
    collections::HashMap,
    fmt,
    path::PathBuf,
    process::Command,
    sync::{Arc, Mutex},
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use reqsign_core::{
    CommandExecute, CommandOutput, Context, Env, FileRead, HttpSend, ProvideCredential, time::Timestamp,
};

use super::{
    BackendError,
    http::{self, Client, Request, Response},
    lease::locked,
    program, settings,
};
use crate::model::StoreSettings;

/// Changes the text of each URL, form and argument of a login.
pub type Rewrite = Arc<dyn Fn(&str) -> String + Send + Sync>;

/// The files, variables, programs and servers that a chain may use.
#[derive(Clone)]
pub struct Surroundings {
    client: Arc<Client>,
    settings: StoreSettings,
    /// These stand over the environment's.
    pub variables: HashMap<String, String>,
    pub rewrite: Option<Rewrite>,
    /// A chain passes over a step that fails, so the first failure is kept here to explain an empty result.
    failure: Arc<Mutex<Option<BackendError>>>,
}

impl fmt::Debug for Surroundings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surroundings").finish_non_exhaustive()
    }
}

/// The time from now until a credential expires.
pub fn time_left(expires: Option<Timestamp>) -> Option<Duration> {
    expires.map(|expires| expires.as_system_time().duration_since(SystemTime::now()).unwrap_or_default())
}

impl Surroundings {
    pub fn new(client: &Arc<Client>, settings: &StoreSettings) -> Self {
        let (variables, rewrite, failure) = Default::default();
        Self { client: Arc::clone(client), settings: settings.clone(), variables, rewrite, failure }
    }

    pub fn context(&self) -> Context {
        let context = Context::new().with_crypto(crypto::Ring).with_env(self.clone()).with_file_read(self.clone());
        context.with_http_send(self.clone()).with_command_execute(self.clone())
    }

    /// The chain's credential. Its own errors are not shown, as some quote a file or a program's output.
    pub fn log_in<P: ProvideCredential>(
        &self,
        cloud: &str,
        provider: &P,
        help: &str,
    ) -> Result<P::Credential, BackendError> {
        let outcome = pollster::block_on(provider.provide_credential(&self.context()));
        let error = match (outcome, locked(&self.failure).take()) {
            (Ok(Some(credential)), _) => return Ok(credential),
            (_, Some(failure)) => BackendError::new(failure.kind(), format!("cannot log in to {cloud}: {failure}")),
            (Ok(None), None) => BackendError::denied(format!("there are no credentials for {cloud}")),
            (Err(cause), None) => BackendError::denied(format!("cannot log in to {cloud}: {}", cause.kind())),
        };
        Err(error.with_help(help))
    }

    fn fail(&self, failure: BackendError) -> reqsign_core::Error {
        reqsign_core::Error::unexpected(locked(&self.failure).get_or_insert(failure).to_string())
    }

    fn rewritten(&self, text: &str) -> String {
        self.rewrite.as_ref().map_or_else(|| text.to_owned(), |rewrite| rewrite(text))
    }
}

impl Env for Surroundings {
    fn var(&self, name: &str) -> Option<String> {
        self.variables.get(name).cloned().or_else(|| settings::variable(&self.settings, name))
    }

    fn vars(&self) -> HashMap<String, String> {
        let prefix = settings::auth_text(&self.settings, "env_prefix").unwrap_or_default();
        let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
        let names = names.flat_map(|name| [name.strip_prefix(&prefix).map(str::to_owned), Some(name)]).flatten();
        names.chain(self.variables.keys().cloned()).filter_map(|name| Some((name.clone(), self.var(&name)?))).collect()
    }

    fn home_dir(&self) -> Option<PathBuf> {
        std::env::home_dir()
    }
}

impl FileRead for Surroundings {
    async fn file_read(&self, path: &str) -> reqsign_core::Result<Vec<u8>> {
        Ok(std::fs::read(path)?)
    }
}

impl HttpSend for Surroundings {
    async fn http_send(&self, request: Request<Bytes>) -> reqsign_core::Result<Response<Bytes>> {
        let mut request =
            request.map(|body| str::from_utf8(&body).map_or(body.to_vec(), |text| self.rewritten(text).into()));
        *request.uri_mut() = self.rewritten(&request.uri().to_string()).parse()?;
        let response = self.client.send(&request, http::is_passing).map_err(|failure| self.fail(failure))?;
        if !response.status().is_success() {
            let message =
                format!("{} answered HTTP {}", request.uri().host().unwrap_or_default(), response.status().as_u16());
            let is_down = http::is_passing(response.status(), &[]);
            self.fail(if is_down { BackendError::unreachable(message) } else { BackendError::denied(message) });
        }
        Ok(response.map(Bytes::from))
    }
}

impl CommandExecute for Surroundings {
    async fn command_execute(&self, name: &str, arguments: &[&str]) -> reqsign_core::Result<CommandOutput> {
        let limit = http::timeout().map_err(|failure| self.fail(failure))? * program::PATIENCE;
        // On Windows, the Azure CLI is a batch file.
        let mut command = Command::new(if cfg!(windows) && name == "az" { "az.cmd" } else { name });
        let (status, stdout) = program::run(command.args(arguments.iter().map(|text| self.rewritten(text))), limit)?;
        if !status.success() {
            self.fail(BackendError::denied(format!("`{name}` failed ({status})")));
        }
        Ok(CommandOutput { status: status.code().unwrap_or(-1), stdout, stderr: Vec::new() })
    }
}

/// A secret that a store gives as bytes.
#[cfg(any(feature = "aws", feature = "gcp"))]
pub fn text_of_base64(encoded: &crate::model::Value) -> Result<crate::secret::Secret, BackendError> {
    use base64::{Engine, engine::general_purpose::STANDARD};
    let text = encoded.as_str().and_then(|text| String::from_utf8(STANDARD.decode(text).ok()?).ok());
    text.map(Into::into).ok_or_else(|| {
        BackendError::invalid("the secret is not UTF-8 text, which a Helm value must be")
            .with_help("store it in base64")
    })
}
