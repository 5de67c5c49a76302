SHELL := bash
PYTHON ?= python3

.PHONY: demo test setup

demo: setup
	@source scripts/activate && plmb demo

test: setup
	@source scripts/activate && python -m pytest

setup:
	@$(PYTHON) scripts/set_up.py
