"""Build the subset of nav2_msgs into the running virtual environment, unless it is up to date."""

import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

PREFIX = Path(sys.prefix)
SOURCE = Path(__file__).with_name("nav2_msgs_subset")
STAMP = PREFIX / "share" / "nav2_msgs" / "subset.sha256"


def digest() -> str:
    files = sorted(path for path in SOURCE.rglob("*") if path.is_file())
    contents = b"".join(path.name.encode() + path.read_bytes() for path in files)
    return hashlib.sha256(contents).hexdigest()


def correct_include_paths() -> None:
    """The wheels' CMake files name the headers of the machine that built them."""
    ours = f'"{sysconfig.get_path("include")};{np.get_include()}"'
    for path in PREFIX.glob("share/*/cmake/*__rosidl_generator_pyExport.cmake"):
        path.write_text(re.sub(r'"/opt/python/[^"]*"', lambda _: ours, path.read_text()))


def cmake(*arguments: str) -> None:
    environment = {
        **os.environ,
        "AMENT_PREFIX_PATH": str(PREFIX),
        "CMAKE_PREFIX_PATH": str(PREFIX),
        "PATH": f"{PREFIX / 'bin'}{os.pathsep}{os.environ['PATH']}",
    }
    run = subprocess.run(["cmake", *arguments], env=environment, capture_output=True, text=True)
    if run.returncode:
        sys.exit(
            f"{run.stdout}{run.stderr}\nnav2_msgs did not build. It needs a C++ compiler and "
            "Python's headers: sudo apt install build-essential python3-dev"
        )


def main() -> None:
    if STAMP.exists() and STAMP.read_text() == digest():
        return
    print("Building Nav2's interfaces ...", flush=True)
    correct_include_paths()
    with tempfile.TemporaryDirectory() as build:
        places = [f"-DCMAKE_INSTALL_PREFIX={PREFIX}", f"-DPython3_EXECUTABLE={sys.executable}"]
        cmake("-S", str(SOURCE), "-B", build, "-DBUILD_TESTING=OFF", *places)
        cmake("--build", build, "--parallel", str(os.cpu_count() or 1))
        cmake("--install", build)
    STAMP.write_text(digest())


if __name__ == "__main__":
    main()
