"""Bags in every form, whole or not."""

import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
import recordings as rec
from mcap.reader import make_reader
from mcap.writer import CompressionType, IndexType, Writer
from rosbags.highlevel import AnyReader

from slqr_ros.core.errors import InputError
from slqr_ros.logs import bag_writer
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.survey.summary import summarize
from slqr_ros.settings.logs import LogSettings
from slqr_ros.signals.fields import getter

FORMS = [
    *((storage, mode) for storage in ('MCAP', 'SQLITE3') for mode in (None, 'FILE', 'MESSAGE')),
    ('MCAP', 'STORAGE'),
    *(('ROS1', codec) for codec in (None, 'BZ2', 'LZ4')),
]


def write_robot(path, storage='MCAP', compression=None, seconds=4):
    entries = rec.robot(seconds, store=rec.ROS1 if storage == 'ROS1' else rec.ROS2)
    return rec.write_bag(path, entries, storage, compression)


def storage_file(bag):
    return bag if bag.is_file() else next(p for p in bag.iterdir() if p.suffix != '.yaml')


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob('*') if path.is_file()}


def inspect(path):
    return summarize(path, LogSettings(), Observer())


def assert_robot(rows, seconds=4):
    np.testing.assert_allclose(rows, rec.robot_rows(seconds), atol=1e-6)


@pytest.mark.parametrize(('storage', 'compression'), FORMS)
def test_every_form_gives_the_same_rows_and_is_left_alone(tmp_path, storage, compression):
    bag = write_robot(tmp_path / 'bag', storage, compression).rename(tmp_path / 'a #1?%20')
    before = snapshot(tmp_path)
    for path in (bag, storage_file(bag)):
        rows, warnings = rec.read(path, rec.ROBOT)
        assert_robot(rows)
        assert not warnings
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    'options',
    [
        {'use_chunking': False},
        {'compression': CompressionType.LZ4, 'chunk_size': 2000},
        {'index_types': IndexType.NONE, 'use_statistics': False},
        {'repeat_channels': False, 'repeat_schemas': False},
        {'repeat_schemas': False},
    ],
)
def test_mcap_with_any_optional_part_left_out(tmp_path, options):
    source = storage_file(write_robot(tmp_path / 'bag'))
    with source.open('rb') as old, (tmp_path / 'new.mcap').open('wb') as new:
        writer, ids = Writer(new, **options), {}
        writer.start('ros2')
        for schema, channel, one in make_reader(old).iter_messages():
            if channel.id not in ids:
                number = writer.register_schema(schema.name, schema.encoding, schema.data)
                ids[channel.id] = writer.register_channel(channel.topic, 'cdr', number)
            writer.add_message(ids[channel.id], one.log_time, one.data, one.log_time)
        writer.finish()
    rows, warnings = rec.read(tmp_path / 'new.mcap', rec.ROBOT)
    assert_robot(rows)
    assert not warnings


@pytest.mark.parametrize('share', [0.45, 0.6, 0.83])
@pytest.mark.parametrize(('storage', 'compression'), [f for f in FORMS if f[1] in (None, 'LZ4')])
def test_a_cut_off_recording_gives_what_is_whole(tmp_path, storage, compression, share):
    bag = write_robot(tmp_path / 'bag', storage, compression)
    file = storage_file(bag)
    file.write_bytes(file.read_bytes()[: int(file.stat().st_size * share)])
    rows, warnings = rec.read(bag, rec.ROBOT)
    rows = rows[np.isfinite(rows).all(axis=1)]
    assert 80 * (share - 0.2) < len(rows) < 80
    np.testing.assert_allclose(rows, rec.robot_rows()[: len(rows)], atol=1e-6)
    assert f'cut off, after {inspect(bag)["count"]} whole messages' in ' '.join(warnings)


@pytest.mark.parametrize(('storage', 'compression'), FORMS)
def test_random_damage_gives_rows_or_a_refusal(tmp_path, storage, compression):
    file = storage_file(write_robot(tmp_path / 'bag', storage, compression, seconds=1))
    sound, rng, results = file.read_bytes(), np.random.default_rng(2), []
    for trial in range(12):
        data, at = bytearray(sound), int(rng.integers(len(sound)))
        data[at : len(data) if trial % 3 == 0 else at + 8] = rng.bytes(8)
        file.write_bytes(data)
        try:
            results.append(len(rec.read(file, rec.ROBOT)[0]))
        except InputError as error:
            assert str(error).startswith(str(file))
    assert all(0 < count < 60 for count in results)


