<opsa-mef><define-fault-tree name="t"><define-gate name="top"><imply><event name="a"/><event name="b"/></imply></define-gate>
<define-basic-event name="a"><switch><case><lt><pi/><int value="4"/></lt><beta-deviate><int value="1"/><int value="2"/></beta-deviate></case>
<histogram><int value="0"/><bin><int value="1"/><normal-deviate><float value="0.5"/><float value="0.01"/></normal-deviate></bin></histogram></switch></define-basic-event>
<define-basic-event name="b"><Weibull><parameter name="s"/><int value="2"/><int value="1"/><system-mission-time unit="hours"/></Weibull></define-basic-event>
<define-parameter name="s"><attributes><attribute name="k" value="v"/></attributes><ite><bool value="true"/>
<mean><uniform-deviate><int value="1"/><int value="2"/></uniform-deviate><gamma-deviate><int value="1"/><int value="2"/></gamma-deviate></mean>
<mod><pow><int value="2"/><int value="3"/></pow><neg><int value="3"/></neg></mod></ite></define-parameter>
</define-fault-tree></opsa-mef>
