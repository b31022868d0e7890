"""The settings that our nodes and Nav2's need of the middleware."""

import os

from clmdp_ros.scenario.bundled import bundled_file

_PROFILES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")


def patient_services() -> dict[str, str]:
    """The environment variables to set, unless the user has a profile: Fast DDS reads only one."""
    if any(os.environ.get(name) for name in _PROFILES):
        return {}
    return {_PROFILES[0]: str(bundled_file("config/patient_services.xml"))}
