# ruff: noqa: F821
# mypy: ignore-errors
"""`low_pass` in Thumb assembly. It finds the low sum as `weigh_thumb` does."""

from mindlatch_protocol.native import const, micropython

# Instructions that MicroPython's assembler lacks.
_LDMIA_R0_R5 = const(0xC820)
_LDRSH_R6_R2_R3 = const(0x5ED6)
_ADD_R12_R5 = const(0x44AC)


@micropython.asm_thumb
def low_pass_thumb(r0, r1, r2, r3):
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
    add(r0, r0, r4)  # left
    ldrh(r4, [r2, 4])
    add(r3, r4, 1)
    lsr(r3, r3, 1)
    ldrh(r5, [r2, 22])
    add(r5, r5, r3)
    lsl(r5, r5, 1)
    add(r2, r1, r5)  # the end of the weights
    lsl(r3, r3, 1)
    neg(r3, r3)  # the next weight, from their end
    lsl(r4, r4, 2)
    add(r1, r0, r4)  # just past right
    mov(r4, 0)  # the high sum
    mov(r12, r4)  # the whole sum, modulo 2**32
    lsl(r5, r3, 30)
    beq(two_pairs)
    sub(r1, 4)
    b(one_pair)  # of an odd number

    label(two_pairs)
    sub(r1, 8)
    data(2, _LDMIA_R0_R5)
    ldr(r6, [r1, 4])
    add(r5, r5, r6)
    data(2, _LDRSH_R6_R2_R3)
    asr(r7, r5, 12)
    mul(r7, r6)
    add(r4, r4, r7)
    mul(r5, r6)
    data(2, _ADD_R12_R5)
    add(r3, 2)
    label(one_pair)
    data(2, _LDMIA_R0_R5)
    ldr(r6, [r1, 0])
    add(r5, r5, r6)
    data(2, _LDRSH_R6_R2_R3)
    asr(r7, r5, 12)
    mul(r7, r6)
    add(r4, r4, r7)
    mul(r5, r6)
    data(2, _ADD_R12_R5)
    add(r3, 2)
    bne(two_pairs)

    mov(r7, r12)
    lsl(r5, r4, 12)
    sub(r7, r7, r5)
    asr(r7, r7, 12)
    add(r4, r4, r7)
    pop({r0, r1, r2, r3})
    ldrh(r5, [r2, 8])
    asr(r4, r5)
    ldrh(r5, [r2, 10])
    add(r5, r5, r3)
    lsl(r5, r5, 2)
    add(r5, r5, r0)
    str(r4, [r5, 0])
    add(r3, 1)
    ldrh(r4, [r2, 2])
    cmp(r3, r4)
    blt(row)
    mov(r0, 0)
