//! One tree of keys from all that a chart and its subcharts say.

use super::{
    package::{Dependency, Package, dotted},
    schema,
    template::{self, File, Library, Reads},
    values,
};
use crate::model::{ChartKey, Invalid, OtherKeys, Type, Value, limits, schema::Subchart, value};

const GLOBAL: &str = "global";

/// A chart's keys, and what else was learnt on the way.
#[derive(Default, Clone)]
pub struct Described {
    pub keys: ChartKey,
    pub subchart_schemas: Vec<Subchart>,
    /// Dependencies that are not under `charts/`.
    pub absent: Vec<String>,
}

/// A package with its templates parsed.
struct Parsed<'a> {
    package: &'a Package,
    templates: Vec<Option<File<'a>>>,
    subcharts: Vec<Parsed<'a>>,
}

impl<'a> Parsed<'a> {
    fn new(package: &'a Package) -> Self {
        let templates = package.templates.iter().map(|text| template::parse(text.as_ref()?.as_str())).collect();
        Self { package, templates, subcharts: package.subcharts.iter().map(Self::new).collect() }
    }

    fn add_to(&'a self, library: &mut Library<'a>) {
        self.templates.iter().flatten().for_each(|file| library.add(file));
        self.subcharts.iter().for_each(|subchart| subchart.add_to(library));
    }
}

pub fn describe(package: &Package) -> Result<Described, Invalid> {
    let parsed = Parsed::new(package);
    let mut library = Library::default();
    parsed.add_to(&mut library);
    let mut described = chart(&parsed, &library, &mut { limits::CHART_KEYS })?;
    // Helm hands `global` to every subchart, so nobody may be refused it.
    if !described.absent.is_empty() {
        let global = described.keys.reach(&[GLOBAL]);
        spread(global, OtherKeys::Used);
    }
    Ok(described)
}

fn chart(parsed: &Parsed, library: &Library, keys_left: &mut usize) -> Result<Described, Invalid> {
    let package = parsed.package;
    let mut root = package.values.keys.clone();
    let closed = package.schema.as_ref().map(|schema| schema::describe(&mut root, schema)).unwrap_or_default();
    let snippets: Vec<_> = package.values.snippets.iter().filter_map(|text| template::parse(text)).collect();
    let reads = template::scan(&parsed.templates.iter().flatten().collect::<Vec<_>>(), &snippets, library);
    add_reads(&mut root, &reads, Reads::ROOT);
    if !reads.ranges_over_root {
        share_out_any(&mut root);
    }
    let overrides: Vec<_> =
        package.dependencies.iter().map(|dependency| root.children.remove(&dependency.key)).collect();
    let blind = parsed.templates.is_empty();
    let in_doubt = blind || reads.partial || parsed.templates.iter().any(Option::is_none);
    settle(&mut root, if in_doubt { OtherKeys::Unknown } else { OtherKeys::Ignored }, blind);
    closed.iter().for_each(|closed| closed.apply(&mut root));

    let subcharts = parsed.subcharts.iter().filter(|subchart| !subchart.package.is_library);
    let subcharts = subcharts.map(|subchart| Ok((subchart.package, chart(subchart, library, keys_left)?)));
    let subcharts = subcharts.collect::<Result<Vec<_>, Invalid>>()?;
    let mut described = Described { keys: root, ..Described::default() };
    for (dependency, overrides) in package.dependencies.iter().zip(overrides) {
        let subchart = subcharts.iter().find(|(package, _)| package.name == dependency.name);
        if subchart.is_some() || !package.subcharts.iter().any(|library| library.name == dependency.name) {
            described.add(dependency, subchart, overrides.unwrap_or_default(), keys_left)?;
        } else {
            described.keys.children.extend(overrides.map(|keys| (dependency.key.clone(), keys)));
        }
    }
    values::add_examples(&mut described.keys, &package.values.examples);
    spend(keys_left, &described.keys, 0)?;
    Ok(described)
}

/// Aliases and imports copy keys, so a small chart could otherwise fill the memory.
fn spend(keys_left: &mut usize, key: &ChartKey, depth: usize) -> Result<(), Invalid> {
    *keys_left = keys_left.checked_sub(1).filter(|_| depth <= limits::DEPTH).ok_or_else(|| {
        Invalid::new(
            format!(
                "with its subcharts, the chart is over the limit of {} keys or {} levels",
                limits::CHART_KEYS,
                limits::DEPTH
            ),
            "check that it is the chart you meant, and give that to `hvm update-config`",
        )
    })?;
    key.children.values().try_for_each(|child| spend(keys_left, child, depth + 1))
}

