"""The rules, a module each. The module's name is the rule's, and it defines one `Rule`."""

import pkgutil
from importlib import import_module

from varcli.risk.rules.rule import Rule


def rule_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def load_rule(name: str) -> type[Rule]:
    module = import_module(f"{__name__}.{name.replace('-', '_')}")
    classes = [each for each in vars(module).values() if isinstance(each, type) and each.__module__ == module.__name__]
    (rule,) = [each for each in classes if issubclass(each, Rule)]
    return rule
