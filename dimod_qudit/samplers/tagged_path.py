"""A checkpoint's path, with arguments of the call that its rounds do not get to see."""

import os
from typing import Any

#: In place of a setting: the checkpoint goes on whatever that is.
ANY = object()


class TaggedPath(str):
    """Its checkpoint goes on only under the same ``settings``."""

    settings: dict[str, Any]


def tag_checkpoint(parameters: dict[str, Any], **settings: Any) -> None:
    """Tie the ``checkpoint`` among the parameters, if there is one, to these numbers or arrays."""
    if isinstance(path := parameters.get("checkpoint"), str | os.PathLike):
        parameters["checkpoint"] = tagged = TaggedPath(os.fspath(path))
        tagged.settings = getattr(path, "settings", {}) | settings