impl Described {
    fn add(
        &mut self,
        dependency: &Dependency,
        subchart: Option<&(&Package, Described)>,
        mut overrides: ChartKey,
        keys_left: &mut usize,
    ) -> Result<(), Invalid> {
        let mut keys = ChartKey { other_keys: OtherKeys::Used, ..ChartKey::default() };
        match subchart {
            None => self.absent.push(dependency.name.clone()),
            Some((package, inner)) => {
                spend(keys_left, &inner.keys, 0)?;
                keys = inner.keys.clone();
                self.absent.extend(inner.absent.iter().cloned());
                let own = package.schema.iter().map(|schema| Subchart {
                    keys: vec![],
                    switches: vec![],
                    schema: schema.clone(),
                });
                for mut nested in own.chain(inner.subchart_schemas.iter().cloned()) {
                    nested.keys.insert(0, dependency.key.clone());
                    let below = nested.switches.iter_mut().flatten().filter(|path| !path.starts_with("tags."));
                    below.for_each(|path| *path = format!("{}.{path}", dependency.key));
                    nested.switches.insert(0, dependency.switches.clone());
                    *keys_left = keys_left.saturating_sub(nested.schema.to_string().len() / 256);
                    self.subchart_schemas.push(nested);
                }
            }
        }
        if !dependency.switches.is_empty() {
            each_mut(&mut keys, &mut |key| key.facts.required = false);
        }
        if let Some(mut global) = keys.children.get(GLOBAL).cloned() {
            // The parent may set these too, but the defaults stay the subchart's own.
            each_mut(&mut global, &mut |key| (key.facts.default, key.facts.required) = (None, false));
            underlay(self.keys.reach(&[GLOBAL]), global);
        }
        for (from, to) in &dependency.imports {
            let imported = keys.get(from).cloned().unwrap_or_default();
            spend(keys_left, &imported, to.len())?;
            underlay(self.keys.reach(to), imported);
        }
        settle(&mut overrides, OtherKeys::Ignored, false);
        underlay(&mut overrides, keys);
        underlay(self.keys.reach(&[&dependency.key]), overrides);
        for switch in &dependency.switches {
            self.keys.reach(&dotted(switch));
        }
        Ok(())
    }
}

fn each_mut(key: &mut ChartKey, change: &mut impl FnMut(&mut ChartKey)) {
    change(key);
    key.children.values_mut().for_each(|child| each_mut(child, change));
}

fn is_map(key: &ChartKey) -> bool {
    let by_default = key.facts.default.as_ref().is_none_or(|default| default.is_object() || default.is_null());
    key.facts.types.allows(Type::Object) && (by_default || !key.facts.types.is_any())
}

/// What holds for the other keys of a map holds for the maps under it.
fn spread(key: &mut ChartKey, other_keys: OtherKeys) {
    if other_keys != OtherKeys::Ignored {
        each_mut(key, &mut |key| {
            key.other_keys = if is_map(key) { key.other_keys.max(other_keys) } else { key.other_keys }
        });
    }
}

/// Puts `lower` under `upper`, as Helm puts a subchart's values under its parent's.
fn underlay(upper: &mut ChartKey, mut lower: ChartKey) {
    if upper.facts.default.as_ref().is_some_and(|default| !default.is_object()) {
        each_mut(&mut lower, &mut |key| key.facts.default = None);
    }
    let facts = &mut upper.facts;
    facts.description = facts.description.take().or(lower.facts.description);
    facts.default =
        facts.default.take().or(lower.facts.default).filter(|default| {
            default.is_object() || upper.children.values().all(|child| child.default_value().is_none())
        });
    facts.required = (facts.required || lower.facts.required) && facts.default.as_ref().is_none_or(value::is_blank);
    if facts.types.is_any() {
        facts.types = lower.facts.types;
    }
    let only_upper = upper.children.iter_mut().filter(|(name, _)| !lower.children.contains_key(*name));
    only_upper.for_each(|(_, child)| spread(child, lower.other_keys));
    for (name, mut child) in lower.children {
        if !upper.children.contains_key(&name) {
            spread(&mut child, upper.other_keys);
        }
        underlay(upper.children.entry(name).or_default(), child);
    }
    upper.other_keys = upper.other_keys.max(lower.other_keys);
}

fn add_reads(key: &mut ChartKey, reads: &Reads, place: usize) {
    let read = &reads.places[place];
    if read.whole {
        key.other_keys = OtherKeys::Used;
    }
    key.facts.required |= read.required && key.default_value().is_none_or(|default| default.is_null() || default == "");
    for (name, place) in &read.children {
        add_reads(key.children.entry(name.clone()).or_default(), reads, *place);
    }
}

/// `index .Values $component` means one of the chart's own top-level maps, not any key that a user may think of.
fn share_out_any(root: &mut ChartKey) {
    const MOST_COPIES: usize = 20_000;
    if root.children.get(ChartKey::ANY).is_some_and(ChartKey::is_documented) {
        return;
    }
    let Some(mut any) = root.children.remove(ChartKey::ANY) else { return };
    // A path that is computed key by key says nothing of any map.
    any.children.remove(ChartKey::ANY);
    any.other_keys = OtherKeys::Ignored;
    let mut size = 0;
    any.each(&mut |_, _| size += root.children.len());
    if size > MOST_COPIES {
        return drop(root.children.insert(ChartKey::ANY.to_owned(), any));
    }
    let is_component =
        |key: &&mut ChartKey| is_map(key) && key.children.keys().any(|name| any.children.contains_key(name));
    root.children.values_mut().filter(is_component).for_each(|key| underlay(key, any.clone()));
}

/// Decides for each map what becomes of keys that the chart does not name. `blind` is for a chart with no templates.
fn settle(key: &mut ChartKey, inherited: OtherKeys, blind: bool) {
    key.other_keys = key.other_keys.max(inherited);
    let inherited = key.other_keys;
    if !is_map(key) {
        // What a template reads in the items of a list is not a path.
        key.children.remove(ChartKey::ANY);
        key.other_keys = OtherKeys::Ignored;
    }
    key.children.values_mut().for_each(|child| settle(child, inherited, blind));
    let says_nothing = |any: &ChartKey| any.children.is_empty() && any.facts.default.is_none();
    let takes_any = key.children.get(ChartKey::ANY).is_some_and(says_nothing);
    let is_empty = is_map(key) && key.facts.default.as_ref().is_some_and(Value::is_object);
    if takes_any {
        key.children.remove(ChartKey::ANY);
    }
    if takes_any || (blind && (is_empty || (is_map(key) && key.children.is_empty()))) {
        spread(key, OtherKeys::Used);
    }
}
