//! The figures in docs/upgrading.md for `unknown-path`, on whole public charts with their own `ci/` values.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use serde_json::{Map, Value, json};

use crate::support::{Runs, Sandbox, tools};

type Keys = Vec<String>;

fn sorted_files(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> = fs::read_dir(folder).into_iter().flatten().map(|file| file.unwrap().path()).collect();
    files.sort();
    files
}

/// Every key of `value` outside lists, with a leaf at or under it.
fn keys_of(value: &Value, keys: &mut Keys, found: &mut BTreeMap<Keys, (Keys, Value)>) {
    match value.as_object().filter(|map| !map.is_empty()) {
        Some(map) => map.iter().for_each(|(key, inner)| {
            keys.push(key.clone());
            keys_of(inner, keys, found);
            keys.pop();
        }),
        None => {
            (1..=keys.len()).for_each(|end| drop(found.insert(keys[..end].to_vec(), (keys.clone(), value.clone()))))
        }
    }
}

fn written(keys: &[String]) -> String {
    keys.iter().map(|key| key.replace('\\', r"\\").replace('.', r"\.")).collect::<Vec<_>>().join(".")
}

/// One letter dropped, added, changed, or swapped with the next.
fn typo(rng: &mut fastrand::Rng, key: &str) -> String {
    let mut letters: Vec<char> = key.chars().collect();
    let at = rng.usize(..letters.len());
    match rng.usize(..4) {
        0 if letters.len() > 1 => drop(letters.remove(at)),
        1 if at + 1 < letters.len() => letters.swap(at, at + 1),
        2 => letters[at] = rng.lowercase(),
        _ => letters.insert(at, rng.lowercase()),
    }
    let typo: String = letters.into_iter().collect();
    if typo == key { self::typo(rng, key) } else { typo }
}

/// The paths that draw `unknown-path` once `values` are imported, and the values as hvm read them.
fn unknown(sandbox: &Sandbox, blank: &str, values: &[u8]) -> Option<(BTreeSet<String>, Value)> {
    sandbox.write("helm-values.toml", blank);
    sandbox.write("values.yaml", values);
    // Some `ci/` files are templates themselves, which Helm does not read either.
    (sandbox.hvm("import values.yaml -d ci").code == Some(0)).then_some(())?;
    let report = sandbox.hvm("validate --format json").json();
    let findings = report["findings"].as_array().unwrap().iter().filter(|finding| finding["code"] == "unknown-path");
    let paths = findings.map(|finding| finding["path"].as_str().unwrap().to_owned()).collect();
    Some((paths, sandbox.values("ci")))
}

/// Copies the chart for Helm to render, without the dependencies that it lacks.
fn copy_for_helm(sandbox: &Sandbox, blank: &str, chart: &Path) {
    let (_, mut manifest) = unknown(sandbox, blank, &fs::read(chart.join("Chart.yaml")).unwrap()).unwrap();
    if let Some(listed) = manifest.get_mut("dependencies").and_then(Value::as_array_mut) {
        listed.retain(|item| chart.join("charts").join(item["name"].as_str().unwrap()).exists());
    }
    sandbox.copy(chart);
    sandbox.write("Chart.yaml", manifest.to_string());
    sandbox.write("requirements.yaml", "");
    sandbox.write(".helmignore", "helm-values*\n.helm-values*\nci/\ntrial.json\n");
}

/// Whether Helm renders the same with the keys at `paths` as they are, changed, and left out.
fn is_dead(sandbox: &Sandbox, helm: &Path, values: &Value, paths: &BTreeSet<String>) -> bool {
    fn vary(value: &Value, keys: &mut Keys, paths: &BTreeSet<String>, remove: bool) -> Option<Value> {
        match value {
            _ if paths.contains(&written(keys)) => {
                (!remove).then(|| value.as_bool().map_or(json!("changed"), |set| json!(!set)))
            }
            Value::Object(map) => Some(
                map.iter()
                    .filter_map(|(key, inner)| {
                        keys.push(key.clone());
                        let inner = vary(inner, keys, paths, remove);
                        keys.pop();
                        Some((key.clone(), inner?))
                    })
                    .collect(),
            ),
            _ => Some(value.clone()),
        }
    }
    let render = |values: &Value| {
        sandbox.write("trial.json", values.to_string());
        // Helm would fetch a schema's remote `$ref`.
        let run =
            sandbox.program(helm).args(["template", "ci", ".", "-f", "trial.json", "--skip-schema-validation"]).run();
        (run.code == Some(0)).then(|| run.stdout.lines().map(str::to_owned).collect::<Vec<_>>())
    };
    let [changed, removed] = [false, true].map(|remove| vary(values, &mut Vec::new(), paths, remove).unwrap());
    let [Some(first), Some(changed), Some(removed), Some(last)] = [values, &changed, &removed, values].map(render)
    else {
        return false;
    };
    // Lines that are random, or tell the time, differ between the first run and the last as well.
    let is_same = |other: &[String]| {
        other.len() == first.len() && (0..first.len()).all(|at| other[at] == first[at] || first[at] != last[at])
    };
    last.len() == first.len() && is_same(&changed) && is_same(&removed)
}

