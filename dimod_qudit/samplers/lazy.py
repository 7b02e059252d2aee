"""Changing a sample set that may not have arrived yet, or that an exception holds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import dimod

from dimod_qudit.model import bridge

Change = Callable[[dimod.SampleSet], dimod.SampleSet]


def then(
    sampleset: dimod.SampleSet, change: Change, kind: type[dimod.SampleSet] = dimod.SampleSet
) -> dimod.SampleSet:
    """``change(sampleset)``, at once or, for a lazy one, as a lazy sample set of this kind."""
    return kind.from_future(sampleset, change) if bridge.is_lazy(sampleset) else change(sampleset)


def decoded(sample: Callable[[], dimod.SampleSet], decode: Change) -> dimod.SampleSet:
    """The result of ``sample`` through ``decode``, and likewise the samples that an error holds."""

    def finish(sampleset: dimod.SampleSet) -> dimod.SampleSet:
        with changing_partial_samples(decode):
            sampleset.resolve()
        return decode(sampleset)

    with changing_partial_samples(decode):
        sampleset = sample()
    return then(sampleset, finish)


@contextmanager
def changing_partial_samples(change: Change) -> Iterator[None]:
    """Pass the ``sampleset`` of an error that leaves the block through ``change``."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(partial := getattr(error, "sampleset", None), dimod.SampleSet):
            vars(error)["sampleset"] = change(partial)
        raise


@contextmanager
def falling_back_on(sampleset: dimod.SampleSet) -> Iterator[None]:
    """Give an error that leaves the block these samples, which it would otherwise lose."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        vars(error)["sampleset"] = sampleset
        raise
