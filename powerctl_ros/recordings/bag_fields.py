"""One numeric field of a bag: `/topic.field`, `/topic.array[2]` or `/topic.position.joint`."""

import array
import math
import re
from pathlib import Path

import numpy as np

from .bag import Bag
from .errors import RecordingError, listing
from .fields import Getter, numeric_fields, spelt_in
from .messages import TOPIC_TYPES, seconds
from .signal import FEWEST_SAMPLES, Raw, too_short


class BagFields:
    """With a `rate`, the samples are taken as evenly spaced at it."""

    def __init__(self, path: Path, rate: float | None = None) -> None:
        self._bag, self._rate = Bag(path), rate

    def raw(self, name: str | None, flag: str = "--signal") -> Raw:
        """The field `name`; if None, our own measurement or the bag's only numeric field."""
        bag = self._bag
        topic, path = _choose_topic(bag, name, flag)
        if bag.topics[topic].count < FEWEST_SAMPLES:
            raise too_short(topic, bag.topics[topic].count)
        ours = bag.topics[topic].type == TOPIC_TYPES["measurement"]
        path, get, notes = self._choose_field(topic, path or "position" * ours, flag)
        stamps, receipts, values = array.array("d"), array.array("d"), array.array("d")
        frame = re.match(r"transforms\.([^.]+)", path)
        for _, time_ns, message in bag.messages([topic]):
            try:
                values.append(get(message))
            except (IndexError, ValueError):
                continue
            if frame:
                message = next(
                    (m for m in message.transforms if m.child_frame_id == frame[1]), message
                )
            stamp = getattr(getattr(message, "header", message), "stamp", None)
            stamps.append(seconds(stamp) if hasattr(stamp, "nanosec") else math.nan)
            receipts.append(time_ns / 1e9)
        times, received = np.frombuffer(stamps), np.frombuffer(receipts)
        notes += bag.warnings
        if self._rate:
            times = np.arange(len(times)) / self._rate
        # Stamps are the time of sampling, even where that is simulated. Receipt is second best.
        elif not len(np.unique(times[times > 0])) > len(times) / 4:
            times = received
            notes.append(f"{topic} carries no usable stamps, so its times of receipt are used")
        unit = {"position": "m", "voltage": "V"}.get(path, "") if ours else ""
        return Raw(f"{topic}.{path}", unit, times, np.frombuffer(values), notes, received)

    def _choose_field(self, topic: str, path: str, flag: str) -> tuple[str, Getter, list[str]]:
        # Several publishers may share a topic, each with its own joints or frames.
        seen: dict[str, Getter] = {}
        frames: dict[str, None] = {}
        place = re.match(r"transforms[.\[](\d+)\]?(.*)", path)
        for index, (_, _, message) in enumerate(self._bag.messages([topic])):
            seen |= numeric_fields(message)
            if place and int(place[1]) < len(getattr(message, "transforms", ())):
                frames[message.transforms[int(place[1])].child_frame_id] = None
            if index > 1000 or (not place and (spelt_in(seen, path) or (seen and not path))):
                break
        notes = []
        if place and frames:
            path = f"transforms.{next(iter(frames))}{place[2]}"
            notes = [
                f"{topic} mixes the frames {listing(list(frames))}, and the first is used; "
                "put a child_frame_id in the place of the index to choose"
            ] * (len(frames) > 1)
        if found := spelt_in(seen, path or (next(iter(seen)) if len(seen) == 1 else "")):
            return found, seen[found], notes
        problem = f"has no numeric field {path!r}" if path else "has several fields"
        choices = f"; choose with {flag} from {listing([f'{topic}.{key}' for key in seen])}"
        if not seen:
            problem, choices = "has no numbers", "".join(f"; {note}" for note in self._bag.warnings)
        raise RecordingError(f"{self._bag.path}: {topic} {problem}{choices}")


def _choose_topic(bag: Bag, name: str | None, flag: str) -> tuple[str, str]:
    topics = list(bag.topics)
    if name is None:
        ours = [topic for topic in topics if bag.topics[topic].type == TOPIC_TYPES["measurement"]]
        if len(ours or topics) == 1:
            return (ours or topics)[0], ""
        if (most := max(topic.count for topic in bag.topics.values())) < FEWEST_SAMPLES:
            raise too_short(str(bag.path), most)
        problem = "has several topics"
    else:
        wanted = "/" + name.lstrip("/")
        for topic in sorted(topics, key=len, reverse=True):
            if wanted == topic or wanted.startswith((f"{topic}.", f"{topic}[")):
                return topic, wanted.removeprefix(topic).removeprefix(".")
        problem = f"has no topic {wanted.partition('.')[0]!r}"
    raise RecordingError(f"{bag.path}: {problem}; give {flag} /TOPIC.FIELD, from {listing(topics)}")