#[derive(Default, Debug)]
struct Tally {
    charts: usize,
    files: usize,
    warned_files: usize,
    /// Those of them in which Helm does not confirm that the keys have no effect.
    falsely_warned_files: usize,
    /// Caught and made, for keys that are in the chart's `values.yaml`, and for all keys.
    chart_typos: (usize, usize),
    all_typos: (usize, usize),
}

fn measure(chart: &Path, helm: &Path, tally: &mut Tally) {
    let (sandbox, name) = (Sandbox::new(), chart.file_name().unwrap().to_string_lossy());
    sandbox.command("init -r ci --from").arg(chart).output().unwrap();
    // Without the chart's required paths, so that `generate` runs.
    let blank = "version = \"1.0\"\nrelease = \"ci\"\n[deployments.ci]\n";
    assert!(sandbox.dir.join("helm-values.base.toml").exists(), "{name}");
    let judge = Sandbox::new();
    copy_for_helm(&judge, blank, chart);
    let (mut keys, mut warned) = (BTreeMap::new(), BTreeSet::new());
    for file in sorted_files(&chart.join("ci")).iter().filter(|file| file.to_string_lossy().ends_with("values.yaml")) {
        let Some((paths, values)) = unknown(&sandbox, blank, &fs::read(file).unwrap()) else { continue };
        tally.files += 1;
        tally.warned_files += usize::from(!paths.is_empty());
        if !paths.is_empty() {
            let is_right = is_dead(&judge, helm, &values, &paths);
            tally.falsely_warned_files += usize::from(!is_right);
            println!(
                "{}: {name}/{}: {paths:?}",
                if is_right { "dead" } else { "false" },
                file.file_name().unwrap().display()
            );
        }
        warned.extend(paths);
        keys_of(&values, &mut Vec::new(), &mut keys);
    }
    keys.retain(|key, (leaf, _)| !key.concat().is_empty() && !warned.contains(&written(leaf)));
    let mut documented = BTreeMap::new();
    let defaults = unknown(&sandbox, blank, &fs::read(chart.join("values.yaml")).unwrap()).unwrap().1;
    keys_of(&defaults, &mut Vec::new(), &mut documented);
    let rng = &mut fastrand::Rng::with_seed(7);
    // The typos of one depth go in one file, where none can hide another.
    for depth in 1..=keys.keys().map(Vec::len).max().unwrap_or(0) {
        let (mut file, mut typos) = (Map::new(), Vec::new());
        for (key, (leaf, value)) in keys.iter().filter(|(key, _)| key.len() == depth && !key[depth - 1].is_empty()) {
            let mut leaf = leaf.clone();
            leaf[depth - 1] = typo(rng, &key[depth - 1]);
            let (last, maps) = leaf.split_last().unwrap();
            let map = maps.iter().try_fold(&mut file, |map, key| map.entry(key).or_insert(json!({})).as_object_mut());
            if map.is_some_and(|map| map.insert(last.clone(), value.clone()).is_none()) {
                typos.push((key, written(&leaf)));
            }
        }
        let (caught, _) = unknown(&sandbox, blank, Value::from(file).to_string().as_bytes()).unwrap();
        for (key, path) in typos {
            let (is_caught, is_charts) = (caught.contains(&path), documented.contains_key(key));
            if !is_caught {
                println!("missed: {name}: {path}{}", if is_charts { " (a key of values.yaml)" } else { "" });
            }
            for (caught, made) in [&mut tally.all_typos].into_iter().chain(is_charts.then_some(&mut tally.chart_typos))
            {
                (*caught, *made) = (*caught + usize::from(is_caught), *made + 1);
            }
        }
    }
    tally.charts += 1;
}

#[test]
fn typos_are_caught_and_a_charts_own_values_are_left_alone() {
    let Some((folder, helm)) = tools::whole_charts().and_then(|folder| Some((folder, tools::find("helm4")?))) else {
        return;
    };
    let mut tally = Tally::default();
    sorted_files(&folder)
        .iter()
        .filter(|chart| chart.join("ci").is_dir())
        .for_each(|chart| measure(chart, &helm, &mut tally));
    println!("{tally:?}");
    assert!(tally.falsely_warned_files * 50 <= tally.files, "{tally:?}");
    assert!(tally.chart_typos.0 * 10 >= tally.chart_typos.1 * 9, "{tally:?}");
    assert!(tally.all_typos.0 * 10 >= tally.all_typos.1 * 9 && tally.charts > 0, "{tally:?}");
}
