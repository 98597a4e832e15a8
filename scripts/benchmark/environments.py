"""One virtual environment for each file in requirements/, since the other tools' requirements conflict."""

import shutil
import subprocess
import sys
from pathlib import Path

from benchmark.failure import Failure, run_or_fail

REQUIREMENTS = Path(__file__).parent / "requirements"
OLDEST_PYTHON = {"text-dedup": (3, 12)}


def pins(name: str) -> list[str]:
    return (REQUIREMENTS / f"{name}.txt").read_text().split()


def python_for(name: str, cache: Path) -> Path:
    """Returns the interpreter of an environment, which it installs if its pins have changed."""
    folder = cache / "envs" / name
    python, installed, wanted = folder / "bin" / "python", folder / "installed.txt", pins(name)
    if installed.exists() and installed.read_text().split() == wanted:
        return python
    print(f"installing {name}", file=sys.stderr)
    problem = f"{name} could not be installed"
    if not python.exists():
        run_or_fail([base_python(name), "-m", "venv", folder], problem)
    run_or_fail([python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *wanted], problem)
    installed.write_text("\n".join(wanted))
    return python


def base_python(name: str) -> str:
    oldest = OLDEST_PYTHON.get(name, (3, 11))
    on_path = (shutil.which(f"python3.{minor}") for minor in range(oldest[1], oldest[1] + 4))
    from_pyenv = sorted((Path.home() / ".pyenv" / "versions").glob("3.*/bin/python3"))
    check = f"import sys; sys.exit(sys.version_info < {oldest})"
    for python in [sys.executable, *filter(None, on_path), *map(str, from_pyenv)]:
        if subprocess.run([python, "-c", check], capture_output=True, check=False).returncode == 0:
            return python
    raise Failure(f"{name} could not be installed: it needs Python {oldest[0]}.{oldest[1]} or later on the PATH")
