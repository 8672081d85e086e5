"""Find how wide the processor's vectors are, and how it looks up bytes in a table."""

import functools
import re
from typing import NamedTuple


class Processor(NamedTuple):
    """Describes a family of processors, as far as traced code has to know it."""

    name: str
    # Matches the assembly with which LLVM reverses 64 bytes on it. Unlike a list of features, this covers
    # those that the processor's name implies.
    assembly_pattern: str
    vector_bytes: int
    # LLVM's intrinsics for a look-up in 16 bytes, and in 64.
    shuffle: str = ""
    long_shuffle: str = ""
    # Whether a product of 64 bits is best put together from products of 32.
    multiplies_halves: bool = False


# Best first.
PROCESSORS = (
    Processor("AVX-512 VBMI", "vpermb", 64, "llvm.x86.avx512.pshuf.b.512", "llvm.x86.avx512.permvar.qi.512"),
    Processor("AVX-512", "vpshufb.*zmm", 64, "llvm.x86.avx512.pshuf.b.512"),
    Processor("AVX2", "vpshufb.*ymm", 32, "llvm.x86.avx2.pshuf.b", multiplies_halves=True),
    Processor("SSSE3", "pshufb", 16, "llvm.x86.ssse3.pshuf.b.128"),
    Processor("NEON", "(rev64|tbl).*16b", 16, "llvm.aarch64.neon.tbl1.v16i8", "llvm.aarch64.neon.tbl4.v16i8"),
    Processor("portable", "", 16),
)


@functools.cache
def identify(triple: str, name: str, features: str) -> Processor:
    """Return the family of the processor that LLVM knows by this triple, name and features."""
    from llvmlite import binding

    order = ", ".join(f"i32 {63 - lane}" for lane in range(64))
    module = binding.parse_assembly(
        "define <64 x i8> @reverse(<64 x i8> %bytes) {\n"
        f"%reversed = shufflevector <64 x i8> %bytes, <64 x i8> undef, <64 x i32> <{order}>\n"
        "ret <64 x i8> %reversed }"
    )
    machine = binding.Target.from_triple(triple).create_target_machine(name, features)
    assembly = machine.emit_assembly(module)
    return next(each for each in PROCESSORS if re.search(each.assembly_pattern, assembly))
