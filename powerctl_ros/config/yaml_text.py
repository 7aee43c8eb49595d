"""YAML read without guessing types, so `1e6`, `010` and `no` mean what the declaration says."""

from pathlib import Path
from typing import Any

import yaml

from .declaration import ConfigError
from .text import UnreadableFile, read_text

_LARGEST_FILE = 1_000_000
_MOST_VALUES, _DEEPEST = 100_000, 200
_SHORT = 20_000  # characters


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file. Scalars stay text, and an empty value is None."""
    try:
        text = read_text(path, _LARGEST_FILE)
    except UnreadableFile as error:
        raise ConfigError(str(error)) from None
    document = parse_yaml(text.replace("\N{NO-BREAK SPACE}", " "), str(path))
    if not isinstance(document, dict):
        raise ConfigError(f"{path}: not a parameter file; expected lines of the form 'name: value'")
    return document


def parse_yaml(text: str, source: str) -> Any:
    """Like `read_yaml`, for text that came from `source`."""
    # YAML forbids tabs at the end of a line, where they are invisible and mean nothing.
    text = "\n".join(line.rstrip() for line in text.split("\n"))
    try:
        loader: Any = yaml.SafeLoader
        if len(text) > _SHORT:
            # libyaml is twenty times as fast, but says less about a mistake.
            loader = getattr(yaml, "CSafeLoader", loader)
            _check_size(text, loader)
        documents = [_plain(node, [_MOST_VALUES]) for node in yaml.compose_all(text, loader)]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        mark = error.problem_mark
        tab = mark is not None and "".join(text.split("\n")[line - 1 : line])[
            mark.column :
        ].startswith("\t")
        problem = "a tab; use spaces" if tab else f"{error.problem}; mend the YAML there"
        raise ConfigError(f"{source}, line {line}: {problem}") from None
    except OverflowError:
        raise ConfigError(
            f"{source}: more than the limit of {_MOST_VALUES:,} values; cut it down"
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise ConfigError(f"{source}: not readable as YAML; save it as plain text") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise ConfigError(f"{source}: several YAML documents; remove the '---' between them")
    return documents[0] if documents else None


def _check_size(text: str, loader: Any) -> None:
    """Before anything is built, as libyaml's recursion has no limit of its own."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, loader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
            event, yaml.CollectionEndEvent
        )
        if depth > _DEEPEST:
            raise RecursionError
        if count > _MOST_VALUES:
            raise OverflowError


def _plain(node: yaml.Node, budget: list[int]) -> Any:
    budget[0] -= 1
    if budget[0] < 0:
        raise OverflowError
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, budget) for item in node.value]
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, value in node.value:
        content = _plain(value, budget)
        if not isinstance(key, yaml.ScalarNode):
            raise _error(key, "a name must be plain text")
        if key.tag.endswith(":merge") and isinstance(content, dict):
            merged.update(content)
        elif key.value in own:
            raise _error(key, f"{key.value!r} is given twice")
        else:
            own[key.value] = content
    return merged | own


def _error(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
