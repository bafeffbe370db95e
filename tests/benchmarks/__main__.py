"""`make bench` prints every speed ratio; `make bench ONLY=report` prints one module's."""

import os
import pkgutil
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

names = [
    module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.name.startswith("bench_")
]
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
print(f"{'':58}{'varcli':>10}{'reference':>11}{'ratio':>8}{'target':>8}")
for name in names:
    if not sys.argv[1:] or name.removeprefix("bench_") in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            import_module(f"tests.benchmarks.{name}").run(Path(folder))
