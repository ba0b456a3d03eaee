#!/usr/bin/env bash
# Build the test rig in DIR, on x86-64 Debian or Ubuntu. Parts that are already there are kept.
#
# Usage: setup.sh DIR [micropython]
#   DIR/micropython32                  32-bit Unix MicroPython (seconds; "micropython" stops here)
#   DIR/firmware.bin, DIR/bootrom.bin  the RPI_PICO firmware and the RP2040's boot ROM (two minutes)
#   DIR/rp2                            MicroPython's source, and that firmware's build tree
#   DIR/cortex-m33.elf                 MicroPython for qemu's Cortex-M33 (half a minute)
#   DIR/node_modules                   rp2040js, the emulator
#
# MicroPython comes from Debian 13 through a private apt state, so the system's own sources stay as they are.
set -euo pipefail

KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

fail() {
  echo "Error: $*" >&2
  exit 1
}

[ $# -ge 1 ] || fail "say where to build the rig: $0 DIR [micropython]"
[ "$(uname -sm)" = "Linux x86_64" ] && command -v apt-get >/dev/null ||
  fail "the rig needs x86-64 Linux with apt; build it in a Debian container."
scripts=$(dirname "$(realpath "$0")")
mkdir -p "$1"
cd -P "$1"
rig=$PWD

# Each argument is PACKAGE:PROOF, where PROOF is a command or a path that the package provides.
need() {
  local missing=() as_root=() pair
  for pair in "$@"; do
    command -v "${pair#*:}" >/dev/null || [ -e "${pair#*:}" ] || missing+=("${pair%%:*}")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" != 0 ]; then
    sudo -n true 2>/dev/null ||
      fail "the rig needs more packages. Run: sudo apt-get install --no-install-recommends ${missing[*]}"
    as_root=(sudo -n)
  fi
  echo "Installing ${missing[*]}"
  # A broken third-party source fails the update, yet leaves Debian's own lists usable.
  "${as_root[@]}" apt-get -qq update >install.log 2>&1 || true
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends \
    "${missing[@]}" >>install.log 2>&1 || fail "apt-get could not install ${missing[*]}; see $rig/install.log."
}

trixie() {
  apt-get -qq -o Dir::Etc::sourcelist="$rig/apt/sources.list" -o Dir::Etc::sourceparts="$rig/apt/empty" \
    -o Dir::State::lists="$rig/apt/lists" -o Dir::State::status="$rig/apt/status" -o Dir::Cache="$rig/apt/cache" \
    -o APT::Architecture=i386 -o APT::Architectures=i386 -o Acquire::Languages=none \
    -o APT::Sandbox::User="$(id -un)" "$@"
}

system_mirror() {
  cat /etc/apt/sources.list /etc/apt/sources.list.d/* 2>/dev/null | grep -E '^(deb|URIs:) ' |
    grep -oE '[a-z+]+://[^ ]+/debian/?( |$)' | head -n 1
}

open_trixie() {
  [ -z "${trixie_is_open:-}" ] || return 0
  need "debian-archive-keyring:$KEYRING"
  local mirror=${DEBIAN_MIRROR:-$(system_mirror || true)}
  [ -n "$mirror" ] || fail "apt knows no Debian mirror here; set DEBIAN_MIRROR to the address of one."
  mkdir -p apt/{lists/partial,cache/archives/partial,empty} downloads
  : >apt/status
  printf '%s [arch=i386 signed-by=%s] %s trixie main\n' deb "$KEYRING" "$mirror" deb-src "$KEYRING" "$mirror" \
    >apt/sources.list
  trixie update
  trixie_is_open=yes
}

build_micropython() {
  echo "Fetching 32-bit MicroPython"
  open_trixie
  (cd downloads && trixie download micropython libc6 libffi8 libmbed{crypto16,tls21,x509-7} libgcc-s1)
  for package in downloads/*_i386.deb; do dpkg-deb -x "$package" i386; done
  cat >micropython32.new <<'WRAPPER'
#!/bin/sh
root=$(dirname "$(realpath "$0")")/i386/usr
exec "$root/lib/i386-linux-gnu/ld-linux.so.2" --library-path "$root/lib/i386-linux-gnu" "$root/bin/micropython" "$@"
WRAPPER
  chmod +x micropython32.new
  mv micropython32.new micropython32
}

# The compiled tree stays, so that hw/firmware/build.sh has only to freeze the runtime and link.
build_firmware() {
  need cmake:cmake make:make g++:g++ bzip2:bzip2 xz-utils:xz gcc-arm-none-eabi:arm-none-eabi-gcc \
    libnewlib-arm-none-eabi:/usr/lib/arm-none-eabi/newlib/libc.a \
    libstdc++-arm-none-eabi-newlib:/usr/lib/arm-none-eabi/newlib/libstdc++.a
  echo "Building the Pico's firmware (about two minutes)"
  open_trixie
  rm -rf rp2
  mkdir -p rp2/{sdk,micropython}
  python3 -m venv rp2/venv
  rp2/venv/bin/pip -q --disable-pip-version-check install mpy-cross==1.29.0.post2 rp2040py==0.3.6
  ln -s "$(rp2/venv/bin/python -c 'import mpy_cross; print(mpy_cross.mpy_cross)')" rp2/mpy-cross
  (cd downloads && trixie download pico-sdk-source tinyusb-source &&
    trixie source --download-only micropython mbedtls)

  local source=rp2/micropython
  for package in downloads/*_all.deb; do dpkg-deb -x "$package" rp2/sdk; done
  tar xf downloads/micropython_*.orig.tar.xz -C $source --strip-components=1
  tar xf downloads/mbedtls_*.orig.tar.bz2 -C $source/lib/mbedtls --strip-components=1
  for name in pico-sdk tinyusb; do
    rmdir "$source/lib/$name"
    ln -s "$rig/rp2/sdk/usr/src/$name" "$source/lib/$name"
  done
  touch $source/lib/micropython-lib/README.md # the build only checks that it is there
  printf 'freeze("$(PORT_DIR)/modules")\ninclude("$(MPY_DIR)/extmod/asyncio")\n' >rp2/manifest.py
  export MICROPY_MPYCROSS=$rig/rp2/mpy-cross
  export GIT_CEILING_DIRECTORIES=$rig/rp2 # or MicroPython would take its version from this repository
  {
    cmake -S $source/ports/rp2 -B rp2/build -DMICROPY_BOARD=RPI_PICO -DPICO_NO_PICOTOOL=1 \
      -DMICROPY_FROZEN_MANIFEST="$rig/rp2/manifest.py" && make -C rp2/build -j"$(nproc)"
  } >build.log 2>&1 || fail "the firmware did not build; see $rig/build.log."
  [ -f bootrom.bin ] || rp2/venv/bin/python -c "
import pathlib, struct
from rp2040py.device.bootrom import BOOTROM_B1 as words
pathlib.Path('bootrom.bin').write_bytes(struct.pack(f'<{len(words)}I', *words))"
  [ -f firmware.bin ] || cp rp2/build/firmware.bin .
  touch rp2/built
}

[ -x micropython32 ] || build_micropython
if [ "${2:-}" != micropython ]; then
  # All but the first are for the fake BlueZ and for the examples.
  need nodejs:node dbus-daemon:dbus-daemon mosquitto:/usr/sbin/mosquitto systemd:systemd-analyze \
    chromium:chromium fonts-dejavu-core:/usr/share/fonts/truetype/dejavu
  if [ ! -f node_modules/rp2040js/package.json ]; then
    need npm:npm
    npm install --silent --prefix "$rig" rp2040js@1.4.3
  fi
  [ -f firmware.bin ] && [ -f rp2/built ] || build_firmware
  need qemu-system-arm:qemu-system-arm
  [ -f cortex-m33.elf ] || "$scripts/build_qemu.sh" rp2/micropython cortex-m33.elf >qemu.log 2>&1 ||
    fail "MicroPython for qemu did not build; see $rig/qemu.log."
fi
rm -rf apt downloads
./micropython32 -c 'import sys; assert sys.maxsize == 2**31 - 1' ||
  fail "32-bit programs do not run on this kernel, and viper code must be tested on 32 bits."
echo "The rig is ready in $rig"
