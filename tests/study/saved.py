import json


def results(folder):
    """The saved result of each cell, without the one thing that differs from run to run."""
    documents = (json.loads(path.read_text()) for path in (folder / "cells").glob("*.json"))
    return {document["cell"]: {**document["result"], "seconds": None} for document in documents}
