"""run.py with a real uv, on a small project whose lock names an index that is gone. No test uses the network."""

import ast
import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "run.py"
PROJECT = """
[project]
name = "small"
version = "1"
requires-python = ">=3.11"
dependencies = ["needed"]
optional-dependencies = { more = ["further"] }
[dependency-groups]
dev = ["tool", "foreign"]
[build-system]
requires = []
build-backend = "backend"
backend-path = ["."]
"""
BACKEND = """
import shutil
def build_editable(folder, config_settings=None, metadata_directory=None):
    shutil.copy("small-1-py3-none-any.whl", folder)
    return "small-1-py3-none-any.whl"
"""
LIST = "from importlib.metadata import distributions; print(*sorted(each.name for each in distributions()), end='')"


def write_wheel(folder, name, tag="py3-none-any"):
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path := folder / f"{name}-1-{tag}.whl", "w") as wheel:
        wheel.writestr(f"{name}-1.dist-info/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        wheel.writestr(f"{name}-1.dist-info/WHEEL", f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n")
        wheel.writestr(f"{name}-1.dist-info/RECORD", "")
    return path


class Clone:
    """The package `foreign` has a wheel only for a machine that no one has."""

    def __init__(self, folder, uv):
        self.root, self.home, self.mirror = folder / "a clone", folder / "home", folder / "mirror"
        for name in ("needed", "further", "tool", "foreign"):
            tag = "py3-none-manylinux_2_999_s390x" if name == "foreign" else "py3-none-any"
            wheel = write_wheel(folder / "origin" / name, name, tag)
            (wheel.parent / "index.html").write_text(f'<a href="{wheel.name}">{wheel.name}</a>')
        write_wheel(self.root, "small")
        (self.root / "pyproject.toml").write_text(PROJECT)
        (self.root / "backend.py").write_text(BACKEND)
        shutil.copy(SCRIPT, self.root)
        self.environment = {name: value for name, value in os.environ.items() if name[:3] not in ("PIP", "UV_", "XDG")}
        self.environment.pop("VIRTUAL_ENV", None)
        self.environment |= {"HOME": str(self.home), "PATH": f"{Path(uv).parent}{os.pathsep}{os.defpath}"}
        self.environment |= {"UV_OFFLINE": "1", "UV_PYTHON": sys.executable}
        command = [uv, "lock", "--quiet", "--default-index", (folder / "origin").as_uri()]
        subprocess.run(command, cwd=self.root, env=self.environment, check=True)
        (folder / "origin").rename(self.mirror)

    def write(self, name, text):
        (path := self.home / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return str(path)

    def run(self, *options, **variables):
        lock = (self.root / "uv.lock").read_bytes()
        command = [sys.executable, self.root / "run.py", *options, "python", "-I", "-c", LIST]
        done = subprocess.run(command, env=self.environment | variables, capture_output=True, text=True)
        assert (self.root / "uv.lock").read_bytes() == lock
        return done


@pytest.fixture
def clone(tmp_path):
    if os.name != "posix" or not (uv := os.environ.get("UV") or shutil.which("uv")):
        pytest.skip("this needs uv, and the folders of a POSIX system")
    return Clone(tmp_path, uv)


@pytest.mark.parametrize("name", ["PIP_INDEX_URL", "PIP_EXTRA_INDEX_URL", "UV_DEFAULT_INDEX"])
def test_a_mirror_in_the_environment_serves_all_that_has_a_wheel(clone, name):
    assert clone.run(**{name: clone.mirror.as_uri()}).stdout == "needed small tool"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (".config/pip/pip.conf", "[global]\nindex-url = {}"),
        (".pip/pip.conf", "[install]\nindex_url = {}\n[global]\nindex-url = file:///nowhere"),
        (".config/pip/pip.conf", "[global]\nindex-url = {}\nfind-links = /nowhere"),
        (".config/pip/pip.conf", "[global]\nno-index = yes\nfind-links =\n  {0}/needed\n  {0}/tool"),
        (".config/uv/uv.toml", "index-url = '{}'"),
    ],
)
def test_a_mirror_in_a_file(clone, name, text):
    clone.write(name, text.format(clone.mirror.as_uri()))
    assert clone.run().stdout == "needed small tool"


def test_the_environment_overrides_the_named_file_and_that_the_users_own(clone):
    clone.write(".config/pip/pip.conf", "[install]\nindex-url = file:///nowhere")
    named = clone.write("named.conf", f"[global]\nindex-url = {clone.mirror.as_uri()}")
    failed = clone.run(PIP_CONFIG_FILE=named, PIP_INDEX_URL="file:///nowhere")
    assert failed.returncode == 1 and "from pip's index-url" in failed.stderr and "Traceback" not in failed.stderr
    assert clone.run(PIP_CONFIG_FILE=named).stdout == "needed small tool"


def test_options_choose_the_packages_and_a_second_run_needs_no_index(clone):
    options = ["--no-dev", "-p", sys.executable, "--extra", "more"]
    assert clone.run(*options, "--default-index", clone.mirror.as_uri()).stdout == "further needed small"
    assert clone.run("--extra=more", PIP_INDEX_URL=clone.mirror.as_uri()).stdout == "further needed small tool"
    shutil.rmtree(clone.mirror)
    again = clone.run()
    assert again.stdout == "further needed small tool" and "Built" not in again.stderr


@pytest.mark.parametrize("version", [(2, 7, 18), (3, 6, 15), (3, 7, 16)])
def test_an_old_python_is_told_that_it_is_too_old(version, monkeypatch):
    assert ast.parse(SCRIPT.read_text(), feature_version=(3, 4))
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=rf"{version[0]}.{version[1]} is too old.*3.8"):
        patch.setattr("sys.version_info", version)
        patch.setattr("shutil.which", lambda *args, **keywords: None)
        patch.setattr("subprocess.call", None)
        runpy.run_path(str(SCRIPT), run_name="__main__")
