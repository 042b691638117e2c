import pytest

from qmcx import SpecError
from qmcx.spec import load_spec
from qmcx.spec.overrides import assignment


@pytest.fixture
def read(tmp_path, monkeypatch):
    """The spec that this text or these bytes give, as s.yaml, with any --set values."""
    monkeypatch.chdir(tmp_path)

    def reader(content, *sets):
        (tmp_path / "s.yaml").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return load_spec("s.yaml", [assignment(text) for text in sets])

    return reader


@pytest.fixture
def faults(read):
    def reader(content, *sets):
        with pytest.raises(SpecError) as caught:
            read(content, *sets)
        return str(caught.value)

    return reader
