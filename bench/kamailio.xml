<?xml version="1.0" encoding="UTF-8"?>
<!-- A SIPp scenario: each call is another user's REGISTER, challenged and then accepted.
     The Contact has no port, so that a user keeps one binding whichever port SIPp has. -->
<scenario name="register">
  <send retrans="5000"><![CDATA[
    REGISTER sip:example.com SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:[field0]@example.com>;tag=[call_number]
    To: <sip:[field0]@example.com>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Max-Forwards: 70
    Contact: <sip:[field0]@[local_ip]>
    Content-Length: 0

  ]]></send>
  <recv response="401" auth="true"/>
  <send retrans="5000"><![CDATA[
    REGISTER sip:example.com SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:[field0]@example.com>;tag=[call_number]
    To: <sip:[field0]@example.com>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Max-Forwards: 70
    Contact: <sip:[field0]@[local_ip]>
    [field1]
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
</scenario>
