"""One self-contained page: styles and charts are inline, and nothing is fetched or run."""

from importlib.resources import files
from itertools import groupby

from varcli.extras import require
from varcli.phrases import visible
from varcli.render._charts import chart_svg
from varcli.render._options import Options
from varcli.risk.result import Result
from varcli.views import page_of
from varcli.views.page import Bar, BarList, Block, Cell, Picture, Table

jinja2 = require("jinja2", "html", "HTML")


def render(result: Result, options: Options) -> str:
    page = page_of(result, options.top)
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"text": visible, "svg": chart_svg, "cell": _as_cell, "bar": _bar_style}
    environment.tests |= {
        "table": lambda block: isinstance(block, Table),
        "bar_list": lambda block: isinstance(block, BarList),
        "bar": lambda cell: isinstance(cell, Bar),
    }
    groups = [(pictures, list(blocks)) for pictures, blocks in groupby(page.blocks, _is_picture)]
    template = environment.from_string(files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8"))
    return str(template.render(page=page, groups=groups, result=result, unfolded=options.detail))


def _is_picture(block: Block) -> bool:
    return isinstance(block, Picture)


def _as_cell(cell: str | Cell) -> Cell:
    return Cell(cell) if isinstance(cell, str) else cell


def _bar_style(bar: Bar, among: Table | BarList) -> str:
    low, high = among.bar_range()
    start = (min(bar.length, 0) - low) / (high - low)
    length = abs(bar.length) / (high - low)
    return f"margin-left:{start:.1%};width:{length:.1%}"
