"""The package as a user meets it: on the path, in a terminal and in a notebook."""

import contextlib
import importlib.metadata
import os
import pty
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import pytest
from jupyter_client import KernelManager

import neardup


def slow_call(corpus, output):
    return f"import neardup; neardup.run({str(corpus)!r}, {str(output)!r}, shingle='char', workers=1)"


def is_running(output):
    return subprocess.run(["pgrep", "-f", f"output={output}"], capture_output=True, check=False).returncode == 0


@contextlib.contextmanager
def in_terminal(code):
    """Yields the process once it has drawn its progress."""
    ours, theirs = pty.openpty()
    with subprocess.Popen([sys.executable, "-c", code], stderr=theirs, start_new_session=True) as python:
        os.close(theirs)
        shown = b""
        while b"\rneardup: sign" not in shown:
            shown += os.read(ours, 1000)
        yield python
    os.close(ours)


def test_the_command_is_on_the_path_and_needs_no_go():
    assert "site-packages" in neardup.__file__
    only_scripts = {"PATH": sysconfig.get_path("scripts")}
    printed = subprocess.check_output(["neardup", "version"], env=only_scripts, text=True)
    assert printed.startswith(f"neardup {importlib.metadata.version('neardup')}, ")


def test_every_flag_that_repeats_takes_a_list():
    printed = subprocess.check_output([sys.executable, "-m", "neardup", "help", "run"], text=True)
    lines = [line.split() for line in printed.splitlines() if line.lstrip().startswith("--")]
    repeating = {line[0][2:].replace("-", "_") for line in lines if line[1] == "roles" or "repeatable" in line}
    assert "decontaminate_roles" in repeating
    assert repeating <= neardup._flags.flags_that_are("repeatable")


def test_only_pyarrow_is_needed():
    assert [requirement.split(">")[0] for requirement in importlib.metadata.requires("neardup")] == ["pyarrow"]
    code = """
import sys

class Absent:
    def find_spec(self, name, *_):
        if name in ("numpy", "pandas", "polars", "datasets"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
import neardup
assert "pyarrow" not in sys.modules
print(neardup.deduplicate(["Owl ", "owl", "fox"]))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "['Owl ', 'fox']\n"


def test_ctrl_c_stops_the_child_and_the_same_call_finishes(slow_corpus, tmp_path):
    output = tmp_path / "out"
    with in_terminal(slow_call(slow_corpus, output)) as python:
        assert is_running(output)
        os.killpg(python.pid, signal.SIGINT)
    assert python.returncode == -signal.SIGINT
    assert not is_running(output)
    assert not (output / "_SUCCESS").exists()
    assert neardup.run(slow_corpus, output, shingle="char").documents == 4000


def test_the_child_does_not_outlive_a_killed_python(slow_corpus, tmp_path):
    output = tmp_path / "out"
    with in_terminal(slow_call(slow_corpus, output)) as python:
        python.kill()
    while is_running(output):
        time.sleep(0.05)
    assert not (output / "_SUCCESS").exists()


@pytest.fixture
def kernel(tmp_path):
    manager = KernelManager(transport="ipc", ip=str(Path(tmp_path, "k")))
    manager.start_kernel()
    client = manager.client()
    client.start_channels()
    client.wait_for_ready(timeout=120)
    yield manager, client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_a_notebook_shows_progress_and_can_interrupt(kernel, slow_corpus, tmp_path):
    manager, client = kernel
    output = tmp_path / "out"
    client.execute(slow_call(slow_corpus, output))
    while "\rneardup: " not in client.get_iopub_msg(timeout=120)["content"].get("text", ""):
        pass
    manager.interrupt_kernel()
    assert client.get_shell_msg(timeout=120)["content"]["ename"] == "KeyboardInterrupt"
    assert not is_running(output)
