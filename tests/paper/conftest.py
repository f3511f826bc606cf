import pytest

from bathtub.paper import experiments


@pytest.fixture
def coarse_mesh(monkeypatch):
    """The paper's own mesh is left to the notebooks and the command."""
    monkeypatch.setattr(experiments, "MESH", 0.002)
