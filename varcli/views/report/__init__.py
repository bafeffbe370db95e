from varcli.views.report.layout import page
from varcli.views.report.rectangle import records

__all__ = ["page", "records"]
