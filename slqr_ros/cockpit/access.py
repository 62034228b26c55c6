"""Who may open the cockpit: its own page, under its own name, with this run's token."""

import errno
import ipaddress
import secrets
import socket
from urllib.parse import urlsplit

from slqr_ros.core.errors import InputError


class Access:
    """The listening socket, and the rules for requests to it."""

    def __init__(self, host: str, port: int, token: str = '') -> None:
        """Listen on `port`, or on a free one if it is taken. With no `token`, make one."""
        self.listener = _listen(host, port)
        self.token = token or secrets.token_urlsafe(18)
        address, self.port = self.listener.getsockname()[:2]
        self._bound = ipaddress.ip_address(address)
        self._names = {'localhost', host.lower()}
        if self.exposed:
            name = socket.gethostname().lower()
            self._names |= {name, f'{name}.local'}

    @property
    def exposed(self) -> bool:
        """Whether other machines can connect."""
        return not self._bound.is_loopback

    @property
    def address(self) -> str:
        """The page's address. The token is its fragment, which a browser sends to no server."""
        host = str(self._bound) if self._bound.version == 4 else f'[{self._bound}]'
        shown = socket.gethostname() if self._bound.is_unspecified else host
        return f'http://{shown}:{self.port}/#{self.token}'

    def knows(self, host: str) -> bool:
        """Return whether a Host header names this machine, and not a domain pointed at it."""
        try:
            name = urlsplit(f'//{host}').hostname or ''
            return name in self._names or ipaddress.ip_address(name).is_loopback or self.exposed
        except ValueError:
            return False

    def admits(self, token: str) -> bool:
        """Return whether `token` is this run's."""
        return token.isascii() and secrets.compare_digest(token, self.token)


def _listen(host: str, port: int) -> socket.socket:
    if not host:
        raise InputError('cockpit.host is empty: give 127.0.0.1, or 0.0.0.0 for every interface')
    family = socket.AF_INET6 if ':' in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        if port and getattr(error, 'errno', None) in (errno.EADDRINUSE, errno.EACCES):
            return _listen(host, 0)
        raise InputError(f'cockpit.host: {host!r:.60} is no address of this machine') from error
