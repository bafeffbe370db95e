"""JSON: the result itself."""

import msgspec

from varcli.analysis.result import Result
from varcli.render._options import Options


def render(result: Result, options: Options) -> str:
    return msgspec.json.format(msgspec.json.encode(result), indent=2).decode() + "\n"
