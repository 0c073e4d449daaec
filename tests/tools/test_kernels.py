"""The kernels that run the chapters. conftest.py has set them up."""

from pathlib import Path

import pytest
import zmq
from jupyter_client.manager import AsyncKernelManager, KernelManager


@pytest.mark.skipif(not zmq.has("ipc"), reason="this system has no socket files")
@pytest.mark.parametrize("manager", [KernelManager, AsyncKernelManager])
def test_kernels_that_start_together_cannot_take_each_others_address(manager):
    first, second = manager(), manager()
    assert first.transport == second.transport == "ipc"
    assert first.ip != second.ip
    assert Path(first.ip).is_absolute()  # a kernel starts in its chapter's folder
