import threading

import pytest

from dimod_qudit._warn import muted, warn


@pytest.mark.parametrize("kind", [RuntimeWarning, Warning, "it is"])
def test_a_warning_is_muted_in_one_thread_and_one_block(kind):
    with pytest.warns() as heard:
        with muted(kind):
            warn("it is muted", RuntimeWarning)
            other = threading.Thread(target=warn, args=("it is elsewhere", RuntimeWarning))
            other.start()
            other.join()
        warn("it is later", RuntimeWarning)
    assert [str(warning.message) for warning in heard] == ["it is elsewhere", "it is later"]


def test_other_kinds_are_heard():
    with pytest.warns(UserWarning), muted(RuntimeWarning, "another"):
        warn("this one", UserWarning)
