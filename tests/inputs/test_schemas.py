import json

import jsonschema
import pytest
import yaml

from tests.support import ROOT, SAMPLE, book

SAMPLES = sorted((ROOT / "configs").rglob("*.yaml"))


def validator(cli, name):
    schema = cli("schema", name).json
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def test_every_sample_and_its_report_are_valid(cli):
    portfolios, reports = validator(cli, "portfolio"), validator(cli, "report")
    for path in SAMPLES:
        portfolios.validate(json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str)))
        reports.validate(cli("report", path, "--no-track-record", "-f", "json").json)


def test_the_portfolio_schema_catches_mistakes(cli):
    portfolios = validator(cli, "portfolio")
    assert portfolios.is_valid(book()) and cli("schema").json == portfolios.schema
    mistakes = [
        {"horizn": 1},
        {"methods": [{"name": "ewma", "decay": 2}]},
        {"methods": ["nromal"]},
        {"positions": [{"asset": "A", "duration": 1}]},
    ]
    assert not any(portfolios.is_valid(book(**mistake)) for mistake in mistakes)


@pytest.mark.parametrize(
    "arguments",
    [
        ["backtest", "--days", 30],
        ["check"],
        ["diagnose", "-m", "normal", "--simulations", 39],
        ["whatif", "--trade", "KO=1"],
        ["sensitivity"],
        ["optimize"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_each_commands_json_is_valid(cli, arguments):
    validator(cli, arguments[0]).validate(cli(arguments[0], SAMPLE, *arguments[1:], "-f", "json").json)
