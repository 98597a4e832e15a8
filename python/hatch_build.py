"""Builds the command with Go, and puts it in the wheel.

NEARDUP_VERSION sets the version, and GOOS and GOARCH choose another platform than this one.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

REPOSITORY = Path(__file__).resolve().parent.parent
GO_ENVIRONMENT = {**os.environ, "CGO_ENABLED": "0"}
# The GCS client is used over HTTP, and this leaves out what only its gRPC transport needs.
BUILD_FLAGS = ["-trimpath", "-buildvcs=false", "-tags=disable_grpc_modules"]
LICENSE_NAMES = ("LICENSE", "LICENCE", "COPYING", "NOTICE", "PATENTS")
# The command is static, so it runs with any C library. Go sets the oldest macOS.
PLATFORM_TAGS = {
    ("linux", "amd64"): "manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    ("linux", "arm64"): "manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    ("darwin", "amd64"): "macosx_12_0_x86_64",
    ("darwin", "arm64"): "macosx_12_0_arm64",
}


def release_version() -> str:
    """A build that is no release is named after its commit, so that pip tells two apart."""
    if given := os.environ.get("NEARDUP_VERSION"):
        return given
    try:
        commit = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], cwd=REPOSITORY, text=True)
    except (OSError, subprocess.CalledProcessError):
        return "0.dev0"
    return f"0.dev0+g{commit.strip()}"


def platform_tag() -> str:
    system, processor = go_output("env", "GOOS", "GOARCH").split()
    if (system, processor) not in PLATFORM_TAGS:
        raise SystemExit(f"neardup runs on Linux and macOS, on amd64 and arm64, and not on {system}/{processor}")
    return PLATFORM_TAGS[system, processor]


def go_output(*arguments: str) -> str:
    return subprocess.check_output(["go", *arguments], cwd=REPOSITORY, env=GO_ENVIRONMENT, text=True)


def third_party_licenses() -> str:
    """Joins the licences and notices of all code in the command, which must travel with it."""
    template = "{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}}\t{{.Dir}}\t{{$.Dir}}{{end}}{{end}}"
    folders = {"go": {Path(go_output("env", "GOROOT").strip())}}
    for line in filter(None, go_output("list", *BUILD_FLAGS, "-deps", "-f", template, "./jobs/neardup").splitlines()):
        module, root, package = line.split("\t")
        # A package may have a licence of its own, in any folder up to its module's.
        above = {folder for folder in (Path(package), *Path(package).parents) if folder.is_relative_to(root)}
        folders.setdefault(module, set()).update(above)
    sections = []
    for module, places in sorted(folders.items()):
        files = sorted(file for place in places for file in place.iterdir() if is_license(file))
        if not files:
            sections.append(f"No licence file came with {module}; look it up before you pass this build on.\n")
        sections += [f"==== {module}: {file.name}\n\n{file.read_text('utf-8', 'replace')}\n" for file in files]
    return "\n".join(sections)


def is_license(file: Path) -> bool:
    return file.is_file() and file.suffix != ".go" and file.name.upper().startswith(LICENSE_NAMES)


class GoBuildHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if not (REPOSITORY / "go.mod").exists():
            raise SystemExit("building neardup needs its whole repository, not only python/; build a wheel from there")
        if shutil.which("go") is None:
            raise SystemExit("building neardup needs Go on the PATH; install Go, or a wheel made by scripts/release")
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{platform_tag()}"

        self.scratch = tempfile.TemporaryDirectory()
        # An editable install reads the package where it lies.
        folder = Path(self.root, "src", "neardup", "bin") if version == "editable" else Path(self.scratch.name)
        command = folder / "neardup"
        link_flags = f"-s -w -X main.release={self.metadata.version}"
        subprocess.run(
            ["go", "build", *BUILD_FLAGS, "-ldflags", link_flags, "-o", command, "./jobs/neardup"],
            cwd=REPOSITORY,
            env=GO_ENVIRONMENT,
            check=True,
        )
        build_data["force_include"][str(command)] = "neardup/bin/neardup"
        build_data["extra_metadata"][str(REPOSITORY / "LICENSE")] = "LICENSE"
        licenses = Path(self.scratch.name, "THIRD_PARTY_LICENSES")
        licenses.write_text(third_party_licenses(), "utf-8")
        build_data["extra_metadata"][str(licenses)] = licenses.name

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
