"""What an image is built from: this very formflight, however it was installed, and the user's packages."""

import hashlib
import json
import tomllib
from collections.abc import Mapping
from importlib.metadata import distribution, version
from pathlib import Path

from ...scenarios.scenario import Scenario
from ...scenarios.user_code import requirements_of
from .users_packages import files_under, users_packages

HOME = Path(__file__).resolve().parents[2]  # a checkout, or formflight's folder in site-packages
PACKAGES = (
    "api",
    "bus",
    "cli",
    "core",
    "launch",
    "maths",
    "nodes",
    "plant",
    "results",
    "scenarios",
    "studies",
    "theory",
    "topologies",
)
Files = Mapping[str, bytes]  # by relative path


def checkout() -> Path | None:
    return HOME if (HOME / "Dockerfile").is_file() and (HOME / "pyproject.toml").is_file() else None


def build_context(scenario: Scenario) -> Files:
    """Laid out as a checkout is, so that one Dockerfile serves both."""
    if checkout():
        dockerfile = HOME / "Dockerfile"
        needed = tomllib.loads((HOME / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    else:
        dockerfile = HOME / "launch" / "docker" / "assets" / "Dockerfile"
        needed = requirements_of(distribution("formflight"))
    if (air := scenario.settings.plant.atmosphere) and air.model == "msis":
        needed = [*needed, f"pymsis=={version('pymsis')}"]
    theirs = users_packages(scenario)
    listed = "".join(f"    {json.dumps(line)},\n" for line in sorted({*needed, *theirs.requirements}))
    files = {
        "Dockerfile": dockerfile.read_bytes(),
        "pyproject.toml": f"# What pip installs in the image.\n[project]\ndependencies = [\n{listed}]\n".encode(),
    }
    for package in PACKAGES:
        files |= files_under(HOME / package, package)
    return files | {f"packages/{name}": content for name, content in theirs.files.items()}


def fingerprint(files: Files) -> str:
    """An image's tag, so that one is built again only when something in it has changed."""
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(f"{name!a} {len(files[name])}\n".encode() + files[name])
    return digest.hexdigest()[:16]
