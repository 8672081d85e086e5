"""Find the best instruction that the processor has for looking up bytes in a table."""

import functools
import re

# Best first. Each is known by how LLVM reverses 64 bytes, which also covers the features that a
# processor's name implies.
SHUFFLES = {
    "vbmi": r"vpermb",
    "avx512": r"vpshufb.*zmm",
    "avx2": r"vpshufb.*ymm",
    "ssse3": r"pshufb",
    "neon": r"(rev64|tbl).*16b",
    "none": r"",
}


@functools.cache
def best_shuffle(triple: str, name: str, features: str) -> str:
    from llvmlite import binding

    order = ", ".join(f"i32 {63 - lane}" for lane in range(64))
    module = binding.parse_assembly(
        "define <64 x i8> @reverse(<64 x i8> %bytes) {\n"
        f"%reversed = shufflevector <64 x i8> %bytes, <64 x i8> undef, <64 x i32> <{order}>\n"
        "ret <64 x i8> %reversed }"
    )
    machine = binding.Target.from_triple(triple).create_target_machine(name, features)
    assembly = machine.emit_assembly(module)
    return next(shuffle for shuffle, sign in SHUFFLES.items() if re.search(sign, assembly))
