"""A result's folder in real QGIS, and in GDAL's validator."""

import json
import os
import subprocess
from pathlib import Path

from tests.support import require

# Debian's python3-qgis and python3-gdal belong to the system's Python, not to a virtual environment's.
SYSTEM_PYTHON = Path("/usr/bin/python3")


def system_python(module, *arguments):
    def run(*words):
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "LD_"))
        }
        return subprocess.run(
            [SYSTEM_PYTHON, *words], capture_output=True, text=True, env=inherited, timeout=300
        )

    require(SYSTEM_PYTHON.exists() and run("-c", f"import {module}").returncode == 0, module)
    done = run(*arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def seen_by_qgis(folder, pictures):
    done = system_python("qgis", Path(__file__).with_name("qgis_probe.py"), folder, pictures)
    assert "partially supported" not in done.stderr
    return json.loads(done.stdout)


def validate(folder):
    """The validator's complaints."""
    validator = "osgeo_utils.samples.validate_gpkg"
    return system_python(
        validator, "-m", validator, "--extra", "--warning-as-error", folder / "result.gpkg"
    ).stdout