def test_a_damaged_chunk_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(bag_writer, 'FLUSH_SECONDS', -1)
    bag = record(tmp_path / 'bag', rec.drive(100))
    bag.close()
    file = storage_file(bag.path)
    data = bytearray(file.read_bytes())
    data[data.index(b'\x28\xb5\x2f\xfd', 5000) + 30] ^= 0xFF
    file.write_bytes(data)
    rows, warnings = rec.read(bag.path)
    assert len(rows) == 99
    assert 'damaged' in warnings[0] and '99 messages on /applied could be read' in warnings[1]


def test_split_files_are_read_in_order_without_metadata(tmp_path):
    entries = rec.robot()
    (tmp_path / 'bag').mkdir()
    for i, part in enumerate(np.array_split(np.arange(len(entries)), 12)):
        bag = rec.write_bag(tmp_path / str(i), [entries[k] for k in part], 'SQLITE3')
        storage_file(bag).rename(tmp_path / 'bag' / f'drive_{i}.db3')
    (tmp_path / 'bag' / 'drive_12.db3').touch()
    rows, warnings = rec.read(tmp_path / 'bag', rec.ROBOT)
    assert_robot(rows)
    assert 'metadata.yaml is missing' in warnings[0] and 'drive_12.db3' in warnings[1]


def test_messages_left_in_the_write_ahead_log_are_read(tmp_path):
    file = storage_file(write_robot(tmp_path / 'bag', 'SQLITE3'))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        late = database.execute('SELECT * FROM messages WHERE id > 100').fetchall()
        database.execute('DELETE FROM messages WHERE id > 100')
        database.execute('PRAGMA journal_mode = WAL')
        database.execute('BEGIN')
        database.executemany('INSERT INTO messages VALUES (?, ?, ?, ?)', late)
        database.execute('COMMIT')
        shutil.copytree(file.parent, tmp_path / 'crashed')
    before = snapshot(tmp_path / 'crashed')
    assert_robot(rec.read(tmp_path / 'crashed', rec.ROBOT)[0])
    assert snapshot(tmp_path / 'crashed') == before


def test_missing_definitions(tmp_path):
    bag = write_robot(tmp_path / 'bag', 'SQLITE3')
    with closing(sqlite3.connect(storage_file(bag), isolation_level=None)) as database:
        database.execute('DROP TABLE message_definitions')
        assert_robot(rec.read(bag, rec.ROBOT)[0])
        database.execute("UPDATE topics SET type = 'acme/msg/Command' WHERE name = '/cmd_vel'")
    with pytest.raises(InputError, match=r'acme/msg/Command.*log\.definitions'):
        rec.read(bag, rec.ROBOT)
    assert len(rec.read(bag, rec.ROBOT | {'signals.u_h_force': '0'})[0]) == 80
    (tmp_path / 'acme' / 'msg').mkdir(parents=True)
    text = 'geometry_msgs/Vector3 linear\ngeometry_msgs/Vector3 angular\n'
    (tmp_path / 'acme' / 'msg' / 'Command.msg').write_text(text)
    assert_robot(rec.read(bag, rec.ROBOT | {'log.definitions': str(tmp_path)})[0])


def read_msg(name):
    if name.startswith('slqr_ros'):
        return (rec.MSG / f'{name.split("/")[-1]}.msg').read_text()
    return rec.ROS2.generate_msgdef(name, ros_version=2)[0].split('=' * 80)[0]


def record(path, table, surplus=b''):
    bag, name = bag_writer.BagWriter(path), 'slqr_ros/msg/Applied'
    bag.add_topic('/applied', name, bag_writer.definition_of(name, read_msg), latched=True)
    for topic, ns, content in rec.own(table):
        bag.write(topic, ns, bytes(rec.ROS2.serialize_cdr(content, name)) + surplus)
    return bag


def test_another_reader_accepts_our_bag(tmp_path):
    table = rec.drive(50)
    record(tmp_path / 'bag', table).close()
    with AnyReader([tmp_path / 'bag']) as reader:
        states = [reader.deserialize(data, c.msgtype).x for c, _, data in reader.messages()]
        assert reader.connections[0].ext.offered_qos_profiles[0].durability.value == 1
        assert (reader.message_count, reader.start_time) == (50, 0)
    np.testing.assert_equal(states, table[:, 1:3])
    with pytest.raises(InputError, match='exists already'):
        bag_writer.BagWriter(tmp_path / 'bag')


