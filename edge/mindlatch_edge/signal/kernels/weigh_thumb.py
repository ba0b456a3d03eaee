# ruff: noqa: F821
# mypy: ignore-errors
"""`weigh` in Thumb assembly.

The low sum is the whole sum less the high one shifted up. It fits 32 bits, so working that out modulo 2**32
is exact, and saves masking each register.
"""

from mindlatch_protocol.native import const, micropython

# Instructions that MicroPython's assembler lacks.
_LDMIA_R0_R5 = const(0xC820)
_LDRSH_R6_R1_R3 = const(0x5ECE)
_ADD_R12_R7 = const(0x44BC)


@micropython.asm_thumb
def weigh_thumb(r0, r1, r2, r3):
    lsl(r3, r3, 1)
    add(r2, r2, r3)  # the instruction
    mov(r3, 0)  # row
    label(row)
    push({r0, r1, r2, r3})
    ldrh(r4, [r2, 16])
    ldrh(r5, [r2, 18])
    mul(r5, r3)
    add(r4, r4, r5)
    lsl(r4, r4, 2)
    add(r0, r0, r4)  # a
    ldrh(r4, [r2, 24])
    mul(r4, r3)
    ldrh(r5, [r2, 22])
    ldrh(r3, [r2, 4])
    add(r4, r4, r5)
    add(r4, r4, r3)
    lsl(r4, r4, 1)
    add(r1, r1, r4)  # the end of the weights
    lsl(r3, r3, 1)
    neg(r3, r3)  # the next weight, from their end
    ldrh(r2, [r2, 6])  # p
    mov(r4, 0)  # the high sum
    mov(r12, r4)  # the whole sum, modulo 2**32

    label(term)
    data(2, _LDMIA_R0_R5)
    data(2, _LDRSH_R6_R1_R3)
    mov(r7, r5)
    mul(r7, r6)
    data(2, _ADD_R12_R7)
    asr(r5, r2)
    mul(r5, r6)
    add(r4, r4, r5)
    add(r3, 2)
    bne(term)

    mov(r5, r4)
    lsl(r5, r2)
    mov(r7, r12)
    sub(r7, r7, r5)
    asr(r7, r2)
    add(r4, r4, r7)
    pop({r0, r1, r2, r3})
    ldrh(r5, [r2, 8])
    asr(r4, r5)
    ldrh(r5, [r2, 10])
    ldrh(r6, [r2, 12])
    mul(r6, r3)
    add(r5, r5, r6)
    lsl(r5, r5, 2)
    add(r5, r5, r0)
    str(r4, [r5, 0])
    add(r3, 1)
    ldrh(r4, [r2, 2])
    cmp(r3, r4)
    blt(row)
    mov(r0, 0)
