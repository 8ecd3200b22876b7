//! Azure Key Vault, through its REST API.

use std::{sync::Arc, time::Duration};

use reqsign_azure_storage::{
    AzureCliCredentialProvider, AzurePipelinesCredentialProvider, ClientCertificateCredentialProvider,
    ClientSecretCredentialProvider, Credential, ImdsCredentialProvider, WorkloadIdentityCredentialProvider,
};
use reqsign_core::ProvideCredentialChain;
use serde_json::json;

use super::{
    Backend, BackendError, Key, Site,
    address::AzureSecret,
    cloud::{Surroundings, time_left},
    http::{self, Address, Client, Method},
    lease::{Lease, Pool},
    settings::{auth_text, auth_type, config_text, variable},
    site::NamedBy,
};
use crate::{
    format::json,
    model::{AuthType, StoreSettings, Value},
    secret::Secret,
    store::read_text,
};

/// Key Vault's domain in each of Azure's clouds, which is also what its tokens are for.
const DOMAINS: [&str; 3] = ["vault.azure.net", "vault.usgovcloudapi.net", "vault.azure.cn"];
const LOGIN_HELP: &str = "run `az login`, or export AZURE_TENANT_ID, AZURE_CLIENT_ID and AZURE_CLIENT_SECRET";

pub struct Azure {
    site: Site,
    settings: StoreSettings,
    client: Arc<Client>,
    tokens: Pool<&'static str, Lease<Secret>>,
}

fn domain_of(vault: &Address) -> Option<&'static str> {
    DOMAINS.into_iter().find(|domain| vault.authority().strip_suffix(domain).is_some_and(|name| name.ends_with('.')))
}

/// reqsign's logins are Entra ID's own, but ask for a token to Azure Storage. This makes them ask for one to `domain`.
fn for_key_vault(text: &str, domain: &str) -> String {
    let scoped = text.replace("storage.azure.com%2F.default", &format!("{domain}%2F.default"));
    scoped
        .replace("%2F%2Fstorage.azure.com%2F", &format!("%2F%2F{domain}"))
        .replace("//storage.azure.com/", &format!("//{domain}"))
}

impl Azure {
    pub fn new(site: &Site, settings: StoreSettings) -> Result<Self, BackendError> {
        Ok(Self { site: site.clone(), settings, client: Arc::new(Client::new(None)?), tokens: Pool::default() })
    }

    fn vault(&self, named: Option<&str>) -> Result<Address, BackendError> {
        let of_name = |name: &str| match name.contains(['.', ':']) {
            true => format!("https://{name}"),
            false => format!("https://{name}.{}", DOMAINS[0]),
        };
        let (own_name, own_url) = (config_text(&self.settings, "vault"), config_text(&self.settings, "vault_url"));
        let (url, named_by) = match named.filter(|name| Some(*name) != own_name.as_deref()) {
            Some(name) => (Some(of_name(name)), NamedBy::Reference),
            None => (own_url.or(own_name.as_deref().map(of_name)), NamedBy::Deployment),
        };
        let vault = Address::parse(&url.ok_or_else(|| {
            BackendError::invalid("the Key Vault is not known")
                .with_help("give the deployment a `backend_config.vault`, or write `secret://azure/VAULT/NAME`")
        })?)?;
        // Whoever owns a vault in Azure's own domains, only Azure sees the token.
        if domain_of(&vault).is_none() {
            self.site.check_host(&vault, named_by)?;
        }
        Ok(vault)
    }

