SHELL := bash
PYTHON ?= python3
# The wheels to set up: kilted or jazzy. Empty: those of the last set-up, at first kilted.
ROS =
# These run the commands that the README and the manual show.
PAGES = test/manual/test_commands.py test/ros/test_demos.py
# These files take the longest, so `make test` leaves them out. CI runs them too.
SLOW = $(PAGES) test/study/test_study.py \
	$(addprefix test/network/test_,kalman_laws.py relaying.py stamp_faults.py) \
	$(addprefix test/ros/test_,large_clouds.py live_command.py live_start.py node_overload.py \
		robot_scene.py team.py)
PYTEST = source scripts/activate && python -m pytest --numprocesses 3 --dist loadgroup

.PHONY: demo demo-robot test test-slow test-manual setup

demo: setup
	@source scripts/activate && plmb demo

demo-robot: setup
	@source scripts/activate && plmb demo robot

test: setup
	@$(PYTEST) $(SLOW:%=--ignore %)

test-slow: setup
	@$(PYTEST) $(SLOW)

test-manual: setup
	@$(PYTEST) $(PAGES)

setup:
	@$(PYTHON) scripts/set_up.py $(ROS)
