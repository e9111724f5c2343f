INVITE sip:bob@example.com SIP/2.0
Via: SIP/2.0/UDP 127.0.0.1:34096;branch=z9hG4bKdaf8f6682f671587;rport
Contact: <sip:alice-0x5623c6573580@127.0.0.1:34096>
Max-Forwards: 70
Route: <sip:127.0.0.1:43364;lr>
To: <sip:bob@example.com>
From: <sip:alice@example.com>;tag=9eb9bfc1daceeb71
Call-ID: 42127444a1d49077
CSeq: 29163 INVITE
User-Agent: baresip v1.0.0 (x86_64/linux)
Allow: INVITE,ACK,BYE,CANCEL,OPTIONS,NOTIFY,SUBSCRIBE,INFO,MESSAGE,REFER
Supported:
Content-Type: application/sdp
Content-Length: 424

v=0
o=- 1620701796 94900566 IN IP4 127.0.0.1
s=-
c=IN IP4 127.0.0.1
t=0 0
a=tool:baresip 1.0.0
m=audio 25588 RTP/SAVP 0 8 101
a=rtpmap:0 PCMU/8000
a=rtpmap:8 PCMA/8000
a=rtpmap:101 telephone-event/8000
a=fmtp:101 0-15
a=sendrecv
a=label:1
a=rtcp-rsize
a=ssrc:3691724212 cname:sip:alice@example.com
a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:GQeEw8AzJTA5phFFfyAWe9e92cGMZyxX8aOu0p3T
a=minptime:20
a=ptime:20
