INVITE sip:bob@example.com SIP/2.0
Via: SIP/2.0/UDP 127.0.0.1:56426;branch=z9hG4bK6973261e5950ba09;rport
Contact: <sip:alice-0x5635a56b0580@127.0.0.1:56426>
Max-Forwards: 70
Route: <sip:127.0.0.1:48876;lr>
To: <sip:bob@example.com>
From: <sip:alice@example.com>;tag=0a33f1737d836746
Call-ID: 9f868759ca42305a
CSeq: 16927 INVITE
User-Agent: baresip v1.0.0 (x86_64/linux)
Allow: INVITE,ACK,BYE,CANCEL,OPTIONS,NOTIFY,SUBSCRIBE,INFO,MESSAGE,REFER
Supported:
Content-Type: application/sdp
Content-Length: 483

v=0
o=- 4157421005 571097512 IN IP4 127.0.0.1
s=-
c=IN IP4 127.0.0.1
t=0 0
a=tool:baresip 1.0.0
a=setup:actpass
a=fingerprint:SHA-256 A2:EB:9B:99:3A:EF:AB:44:C9:21:74:27:E5:EC:3B:15:FF:5B:E7:CD:64:2B:3B:65:B8:4C:E5:7D:3C:00:93:76
m=audio 9914 UDP/TLS/RTP/SAVPF 0 8 101
a=rtpmap:0 PCMU/8000
a=rtpmap:8 PCMA/8000
a=rtpmap:101 telephone-event/8000
a=fmtp:101 0-15
a=sendrecv
a=label:1
a=rtcp-rsize
a=ssrc:76556727 cname:sip:alice@example.com
a=minptime:20
a=ptime:20
