<?xml version="1.0" encoding="UTF-8"?>
<!-- A SIPp scenario: one REGISTER with AKAv1. The test puts the keys in.
     It never retransmits: a slow server would send a second challenge, at which SIPp aborts. -->
<scenario name="register with AKA">
  <send><![CDATA[
    REGISTER sip:ims.example.com SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:{user}>;tag=[call_number]
    To: <sip:{user}>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Max-Forwards: 70
    Content-Length: 0

  ]]></send>
  <recv response="401" auth="true"/>
  <send><![CDATA[
    REGISTER sip:ims.example.com SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:{user}>;tag=[call_number]
    To: <sip:{user}>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Max-Forwards: 70
    Contact: <sip:phone@[local_ip]:[local_port]>
    [authentication username={user} aka_K=0x{k} aka_OP=0x{op} aka_AMF=0x725c]
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
</scenario>
