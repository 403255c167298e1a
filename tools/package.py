"""Builds the integration's zip and the command line's wheel."""

import argparse
import subprocess
import sys
from pathlib import Path
from typing import Final
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from . import ROOT

INTEGRATION: Final = ROOT / "custom_components/solar_rs485"


def build_zip(folder: Path) -> Path:
    """It is unpacked into the integration's folder, so the files are at its root."""
    files = {
        path.relative_to(INTEGRATION).as_posix(): path
        for path in INTEGRATION.rglob("*")
        if path.is_file() and not any(map(_is_litter, path.relative_to(INTEGRATION).parts))
    }
    target = folder / f"{INTEGRATION.name}.zip"
    with ZipFile(target, "w") as archive:
        for name, path in sorted(files.items()):
            member = ZipInfo(name)  # undated, so the same sources give the same bytes
            member.external_attr = 0o100644 << 16
            archive.writestr(member, path.read_bytes(), ZIP_DEFLATED)
    return target


def _is_litter(name: str) -> bool:
    return name == "__pycache__" or name.startswith(".") or name.endswith("~")


def build_wheel(folder: Path) -> Path:
    for earlier in folder.glob("solar_rs485-*.whl"):
        earlier.unlink()
    options = ["--quiet", "--wheel", "--no-create-gitignore", "--python", sys.executable]
    command = [sys.executable, "-m", "uv", "build", *options, "--out-dir", str(folder), str(ROOT)]
    if subprocess.run(command, check=False).returncode:
        sys.exit("The wheel could not be built.")
    return next(folder.glob("solar_rs485-*.whl"))


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/package", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist", help="default: dist")
    folder = parser.parse_args().folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        print(build_zip(folder), build_wheel(folder), sep="\n")
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}")


if __name__ == "__main__":
    main()
