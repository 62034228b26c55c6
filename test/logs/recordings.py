"""Logs for the tests, written with rosbags where it can write them."""

from pathlib import Path

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.linalg import expm

from slqr_ros.logs.observer import Observer
from slqr_ros.logs.reading import read_samples
from slqr_ros.scenario import from_values

EPOCH = 1_764_079_894_202_406_377
MSG = Path(__file__).parents[2] / 'msg'
ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_JAZZY)
for _name in ('Applied', 'State', 'Input'):
    ROS2.register(get_types_from_msg((MSG / f'{_name}.msg').read_text(), f'slqr_ros/msg/{_name}'))

MINIMAL = {
    'states': ['gap', 'speed'],
    'inputs': ['force'],
    'B': [0, 1],
    'cost.Q': [1, 1],
    'cost.M': [1],
    'cost.R': [1],
}
ROBOT = {
    'signals.gap': '`/range.range`',
    'signals.speed': '`/odom.twist.twist.linear.x`',
    'signals.u_h_force': '`/cmd_vel.linear.x`',
}
A = np.array([[0.0, 1.0], [-0.5, -0.2]])
B = np.array([[0.0], [1.0]])


def scenario(values=None):
    return from_values(MINIMAL | (values or {}))


def read(path, values=None):
    """Return the columns t, x, u_h and u_a as one array, and the warnings."""
    observer = Observer()
    chunks = read_samples(path, scenario(values), observer)
    rows = [np.column_stack([s.t, s.x, s.u_h, s.u_a]) for s in chunks]
    return np.concatenate(rows), observer.warnings


def account(path, values=None):
    """Return the number of usable rows, and the others by their reasons."""
    observer = Observer()
    list(read_samples(path, scenario(values), observer))
    return observer.ledger.usable, dict(observer.ledger.left_out)


def drive(rows=2000, seed=0, dt=0.01):
    """Return t, x, u_h and u_a of the plant A, B under a driver, with random pushes in u_a."""
    rng = np.random.default_rng(seed)
    step = expm(np.block([[A, B], [np.zeros((1, 3))]]) * dt)[:2]
    table, x = [], rng.normal(size=2)
    for k, push in enumerate(np.repeat(rng.normal(size=rows // 50 + 1), 50)[:rows]):
        u_h = -0.4 * x[0] - 0.9 * x[1]
        table.append([round(k * dt, 9), *x, u_h, push])
        x = step @ [*x, u_h + push]
    return np.array(table)


def write_table(path, table, header='t,gap,speed,u_h_force,u_a_force'):
    np.savetxt(path, table, delimiter=',', header=header, comments='', fmt='%.17g')
    return path


def message(name, values=None, store=ROS2):
    """Return a message of zeros, with `values` at their dotted paths."""
    fields = {}
    for field, (node, details) in store.fielddefs[name][1]:
        if node == Nodetype.NAME:
            fields[field] = message(details, store=store)
        elif node == Nodetype.BASE:
            fields[field] = '' if details[0] == 'string' else 0
        else:
            (inner, kind), count = details
            numeric = inner == Nodetype.BASE and kind[0] != 'string'
            fields[field] = np.zeros(count * (node == Nodetype.ARRAY), kind[0]) if numeric else []
    result = store.types[name](**fields)
    for path, value in (values or {}).items():
        *parents, last = path.split('.')
        owner = result
        for parent in parents:
            owner = getattr(owner, parent)
        setattr(owner, last, value)
    return result


def stamped(name, ns, values, store=ROS2):
    stamp = {'header.stamp.sec': ns // 10**9, 'header.stamp.nanosec': ns % 10**9}
    return message(name, stamp | values, store)


def robot(seconds=4, *, store=ROS2, stamp=lambda ns: EPOCH + ns):
    """Return (topic, received, message) for a gap of 1 + t / 4, a speed of 2t, and steps in u_h."""
    entries = []
    for ms in range(0, seconds * 1000, 10):
        ns, t = ms * 10**6, ms / 1000
        odom = {'twist.twist.linear.x': 2 * t}
        entries.append(('/odom', ns, stamped('nav_msgs/msg/Odometry', stamp(ns), odom, store)))
        if ms % 50 == 0:
            values = {'range': 1 + t / 4, 'min_range': 0.1, 'max_range': 1000}
            entries.append(
                ('/range', ns, stamped('sensor_msgs/msg/Range', stamp(ns), values, store))
            )
        if ms % 100 == 0:
            twist = message('geometry_msgs/msg/Twist', {'linear.x': ms / 100}, store)
            entries.append(('/cmd_vel', ns, twist))
    return [(topic, EPOCH + ns, content) for topic, ns, content in entries]


def robot_rows(seconds=4):
    t = np.arange(seconds * 20) / 20
    return np.column_stack([t, 1 + t / 4, 2 * t, np.arange(len(t)) // 2, 0 * t])


def own(table, topics=('applied',), namespace=''):
    """Return (topic, received, message) for a drive on our own topics."""
    entries = []
    for row in table:
        ns = round(row[0] * 1e9)
        x, u_h, u_a = row[1:-2].copy(), row[-2:-1].copy(), row[-1:].copy()
        contents = {
            'applied': ('Applied', {'x': x, 'u_h': u_h, 'u_a': u_a, 'driving': True}),
            'state': ('State', {'x': x}),
            'u_h': ('Input', {'u': u_h}),
            'u_a': ('Input', {'u': u_a}),
        }
        for topic in topics:
            name, values = contents[topic]
            entries.append(
                (f'{namespace}/{topic}', ns, stamped(f'slqr_ros/msg/{name}', ns, values))
            )
    return entries


def write_bag(path, entries, storage='MCAP', compression=None, little_endian=True):
    """`storage` is MCAP, SQLITE3 or ROS1. `compression` is a rosbag2 mode or a ROS 1 format."""
    if storage == 'ROS1':
        path = path.with_suffix('.bag')
        writer, store = rosbag1.Writer(path), ROS1
        writer.chunk_threshold = 20_000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin = rosbag2.StoragePlugin[storage]
        writer, store = rosbag2.Writer(path, version=9, storage_plugin=plugin), ROS2
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, received, content in entries:
            name = content.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, name, typestore=store)
            if storage == 'ROS1':
                data = store.serialize_ros1(content, name)
            else:
                data = store.serialize_cdr(content, name, little_endian=little_endian)
            writer.write(connections[topic], received, data)
    return path
