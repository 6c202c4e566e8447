import pytest

from pulsegate_models.errors import ToolError


@pytest.fixture(autouse=True)
def _needs_the_solver():
    from pulsegate_tb.proofs.prover import require_tools

    try:
        require_tools()
    except ToolError as error:
        pytest.skip(str(error))
