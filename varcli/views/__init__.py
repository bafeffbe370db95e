"""Each result described once, as a page and as one rectangle of records. The module is named after the command."""

from importlib import import_module

from varcli.risk.result import Result
from varcli.views.notices import add_notices
from varcli.views.page import DEFAULT_TOP, Page, Prose, Records


def page_of(result: Result, top: int | None = None, detail: bool = True) -> Page:
    """`top` is how many rows a ranked list shows. Without `detail`, a view that has a `short_page` gives that."""
    view = import_module(f"{__name__}.{result.command}")
    page: Page
    if not detail and hasattr(view, "short_page"):
        page = view.short_page(result, top)
    else:
        page = view.page(result, top or DEFAULT_TOP)
    if not page.failures_with_notices:
        page.failures = result.failures
    elif result.failures:
        page.blocks.insert(page.notices_at, Prose("", [f"Failed: {failure}" for failure in result.failures], "bad"))
    add_notices(page, result)
    return page


def records_of(result: Result) -> Records:
    records: Records = import_module(f"{__name__}.{result.command}").records(result)
    return records
