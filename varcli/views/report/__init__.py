from varcli.views.report.layout import page, short_page
from varcli.views.report.rectangle import records

__all__ = ["page", "records", "short_page"]
