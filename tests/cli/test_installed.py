"""The demo runs from a wheel and from a git URL, outside the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.cli.terminal import command, written
from tests.support import ROOT, require

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def call(*arguments, cwd=None):
    done = subprocess.run(
        list(map(str, arguments)), capture_output=True, text=True, errors="replace", cwd=cwd
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture
def source(tmp_path):
    for name in ("facade_eval", "data_samples"):
        shutil.copytree(ROOT / name, tmp_path / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for file in filter(Path.is_file, ROOT.iterdir()):
        if file.name != ".git":
            shutil.copy(file, tmp_path / "source")
    return tmp_path / "source"


def install(requirement, folder):
    """Install into a new environment that borrows only the libraries; give the program and the package."""
    venv.create(folder)
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    packages, scripts = Path(paths["purelib"]), Path(paths["scripts"])
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"), "utf-8")
    call(*PIP, "--python", folder, "install", *OFFLINE, "--no-compile", "--ignore-installed", requirement)
    assert (packages / "facade_eval" / "__init__.py").is_file()
    return [scripts / "facade-eval"], packages / "facade_eval"


def assert_demo_runs(program, folder, **environment):
    done = command("demo", "-o", "demo", program=program, cwd=folder, PYTHONPATH="", **environment)
    total = written(done, folder / "demo").summary["total"]
    assert 0 < total["dwellings_pass"] < total["dwellings"]


def test_from_a_wheel_with_nowhere_to_keep_compiled_code(source, tmp_path):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
    shutil.rmtree(source)
    program, package = install(next(tmp_path.glob("*.whl")), tmp_path / "environment")
    # A file in a folder's place stops even the administrator, whom permissions would not.
    for module in package.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    before, nowhere = sorted(package.rglob("*")), str(package / "__init__.py" / "home")
    assert_demo_runs(
        program, tmp_path, **dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), nowhere)
    )
    assert sorted(package.rglob("*")) == before


def test_from_a_git_url(source, tmp_path):
    require(shutil.which("git"), "git")
    call("git", "init", cwd=source)
    call("git", "add", ".", cwd=source)
    call(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "commit",
        "-m",
        "All",
        cwd=source,
    )
    program, package = install(f"git+{source.as_uri()}", tmp_path / "environment")
    # The wheel's test compiles from nothing; this one saves the time with the checkout's kernels.
    for cached in (ROOT / "facade_eval").rglob("*.nb[ic]"):
        target = package / cached.relative_to(ROOT / "facade_eval")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(cached, target)
    assert_demo_runs(program, tmp_path)
