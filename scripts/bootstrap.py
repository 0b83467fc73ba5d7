"""Install facade-eval into .venv and run it. This needs only Python 3.11 or later.

python scripts/bootstrap.py demo [-o DIR]    the demo
python scripts/bootstrap.py test [ARGS]      pytest
python scripts/bootstrap.py lint             ruff, mypy and the import contracts
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
COMMANDS = {
    "demo": [["facade-eval", "demo"]],
    "test": [["pytest", "--numprocesses=2", "--dist=loadfile"]],
    "lint": [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"]],
}


def call(program: str, *arguments: str, folder: Path = ROOT) -> None:
    environment = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"}
    if status := subprocess.call([str(PROGRAMS / program), *arguments], cwd=folder, env=environment):
        sys.exit(status)


def install(task: str) -> None:
    """Install what the task needs, unless that was done for this pyproject.toml."""
    if not (VENV / "pyvenv.cfg").exists():
        venv.create(VENV, with_pip=True)
    done = VENV / f"{task}-{hashlib.sha256((ROOT / 'pyproject.toml').read_bytes()).hexdigest()[:12]}.done"
    if not done.exists():
        print(f"Installing into {VENV} ...", flush=True)
        extras = {"demo": "", "test": "[test]", "lint": "[test,lint]"}[task]
        call("python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", f".{extras}")
        done.touch()


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("facade-eval needs Python 3.11 or later.")
    task, *arguments = sys.argv[1:] or [""]
    if task not in COMMANDS:
        sys.exit(__doc__)
    install(task)
    for command in COMMANDS[task]:
        call(*command, *arguments, folder=Path.cwd() if task == "demo" else ROOT)


if __name__ == "__main__":
    main()
