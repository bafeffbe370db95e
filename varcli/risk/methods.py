"""Methods: estimators with their options and labels."""

from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import fields, replace

from varcli.errors import EstimationError
from varcli.estimators.contract import Estimator, Traits
from varcli.estimators.registry import load_estimator, method_names


class Method(Struct, frozen=True):
    """A method with its options. One that does not load keeps its place, and fails when asked for a figure."""

    label: str
    name: str
    loaded: Estimator | None
    fault: str = ""

    @property
    def estimator(self) -> Estimator:
        if self.loaded is None:
            raise EstimationError(self.fault)
        return self.loaded

    @property
    def traits(self) -> Traits:
        return self.loaded.traits() if self.loaded else Traits()

    @property
    def flag(self) -> str:
        """As --method takes it."""
        options = fields(self.loaded) if self.loaded else ()
        changed = [
            f"{option.encode_name}={value}"
            for option in options
            if (value := getattr(self.loaded, option.name)) != option.default
        ]
        return f"{self.name}:{','.join(changed)}" if changed else self.name

    def told_apart(self) -> "Method":
        """Labelled by its options, for when another method has its label."""
        return replace(self, label=self.flag if self.flag != self.name else f"{self.name}:default")

    def described(self) -> dict[str, Any]:
        """As a result's settings hold it. `method_named` takes the same keys."""
        options = msgspec.to_builtins(self.loaded, enc_hook=str) if self.loaded else {}
        return {"name": self.name, "label": self.label, **options}


def method_named(name: str, label: str | None = None, **options: Any) -> Method:
    """An installed method with typed options. A seed is passed over by a method that takes none."""
    try:
        if name not in method_names():
            raise EstimationError("it is not installed")
        kind = load_estimator(name)
        stated = {key: value for key, value in options.items() if value is not None and (key != "seed" or value)}
        return Method(label or name, name, msgspec.convert(stated, kind))
    except (EstimationError, msgspec.ValidationError) as fault:
        return Method(label or name, name, None, str(fault))
