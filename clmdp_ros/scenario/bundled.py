"""The maps, launch files and parameters that come with the package."""

from pathlib import Path

from clmdp_ros.errors import InputError

WAREHOUSE = "maps/warehouse.scenario.yaml"


def bundled_file(name: str) -> Path:
    """Find a file such as "maps/warehouse.yaml" in a checkout, or in a pip or colcon install."""
    package = Path(__file__).resolve().parents[1]
    installed = (prefix / "share" / package.name for prefix in package.parents)
    for folder in (package.parent, *installed):
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"{name}: is missing from this installation. Install {package.name} again")


def scenario_path(name: str | Path) -> Path:
    """The word "warehouse" means the bundled scenario, unless a file has that name."""
    if str(name) == "warehouse" and not Path(name).is_file():
        return bundled_file(WAREHOUSE)
    return Path(name)
