from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

PACKAGE = "clmdp_ros"

kernel = Extension(
    f"{PACKAGE}.mdp._kernel", [f"{PACKAGE}/mdp/_kernel.pyx"], extra_compile_args=["-O3"]
)


def shared(folder: str) -> tuple[str, list[str]]:
    files = [name for name in sorted(glob(f"{folder}/*")) if Path(name).is_file()]
    return f"share/{PACKAGE}/{folder}", files


setup(
    name=PACKAGE,
    version="0.1.0",
    description="Context-dependent priorities for a Nav2 robot, planned as a lexicographic MDP",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[f"{PACKAGE}*"]),
    package_data={f"{PACKAGE}.mdp": ["*.pyx", "*.pyi"], f"{PACKAGE}.study": ["grids/*.txt"]},
    ext_modules=cythonize([kernel], quiet=True),  # colcon parses what this file prints.
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml", "resource/command_path.dsv"]),
        shared("config"),
        shared("launch"),
        shared("maps"),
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
        "bags": ["rosbags>=0.11"],
        "benchmark": ["scikit-learn>=1.1"],
        "test": ["hypothesis", "pytest"],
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
