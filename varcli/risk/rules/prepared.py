"""The rules that a portfolio names, looked up."""

from varcli.errors import InputError
from varcli.phrases import listing, quoted, suggestion
from varcli.risk.benchmark import Benchmark
from varcli.risk.rules.definitions import load_rule, rule_names
from varcli.risk.rules.rule import Rule
from varcli.risk.study import Study
from varcli.settings.rules import RuleSetting


def prepare_rules(study: Study, benchmark: Benchmark | None) -> list[Rule]:
    return [_prepared(setting, study, benchmark) for setting in study.settings.rules]


def _prepared(setting: RuleSetting, study: Study, benchmark: Benchmark | None) -> Rule:
    name = setting.name.lower().replace("_", "-")
    if name not in rule_names():
        hint = suggestion(name, rule_names())
        raise InputError(f"there is no rule {quoted(setting.name)}. {hint}", setting.at("name"))
    kind = load_rule(name)
    for key in setting.stated_keys:
        if key not in kind.keys:
            message = f"{name} has no use for {key}. It takes {listing(['warn', *kind.keys], 12)}."
            raise InputError(message, setting.at(key))
    return kind(name, setting, study, benchmark)
