import pytest

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files import read_problem


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and read the problem back."""

    def read(content, name="model.lp", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_problem(path, **options)

    return read


@pytest.fixture
def refusal(read):
    """The message with which content is refused, after checking that it names the file."""

    def refusal(content, name="model.lp"):
        with pytest.raises(FileFormatError) as caught:
            read(content, name)
        assert name in str(caught.value)
        return str(caught.value).split(name, 1)[1]

    return refusal
