"""The settings that differ from one saved report to the next."""

from collections.abc import Iterator
from typing import Any

from varcli.analysis.record.model import ChangedSetting
from varcli.analysis.record.saved_day import SavedDay

# These change with the day, or change no figure of a record.
_PASSED_OVER = (
    *("as_of", "name", "positions", "value", "optimize", "group_by", "drivers", "track_record", "intervals"),
    *("interval_level", "replicates", "max_data_age", "strict", "accept"),
)
# A report of the first release lacks these, and the defaults of other keys that came later.
_ADDED_SECTIONS = ("rules", "benchmark")


def setting_changes(earlier: SavedDay, later: SavedDay) -> list[ChangedSetting]:
    same_format = earlier.settings.keys() == later.settings.keys()
    found = [("version", earlier.version, later.version)] if earlier.version != later.version else []
    for key in earlier.settings | later.settings:
        is_in_both = key in earlier.settings and key in later.settings
        if key not in _PASSED_OVER and (is_in_both or key in _ADDED_SECTIONS):
            found += _differences(key, earlier.settings.get(key), later.settings.get(key), same_format)
    return [ChangedSetting(later.as_of, *each) for each in found]


def _differences(key: str, before: Any, after: Any, same_format: bool) -> Iterator[tuple[str, Any, Any]]:
    if before == after or (_is_unset(before) and _is_unset(after)):
        return
    if isinstance(before, dict) and isinstance(after, dict):
        for name in before | after:
            # A daily download may well be named after its day.
            is_download = name == "file" and key.startswith("data")
            if not is_download and (same_format or (name in before and name in after)):
                yield from _differences(f"{key}.{name}", before.get(name), after.get(name), same_format)
    elif not (_has_entries(before) and _has_entries(after)):
        yield key, _stated(before), _stated(after)
    elif len(before) == len(after):
        for number, (old, new) in enumerate(zip(before, after, strict=True), 1):
            yield from _differences(f"{key}.{number}", old, new, same_format)
    else:
        removed = [each for each in before if each not in after]
        added = [each for each in after if each not in before]
        yield key, _stated(removed), _stated(added)


def _has_entries(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict) for each in value)


def _is_unset(value: Any) -> bool:
    return value is None or value in ([], {})


def _stated(value: Any) -> Any:
    """Without the keys that say nothing."""
    if isinstance(value, dict):
        return {key: _stated(inner) for key, inner in value.items() if not _is_unset(inner)}
    return [_stated(each) for each in value] if isinstance(value, list) else value