def test_a_recorder_that_never_closed_leaves_its_messages(tmp_path, monkeypatch):
    monkeypatch.setattr(bag_writer, 'FLUSH_SECONDS', -1)
    bag = record(tmp_path / 'bag', table := rec.drive(50))
    np.testing.assert_equal(rec.read(bag.path)[0], table)
    bag.close()


def test_the_surplus_bytes_of_rclpy_are_accepted(tmp_path):
    record(tmp_path / 'bag', table := rec.drive(50), surplus=bytes(4)).close()
    np.testing.assert_equal(rec.read(tmp_path / 'bag')[0], table)


@pytest.mark.parametrize(
    ('name', 'count'),
    [
        ('turtlebot3_humble', 4208),
        ('humble_talker', 20),
        ('humble_empty', 0),
        ('humble_split_no_metadata', 52),
        ('foxy_no_definitions', 7),
        ('jazzy_split_mcap', 6074),
        ('jazzy_service_events', 10),
        ('kilted_db3_zstd', 6),
        ('kilted_mcap_zstd', 6),
    ],
)
def test_counts_of_real_bags(data, name, count):
    summary = inspect(data / 'bags' / name)
    assert sum(topic['count'] for topic in summary['topics'].values()) == count
    assert bool(summary['warnings']) == ('no_metadata' in name)


def raw_bag(path, kind, definition, messages):
    bag = bag_writer.BagWriter(path)
    bag.add_topic('/in', kind, definition)
    for k, data in enumerate(messages):
        bag.write('/in', k * 10**7, data)
    bag.close()
    return path


def signals(gap):
    return {'signals.gap': f'`/in.{gap}`', 'signals.speed': '0', 'signals.u_h_force': '0'}


@pytest.mark.parametrize('rows', [3, 30])
@pytest.mark.parametrize('field', ['position', 'velocity', 'effort'])
def test_what_rclpy_serializes_with_empty_arrays_is_read(tmp_path, field, rows):
    serialize_message = pytest.importorskip('rclpy.serialization').serialize_message
    joints = [
        pytest.importorskip('sensor_msgs.msg').JointState(name=['a'], **{field: [float(k)]})
        for k in range(rows)
    ]
    bag = raw_bag(
        tmp_path / 'bag', 'sensor_msgs/msg/JointState', '', map(serialize_message, joints)
    )
    assert rec.read(bag, signals(f'{field}[a]'))[0][:, 1].tolist() == list(range(rows))


def wide(unit, per_length):
    return struct.pack('<I', 2 * per_length) + 'hé'.encode(unit)


IDL = 'module acme { module msg { struct Note { wstring text; octet level; }; }; };'
WIDE = wide('utf-32-le', 1)


@pytest.mark.parametrize('rows', [3, 30])
@pytest.mark.parametrize(
    ('definition', 'before'),
    [
        ('byte level', b''),
        ('\ufeff# A note\r\nint32 n\r\nbyte level\r\n', bytes(4)),
        (f'Part p\r\nbyte level\r\n{"=" * 80}\r\nMSG: acme/Part\r\nint32 n\r\n', bytes(4)),
        ('wstring text\nbyte level', WIDE),
        ('wstring text\nbyte level', wide('utf-16-le', 2)),
        ('wstring NAME="é"\nwstring<=9 text "a"\nbyte level', WIDE),
        ('wstring[] texts\nbyte level', struct.pack('<I', 2) + 2 * WIDE),
        (IDL, WIDE),
    ],
    ids=range(8),
)
def test_any_definition_gives_a_byte_without_a_sign(tmp_path, definition, before, rows):
    data = [b'\0\1\0\0' + before + bytes([200 + k]) for k in range(rows)]
    bag = raw_bag(tmp_path / 'bag', 'acme/msg/Note', definition, data)
    assert rec.read(bag, signals('level'))[0][:, 1].tolist() == list(range(200, 200 + rows))


def test_a_byte_is_the_same_live_and_from_a_bag_without_definitions(tmp_path):
    serialize_message = pytest.importorskip('rclpy.serialization').serialize_message
    live = pytest.importorskip('std_msgs.msg').ByteMultiArray(data=[bytes([1]), bytes([200])])
    bag = raw_bag(
        tmp_path / 'bag', 'std_msgs/msg/ByteMultiArray', '', [serialize_message(live)] * 9
    )
    assert set(rec.read(bag, signals('data[1]'))[0][:, 1]) == {getter('data[1]')(live)} == {200}
