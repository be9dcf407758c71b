"""Requests that must fail."""

from collections.abc import Callable

import pytest

from .session import RpcError


def refusal(action: Callable[..., object], *arguments: object) -> RpcError:
    with pytest.raises(RpcError) as refused:
        action(*arguments)
    return refused.value
