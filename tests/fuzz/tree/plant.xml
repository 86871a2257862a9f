<!DOCTYPE opsa-mef>
<opsa-mef><define-fault-tree name="t"><label>R&amp;D</label>
<define-gate name="top"><or><gate name="c.g"/><atleast min="2"><event name="a"/><event name="b"/><basic-event name="e-1"/></atleast></or></define-gate>
<define-component name="c" role="private"><define-gate name="g"><cardinality min="1" max="2"><house-event name="on"/>
<xor><event name="e-1" type="basic-event"/><not><constant value="true"/></not></xor></cardinality></define-gate></define-component>
<define-CCF-group name="g" model="MGL"><members><basic-event name="a"/><basic-event name="b"/></members>
<distribution><GLM><int value="0"/><parameter name="r"/><float value="1"/><system-mission-time/></GLM></distribution>
<factor level="2"><float value="0.1"/></factor></define-CCF-group></define-fault-tree>
<model-data><define-house-event name="on"/>
<define-basic-event name="e-1"><periodic-test><parameter name="r"/><int value="9"/><int value="1"/><system-mission-time/></periodic-test></define-basic-event>
<define-parameter name="r" unit="years-1"><lognormal-deviate><float value="1"/><float value="3"/><float value="0.95"/></lognormal-deviate></define-parameter>
</model-data></opsa-mef>
