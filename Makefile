# `demo` and `test` need no ROS: they put wheels of it into .venv.
# `test-nav2` needs a sourced Nav2, and `test-gazebo` Gazebo as well.
SCENARIO ?= warehouse
DRIVE ?= step
# More than a small computer has cores, since many tests only wait for messages.
JOBS ?= 3
PYTHON ?= $(shell tools/find_python.sh)

# A sourced ROS must not mix with the one in .venv.
CLEAN := env -u PYTHONPATH -u AMENT_PREFIX_PATH -u RMW_IMPLEMENTATION \
	-u _ROS_WHEELS_BOOTSTRAP_COMPLETE $(if $(ROS_DISTRO),-u LD_LIBRARY_PATH -u ROS_DISTRO)
VENV := $(CLEAN) PATH="$(CURDIR)/.venv/bin:$$PATH"
PIP_INSTALL := $(VENV) python -m pip install --quiet --disable-pip-version-check
OLDEST := $(CLEAN) PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 .venv-oldest/bin/python
KERNELS := $(shell find clmdp_ros -name '*.pyx')

.PHONY: demo test lint test-oldest test-nav2 test-gazebo

demo: .venv/package.done
	@$(VENV) python tools/demo.py "$(SCENARIO)" --drive "$(DRIVE)"

test: .venv/package.done
	@$(MAKE) --no-print-directory --jobs 2 --output-sync lint test-oldest
	$(VENV) CLMDP_REQUIRE_ROS=1 python -m pytest -rfEs --numprocesses $(JOBS) --dist worksteal

lint: .venv/checks.done
	$(VENV) ruff check
	$(VENV) ruff format --check
	$(VENV) mypy
	$(VENV) lint-imports

# The commands and the pictures reach every library. The other tests need only load.
test-oldest: .venv/package.done .venv-oldest/done
	for kernel in $(KERNELS); do $(OLDEST) -m cython -o .venv-oldest/kernel.c $$kernel || exit; done
	$(OLDEST) -m pytest --collect-only -qqq
	$(OLDEST) -m pytest -q --disable-warnings test/cli/test_commands.py test/cli/test_infer.py \
		test/cli/test_init.py test/export/test_pictures.py test/files

test-nav2:
	CLMDP_REQUIRE_NAV2=1 python3 -m pytest test/nav2

test-gazebo:
	CLMDP_REQUIRE_GAZEBO=1 python3 -m pytest test/gazebo

.venv/ros.done: tools/requirements-ros.txt tools/constraints-ros.txt tools/build_nav2_msgs.py \
		$(shell find tools/nav2_msgs_subset -type f)
	@python="$(PYTHON)" && test -n "$$python" && $(CLEAN) "$$python" -m venv --clear .venv
	@touch .venv/COLCON_IGNORE
	@echo "Installing ROS 2 into .venv ..."
	@$(PIP_INSTALL) --requirement tools/requirements-ros.txt
	@$(VENV) python tools/build_nav2_msgs.py
	@touch $@

.venv/package.done: .venv/ros.done setup.py $(KERNELS) $(shell find clmdp_ros -name '*.px[di]')
	@echo "Installing clmdp_ros ..."
	@$(PIP_INSTALL) --editable .
	@touch $@

# The package is named, not its folder, so that pip does not compile it again.
.venv/checks.done: .venv/package.done tools/requirements-checks.txt
	@echo "Installing the extras and the checkers ..."
	@$(PIP_INSTALL) "clmdp_ros[bags,benchmark,test]" --requirement tools/requirements-checks.txt
	@touch $@

.venv-oldest/done: .venv/ros.done tools/requirements-oldest.txt
	@echo "Installing the oldest supported libraries into .venv-oldest ..."
	@$(VENV) python -m venv --clear .venv-oldest
	@touch .venv-oldest/COLCON_IGNORE
	@$(OLDEST) -m pip install --quiet --disable-pip-version-check --no-compile --prefer-binary \
		--requirement tools/requirements-oldest.txt
	@touch $@
