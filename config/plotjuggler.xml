<?xml version='1.0' encoding='UTF-8'?>
<!-- PlotJuggler layout for a rig without a namespace. docs/recordings.md says how to use it. -->
<root>
 <tabbed_widget name="Main Window" parent="main_window">
  <Tab tab_name="powerctl" containers="1">
   <Container>
    <DockSplitter orientation="-" count="4" sizes="0.35;0.25;0.2;0.2">
     <DockArea name="Position (m)">
      <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
       <range left="0" right="10" bottom="0" top="0.021"/>
       <limitY/>
       <curve name="/measurement/position" color="#1f5fa8"/>
       <curve name="/estimate/bias" color="#d9730d"/>
      </plot>
     </DockArea>
     <DockArea name="Voltage (V)">
      <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
       <range left="0" right="10" bottom="-2" top="8"/>
       <limitY/>
       <curve name="/command/voltage" color="#1f5fa8"/>
       <curve name="/command/compensation" color="#d9730d"/>
      </plot>
     </DockArea>
     <DockArea name="Amplitude (m)">
      <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
       <range left="0" right="10" bottom="0" top="0.003"/>
       <limitY/>
       <curve name="/estimate/amplitude" color="#1f5fa8"/>
      </plot>
     </DockArea>
     <DockArea name="Frequency (rad/s)">
      <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
       <range left="0" right="10" bottom="0" top="40"/>
       <limitY/>
       <curve name="/estimate/omega" color="#1f5fa8"/>
      </plot>
     </DockArea>
    </DockSplitter>
   </Container>
  </Tab>
  <currentTabIndex index="0"/>
 </tabbed_widget>
 <use_relative_time_offset enabled="1"/>
</root>
