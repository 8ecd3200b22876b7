"""The benchmark's rows. Each checks that both sides gave the same result before it times them."""

import json
import os
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import projects
import vault
import yaml
from measure import Cost, Job, measure

HVM, TOOLS = (Path(argument).resolve() for argument in sys.argv[1:3])
SCRATCH = tempfile.TemporaryDirectory(prefix="hvm-bench-")
ROOT = Path(SCRATCH.name)

# What is measured, its cost, what it is beside, that one's cost, and the comparison.
Row = tuple[str, Cost, str, Cost | str, str]


def require(condition: bool, what: str) -> None:
    if not condition:
        sys.exit(f"wrong result: {what}")


def values(job: Job) -> object:
    return yaml.load(job.output(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def restorer(directory: Path) -> Callable[[], object]:
    files = {file: file.read_bytes() for file in directory.glob("helm-values*.toml")}
    return lambda: [file.write_bytes(content) for file, content in files.items()]


def faster(title: str, ours: Job, name: str, theirs: Job) -> Row:
    mine, other = measure(ours, theirs)
    return title, mine, name, other, f"{other.seconds / mine.seconds:.1f} times as fast"


def grown(title: str, small: Job, large: Job) -> Row:
    before, after = measure(small, large)
    ratios = f"{after.seconds / before.seconds:.1f} times the time, {after.mebibytes / before.mebibytes:.1f} times the memory"
    return title, after, "a tenth of the size", before, ratios


@cache
def on_paths(count: int) -> dict[str, Job]:
    directory = projects.paths(HVM, ROOT / f"paths-{count}", count)
    projects.commit(directory)
    change = [HVM, "set-value", "-p", "service0.group0.key1", "-d", "prod", "-v", "7"]
    unchanged = restorer(directory)
    projects.run(directory, *change)
    changed = restorer(directory)
    jobs = {
        "generate": Job([HVM, "generate", "-d", "prod"], directory, reset=unchanged),
        "validate": Job([HVM, "validate"], directory, reset=unchanged),
        "set-value": Job(change, directory, reset=unchanged),
        "diff": Job([HVM, "diff", "--format", "json"], directory, reset=changed),
    }
    require([change["new"] for change in json.loads(jobs["diff"].output())["changes"]] == [7], "diff shows what set-value did")
    return jobs


def python_tool() -> Iterator[Row]:
    for count in (1_000, 10_000):
        ours = on_paths(count)["generate"]
        theirs = Job([TOOLS / "helm-values-manager", "generate", "--env", "prod"], ours.directory)
        require(values(ours) == values(theirs), "the Python tool gives the same values")
        yield faster(f"`generate`, {count:,} paths", ours, "the Python tool", theirs)


def commands() -> Iterator[Row]:
    jobs = on_paths(10_000)
    generate, *others = measure(*jobs.values(), budget=12)
    for name, cost in zip(list(jobs)[1:], others):
        yield f"`{name}`, 10,000 paths", cost, "`generate`", generate, f"{cost.seconds / generate.seconds:.2f} times the time"


def more_paths() -> Iterator[Row]:
    for name, small in on_paths(10_000).items():
        yield grown(f"`{name}`, 100,000 paths", small, on_paths(100_000)[name])


def secrets() -> Iterator[Row]:
    environment = {"SOPS_AGE_KEY_FILE": "key.txt", "SOPS_DISABLE_VERSION_CHECK": "1"}
    jobs = {}
    for count in (100, 1_000, 10_000):
        directory = projects.secrets(HVM, TOOLS / "sops", ROOT / f"secrets-{count}", count)
        jobs[count] = Job([HVM, "generate", "-d", "prod"], directory, environment)
        sops = Job([TOOLS / "sops", "decrypt", "sops.yaml"], directory, environment)
        require(values(jobs[count]) == values(sops), "SOPS gives the same values")
        if count < 10_000:
            yield faster(f"`generate`, {count:,} age secrets", jobs[count], "`sops decrypt`", sops)
    yield grown("`generate`, 10,000 age secrets", jobs[1_000], jobs[10_000])


def monorepo() -> Iterator[Row]:
    config = projects.paths(HVM, ROOT / "one-app", 100) / "helm-values.toml"
    small, large = (projects.monorepo(config, ROOT / f"monorepo-{count}", count) for count in (500, 5_000))
    command: list[str | Path] = [HVM, "validate", "--all", "--format", "json"]
    for directory in (small, large):
        broken = directory / "app499" / config.name
        broken.write_text(config.read_text().replace("values.prod = 3\n", "", 1))
        require(len(json.loads(Job(command, directory, exit_codes=[1]).output())["findings"]) == 1, "the one fault is found")
    one, two, more = (Job(command, directory, cores=cores, exit_codes=[1]) for directory, cores in ((small, 1), (small, 2), (large, 2)))
    yield faster("`validate --all`, 500 configs of 100 paths, two cores", two, "one core", one)
    yield grown("`validate --all`, 5,000 configs", two, more)


def upgrade() -> Iterator[Row]:
    if "HVM_CORPUS" not in os.environ:
        print("skipped update-config: it needs real charts, and HVM_CORPUS is not set", file=sys.stderr)
        return
    old, new = (Path(os.environ["HVM_CORPUS"]) / "kube-prometheus-stack" / version for version in ("75.18.1", "88.5.3"))
    jobs = []
    for copies in (1, 10):
        directory = projects.upgrade(HVM, old, new, ROOT / f"upgrade-{copies}", copies)
        jobs.append(Job([HVM, "update-config", "new"], directory, reset=restorer(directory), exit_codes=[0, 1]))
        jobs[-1].run()
        require('version = "88.5.3"' in (directory / "helm-values.toml").read_text(), "the config is on the new chart")
    lint = Job([TOOLS / "helm3", "lint", "new"], jobs[0].directory)
    yield faster("`update-config`, kube-prometheus-stack", jobs[0], "`helm lint`", lint)
    yield grown("`update-config`, ten times the keys", *jobs)


def remote() -> Iterator[Row]:
    address, directory = vault.start(), ROOT / "remote"
    directory.mkdir()
    entries = "".join(f'[config.s{n}]\nsensitive = true\nvalues.all = "secret://vault/kv/s{n}#/value"\n' for n in range(100))
    (directory / "helm-values.toml").write_text(f'version = "1.0"\nrelease = "bench"\n[deployments.prod]\nbackend = "vault"\n{entries}')
    job = Job([HVM, "generate", "-d", "prod"], directory, {"VAULT_ADDR": address, "VAULT_TOKEN": "bench"})
    direct, start = urllib.request.build_opener(urllib.request.ProxyHandler({})), time.perf_counter()
    expected = {f"s{n}": json.load(direct.open(f"{address}/v1/kv/data/s{n}"))["data"]["data"]["value"] for n in range(100)}
    serial = time.perf_counter() - start
    require(values(job) == expected, "every secret is fetched")
    (cost,) = measure(job)
    title = "`generate`, 100 secrets from a stand-in Vault with 50 ms of delay"
    yield title, cost, "one request at a time", f"{serial * 1000:,.0f} ms", f"{serial / cost.seconds:.1f} times as fast"


def main() -> None:
    print("| work | hvm | beside | its cost | comparison |\n|---|---|---|---|---|")
    for rows in (python_tool, commands, secrets, upgrade, monorepo, remote, more_paths):
        if not sys.argv[3:] or rows.__name__ in sys.argv[3:]:
            for row in rows():
                print("| " + " | ".join(map(str, row)) + " |", flush=True)


if __name__ == "__main__":
    main()
