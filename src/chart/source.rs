//! Where a chart comes from: the disk, or the user's own `helm pull`.

use std::{
    ffi::OsString,
    fs,
    path::{Component, Path, PathBuf},
    process::{Command, Stdio},
};

use super::{
    Loaded,
    files::{Budget, Files},
    from_files, from_toml,
};
use crate::{
    error::{Error, Result, shown},
    log::debug,
    store::{Layout, expand_home, read_text},
};

const WHAT_A_SOURCE_IS: &str = "give `hvm update-config` a chart's directory, its .tgz, a reference for `helm pull` \
    (REPO/NAME or oci://…), or the owner's helm-values.toml";

#[derive(Debug, Clone, PartialEq)]
pub enum Source {
    /// A directory or a file that exists.
    Disk(PathBuf),
    /// A reference for `helm pull`, with the version to ask for.
    Helm(String, Option<String>),
}

impl Source {
    /// What `written` names, with a relative path taken from `directory`.
    pub fn find(written: &str, directory: &Path, version: Option<String>) -> Result<Self> {
        let path = directory.join(expand_home(written.as_ref()));
        if let Ok(path) = dunce::canonicalize(&path) {
            return match version {
                None => Ok(Self::Disk(path)),
                Some(_) => Err(Error::new(format!(
                    "`--version` is for a chart that Helm fetches, and {} is on disk",
                    shown(&path)
                ))
                .with_help("run `hvm update-config` without it")),
            };
        }
        let is_name = |part: &str| part.starts_with(char::is_alphanumeric) && !part.contains(['/', '\\', ':']);
        let is_file_name = [".tgz", ".gz", ".toml", ".json", ".yaml"].iter().any(|ending| written.ends_with(ending));
        let in_repository = written.split_once('/').is_some_and(|(repository, name)| {
            is_name(repository)
                && is_name(name)
                && !is_file_name
                && (version.is_some() || !directory.join(repository).is_dir())
        });
        if in_repository || written.split_once("://").is_some_and(|(scheme, _)| is_name(scheme)) {
            return Ok(Self::Helm(written.to_owned(), version));
        }
        Err(Error::new(format!("there is no chart at {}", shown(&path))).with_help(WHAT_A_SOURCE_IS))
    }

    /// How the config in `directory` records it: a path from there, and a URL without its credentials.
    pub fn recorded(&self, directory: &Path) -> String {
        let path = match self {
            Self::Helm(reference, _) => return without_credentials(reference),
            Self::Disk(path) => path,
        };
        let shared = path.components().zip(directory.components()).take_while(|(a, b)| a == b).count();
        if !path.components().take(shared).any(|part| matches!(part, Component::Normal(_))) {
            return path.display().to_string();
        }
        let up = directory.components().skip(shared).map(|_| "..".into());
        let parts: Vec<_> = up.chain(path.iter().skip(shared).map(|part| part.to_string_lossy())).collect();
        let relative = parts.join("/");
        // With `./` it cannot be taken for REPO/NAME once it has gone.
        if relative.starts_with("..") { relative } else { format!("./{relative}") }
    }

    pub fn load(&self) -> Result<Loaded> {
        let path = match self {
            Self::Helm(reference, version) => return pull(reference, version.as_deref()),
            Self::Disk(path) => path,
        };
        let schema = |path: &Path| Ok(Loaded { base: from_toml(read_text(path)?)?, notes: Vec::new() });
        let (budget, shipped) = (&mut Budget::new(), path.join(Layout::FILE_NAME));
        let refused = |why: &str| Err(Error::new(format!("{} {why}", shown(path))).with_help(WHAT_A_SOURCE_IS));
        match path.extension().and_then(|ending| ending.to_str()) {
            _ if path.join("Chart.yaml").symlink_metadata().is_ok() => {
                from_files(Files::of_directory(path, budget)?, budget)
            }
            _ if shipped.symlink_metadata().is_ok_and(|file| file.is_file()) => schema(&shipped),
            _ if path.is_dir() => refused("has no Chart.yaml"),
            _ if !path.is_file() => refused("is not a file"),
            Some("toml") => schema(path),
            Some("yaml" | "yml") => refused("is only one file of a chart"),
            _ => archive(path, shown(path)),
        }
    }
}

fn archive(path: &Path, place: String) -> Result<Loaded> {
    let file = fs::File::open(path).map_err(|cause| Error::io("read", path, &cause))?;
    let budget = &mut Budget::new();
    from_files(Files::of_archive(place, file, budget)?, budget)
}

fn credentials(reference: &str) -> Option<&str> {
    let authority = reference.split_once("://")?.1.split('/').next()?;
    authority.rfind('@').map(|at| &authority[..=at])
}

fn without_credentials(reference: &str) -> String {
    credentials(reference).map_or_else(|| reference.to_owned(), |secret| reference.replacen(secret, "", 1))
}

/// Helm knows the user's repositories and logins, so hvm needs no network code for charts.
fn pull(reference: &str, version: Option<&str>) -> Result<Loaded> {
    let name = without_credentials(reference);
    let folder = tempfile::tempdir().map_err(|cause| Error::io("create", &std::env::temp_dir(), &cause))?;
    let helm = std::env::var_os("HELM_BIN").filter(|helm| !helm.is_empty()).unwrap_or_else(|| OsString::from("helm"));
    debug!("helm pull {name}");
    let mut command = Command::new(helm);
    command
        .args(["pull", "--destination"])
        .arg(folder.path())
        .args(version.map(|version| format!("--version={version}")));
    let output =
        command.args(["--", reference]).env_remove("HELM_DEBUG").stdin(Stdio::null()).output().map_err(|cause| {
            Error::new(format!("{name} is not on disk, and `helm` cannot be run to fetch it: {cause}"))
                .with_help(format!("install Helm, or {WHAT_A_SOURCE_IS}"))
        })?;
    let pulled = fs::read_dir(folder.path()).ok().and_then(|mut files| files.next()?.ok());
    match pulled.filter(|_| output.status.success()) {
        Some(file) => archive(&file.path(), name),
        None => {
            let said = String::from_utf8_lossy(&output.stderr);
            let said = said.lines().rfind(|line| !line.trim().is_empty()).unwrap_or("it fetched nothing");
            let said = credentials(reference).map_or_else(|| said.to_owned(), |secret| said.replace(secret, ""));
            Err(Error::new(format!(
                "{name} is not on disk, and `helm pull` failed: {}",
                said.trim_start_matches("Error: ")
            ))
            .with_help("check the name and `--version`, run `helm repo update`, then `hvm update-config` again"))
        }
    }
}
