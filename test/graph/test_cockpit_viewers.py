"""The markers, and the files for RViz and PlotJuggler."""

import re
from xml.etree import ElementTree

import pytest
import yaml
from visualization_msgs.msg import MarkerArray

from slqr_ros import msg
from slqr_ros.scenario import shipped

CONFIG = shipped()['drive'].parent


def test_the_markers_show_the_gap_where_the_rviz_file_looks_for_them(graph):
    rviz = yaml.safe_load((CONFIG / 'cockpit.rviz').read_text())['Visualization Manager']
    (topic,) = [shown['Topic']['Value'] for shown in rviz['Displays'] if 'Topic' in shown]
    scenes = graph.listen(f'/car/{topic}', MarkerArray)
    applied = graph.node.create_publisher(msg.Applied, '/car/applied', 1)
    graph.start('cockpit', graph.scenario('drive', 'cockpit.port=0'), namespace='car')

    def cars():
        applied.publish(msg.Applied(x=[0.0, -5.0, 0.0], u_h=[2.0], u_a=[-1.0]))
        return scenes and len(scenes[-1].markers) > 1 and scenes[-1].markers

    markers = {marker.ns: marker for marker in graph.wait(cars, 'the cars')}
    leader, follower = markers['leader'], markers['follower']
    assert leader.pose.position.x - follower.pose.position.x - leader.scale.x == pytest.approx(20)
    assert markers['u_h'].scale.x == pytest.approx(2 * markers['u_a'].scale.x)
    frames = {marker.header.frame_id for marker in markers.values()}
    assert frames == {rviz['Global Options']['Fixed Frame']}


def test_every_curve_of_the_plotjuggler_layout_is_a_field_that_exists():
    kinds = {'applied': msg.Applied, 'learner_status': msg.LearnerStatus}
    curves = [c.get('name') for c in ElementTree.parse(CONFIG / 'plotjuggler.xml').iter('curve')]
    assert curves
    for curve in curves:
        topic, field = re.fullmatch(r'/(\w+)/(\w+)\[\d\]', curve).groups()
        assert kinds[topic].get_fields_and_field_types()[field] == 'sequence<double>'
