#!/usr/bin/env bash
# Build a Pico's firmware with the runtime frozen in, from the tree that hw/rig/setup.sh has compiled.
#
# Usage: build.sh RIG_DIR OUT.uf2
set -euo pipefail

fail() {
  echo "Error: $*" >&2
  exit 1
}

[ $# = 2 ] || fail "usage: $0 RIG_DIR OUT.uf2"
[ -f "$1/rp2/built" ] || fail "there is no compiled firmware in $1; run: make rig"
tree=$(realpath "$1/rp2")
manifest=$(dirname "$(realpath "$0")")/manifest.py

exec 9>"$tree/lock" # checkouts may share a rig
flock 9
# MicroPython goes by the files' times, which say nothing of another checkout's.
rm -rf "$tree"/build/frozen_mpy/mindlatch* "$tree/build/frozen_content.c"
sed -i 's/aligned (2)/aligned (4)/' "$tree/micropython/tools/mpy-tool.py" # manifest.py says why
echo "include('$manifest')" >"$tree/manifest.py"
export MICROPY_MPYCROSS=$tree/mpy-cross GIT_CEILING_DIRECTORIES=$tree # as in setup.sh
make -C "$tree/build" >"$tree/frozen.log" 2>&1 ||
  fail "the firmware did not build; see $tree/frozen.log."
mkdir -p "$(dirname "$2")"
python3 "$tree/micropython/tools/uf2conv.py" --convert --family RP2040 --base 0x10000000 --output "$2" \
  "$tree/build/firmware.bin" >>"$tree/frozen.log"
echo "Wrote $2"
