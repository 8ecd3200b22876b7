"""Makes the projects that the benchmark runs on."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import yaml

DEPLOYMENTS = ("dev", "staging", "prod")


def run(directory: Path, *command: str | Path) -> str:
    environment = {"PATH": "/usr/local/bin:/usr/bin:/bin", "HOME": str(directory), "SOPS_DISABLE_VERSION_CHECK": "1"}
    return subprocess.run(command, cwd=directory, env=environment, check=True, capture_output=True, text=True).stdout


def commit(directory: Path) -> None:
    run(directory, "git", "init", "--quiet")
    run(directory, "git", "add", ".")
    run(directory, "git", "-c", "user.name=Bench", "-c", "user.email=bench@example.com", "commit", "--quiet", "-m", "Start")


def paths(hvm: Path, directory: Path, count: int) -> Path:
    """A Python project of `count` described and typed paths, each with a value in three environments, and its import."""
    directory.mkdir(parents=True)
    kinds = ("string", "number", "boolean")
    schema = [
        {"key": f"key-{n}", "path": f"service{n // 100}.group{n // 10 % 10}.key{n}", "description": f"Setting number {n}", "type": kinds[n % 3]}
        for n in range(count)
    ]
    (directory / "schema.json").write_text(json.dumps({"version": "1.0", "values": schema}, indent=2))
    for shift, name in enumerate(DEPLOYMENTS):
        values = {f"key-{n}": (f"{name}-value-{n}", n + shift, (n + shift) % 2 == 0)[n % 3] for n in range(count)}
        (directory / f"values-{name}.json").write_text(json.dumps(values, indent=2))
    run(directory, hvm, "init", "--release", "bench")
    run(directory, hvm, "import", "schema.json")
    return directory


def secrets(hvm: Path, sops: Path, directory: Path, count: int) -> Path:
    """The same `count` secrets as hvm's files and as one SOPS file, for the key in key.txt."""
    directory.mkdir(parents=True)
    (directory / "plain.yaml").write_text("".join(f"secret{n}: password-{n:024}\n" for n in range(count)))
    public = run(directory, hvm, "keygen", "-o", "key.txt").strip()
    run(directory, hvm, "init", "--release", "bench")
    run(directory, hvm, "add-deployment", "prod", "--recipient", public)
    run(directory, hvm, "import", "plain.yaml", "-d", "prod", "--sensitive", "*")
    run(directory, sops, "encrypt", "--age", public, "--output", "sops.yaml", "plain.yaml")
    return directory


def monorepo(config: Path, directory: Path, count: int) -> Path:
    for n in range(count):
        (directory / f"app{n}").mkdir(parents=True)
        shutil.copy(config, directory / f"app{n}")
    commit(directory)
    return directory


def chart(source: Path, directory: Path, copies: int) -> None:
    """The chart's values, comments and all, `copies` times over. It has no subcharts, which the corpus lacks."""
    (directory / "templates").mkdir(parents=True)
    metadata = yaml.safe_load((source / "Chart.yaml").read_text())
    metadata.pop("dependencies", None)
    (directory / "Chart.yaml").write_text(yaml.safe_dump(metadata))
    text = (source / "values.yaml").read_text()
    more = (re.sub(r"(?m)^(\w[\w-]*):", rf"\g<1>Copy{n}:", text) for n in range(1, copies))
    (directory / "values.yaml").write_text("\n".join([text, *more]))


def upgrade(hvm: Path, old: Path, new: Path, directory: Path, copies: int) -> Path:
    """A config on the old chart that sets every key of it, beside the new chart."""
    chart(old, directory / "old", copies)
    chart(new, directory / "new", copies)
    run(directory, hvm, "init", "--release", "bench", "--from", "old")
    run(directory, hvm, "add-deployment", "prod")
    run(directory, hvm, "import", "old/values.yaml", "-d", "prod")
    return directory
