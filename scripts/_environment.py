"""Make, or reuse, the virtual environment that the other scripts run in."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def prepare(extras: str = "") -> Path:
    """Install the project with `extras` in an environment of its own; return its script folder."""
    if sys.version_info < (3, 11):  # noqa: UP036 - the one file that an older Python may reach
        sys.exit(f"vnacal needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    folder = ROOT / f".venv-{extras or 'demo'}-{sys.version_info[0]}.{sys.version_info[1]}"
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    stamp = folder / "installed"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return scripts
    print(f"Setting up {folder.name}; this takes a minute or two, once.", file=sys.stderr)
    venv.create(folder, with_pip=True, clear=True)
    target = f"{ROOT}[{extras}]" if extras else str(ROOT)
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", target]
    if subprocess.call([str(scripts / "python"), *install]):
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(wanted)
    return scripts
