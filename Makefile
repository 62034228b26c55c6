# Each target sets up all that it needs. With a ROS 2 sourced, the package is built against it
# with colcon. Otherwise ROS 2 comes from its PyPI wheels. Either way it all stays in .venv.
SHELL := /bin/bash
PYTHON ?= python3
VENV := $(CURDIR)/.venv
SOURCES := $(shell find slqr_ros msg srv config launch cmake -type f -not -name '*.pyc') \
	CMakeLists.txt package.xml setup.py pyproject.toml

# Keep the traffic on this machine, and out of the domain of any robot that it talks to.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
export ROS_DOMAIN_ID := $(or $(DOMAIN),27)
unexport ROS_STATIC_PEERS ROS_DISCOVERY_SERVER SLQR_PURE _ROS_WHEELS_BOOTSTRAP_COMPLETE
unexport PYTHONDONTWRITEBYTECODE  # Or each of the tests' processes compiles what it imports again.

ifneq ($(filter foxy galactic humble iron,$(ROS_DISTRO)),)
$(error slqr_ros needs ROS 2 Jazzy or later, not $(ROS_DISTRO). The README's pure install reads its bags)
endif

ifeq ($(and $(ROS_DISTRO),$(AMENT_PREFIX_PATH)),)
FLAVOUR := wheels
ENTER := source '$(VENV)/bin/activate'
else
FLAVOUR := $(ROS_DISTRO)
ENTER := source '$(VENV)/bin/activate' && source '$(VENV)/ws/install/local_setup.bash'
endif
READY := .venv/ready-$(FLAVOUR)

# $(1): launch arguments, $(2): the same for `slqr run`.
START = $(ENTER) && if ros2 launch --help >/dev/null 2>&1; \
	then exec ros2 launch slqr_ros car_following.launch.py $(1); else exec slqr run $(2); fi

.PHONY: demo drive test test-graph test-rest lint install venv clean

demo: $(READY)
	@$(call START,cockpit:=true out:=out,car_following --cockpit --out out)

drive: $(READY)
	@$(ENTER) && exec slqr drive $(TASK)

# The graph's tests mostly wait, so the others run beside them and give way to their nodes.
PYTEST := pytest -q --dist loadfile --no-loadscope-reorder
GRAPH := test/graph/ test/launch_tests/
SLOW := test/sim/ test/learning/ test/sharing/
QUICK := $(filter-out $(GRAPH) $(SLOW) %/__pycache__/,$(wildcard test/*/ test/test_*.py))

test: $(READY)
ifdef ARGS
	$(MAKE) --no-print-directory lint
	$(ENTER) && $(PYTEST) -n 3 $(ARGS)
else
	$(MAKE) --no-print-directory --keep-going -j 3 lint test-graph test-rest
endif

test-graph: $(READY)
	$(ENTER) && $(PYTEST) -n 3 $(GRAPH)

test-rest: $(READY)
	$(ENTER) && nice -n 5 $(PYTEST) -n 2 $(SLOW) $(QUICK)

lint: $(READY)
	$(ENTER) && ruff check . && ruff format --check . && mypy

install: $(READY)

venv: .venv/made-$(FLAVOUR)

clean:
	rm -rf .venv build dist ./*.egg-info

# Debian's own Python comes without its headers and without pip for virtual environments.
HAS_TOOLS = $(PYTHON) -c 'import ensurepip, os, sysconfig; \
	os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null
.venv/made-$(FLAVOUR):
	@$(HAS_TOOLS) || { [ "$$(id -u)" = 0 ] && apt-get update && \
		apt-get install -y python3-venv python3-dev; } || \
		{ echo 'Python lacks venv or its headers: sudo apt install python3-venv python3-dev'; exit 1; }
	$(PYTHON) -m venv --clear $(if $(filter wheels,$(FLAVOUR)),,--system-site-packages) .venv
	touch .venv/COLCON_IGNORE $@

ifeq ($(FLAVOUR),wheels)
# uv is the quicker, but only pip reads pip's configuration, which may name a mirror.
$(READY): .venv/made-$(FLAVOUR) $(SOURCES)
	@echo 'Installing ROS 2 and building the package into .venv. This takes a minute or two.'
	.venv/bin/pip install --quiet uv
	.venv/bin/uv pip install --quiet --python .venv --reinstall-package slqr_ros '.[test]' || \
		.venv/bin/pip install --quiet '.[test]'
	touch $@
else
$(READY): .venv/made-$(FLAVOUR) $(SOURCES)
	SLQR_PURE=1 .venv/bin/pip install --quiet '.[test]' colcon-common-extensions
	.venv/bin/pip uninstall --quiet --yes slqr_ros  # That was for its libraries. colcon builds it.
	cd .venv && mkdir -p ws && cd ws && ../bin/python -m colcon build --paths '$(CURDIR)' \
		--cmake-args -DBUILD_TESTING=OFF '-DPython3_EXECUTABLE=$(VENV)/bin/python'
	touch $@
endif
