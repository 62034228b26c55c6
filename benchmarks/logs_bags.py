"""Writes the logs for logs.py: a noisy car at 100 Hz, on our topic, on a robot's, or as MDF."""

import argparse
import struct
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.linalg import expm

from slqr_ros.logs.bag_writer import BagWriter

RATE = 100
START = 1_750_000_000 * 10**9
APPLIED = 'slqr_ros/msg/Applied'


def drive(rows: int) -> np.ndarray:
    """Return the three measured states, u_h and u_a. After an hour the drive repeats."""
    rng, count = np.random.default_rng(0), min(rows, 3600 * RATE)
    plant = np.array([[-1, 0, 0, 0], [1, 0, -1, 0], [0, 0, -1, 1], [0, 0, 0, 0]])
    step = expm(plant / RATE)[:3]
    table, x = np.zeros((count, 5)), np.zeros(3)
    table[:, 4] = np.repeat(rng.choice([-0.5, 0, 0, 0.5], count // RATE + 1), RATE)[:count]
    for row, push in zip(table, rng.normal(size=count) / RATE**0.5, strict=True):
        row[:3], row[3] = x, x[1] - x[2]
        x = step @ (*x, row[3] + row[4]) + (push, 0, 0)
    table = np.resize(table, (rows, 5))
    table[:, :3] += rng.normal(size=(rows, 3)) * (0.05, 0.1, 0.05)
    return table


def write_own(path: Path, table: np.ndarray) -> None:
    """Write /applied into an MCAP bag, as our recorder does."""
    store = get_typestore(Stores.ROS2_JAZZY)
    text = (Path(__file__).parents[1] / 'msg' / 'Applied.msg').read_text()
    store.register(get_types_from_msg(text, APPLIED))
    bag = BagWriter(path)
    bag.add_topic('/applied', APPLIED, store.generate_msgdef(APPLIED, ros_version=2)[0])
    pack = struct.Struct('<4siII4xI4x3dI4xdI4xd??').pack
    for k, row in enumerate(table):
        ns, (*x, u_h, u_a) = START + k * 10**9 // RATE, row.tolist()
        data = pack(b'\0\1\0\0', *divmod(ns, 10**9), 1, 3, *x, 1, u_h, 1, u_a, True, False)
        bag.write('/applied', ns, data)
    bag.close()


def write_robot(path: Path, table: np.ndarray) -> None:
    """Write /odom and /cmd_vel into a sqlite3 bag."""
    store = get_typestore(Stores.ROS2_JAZZY)
    odometry, twist = 'nav_msgs/msg/Odometry', 'geometry_msgs/msg/Twist'
    empty_names = struct.pack('<4s8xI4xI4x', b'\0\1\0\0', 1, 1)
    odom = store.deserialize_cdr(empty_names + bytes(85 * 8), odometry)
    command = store.deserialize_cdr(b'\0\1\0\0' + bytes(48), twist)
    with Writer(path, version=9, storage_plugin=StoragePlugin.SQLITE3) as bag:
        odoms = bag.add_connection('/odom', odometry, typestore=store)
        commands = bag.add_connection('/cmd_vel', twist, typestore=store)
        speed, position = odom.twist.twist.linear, odom.pose.pose.position
        for k, row in enumerate(table):
            ns = START + k * 10**9 // RATE
            odom.header.stamp.sec, odom.header.stamp.nanosec = divmod(ns, 10**9)
            speed.y, position.x, speed.x, command.linear.x, command.linear.y = row.tolist()
            bag.write(odoms, ns, store.serialize_cdr(odom, odometry))
            bag.write(commands, ns, store.serialize_cdr(command, twist))


def write_mdf(path: Path, table: np.ndarray) -> None:
    """Write the states and the inputs as two channel groups, in compressed blocks."""
    from asammdf import MDF, Signal

    t, names = np.arange(len(table)) / RATE, 'lead_speed gap speed u_h_force u_a_force'
    signals = [Signal(it, t, name=name) for it, name in zip(table.T, names.split(), strict=True)]
    with MDF(version='4.10') as file:
        file.append(signals[:3])
        file.append(signals[3:])
        file.save(path, compression=2)


WRITERS = {'own': write_own, 'robot': write_robot, 'mdf': write_mdf}

if __name__ == '__main__':
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('kind', choices=WRITERS)
    parser.add_argument('minutes', type=float)
    parser.add_argument('path', type=Path)
    arguments = parser.parse_args()
    WRITERS[arguments.kind](arguments.path, drive(round(arguments.minutes * 60 * RATE)))
