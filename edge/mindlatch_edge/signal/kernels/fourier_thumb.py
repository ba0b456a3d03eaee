# ruff: noqa: F821
# mypy: ignore-errors
"""`fourier` in Thumb assembly."""

from mindlatch_protocol.native import const, micropython

_SXTH_R1_R1 = const(0xB209)  # MicroPython's assembler lacks it
_SXTH_R2_R2 = const(0xB212)


@micropython.asm_thumb
def fourier_thumb(r0, r1, r2, r3):
    lsl(r3, r3, 1)
    add(r2, r2, r3)  # the instruction
    ldrh(r4, [r2, 22])
    lsl(r4, r4, 1)
    add(r1, r1, r4)  # the twiddles
    ldrh(r4, [r2, 16])
    lsl(r4, r4, 2)
    add(r4, r4, r0)  # a
    ldrh(r5, [r2, 10])
    lsl(r5, r5, 2)
    add(r0, r0, r5)  # out
    ldrh(r2, [r2, 4])
    lsl(r2, r2, 2)  # 4 x count
    add(r5, r4, r2)
    mov(r12, r5)  # the end of a
    add(r5, r0, r2)
    add(r5, r5, r2)
    mov(lr, r5)  # the end of out

    mov(r3, 0)  # the bit-reversed index, in bytes
    label(sample)
    add(r5, r0, r3)
    ldr(r6, [r4, 0])
    str(r6, [r5, 0])
    mov(r6, 0)
    str(r6, [r5, 4])
    lsl(r6, r2, 1)
    label(carry)
    lsr(r6, r6, 1)
    eor(r3, r6)
    tst(r3, r6)
    beq(carry)
    add(r4, 4)
    mov(r5, r12)
    cmp(r4, r5)
    bcc(sample)

    lsr(r2, r2, 1)  # from twiddle to twiddle, in bytes
    mov(r3, 8)  # span, in bytes
    label(stage)
    mov(r12, r3)
    add(r4, r0, r3)  # where the first butterflies end
    push({r0, r1})
    label(twiddle)
    push({r0, r1, r2, r4})
    ldrh(r2, [r1, 2])
    ldrh(r1, [r1, 0])
    data(2, _SXTH_R1_R1, _SXTH_R2_R2)  # cos and sin

    label(butterfly)  # r0 is top, r3 and r4 are real and imaginary, and r5 and r6 are u and v
    mov(r7, r12)
    add(r7, r7, r0)
    push({r0, r7})
    ldr(r3, [r7, 0])
    ldr(r4, [r7, 4])
    asr(r5, r3, 15)
    asr(r7, r4, 15)
    mov(r6, r5)
    mov(r0, r7)
    mul(r5, r1)
    mul(r7, r2)
    add(r5, r5, r7)
    mul(r6, r2)
    mul(r0, r1)
    sub(r6, r6, r0)
    lsl(r3, r3, 17)
    lsr(r3, r3, 17)
    lsl(r4, r4, 17)
    lsr(r4, r4, 17)
    mov(r7, r3)
    mov(r0, r4)
    mul(r7, r1)
    mul(r0, r2)
    add(r7, r7, r0)
    asr(r7, r7, 15)
    add(r5, r5, r7)
    mul(r3, r2)
    mul(r4, r1)
    sub(r3, r3, r4)
    asr(r3, r3, 15)
    add(r6, r6, r3)
    pop({r0, r7})
    ldr(r3, [r0, 0])
    sub(r4, r3, r5)
    str(r4, [r0, 0])
    add(r4, r3, r5)
    str(r4, [r7, 0])
    ldr(r3, [r0, 4])
    add(r4, r3, r6)
    str(r4, [r0, 4])
    sub(r4, r3, r6)
    str(r4, [r7, 4])
    mov(r3, r12)
    add(r0, r7, r3)
    mov(r4, lr)
    cmp(r0, r4)
    bcc(butterfly)

    pop({r0, r1, r2, r4})
    add(r1, r1, r2)
    add(r0, 8)
    cmp(r0, r4)
    bcc(twiddle)
    pop({r0, r1})
    lsl(r3, r3, 1)
    lsr(r2, r2, 1)
    cmp(r2, 2)
    bgt(stage)
    mov(r0, 0)
