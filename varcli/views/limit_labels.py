"""What a page calls each limit. JSON and CSV keep its `name`."""

from collections import defaultdict

from varcli.phrases import percent
from varcli.risk.limits.model import LimitResult


def limit_labels(limits: list[LimitResult]) -> list[str]:
    """Each one's name, with the terms that set it apart from any that would read alike."""
    labels = [_name(limit) for limit in limits]
    alike: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for at, limit in enumerate(limits):
        # A rule's measure is often cut short in its row, so its label cannot lean on it.
        alike[(labels[at],) if limit.rule else (labels[at], limit.terms, limit.horizon)].append(at)
    for rows in alike.values():
        terms = [_terms(limits[at]) for at in rows]
        differing = _telling_keys(terms)
        for at, own in zip(rows, terms, strict=True):
            if words := ", ".join(filter(None, (own[key] for key in differing))):
                labels[at] += f" ({words})"
    return labels


def _telling_keys(terms: list[dict[str, str | None]]) -> list[str]:
    """The terms that each tell more rows apart than those before them do."""
    keys: list[str] = []
    told_apart = 1
    for key in terms[0]:
        count = len({tuple(each[name] for name in (*keys, key)) for each in terms})
        if count > told_apart:
            keys.append(key)
            told_apart = count
    return keys


def _name(limit: LimitResult) -> str:
    """An unnamed limit is called after its book, its position and its tags' values. Those values get their tags."""
    owners = [part for part in (limit.book, limit.position) if part is not None]
    if not limit.tags or limit.name.casefold() != ", ".join([*owners, *limit.tags.values()]).casefold():
        return limit.name
    return ", ".join([*owners, *(f"{tag}: {value}" for tag, value in limit.tags.items())])


def _terms(limit: LimitResult) -> dict[str, str | None]:
    return {
        "method": limit.method,
        "confidence": percent(limit.confidence) if limit.confidence else None,
        "horizon": f"horizon {limit.horizon}" if limit.horizon else None,
        "window": f"window {limit.window}" if limit.window else None,
        "horizon_rule": limit.horizon_rule,
        "max": f"max {percent(limit.max_fraction)}" if limit.max_fraction else None,
        "of": f"of {limit.max_fraction_of}" if limit.max_fraction_of else None,
    }
