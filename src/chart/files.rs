//! The files of a chart that bear on its values, read into memory from a directory or an archive.

use std::{
    collections::BTreeMap,
    fs,
    io::{self, Read},
    path::{Component, Path},
};

use crate::{
    error::{Error, Result, shown},
    format::Text,
    model::limits,
};

const REPACK: &str = "fetch the chart again, or pack it with `helm package`, then run `hvm update-config` on that";

/// What is left of the limits on one chart, which its subcharts share.
pub struct Budget {
    bytes: u64,
    files: usize,
}

impl Budget {
    pub fn new() -> Self {
        Self { bytes: limits::CHART_BYTES, files: limits::CHART_FILES }
    }

    fn spend(&mut self, chart: &str, bytes: u64) -> Result<()> {
        let left = self.bytes.checked_sub(bytes).zip(self.files.checked_sub(1));
        (self.bytes, self.files) = left.ok_or_else(|| too_large(chart))?;
        Ok(())
    }
}

fn too_large(chart: &str) -> Error {
    let (mebibytes, files) = (limits::CHART_BYTES >> 20, limits::CHART_FILES);
    Error::new(format!("unpacked, the chart is over the limit of {mebibytes} MiB or {files} files"))
        .at(chart, None)
        .with_help("check that it is the chart you meant, and give that to `hvm update-config`")
}

/// Whether a file or directory can hold nothing that reads a value.
fn is_beside_the_point(name: &str) -> bool {
    if let Some((_, inner)) = name.strip_prefix("charts/").and_then(|rest| rest.split_once('/')) {
        return is_beside_the_point(inner);
    }
    let first = name.split('/').next().unwrap_or_default();
    first.starts_with('.')
        || matches!(first, "crds" | "ci" | "tests")
        || first.ends_with(".md")
        || first.ends_with(".gotmpl")
}

/// A chart's files, by their names inside it.
pub struct Files {
    /// What errors call the chart.
    pub place: String,
    /// `None` for a link that was not followed.
    content: BTreeMap<String, Option<Vec<u8>>>,
}

impl Files {
    pub fn of_directory(directory: &Path, budget: &mut Budget) -> Result<Self> {
        let root = dunce::canonicalize(directory).map_err(|cause| Error::io("read", directory, &cause))?;
        let mut files = Self { place: shown(directory), content: BTreeMap::new() };
        let mut waiting = vec![(root.clone(), String::new())];
        while let Some((folder, prefix)) = waiting.pop() {
            for item in fs::read_dir(&folder).map_err(|cause| Error::io("read", &folder, &cause))? {
                let item = item.map_err(|cause| Error::io("read", &folder, &cause))?;
                let (path, name) = (item.path(), format!("{prefix}{}", item.file_name().to_string_lossy()));
                if is_beside_the_point(&name) {
                    continue;
                }
                let failed = |cause| Error::io("read", &path, &cause);
                let is_link = item.file_type().map_err(failed)?.is_symlink();
                let stays = |target: std::path::PathBuf| target.starts_with(&root) && !folder.starts_with(target);
                if is_link && !dunce::canonicalize(&path).is_ok_and(stays) {
                    files.content.insert(name, None);
                    continue;
                }
                let kind = fs::metadata(&path).map_err(failed)?;
                budget.spend(&files.place, if kind.is_file() { kind.len() } else { 0 })?;
                if kind.is_dir() {
                    waiting.push((dunce::canonicalize(&path).map_err(failed)?, format!("{name}/")));
                } else if kind.is_file() {
                    files.content.insert(name, Some(fs::read(&path).map_err(failed)?));
                }
            }
        }
        Ok(files)
    }

    /// Reads a `.tgz`. Nothing is written to disk.
    pub fn of_archive(place: String, packed: impl Read, budget: &mut Budget) -> Result<Self> {
        // The second term is room for tar's headers, which could otherwise be made endless too.
        let most = budget.bytes + 4096 * budget.files as u64;
        let mut unpacked = flate2::read::MultiGzDecoder::new(packed).take(most);
        let mut files = Self { place, content: BTreeMap::new() };
        let outcome = files.unpack(&mut unpacked, budget);
        if unpacked.limit() == 0 { Err(too_large(&files.place)) } else { outcome.map(|()| files) }
    }

