"""The cockpit's picture for RViz: the two cars, both inputs, and the mode."""

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from slqr_ros.cockpit.board import Board
from slqr_ros.cockpit.scenes import Following
from slqr_ros.sharing.readings import WILD

_COLOURS = {
    'manual': (0.35, 0.66, 1.0),
    'explore': (0.31, 0.82, 0.77),
    'assist': (1.0, 0.65, 0.24),
    'takeover': (0.73, 0.55, 0.95),
    'stop': (1.0, 0.42, 0.39),
}
_GREY, _GREEN = (0.78, 0.81, 0.85), (0.35, 0.82, 0.6)


def scene(board: Board, frame: str) -> MarkerArray:
    """Return the markers in `frame`, whose origin is the follower's front and whose x is ahead."""
    road = board.scene if isinstance(board.scene, Following) else None
    (x, u_h, u_a), now = board.latest(), board.shown_mode
    car = road.car_length if road else 4.5
    tone = _COLOURS.get(now.mode, _GREY)
    markers = []

    def add(
        name: str, kind: int, at: tuple[float, ...], size: tuple[float, ...], rgb: tuple[float, ...]
    ) -> Marker:
        """`at` and `size` are in car lengths."""
        marker = Marker(ns=name, type=kind)
        marker.header.frame_id, marker.lifetime.sec = frame, 1
        marker.pose.position = Point(x=car * at[0], y=car * at[1], z=car * at[2])
        marker.scale = Vector3(x=car * size[0], y=car * size[1], z=car * size[2])
        marker.color = ColorRGBA(r=rgb[0], g=rgb[1], b=rgb[2], a=1.0)
        markers.append(marker)
        return marker

    text = add('mode', Marker.TEXT_VIEW_FACING, (0, 0, 1.2), (0, 0, 0.25), tone)
    text.text = f'{now.mode or "waiting"}\n{now.reason}'
    if road and x:
        body = (1.0, 0.4, 0.3)
        add('follower', Marker.CUBE, (-0.5, 0, 0.15), body, tone)
        add('target', Marker.CUBE, (road.gap.nominal / car, 0, 0), (0.04, 0.8, 0.01), _GREEN)
        if abs(gap := road.gap.read(x)) < WILD:
            add('leader', Marker.CUBE, (gap / car + 0.5, 0, 0.15), body, _GREY)
        for name, u, side, mode in (
            ('u_h', u_h[0], 0.1, 'manual'),
            ('u_a', u_a[0], -0.1, 'assist'),
        ):
            reach = u / 3 if abs(u) < WILD else 0.0
            size = (max(abs(reach), 0.01), 0.08, 0.04)
            add(name, Marker.CUBE, (reach / 2 - 0.5, side, 0.4), size, _COLOURS[mode])
    return MarkerArray(markers=markers)