    fn log_in(&self, domain: &'static str) -> Result<(Secret, Option<Duration>), BackendError> {
        let mut surroundings = Surroundings::new(&self.client, &self.settings);
        surroundings.rewrite = Some(Arc::new(move |text| for_key_vault(text, domain)));
        let file =
            auth_text(&self.settings, "path").map(|path| json::read(&read_text(&self.site.setting_file(&path))?));
        let file = file.transpose()?.unwrap_or_default();
        // The other names are those that `az ad sp create-for-rbac` prints.
        for names in [
            ["tenant_id", "tenantId", "tenant"],
            ["client_id", "clientId", "appId"],
            ["client_secret", "clientSecret", "password"],
        ] {
            let text = auth_text(&self.settings, names[0])
                .or_else(|| names.iter().find_map(|name| Some(file[name].as_str()?.to_owned())));
            surroundings.variables.extend(text.map(|text| (format!("AZURE_{}", names[0].to_uppercase()), text)));
        }
        let has = |name| variable(&self.settings, name).is_some();
        let chain = ProvideCredentialChain::new();
        // Credentials that are given and refused must not give way to some other identity.
        let chain = match auth_type(&self.settings) {
            AuthType::Direct | AuthType::File => chain.push(ClientSecretCredentialProvider::new()),
            AuthType::Env if has("AZURE_CLIENT_SECRET") => chain.push(ClientSecretCredentialProvider::new()),
            AuthType::Env if has("AZURE_CLIENT_CERTIFICATE_PATH") => {
                chain.push(ClientCertificateCredentialProvider::new())
            }
            _ if has("AZURE_FEDERATED_TOKEN_FILE") => chain.push(WorkloadIdentityCredentialProvider::new()),
            AuthType::ManagedIdentity => chain.push(ImdsCredentialProvider::new()),
            AuthType::Env => chain
                .push(AzurePipelinesCredentialProvider::new())
                .push(AzureCliCredentialProvider::new())
                .push(ImdsCredentialProvider::new()),
        };
        match surroundings.log_in("Azure", &chain, LOGIN_HELP)? {
            Credential::BearerToken { token, expires_in } => Ok((token.into(), time_left(expires_in))),
            _ => Err(BackendError::denied("the Azure login gave no token").with_help(LOGIN_HELP)),
        }
    }

    fn call(&self, key: &Key, method: Method, body: Option<&Value>, permission: &str) -> Result<Value, BackendError> {
        let AzureSecret { vault, name, version } = AzureSecret::of(key)?;
        let vault = self.vault(vault)?;
        let domain = domain_of(&vault).unwrap_or(DOMAINS[0]);
        let token = self.tokens.get(domain, |_| Ok(Arc::default()))?.get(|| self.log_in(domain))?;
        let version =
            version.filter(|_| method == Method::GET).map(|version| format!("/{version}")).unwrap_or_default();
        let url = format!("{vault}/secrets/{name}{version}?api-version=7.4");
        let request = http::request(method, &url, &[("authorization", &format!("Bearer {}", token.expose()))], body)?;
        let answer = self.client.json(&request, http::is_passing)?;
        if answer.status.is_success() {
            return Ok(answer.body);
        }
        let error = &answer.body["error"];
        let code = error["innererror"]["code"].as_str().or(error["code"].as_str());
        let needs =
            format!("check that the secret is enabled, and that this identity has the permission secrets/{permission}");
        let failure = answer.failure(&format!("Key Vault {}", vault.authority()), name, code, &needs);
        let recover = "a deleted secret has this name: run `az keyvault secret recover` or `az keyvault secret purge`";
        Err(if answer.status == 409 { failure.with_help(recover) } else { failure })
    }
}

impl Backend for Azure {
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        self.call(key, Method::GET, None, "get")?["value"].as_str().map(Secret::from).ok_or_else(|| {
            BackendError::invalid("the answer is not one of Key Vault").with_help("check the vault's address")
        })
    }

    fn set(&self, key: &Key, secret: &Secret) -> Result<(), BackendError> {
        self.call(key, Method::PUT, Some(&json!({"value": secret.expose()})), "set").map(drop)
    }

    fn delete(&self, key: &Key) -> Result<(), BackendError> {
        self.call(key, Method::DELETE, None, "delete").map(drop)
    }
}
