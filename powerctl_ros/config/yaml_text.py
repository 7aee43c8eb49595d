"""YAML read without guessing types, so `1e6`, `010` and `no` mean what the declaration says."""

from pathlib import Path
from typing import Any

import yaml

from powerctl_ros.files.text import read_text

from .declaration import ConfigError

_LARGEST_FILE = 1_000_000
_MOST_VALUES, _DEEPEST = 100_000, 200


class _Loader(yaml.CSafeLoader):
    """Keeps each scalar as text, and refuses a name that is given twice."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> str:
        tag: str = super().resolve(kind, value, implicit)
        is_structure = tag.endswith((":map", ":seq", ":merge", ":null"))
        return tag if is_structure else self.DEFAULT_SCALAR_TAG

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                problem = f"{key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return {str(key): value for key, value in super().construct_mapping(node, deep).items()}


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. Scalars stay text, and an empty value is None."""
    text = read_text(path, _LARGEST_FILE, ConfigError)
    document = parse_yaml(text.replace("\N{NO-BREAK SPACE}", " "), str(path))
    if not isinstance(document, dict):
        raise ConfigError(f"{path}: not a parameter file; expected lines of the form 'name: value'")
    return document


def parse_yaml(text: str, source: str) -> Any:
    """Like `read_yaml`, for text that came from `source`."""
    # YAML forbids tabs at the end of a line, where they are invisible and mean nothing.
    lines = [line.rstrip() for line in text.split("\n")]
    try:
        _check_size(text := "\n".join(lines), source)
        documents = [item for item in yaml.load_all(text, _Loader) if item is not None]
    except yaml.MarkedYAMLError as error:
        line = min(error.problem_mark.line, len(lines) - 1) if error.problem_mark else 0
        has_tab = lines[line].lstrip(" ").startswith("\t")
        problem = "a tab; use spaces" if has_tab else f"{error.problem}; mend the YAML there"
        raise ConfigError(f"{source}, line {line + 1}: {problem}") from None
    except (yaml.YAMLError, UnicodeError):
        raise ConfigError(f"{source}: not readable as YAML; save it as plain text") from None
    if len(documents) > 1:
        raise ConfigError(f"{source}: several YAML documents; remove the '---' between them")
    return documents[0] if documents else None


def _check_size(text: str, source: str) -> None:
    """Before anything is built, as libyaml limits neither the depth nor what aliases expand to."""
    count, sizes, unfinished = 0, dict[Any, int](), dict[Any, int]()
    event: Any
    for number, event in enumerate(yaml.parse(text, _Loader)):
        is_alias = isinstance(event, yaml.AliasEvent)
        count += sizes.get(event.anchor, 1) if is_alias else 1
        if len(unfinished) > _DEEPEST or (is_alias and event.anchor in unfinished):
            raise yaml.YAMLError
        if count > _MOST_VALUES:
            raise ConfigError(
                f"{source}: more than the limit of {_MOST_VALUES:,} values; cut it down"
            )
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished[event.anchor or number] = count
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = unfinished.popitem()
            sizes[anchor] = count - start
