#!/usr/bin/env bash
# Build MicroPython's qemu port for a Cortex-M33, the Pico 2 W's core, as qemu's mps2-an505 has it.
#
# Usage: build_qemu.sh SOURCE ELF    (SOURCE is MicroPython's, and is left as it is; setup.sh runs this)
set -euo pipefail

tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
ln -s "$(realpath "$1")"/{py,extmod,lib,shared,tools,drivers} "$tree"
mkdir "$tree/ports"
port=$tree/ports/qemu
cp -r "$1/ports/qemu" "$port"

# The port's nearest board is the mps2-an385, whose RAM and UART lie elsewhere.
sed -i 's/ORIGIN = 0x00000000/ORIGIN = 0x10000000/' "$port/mcu/arm/mps2.ld"
sed -i 's/0x40004000/0x50200000/' "$port/uart.c"
sed -i 's/cortex-m3 /cortex-m33 /' "$port/boards/MPS2_AN385/mpconfigboard.mk"

# __ARM_FP makes it load the Pico 2 W's armv7emsp files, in which no kernel uses the FPU. -O0 builds sooner.
make -C "$port" -j"$(nproc)" FROZEN_MANIFEST= MICROPY_HEAP_SIZE=480000 COPT="-O0 -DNDEBUG" \
  SRC_BOARD_O=shared/runtime/gchelper_generic.o CFLAGS_EXTRA="-D__ARM_FP=4 -Dcopysignf=__builtin_copysignf"
mv "$port/build-MPS2_AN385/firmware.elf" "$2"