    fn unpack(&mut self, unpacked: &mut impl Read, budget: &mut Budget) -> Result<()> {
        let refused = |message: String| Error::new(message).at(&self.place, None).with_help(REPACK);
        // tar's own messages quote the bytes that it could not read.
        let broken = |_: io::Error| refused("this is not a whole chart archive (a gzipped tar file)".into());
        for item in tar::Archive::new(&mut *unpacked).entries().map_err(broken)? {
            let mut item = item.map_err(broken)?;
            budget.spend(&self.place, item.size())?;
            let written = String::from_utf8_lossy(&item.path_bytes()).replace('\\', "/");
            let parts: Vec<_> = Path::new(&written).components().filter(|part| *part != Component::CurDir).collect();
            if parts.len() > limits::DEPTH || !parts.iter().all(|part| matches!(part, Component::Normal(_))) {
                let name: String = written.escape_debug().take(200).collect();
                return Err(refused(format!("the archive holds `{name}`, which is not a place inside the chart")));
            }
            let inner: Vec<_> = parts.iter().skip(1).map(|part| part.as_os_str().to_string_lossy()).collect();
            let (name, kind) = (inner.join("/"), item.header().entry_type());
            if is_beside_the_point(&name) {
                continue;
            }
            if kind.is_file() {
                let mut bytes = Vec::new();
                item.read_to_end(&mut bytes).map_err(broken)?;
                self.content.insert(name, Some(bytes));
            } else if kind.is_symlink() || kind.is_hard_link() {
                self.content.insert(name, None);
            }
        }
        // The checksum comes last.
        io::copy(unpacked, &mut io::sink()).map(drop).map_err(broken)
    }

    /// Takes out one of the chart's own files, such as `values.yaml`.
    pub fn take(&mut self, name: &str) -> Result<Option<Text>> {
        let place = format!("{}/{name}", self.place);
        match self.content.remove(name) {
            None => Ok(None),
            Some(Some(bytes)) => Text::decode(place, bytes).map(Some),
            Some(None) => Err(Error::new("this is a link that leads out of the chart, or nowhere")
                .at(place, None)
                .with_help("put the file itself there, or give `hvm update-config` the result of `helm package`")),
        }
    }

    /// Takes out everything under `charts/`.
    pub fn take_subcharts(&mut self, budget: &mut Budget) -> Result<Vec<Self>> {
        let mut subcharts: BTreeMap<String, Self> = BTreeMap::new();
        for (name, bytes) in self.content.extract_if(.., |name, _| name.starts_with("charts/")) {
            let name = name.strip_prefix("charts/").unwrap_or_default();
            let place = |name: &str| format!("{}/charts/{name}", self.place);
            match (name.split_once('/'), bytes) {
                _ if name.starts_with(['_', '.']) => {}
                (Some((folder, inner)), bytes) => {
                    let empty = || Self { place: place(folder), content: BTreeMap::new() };
                    subcharts.entry(folder.to_owned()).or_insert_with(empty).content.insert(inner.to_owned(), bytes);
                }
                (None, Some(bytes)) if name.ends_with(".tgz") => {
                    subcharts.insert(name.to_owned(), Self::of_archive(place(name), bytes.as_slice(), budget)?);
                }
                (None, _) => {}
            }
        }
        Ok(subcharts.into_values().filter(|files| files.content.contains_key("Chart.yaml")).collect())
    }

    /// The remaining files by name, with `None` for one that is not text or was not read.
    pub fn into_texts(self) -> impl Iterator<Item = (String, Option<Text>)> {
        self.content.into_iter().map(|(name, bytes)| {
            let text = bytes.and_then(|bytes| Text::decode(&name, bytes).ok());
            (name, text)
        })
    }
}
