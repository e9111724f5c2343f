<?xml version="1.0" encoding="UTF-8"?>
<!-- A SIPp scenario: one REGISTER, challenged and then accepted. It has a body, for auth-int. -->
<scenario name="register">
  <send retrans="10000"><![CDATA[
    REGISTER sip:example.com SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:alice@example.com>;tag=[call_number]
    To: <sip:alice@example.com>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Max-Forwards: 70
    Content-Length: 0

  ]]></send>
  <recv response="401" auth="true"/>
  <send retrans="10000"><![CDATA[
    REGISTER sip:example.com SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:alice@example.com>;tag=[call_number]
    To: <sip:alice@example.com>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Max-Forwards: 70
    Contact: <sip:alice@[local_ip]:[local_port]>
    [authentication]
    Content-Type: text/plain
    Content-Length: [len]

    covered
  ]]></send>
  <recv response="200"/>
</scenario>
