<?xml version="1.0"?>
<!-- Loss of cooling: two of three pumps fail, or the power does, or the outlet valve is stuck. -->
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="no-cooling">
      <or>
        <atleast min="2">
          <basic-event name="pump-a"/>
          <basic-event name="pump-b"/>
          <basic-event name="pump-c"/>
        </atleast>
        <gate name="no-power"/>
        <basic-event name="valve"/>
      </or>
    </define-gate>
    <define-gate name="no-power">
      <and>
        <basic-event name="grid"/>
        <or>
          <basic-event name="diesel"/>
          <house-event name="diesel-away"/>
        </or>
      </and>
    </define-gate>
    <define-CCF-group name="pumps" model="beta-factor">
      <members>
        <basic-event name="pump-a"/>
        <basic-event name="pump-b"/>
        <basic-event name="pump-c"/>
      </members>
      <distribution>
        <exponential> <parameter name="pump-rate"/> <system-mission-time/> </exponential>
      </distribution>
      <factor> <float value="0.05"/> </factor>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-parameter name="pump-rate" unit="hours-1">
      <label>A mean of 2e-6, with an error factor of 3</label>
      <lognormal-deviate> <float value="2e-6"/> <float value="3"/> <float value="0.95"/> </lognormal-deviate>
    </define-parameter>
    <define-basic-event name="grid">
      <label>Lost every 5000 h, for 10 h</label>
      <GLM> <float value="0"/> <float value="2e-4"/> <float value="0.1"/> <system-mission-time/> </GLM>
    </define-basic-event>
    <define-basic-event name="diesel">
      <label>Tested every 30 days</label>
      <periodic-test> <float value="1e-4"/> <float value="720"/> <float value="720"/> <system-mission-time/> </periodic-test>
    </define-basic-event>
    <define-basic-event name="valve"> <float value="1e-4"/> </define-basic-event>
    <define-house-event name="diesel-away"/>
  </model-data>
</opsa-mef>
