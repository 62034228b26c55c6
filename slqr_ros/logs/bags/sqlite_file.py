"""rosbag2's sqlite3 files, opened so that SQLite writes nothing beside them."""

import os
import shutil
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

from slqr_ros.core.errors import InputError
from slqr_ros.logs.bags.storage import Channel, Message


class SqliteFile:
    """A `Storage`."""

    def __init__(self, path: Path, scratch: Callable[[], Path]) -> None:
        """Open `path`. One that needs repair is copied into the folder that `scratch` makes."""
        self.damage = ''
        self._database = self._connect(path, scratch)
        try:
            # With this, SQLite reads a file that is shorter than its header says.
            self._database.execute('PRAGMA writable_schema = ON')
            self._channels = self._read_channels()
        except sqlite3.DatabaseError as error:
            self._database.close()
            raise InputError(f'it has no readable list of topics ({error})') from error
        self.counts = dict.fromkeys(self._channels.values(), 0)
        try:
            query = 'SELECT topic_id, count(*) FROM messages GROUP BY topic_id'
            for number, count in self._database.execute(query).fetchall():
                if number in self._channels:
                    self.counts[self._channels[number]] += count
        except sqlite3.DatabaseError:
            for channel, _, _ in self.messages({c.topic for c in self.counts}, lambda share: None):
                self.counts[channel] += 1

    def messages(
        self, topics: Collection[str], progress: Callable[[float], None]
    ) -> Iterator[Message]:
        """Yield the whole messages on `topics`."""
        wanted = {i: channel for i, channel in self._channels.items() if channel.topic in topics}
        total = max(1, sum(self.counts[channel] for channel in wanted.values()))
        query = (
            'SELECT topic_id, timestamp, data FROM messages '
            f'WHERE topic_id IN ({",".join("?" * len(wanted))}) '
            "AND typeof(timestamp) = 'integer' AND timestamp >= 0 AND typeof(data) = 'blob' "
            'ORDER BY id'
        )
        try:
            for count, row in enumerate(self._database.execute(query, list(wanted))):
                if not count % 4096:
                    progress(min(1, count / total))
                yield wanted[row[0]], row[1], row[2]
        except sqlite3.DatabaseError:
            self.damage = self.damage or 'is damaged'

    def close(self) -> None:
        """Release the file."""
        self._database.close()

    def _connect(self, path: Path, scratch: Callable[[], Path]) -> sqlite3.Connection:
        with path.open('rb') as file:
            header = file.read(100)
        page = int.from_bytes(header[16:18], 'big')
        page = page if page > 1 else 65536
        size = path.stat().st_size
        journals = [path.with_name(path.name + end) for end in ('-wal', '-journal')]
        journals = [journal for journal in journals if journal.is_file() and journal.stat().st_size]
        if size % page or (size < page * int.from_bytes(header[28:32], 'big') and not journals):
            self.damage = 'is cut off'
        if not journals and not size % page:
            return sqlite3.connect(f'{path.resolve().as_uri()}?immutable=1', uri=True)
        folder = scratch()
        for source in (path, *journals):
            shutil.copyfile(source, folder / f'copy{source.name.removeprefix(path.name)}')
        os.truncate(folder / 'copy', size - size % page)  # SQLite would fill a page with zeros.
        return sqlite3.connect(folder / 'copy')

    def _read_channels(self) -> dict[int, Channel]:
        definitions: dict[str, str] = {}
        with suppress(sqlite3.DatabaseError):  # The table came with Iron.
            query = 'SELECT topic_type, encoded_message_definition FROM message_definitions'
            definitions.update(self._database.execute(query))
        query = 'SELECT id, name, type, serialization_format FROM topics'
        return {
            number: Channel(str(name), str(kind), encoding or 'cdr', definitions.get(kind) or '')
            for number, name, kind, encoding in self._database.execute(query)
        }
