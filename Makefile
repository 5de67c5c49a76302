SHELL := bash
PYTHON ?= python3
# The wheels to set up: kilted or jazzy. Empty: those of the last set-up, at first kilted.
ROS =

.PHONY: demo demo-robot test setup

demo: setup
	@source scripts/activate && plmb demo

demo-robot: setup
	@source scripts/activate && plmb demo robot

test: setup
	@source scripts/activate && python -m pytest --numprocesses 2 --dist loadgroup

setup:
	@$(PYTHON) scripts/set_up.py $(ROS)
