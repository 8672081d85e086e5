"""The kernels compile for processors that this machine is not, and those processors' paths are right."""

import functools
import re

import pytest
from llvmlite import binding, ir

from tests.engine.test_tables import check_every_kind
from tui_ppca.engine import cache, fast_attempts, processor, row_kernel, tables, tracing
from tui_ppca.engine.lanes import Lanes
from tui_ppca.engine.tracing import INDEX
from tui_ppca.models.migration import kernel as migration
from tui_ppca.models.pursuit.model import RULE

INTEL, ARM = "x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"
# Each traced function, and how many arguments it takes.
BODIES = {
    "tables": (functools.partial(row_kernel.sweep_rows, tables.kernel_rule(3, [(0, 1)])), 13),
    "pursuit": (functools.partial(row_kernel.sweep_rows, RULE), 13),
    "migration": (migration.sweep_rows, 13),
    "attempts": (fast_attempts.run_fast_attempts, 6),
}


@pytest.fixture(autouse=True, scope="module")
def every_target():
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()


def assembly(kernel, triple, name):
    machine = binding.Target.from_triple(triple).create_target_machine(name)
    module, (body, arguments) = ir.Module(), BODIES[kernel]
    module.triple, module.data_layout = triple, str(machine.target_data)
    tracing.define(
        module, lambda *words: body(*map(Lanes, words)), arguments, processor.identify(triple, name, "")
    )
    parsed = binding.parse_assembly(str(module))
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(parsed, passes)
    return machine.emit_assembly(parsed)


@pytest.mark.parametrize(
    ("triple", "name", "features", "expected"),
    [
        (INTEL, "generic", "", "portable"),
        (INTEL, "nehalem", "", "SSSE3"),
        (INTEL, "sandybridge", "", "SSSE3"),
        (INTEL, "haswell", "", "AVX2"),
        (INTEL, "generic", "+avx2", "AVX2"),
        (INTEL, "icelake-server", "-avx512f", "AVX2"),
        (INTEL, "knl", "", "AVX2"),
        (INTEL, "skylake-avx512", "", "AVX-512"),
        (INTEL, "sapphirerapids", "", "AVX-512 VBMI"),
        (ARM, "generic", "", "NEON"),
        (ARM, "neoverse-v1", "", "NEON"),
        ("arm64-apple-darwin", "apple-m1", "", "NEON"),
    ],
)
def test_a_processor_is_known_by_its_name_or_its_features(triple, name, features, expected):
    assert processor.identify(triple, name, features).name == expected


@pytest.mark.parametrize(
    ("kernel", "triple", "name", "instructions"),
    [
        ("tables", ARM, "neoverse-n1", [r"tbl\s+v\d+\.16b, \{( v\d+\.16b,){3}", r"cmeq\s+v\d+\.16b"]),
        ("pursuit", ARM, "neoverse-n1", [r"tbl\s+v\d+\.16b", r"cmeq\s+v\d+\.16b", r"cmhi\s+v\d+\.8h"]),
        ("migration", ARM, "neoverse-n1", [r"fmul\s+v\d+\.2d"]),
        ("attempts", ARM, "neoverse-n1", [r"eor\s+v\d+\.16b", "prfm"]),
        ("attempts", INTEL, "skylake-avx512", [r"vpmullq.*zmm", r"vpmuludq.*zmm"]),
        ("tables", INTEL, "icelake-server", [r"vpermb.*zmm", r"vpshufb.*zmm", r"vpmullq.*zmm"]),
        ("pursuit", INTEL, "skylake-avx512", [r"vpshufb.*zmm", r"vpcmpeqb.*zmm", r"vpmullq.*zmm"]),
        ("pursuit", INTEL, "haswell", [r"vpshufb.*ymm", r"vpcmpeqb.*ymm"]),
    ],
)
def test_kernels_compile_to_vector_code(kernel, triple, name, instructions):
    code = assembly(kernel, triple, name)
    assert [each for each in instructions if not re.search(each, code)] == []
    # A mask that LLVM takes apart costs 64 of these each time, and a fused product would round otherwise.
    assert len(re.findall(r"pextrb|umov\s+w\d+, v\d+\.b", code)) < 64
    assert not re.search(r"fmla|fmadd", code)


def imitation(name, result, arguments):
    """A byte shuffle, as its maker's manual describes it."""
    module = tracing.builder().module
    if f"like.{name}" not in module.globals:
        function = ir.Function(module, ir.FunctionType(result, [result] * len(arguments)), f"like.{name}")
        function.attributes.add("noinline")
        function.linkage = "internal"
        code, (*registers, indices) = ir.IRBuilder(function.append_basic_block()), function.args
        table, found, byte = code.alloca(result, len(registers)), result(None), result.element
        for number, register in enumerate(registers):
            code.store(register, code.gep(table, [INDEX(number)]))
        for lane in range(result.count):
            index = place = code.extract_element(indices, INDEX(lane))
            if "pshuf" in name:
                place, bound = code.add(code.and_(index, byte(15)), byte(lane // 16 * 16)), 128
            else:
                place = code.and_(index, byte(result.count * len(registers) - 1))
                bound = 16 * len(registers) if "tbl" in name else None
            entry = code.load(code.gep(code.bitcast(table, byte.as_pointer()), [place]))
            if bound:
                entry = code.select(code.icmp_unsigned("<=", index, byte(bound - 1)), entry, byte(0))
            found = code.insert_element(found, entry, INDEX(lane))
        code.ret(found)
    return tracing.builder().call(module.globals[f"like.{name}"], arguments)


@pytest.mark.parametrize("name", ["AVX-512 VBMI", "NEON"])
def test_other_processors_look_up_the_same(monkeypatch, name):
    other, call = next(each for each in processor.PROCESSORS if each.name == name), tracing.call

    def imitating(name, result, *arguments):
        is_shuffle = name in (other.shuffle, other.long_shuffle)
        return imitation(name, result, arguments) if is_shuffle else call(name, result, *arguments)

    monkeypatch.setattr(tracing, "call", imitating)
    monkeypatch.setattr(processor, "identify", lambda *target: other)
    monkeypatch.setattr(cache, "attach", lambda dispatcher: None)
    monkeypatch.setattr(row_kernel, "_kernel", functools.cache(row_kernel._kernel.__wrapped__))
    check_every_kind()
