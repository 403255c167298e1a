"""serialx's RFC 2217 client, made to work with servers that leave some commands unanswered."""

import asyncio
from typing import Any, Final, override

from serialx import SerialException
from serialx.platforms.serial_rfc2217 import RFC2217SerialTransport
from serialx.platforms.serial_rfc2217.types import (
    Rfc2217Command,
    SetControlCmd,
    SetLinestateMaskCmd,
    SetModemstateMaskCmd,
)

# They concern modem lines and flow control, which RS485 lacks.
_NOT_AWAITED: Final = (SetModemstateMaskCmd, SetLinestateMaskCmd, SetControlCmd)
# Each step takes a round trip, so serialx's limit for all of them together is too short.
_CONNECT_S: Final = 25.0
_NEGOTIATION_S: Final = 8.0


class NegotiationError(SerialException):
    """The server accepts connections, but does not speak RFC 2217."""


class LenientTransport(RFC2217SerialTransport):
    """ser2net and pyserial do not acknowledge the state masks. Line settings are still awaited."""

    @override
    async def _connect(self, *, path: str | None = None, **kwargs: Any) -> None:
        settings: dict[str, Any] = {**kwargs, "connect_timeout": _CONNECT_S}
        await super()._connect(path=path, **settings)

    @override
    async def _negotiate(self) -> None:
        try:
            async with asyncio.timeout(_NEGOTIATION_S):
                await super()._negotiate()
        except (TimeoutError, SerialException) as error:
            raise NegotiationError(str(error) or "no answer to the RFC 2217 greeting") from error
        except OSError as error:  # as from a server whose one slot is taken
            raise ConnectionResetError(str(error)) from error

    @override
    async def _send_and_wait(self, cmd: Rfc2217Command) -> Rfc2217Command:
        if isinstance(cmd, _NOT_AWAITED):
            self._send_command(cmd)
            return cmd
        return await super()._send_and_wait(cmd)
