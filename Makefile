PYTHON ?= python3

.PHONY: demo test lint rig firmware

demo test lint:
	$(PYTHON) run.py $@

rig:
	hw/rig/setup.sh .rig

firmware: rig
	hw/firmware/build.sh .rig dist/mindlatch-pico.uf2
