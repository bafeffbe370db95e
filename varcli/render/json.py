"""JSON: the result itself."""

import msgspec

from varcli.render._options import Options
from varcli.risk.result import Result


def render(result: Result, options: Options) -> str:
    return msgspec.json.format(msgspec.json.encode(result), indent=2).decode() + "\n"
