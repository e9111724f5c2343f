// methods.js ws|wss|tls PORT PKI_FOLDER PASSWORD METHOD...: JsSIP sends each request, and answers its challenge.
const [transport, port, pki, password, ...methods] = process.argv.slice(2);
const tls = require("tls");
const JsSIP = require("jssip");
const RequestSender = require("jssip/lib/RequestSender");
const { OutgoingRequest } = require("jssip/lib/SIPMessage");

const ca = ["root", "intermediate"].map((name) => require("fs").readFileSync(`${pki}/${name}.pem`));
const trust = { ca, checkServerIdentity() {} };
globalThis.WebSocket = class extends require("ws") {
  constructor(url, protocol) {
    super(url, protocol, trust);
  }
};

// JsSIP brings only WebSocket, but takes any socket. No response here has a body.
const overTls = {
  via_transport: "TLS",
  url: `tls://127.0.0.1:${port}`,
  sip_uri: `sip:127.0.0.1:${port};transport=tls`,
  connect() {
    let unread = "";
    this.stream = tls.connect(port, "127.0.0.1", trust, () => this.onconnect());
    this.stream.on("data", (data) => {
      const messages = (unread + data).split("\r\n\r\n");
      unread = messages.pop();
      messages.forEach((message) => this.ondata(`${message}\r\n\r\n`));
    });
  },
  disconnect() {
    this.stream.end();
  },
  send(message) {
    this.stream.write(message);
    return true;
  },
};

const socket = transport === "tls" ? overTls : new JsSIP.WebSocketInterface(`${transport}://127.0.0.1:${port}`);
const phone = new JsSIP.UA({ sockets: [socket], uri: "sip:alice@example.com", password, register: false });
const fail = () => process.exit(1);

function sendFrom(number) {
  if (number === methods.length) process.exit(0);
  const request = new OutgoingRequest(methods[number], phone.configuration.uri, phone, { cseq: 2 * number + 1 });
  const onReceiveResponse = () => sendFrom(number + 1);
  new RequestSender(phone, request, { onReceiveResponse, onRequestTimeout: fail, onTransportError: fail }).send();
}

phone.on("connected", () => sendFrom(0));
phone.on("disconnected", fail);
phone.start();
