//! `hvm eval`, `hvm flatten` and `hvm ksdecode`

use std::{io::IsTerminal, path::PathBuf};

use super::{Global, Outcome, print};
use crate::{
    error::{Error, Result, shown},
    format::Text,
    model::Scope,
    ops::eval::{self, Evaluator},
    secret::{Resolver, backend::Site},
    store::{Project, read_bytes, read_text},
};

#[derive(clap::Args)]
struct Source {
    /// The file to read, or `-` for standard input [default: -]
    #[arg(short, long)]
    file: Option<PathBuf>,
    /// The text itself, in place of a file
    #[arg(short, long, value_name = "TEXT", conflicts_with = "file", allow_hyphen_values = true)]
    expression: Option<String>,
}

#[derive(clap::Args)]
struct Resolving {
    /// Reach the stores as this deployment of the config does
    #[arg(short, long)]
    deployment: Option<String>,
    /// Resolve only `ref+…`, and leave `secretref+…` and `secret://…` as they are
    #[arg(long)]
    exclude_secret: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Syntax {
    Yaml,
    Json,
}

/// Resolve the references in any YAML or JSON, as vals does
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  hvm eval -e 'password: ref+vault://kv/shop#/password'\n  \
    helm template shop ./chart | hvm ksdecode -f - | hvm eval -f -")]
pub struct EvalArgs {
    #[command(flatten)]
    source: Source,
    /// The syntax to print
    #[arg(short, long, visible_alias = "format", value_enum, default_value = "yaml")]
    output: Syntax,
    #[command(flatten)]
    resolving: Resolving,
}

/// Resolve the references in any text, and change nothing else
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hvm flatten -f app.ini")]
pub struct FlattenArgs {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    resolving: Resolving,
}

/// Turn the `data` of Kubernetes Secrets into `stringData`, for `eval`
#[derive(clap::Args)]
#[command(after_help = "Example:\n  helm template shop ./chart | hvm ksdecode -f - | hvm eval -f -")]
pub struct KsdecodeArgs {
    #[command(flatten)]
    source: Source,
    /// The syntax to print
    #[arg(short, long, visible_alias = "format", value_enum, default_value = "yaml")]
    output: Syntax,
}

impl Source {
    fn path(&self) -> Result<PathBuf> {
        if self.file.is_none() && std::io::stdin().is_terminal() {
            return Err(Error::new("no input was given").with_help("give `-f FILE` or `-e TEXT`, or pipe it in"));
        }
        Ok(self.file.clone().unwrap_or_else(|| "-".into()))
    }

    fn text(&self) -> Result<Text> {
        self.expression.as_ref().map_or_else(|| read_text(&self.path()?), |text| Ok(Text::new("--expression", text)))
    }

    /// The name and the content, with its line ends and its BOM if it is UTF-8.
    fn verbatim(&self) -> Result<(String, String)> {
        if let Some(text) = &self.expression {
            return Ok(("--expression".to_owned(), text.clone()));
        }
        let path = self.path()?;
        let name = if path.as_os_str() == "-" { "standard input".to_owned() } else { shown(&path) };
        let content = String::from_utf8(read_bytes(&path)?)
            .or_else(|other| Text::decode(&*name, other.into_bytes()).map(|text| text.as_str().to_owned()))?;
        Ok((name, content))
    }
}

impl Resolving {
    /// The config is read only if the input may need it, so a broken one nearby stops nothing else.
    fn with<T>(&self, global: &Global, input: &str, work: impl FnOnce(&Evaluator) -> Result<T>) -> Result<T> {
        let project = match self.deployment {
            Some(_) => Some(global.project()?),
            None if !input.contains("secret://") => None,
            None if global.config_file.is_some() => Some(global.project()?),
            None => global.layout().ok().as_ref().map(Project::open).transpose()?,
        };
        let (resolver, scope) = match &project {
            Some(Project { layout, config, .. }) => (
                Resolver::at(Site::Document(layout.clone()), config),
                config.scope(self.deployment.as_deref().unwrap_or(Scope::ALL))?,
            ),
            None => (Resolver::without_config()?, Scope::All),
        };
        let release = project.as_ref().map(|project| project.config.release.as_str());
        work(&Evaluator { resolver: &resolver, scope: &scope, release, exclude_secret: self.exclude_secret })
    }
}

impl EvalArgs {
    pub fn run(self, global: &Global) -> Result<Outcome> {
        let text = self.source.text()?;
        let documents = self.resolving.with(global, text.as_str(), |evaluator| evaluator.eval(&text))?;
        print::data(&eval::write(&documents, self.output == Syntax::Json))?;
        Ok(Outcome::Fine)
    }
}

impl FlattenArgs {
    pub fn run(self, global: &Global) -> Result<Outcome> {
        let (name, content) = self.source.verbatim()?;
        print::data(&self.resolving.with(global, &content, |evaluator| evaluator.flatten(&name, &content))?)?;
        Ok(Outcome::Fine)
    }
}

impl KsdecodeArgs {
    pub fn run(self, _: &Global) -> Result<Outcome> {
        let text = self.source.text()?;
        let mut documents = eval::documents(&text)?;
        for (line, document) in &mut documents {
            eval::decode_secrets(document).map_err(|error| error.at(text.name(), Some(*line)))?;
        }
        print::data(&eval::write(&documents, self.output == Syntax::Json))?;
        Ok(Outcome::Fine)
    }
}
