from collections.abc import Mapping
from typing import Any


class PortentError(Exception):
    """A refusal, by the kit or by Portent. Portent's carries its own message, its HTTP status and any details."""

    def __init__(self, message: str, status: int | None = None, details: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.details = dict(details or {})
