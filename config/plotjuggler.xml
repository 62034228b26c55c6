<?xml version="1.0" encoding="UTF-8"?>
<root>
 <!-- The first three states and the first input, with the gains as they converge. -->
 <tabbed_widget name="Main Window" parent="main_window">
  <Tab tab_name="Shared LQR" containers="1">
   <Container>
    <DockSplitter orientation="|" count="2" sizes="0.6;0.4">
     <DockSplitter orientation="-" count="2" sizes="0.5;0.5">
      <DockArea name="State">
       <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
        <range left="0" right="30" bottom="-1" top="1"/>
        <limitY/>
        <curve name="/applied/x[0]" color="#c9a100"/>
        <curve name="/applied/x[1]" color="#1fa187"/>
        <curve name="/applied/x[2]" color="#6b7a90"/>
       </plot>
      </DockArea>
      <DockArea name="Inputs">
       <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
        <range left="0" right="30" bottom="-1" top="1"/>
        <limitY/>
        <curve name="/applied/u_h[0]" color="#2f7ed8"/>
        <curve name="/applied/u_a[0]" color="#e8830c"/>
       </plot>
      </DockArea>
     </DockSplitter>
     <DockSplitter orientation="-" count="2" sizes="0.5;0.5">
      <DockArea name="Assist gain">
       <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
        <range left="0" right="30" bottom="-1" top="1"/>
        <limitY/>
        <curve name="/learner_status/assist_k[0]" color="#c9a100"/>
        <curve name="/learner_status/assist_k[1]" color="#1fa187"/>
        <curve name="/learner_status/assist_k[2]" color="#6b7a90"/>
       </plot>
      </DockArea>
      <DockArea name="Takeover gain">
       <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
        <range left="0" right="30" bottom="-1" top="1"/>
        <limitY/>
        <curve name="/learner_status/takeover_k[0]" color="#c9a100"/>
        <curve name="/learner_status/takeover_k[1]" color="#1fa187"/>
        <curve name="/learner_status/takeover_k[2]" color="#6b7a90"/>
       </plot>
      </DockArea>
     </DockSplitter>
    </DockSplitter>
   </Container>
  </Tab>
  <currentTabIndex index="0"/>
 </tabbed_widget>
 <use_relative_time_offset enabled="1"/>
 <previouslyLoaded_Streamer name="ROS2 Topic Subscriber"/>
</root>
