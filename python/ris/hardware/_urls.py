"""Reading a device's class and its settings from its URL."""

import contextlib
import importlib.metadata
import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import SplitResult, parse_qsl, urlsplit


def settings(url: SplitResult, **defaults: Any) -> dict[str, Any]:
    """Parses the URL's query, and converts each value to the type of its default."""
    given = dict(parse_qsl(url.query, keep_blank_values=True))
    for name in given.keys() - defaults.keys():
        raise ValueError(
            f"{url.scheme}:// has no setting {name!r}: it has {', '.join(defaults) or 'none'}"
        )
    for name, text in given.items():
        kind = type(defaults[name])
        try:
            defaults[name] = kind(text)
        except ValueError:
            what = "a whole number" if kind is int else "a number"
            raise ValueError(
                f"a setting of {url.scheme}:// is wrong: {name} must be {what}, but is {text!r:.40}"
            ) from None
    return defaults


@contextlib.contextmanager
def checking_settings() -> Iterator[None]:
    """Rewrites "`name`" as "the URL's name" in any ValueError that the `with` block raises."""
    try:
        yield
    except ValueError as error:
        raise ValueError(re.sub(r"`(\w+)`", r"the URL's \1", str(error))) from None


def class_named_by(url: str, argument: str, built_in: Mapping[str, type], group: str) -> Any:
    """Returns the class for the URL's scheme, from `built_in` or from the entry point `group`."""
    name = urlsplit(url).scheme
    if name in built_in:
        return built_in[name]
    others = importlib.metadata.entry_points(group=group)
    if name not in others.names:
        known = ", ".join(f"{each}://" for each in [*built_in, *sorted(others.names)])
        raise ValueError(f"`{argument}` must start with one of {known}, but is {url!r}")
    return others[name].load()
