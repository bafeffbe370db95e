"""An optimised portfolio as a positions file that `--positions` reads back."""

import yaml

from varcli.analysis.optimize.model import Optimum
from varcli.analysis.optimize.saving import check_reads_back, position_entries
from varcli.errors import InputError
from varcli.render.csv import rectangle
from varcli.risk.study import Study
from varcli.views.optimize import position_records


def positions_text(study: Study, optimum: Optimum, name: str) -> str:
    entries = position_entries(study, optimum)
    if name.lower().endswith((".yaml", ".yml")):
        return yaml.safe_dump(entries, sort_keys=False, allow_unicode=True, default_flow_style=None)
    if name.lower().endswith((".json", ".html", ".xlsx", ".xls", ".parquet", ".gz", ".zip")):
        raise InputError("positions are saved as .csv or .yaml.", "--save-positions")
    text = rectangle(position_records(entries))
    check_reads_back(text, name, study, optimum)
    return text
