"""Each result described once, as a page and as one rectangle of records. The module is named after the command."""

from importlib import import_module

from varcli.risk.result import Result
from varcli.views.notices import add_notices
from varcli.views.page import Page, Records


def page_of(result: Result, top: int) -> Page:
    """`top` is how many rows a ranked list shows."""
    page: Page = import_module(f"{__name__}.{result.command}").page(result, top)
    page.failures = result.failures
    add_notices(page, result)
    return page


def records_of(result: Result) -> Records:
    records: Records = import_module(f"{__name__}.{result.command}").records(result)
    return records
