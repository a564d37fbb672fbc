"""LLVM IR to machine code for this processor, and machine code to a function."""

import ctypes
from collections.abc import Callable
from functools import cache

import llvmlite
import llvmlite.binding as llvm


@cache
def host() -> tuple[str, str, str, str]:
    """The LLVM version, platform, processor and its features: all that machine code depends on."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some platforms cannot list them, and the processor's name then implies them
        features = ""
    version = f"{llvmlite.__version__} {llvm.llvm_version_info}"
    return version, llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target_machine() -> llvm.TargetMachine:
    _, triple, processor, features = host()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=processor, features=features, opt=2, jit=True
    )


def compile_module(module: object) -> bytes:
    machine = _target_machine()
    parsed = llvm.parse_assembly(str(module))
    parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
    parsed.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(parsed, passes)
    return bytes(machine.emit_object(parsed))


def load_function(machine_code: bytes, name: str, pointers: int) -> Callable[..., None]:
    """ctypes lets go of the interpreter lock during each call."""
    machine = _target_machine()
    empty = llvm.parse_assembly("")
    empty.triple = machine.triple
    engine = llvm.create_mcjit_compiler(empty, machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
    engine.finalize_object()
    address = engine.get_function_address(name)
    if not address:
        raise RuntimeError(f"the compiled code has no function {name}")
    function = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * pointers)(address)
    function.engine = engine  # type: ignore[attr-defined]  # the engine owns the code's memory
    return function
