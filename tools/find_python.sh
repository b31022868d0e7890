#!/bin/sh
# Print a Python for which there are ROS wheels, or say what is missing.

if [ "$(uname -sm)" != "Linux x86_64" ]; then
    echo "The ROS wheels need Linux on x86_64, and this is $(uname -sm)." \
        "Install ROS 2, build with colcon, and launch with sim:=builtin." >&2
    exit 1
fi
for python in python3 python3.12 python3.11 python3.10 python3.13; do
    if "$python" -c 'import ensurepip, sys; sys.exit(not (3, 10) <= sys.version_info < (3, 14))' \
        2>/dev/null; then
        echo "$python"
        exit 0
    fi
done
echo "The ROS wheels need Python 3.10 to 3.13 with its venv module (sudo apt install python3-venv)." \
    "Name one that is not on the PATH with PYTHON=/path/to/python." >&2
exit 1
