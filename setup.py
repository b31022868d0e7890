from pathlib import Path

from Cython.Build import cythonize
from Cython.Compiler import Errors
from setuptools import Extension, find_packages, setup

PACKAGE = "clmdp_ros"

# No warnings: Cython 3 would ask each function for `noexcept`, which Humble's cannot read.
# `make test` shows the others, by the oldest Cython.
Errors.LEVEL = 3

kernels = [
    Extension(
        ".".join(source.with_suffix("").parts), [str(source)], extra_compile_args=["-O3", "-g0"]
    )
    for source in sorted(Path(PACKAGE).rglob("*.pyx"))
]


def shared(top: str) -> list[tuple[str, list[str]]]:
    """Every file in a folder and below it."""
    files = [path for path in sorted(Path(top).rglob("*")) if "__pycache__" not in path.parts]
    return [(f"share/{PACKAGE}/{path.parent}", [str(path)]) for path in files if path.is_file()]


setup(
    name=PACKAGE,
    version="0.1.0",
    description="Context-dependent priorities for a Nav2 robot, planned as a lexicographic MDP",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[f"{PACKAGE}*"]),
    package_data={"": ["*.pyx", "*.pxd", "*.pxi", "*.pyi"], f"{PACKAGE}.study": ["grids/*.txt"]},
    ext_modules=cythonize(kernels, quiet=True),  # colcon parses what this file prints.
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml", "resource/command_path.dsv"]),
        *shared("config"),
        *shared("launch"),
        *shared("maps"),
    ],
    install_requires=[
        "matplotlib>=3.5",
        "numpy>=1.21",
        "Pillow>=9.0",
        "PyYAML>=5.4",
        "scipy>=1.8",
        "tqdm>=4.57",
    ],
    extras_require={
        "bags": ["rosbags>=0.11", "backports.zstd; python_version < '3.14'"],
        "benchmark": ["scikit-learn>=1.1"],
        "test": ["Cython>=0.29.28", "hypothesis", "pytest"],
    },
    entry_points={
        "console_scripts": [
            f"brake = {PACKAGE}.nodes.brake:main",
            f"clmdp = {PACKAGE}.cli.main:main",
            f"executor = {PACKAGE}.nodes.executor:main",
            f"loopback_world = {PACKAGE}.nodes.loopback_world:main",
            f"planner = {PACKAGE}.nodes.planner:main",
            f"simulator = {PACKAGE}.nodes.simulator:main",
            f"zone_editor = {PACKAGE}.nodes.zone_editor:main",
        ]
    },
    zip_safe=False,
)
