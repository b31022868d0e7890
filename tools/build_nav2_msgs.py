"""Build the subset of nav2_msgs into the running virtual environment, if it has no nav2_msgs."""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np

PREFIX = Path(sys.prefix)
SOURCE = Path(__file__).with_name("nav2_msgs_subset")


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
    if find_spec("nav2_msgs") is not None:
        return
    print("Building the two Nav2 actions ...", flush=True)
    correct_include_paths()
    with tempfile.TemporaryDirectory() as build:
        places = [f"-DCMAKE_INSTALL_PREFIX={PREFIX}", f"-DPython3_EXECUTABLE={sys.executable}"]
        cmake("-S", str(SOURCE), "-B", build, "-DBUILD_TESTING=OFF", *places)
        cmake("--build", build, "--parallel", str(os.cpu_count() or 1))
        cmake("--install", build)


if __name__ == "__main__":
    main()
