"""Cheap compiles: the tests make some hundreds of kernels, and run most of them for milliseconds."""

import hashlib
import os
import shlex
import shutil
import threading
from contextlib import suppress
from pathlib import Path

from wbgen.toolchain import settings
from wbgen.toolchain.folders import write_whole

_TRANSLATING = threading.Lock()  # a first build translates the driver and a kernel side by side


def write_compiler(folder, level):
    """The usual compiler, with little optimisation and no forced inlining. Arithmetic is strict, so no result changes.

    -Og would save a fifth of a compile, but its kernels run up to six times slower. It is a script, since wbgen's
    own flags overrule any that CC or CFLAGS holds.
    """
    text = f'#!/bin/sh\nexec {shlex.join(settings.compiler())} "$@" -O{level} -UCYTHON_INLINE\n'
    path = Path(folder, f"quick-cc-{hashlib.sha256(text.encode()).hexdigest()[:8]}")
    if not path.exists():  # its age is part of a binary's key
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text)
        path.chmod(0o755)
    return shlex.quote(str(path))


def translator(usual):
    """Cython runs once for each source, whatever the compiler, and in this process: its start is half of its time."""
    cache = Path(os.environ["WBGEN_CACHE_DIR"])

    def translate(main, module, folder):
        kept = cache / f"{module}.c"  # a module's name holds the hash of its sources
        if kept.exists():
            shutil.copy(kept, folder / "kernel.c")
            return
        if not _translated_here(main, module, folder):
            usual(main, module, folder)  # which says what is wrong
        write_whole(kept, (folder / "kernel.c").read_text(encoding="utf-8"))

    return translate


def _translated_here(main, module, folder):
    with _TRANSLATING, suppress(Exception):
        from Cython.Compiler.Main import CompilationOptions, compile_single, default_options

        options = CompilationOptions(default_options, output_file=str(folder / "kernel.c"))
        return compile_single(str(folder / main), options, module).num_errors == 0
    return False
